import io
import re

import pytest

from indexledger.client import File
from indexledger.console.web.wording import figure, percent, signed
from tests.console.office import Visitor, links, propose, remote

MARKUP = '</script><img src=x onerror="alert(1)">'


def crawl(person, start="/"):
    """One page of each shape that links lead to."""
    pages, waiting = {}, [start]
    while waiting:
        path = waiting.pop(0)
        shape = re.sub(r"[0-9-]+|(?<=/indices/)\w+", "", re.sub(r"(?<!way)=[^&]*", "", path))
        if shape not in pages and not re.search(r"\.(xlsx|zip|html)", path):
            pages[shape] = path, (page := person.get(path, follow_redirects=True))
            waiting += [link for link in links(page) if ("known_at" in link) == ("known_at" in start)]
    return dict(pages.values())


def visit(market, role, *indices):
    person = Visitor.of(remote(market))
    market.callback(person.site.sessions.close)
    person.sign_in(token=market.token(role, *indices))
    return person


@pytest.mark.parametrize("who", [("design",), ("reader", "AEX"), ("admin",)], ids="-".join)
def test_every_link_that_a_role_is_shown_opens_for_it(market, who):
    pages = crawl(visit(market, *who))
    assert {path: page.status_code for path, page in pages.items() if page.status_code != 200} == {}
    assert len(pages) > 15 or who == ("admin",)
    assert ("/audit/evidence" in pages) == (who[0] != "reader")


def test_a_reader_sees_neither_an_unannounced_review_nor_another_index(market):
    review = "/indices/AEX/reviews/2023-09-15"
    assert "not announced yet" in visit(market, "auditor").get(review).text
    reader = visit(market, "reader", "AEX")
    for path in (review, "/indices/AEX/reviews/preview", "/indices/AEXAT", "/audit/evidence"):
        assert reader.get(path).status_code in (403, 404), path
    assert "AEXAT" not in "".join(reader.get(path).text for path in ("/", "/reviews", "/audit"))


def test_every_link_and_form_keeps_the_moment(office, signed_in):
    office.client("design").approve(propose(office).id)
    propose(office, data=b"date,instrument,close\n2024-01-10,B,101\n")
    design, moment = signed_in("design"), f"known_at={office.desk.position}"
    pages = {
        path: page for path, page in crawl(design, f"/?{moment}").items() if page.mimetype == "text/html"
    }
    assert len(pages) > 15
    for path, page in pages.items():
        assert page.status_code == 200 and "Past view" in page.text, path
        assert len([link for link in links(page) if "known_at" not in link]) == 1, (
            path
        )  # Back to the present.
        assert page.text.count('method="get"') == page.text.count('name="known_at"'), path
        assert "<fieldset>" not in page.text and '<fieldset class="stack">' not in page.text, path


def test_users_text_stays_text(office, signed_in):
    design = office.client("design")
    named = '"' + MARKUP.replace('"', '""') + '"'
    design.import_files(
        "instruments",
        File("i.csv", f"instrument,market,country,currency,name\nA,XAMS,NL,EUR,{named}\n".encode()),
    )
    design.approve(propose(office, MARKUP, MARKUP + ".csv").id, reason=MARKUP)
    propose(office, MARKUP, data=b"date,instrument,close\n2024-01-10,B,101\n")
    person = signed_in("design")
    pages = [page for page in crawl(person).values() if page.mimetype == "text/html"]
    pages += [person.get("/audit", query_string={name: MARKUP}) for name in ("account", "known_at", "first")]
    assert sum("&lt;img" in page.text for page in pages) > 8
    assert not [page.request.url for page in pages if "<img" in page.text]


@pytest.mark.parametrize(
    ("path", "status", "said"),
    [
        ("/indices/NOPE", 404, "no series NOPE"),
        ("/indices/AEX/closes/2023-02-30", 400, "is not a date"),
        ("/indices/AEX/closes/2023-08-05", 404, "2023-08-05"),
        ("/indices/AEX?first=2023-08-02&last=2023-08-01", 400, "Swap the two dates"),
        ("/indices/AEX?first=2030-01-01", 200, "no close in this period"),
        ("/indices/AEX/intraday", 200, "No 15-second level"),
        ("/?known_at=soon", 400, "neither a position"),
        ("/?known_at=999999999", 400, "in the present"),
        ("/?known_at=1", 200, "No index had been defined"),
        ("/audit?account=nobody", 200, "No event matches"),
        ("/corrections/99999999999999999999", 404, "Not found"),
    ],
)
def test_an_empty_or_wrong_request_is_explained(market, path, status, said):
    page = visit(market, "auditor").get(path)
    assert page.status_code == status and said in page.text


def test_a_server_that_is_down_is_said_so_and_signing_out_still_works(office, signed_in):
    person = signed_in("reader")
    form = person.form("/")
    office.server.stop()
    page = person.get("/indices/X")
    assert page.status_code == 503 and "cannot be reached" in page.text and "Try again" in page.text
    assert person.post("/sign-out", **form).location == "/sign-in"


def test_a_failed_verification_is_shown_as_failed(office, market, signed_in):
    auditor, foreign = signed_in("auditor"), market.client("auditor").checkpoint().document
    upload = io.BytesIO(foreign.encode()), "checkpoint.json"
    page = auditor.post("/audit/evidence/verify", **auditor.form("/audit/evidence"), checkpoint=upload)
    assert "Verification failed" in page.text and "Verified through" not in page.text


def test_figures_round_half_up_and_zero_has_no_sign():
    assert [figure("1234.565", 2), figure("0", 2), figure("", 2)] == ["1,234.57", "0.00", ""]
    assert [signed("-0.004"), signed("0.005"), signed("-1.5"), percent("0.12345")] == [
        "0.00",
        "+0.01",
        "−1.50",
        "12.35%",
    ]
