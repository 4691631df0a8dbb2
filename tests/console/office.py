"""Ledgers behind a real server, and a visitor who needs no browser."""

import html
import re

from indexledger.client import Client, File
from indexledger.console.app import create_app
from indexledger.console.settings import Remote, Settings
from indexledger.console.site import Site
from tests.scenario import THU, TUE, WED, prices, variant, worked_example

ORIGIN = "http://127.0.0.1:8080"
RIGHT_CLOSE = b"date,instrument,close\n2024-01-10,A,106\n"
PROPOSAL = {"date": "2024-01-10", "instrument": "A", "close": "106", "reason": "a slip of the vendor"}


def with_a_wrong_close(office):
    """A closes at 100, 103, 130 (it should be 106) and 109: levels 1000, 1010, 1100 (1020) and 1030."""
    days = [prices(day, A=close, B=100, C=100) for day, close in ((TUE, 103), (WED, 130), (THU, 109))]
    office.desk.run(worked_example(variant("XG", "gross_return")), days, through=THU)
    return office


def propose(office, reason="a slip of the vendor", name="prices.csv", data=RIGHT_CLOSE):
    return office.client("operations").propose("prices", File(name, data), reason)


def remote(office, **options):
    return Settings(Remote(lambda token: Client(office.server.address, token, patience=0)), **options)


def hidden(page, name):
    return html.unescape(re.search(rf'name="{name}" value="([^"]*)"', page.text)[1])


def links(page):
    return [html.unescape(link) for link in re.findall(r'<a [^>]*href="(/[^"]*)"', page.text)]


def text(page):
    """What the page's main part says."""
    main = re.sub(r"(?s)<script.*?</script>|</?time>", "", page.text[page.text.index("<main") :])
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", main)).split())


def error_at(page, field):
    found = re.search(rf'id="{field}-remarks"><p class="error text">([^<]*)', page.text)
    return found and html.unescape(found[1])


def guards(page):
    names = ("csrf", "request_id", "unchanged_since", "checked")
    return {name: hidden(page, name) for name in names if f'name="{name}"' in page.text}


class Visitor:
    def __init__(self, site, app=None, origin=ORIGIN):
        self.site, self.app, self._origin = site, app or create_app(site), origin
        self._browser = self.app.test_client()

    @classmethod
    def of(cls, settings, **options):
        return cls(Site(settings, 8080, lambda _: None), **options)

    def another(self):
        return Visitor(self.site, self.app)

    def get(self, path, **options):
        return self._browser.get(path, base_url=self._origin, buffered=True, **options)

    def post(self, path, headers=None, **fields):
        return self._browser.post(path, base_url=self._origin, buffered=True, data=fields, headers=headers)

    def form(self, path):
        """The hidden fields of a page's forms."""
        page = self.get(path)
        names = ("csrf", "request_id", "report_known_at", "unchanged_since", "key", "next")
        return {name: hidden(page, name) for name in names if f'name="{name}"' in page.text}

    def send(self, path, **fields):
        return self.post(path, **self.form(path) | fields)

    def check(self, path, **fields):
        """The page of a dry run, and the form on it that records."""
        page = self.send(path, **fields, step="check")
        assert page.status_code == 200, text(page)
        return page, fields | guards(page) | {"step": "record"}

    def record(self, path, **fields):
        answer = self.post(path, **self.check(path, **fields)[1])
        assert answer.status_code == 303, text(answer)
        return self.get(answer.location)

    def sign_in(self, at="/sign-in", **fields):
        return self.post("/sign-in", **self.form(at) | fields)
