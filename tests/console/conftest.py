from contextlib import ExitStack
from datetime import date

import pytest
from playwright.sync_api import expect

from indexledger.client import File
from indexledger.console.serving import Console
from indexledger.feeds.simulator.market import simulate
from indexledger.ledger.calendars import find_calendar
from tests.console.office import Visitor, remote, with_a_wrong_close
from tests.servers import Site


@pytest.fixture
def office(sqlite_db, tmp_path):
    with Site(sqlite_db, tmp_path) as site:
        yield with_a_wrong_close(site)


@pytest.fixture
def visitor(office):
    visitor = Visitor.of(remote(office))
    yield visitor
    visitor.site.sessions.close()


@pytest.fixture
def signed_in(office, visitor):
    def sign_in(role, *indices, name=None):
        person = visitor.another()
        assert person.sign_in(token=office.token(role, *indices, name=name)).status_code == 303
        return person

    return sign_in


@pytest.fixture(scope="session")
def market(tmp_path_factory):
    """A simulated AEX and AEXAT, after the cut-off of the September review and before its announcement."""
    folder = tmp_path_factory.mktemp("market")
    days = [day for day in find_calendar("XAMS", 2023).days if day <= date(2023, 8, 31)]
    simulated = simulate(days, amsterdam=32, brussels=5, luxembourg=0)
    with Site(str(folder / "ledger.db"), folder) as site:
        site.desk.record(list(simulated.facts))
        design = site.client("design")
        design.create_indices(
            File(name, simulated.definitions[name].encode()) for name in ("aex.toml", "aexat.toml")
        )
        assert not design.calculate(simulated.last_day).stops
        site.base_date = str(simulated.base_date)
        yield site


@pytest.fixture
def tab(browser):
    """No journey may log an error, or ask anything of another origin."""
    errors, asked = [], []
    with browser.new_context(viewport={"width": 1280, "height": 900}) as context:
        page = context.new_page()
        page.on("console", lambda message: message.type == "error" and errors.append(message.text))
        page.on("pageerror", lambda error: errors.append(str(error)))
        context.on("request", lambda request: asked.append(request.url))
        yield page
    assert [error for error in errors if "status of 400" not in error] == []  # That is a refused form.
    assert len({url.split("/")[2] for url in asked}) == 1


@pytest.fixture
def enter(tab):
    with ExitStack() as running:
        consoles = {}

        def enter(office, role, path=""):
            if office in consoles:
                tab.get_by_role("button", name="Sign out").click()
            else:
                consoles[office] = running.enter_context(Console(remote(office, listen="127.0.0.1:0")))
            tab.goto(consoles[office].site.url + path)
            tab.get_by_label("Token").fill(office.token(role))
            tab.keyboard.press("Enter")
            expect(tab.locator("#identity")).to_contain_text(role)

        yield enter
        tab.close()
