"""The day's pages. X holds 1,000 each of A, B and C over a divisor of 300, and closed Thursday at 1030."""

import csv
import io
import re
from datetime import date, timedelta

from indexledger.console.forms.advice import in_page_terms
from indexledger.console.forms.facts import ACTIONS
from indexledger.console.pages.day import closing
from indexledger.domain.facts.kinds import ActionType
from indexledger.ledger.calculation import steps
from tests.console.office import PROPOSAL, RIGHT_CLOSE, Visitor, error_at, guards, hidden, links, remote, text
from tests.desk import OPS
from tests.domain.review.market import c, holds
from tests.ledger.corrections import family
from tests.scenario import FRI, THU, WED, action, prices, reference
from tests.servers import ADMIN, Site, eventually

WHY = {"reason": "because"}
NOTICE = {"instrument": "B", "ex_date": "2024-01-12"}
SPLIT = NOTICE | {"type": "split", "held": "1", "new": "2"}
# For each form that writes: who sends it, with what, and whether it is checked first.
FORMS = {
    "/load/prices": ("operations", {"date": "2024-01-12", "instrument": "A", "close": "110"}, True),
    "/actions/new": ("operations", SPLIT, True),
    "/alerts/1": ("operations", WHY, False),
    "/decide/publication": ("operations", {"index": "X", "kind": "suspend", **WHY}, False),
    "/decide/investigation": ("supervisor", {"series": "X", "first": "2024-01-09", **WHY}, False),
    "/decide/removal": ("operations", {"instrument": "C", "ex_date": "2024-01-15", **WHY}, True),
    "/decide/judgements/exclude": ("design", {"instrument": "D", "date": "2024-01-12", **WHY}, True),
    "/decide/ending": ("design", {"series": "XG", "after": "2024-01-19", **WHY}, True),
    "/accounts/change?account=operations1": ("admin", {"role": "operations", "kinds": "prices"}, False),
    "/accounts/rotate?account=design1": ("admin", {"days": "30", "grace": "1"}, False),
    "/accounts/revoke?account=supervisor1": ("admin", WHY, False),
}


def upload(person, **files):
    chosen = [(io.BytesIO(data), name.replace("_", ".")) for name, data in files.items()]
    return person.send("/load", files=chosen).location


def test_every_form_counts_once_and_changes_nothing_when_it_is_out_of_date(office, signed_in):
    people = {role: signed_in(role) for role in ("operations", "design", "supervisor", "admin", "auditor")}
    auditors_token = people["auditor"].form("/accounts")["csrf"]
    for path, (role, fields, is_checked) in FORMS.items():
        person, auditor, before = people[role], people["auditor"], office.desk.position
        form, from_another_tab = (
            person.check(path, **fields)[1] if is_checked else person.form(path) | fields for _ in range(2)
        )
        past = f"{path}{'&' if '?' in path else '?'}known_at={before}"
        assert person.post(past, **form).status_code == 409, path
        assert person.post(path, **form | {"csrf": ""}).status_code == 403, path
        assert auditor.post(path, **form | {"csrf": auditors_token}).status_code == 403, path
        assert office.desk.position == before, path
        assert person.post(path, **form).status_code == 303, path
        assert (after := office.desk.position) > before, path
        assert person.post(path, **form).status_code == 303, path
        late = person.post(path, **from_another_tab)
        assert late.status_code == 409 and re.search("page was out of date|already confirmed", text(late)), (
            path
        )
        assert office.desk.position == after, path


def test_only_what_was_checked_is_recorded(office, signed_in):
    ops = signed_in("operations")
    before = office.desk.position
    _, form = ops.check("/actions/new", **SPLIT)
    page = ops.post("/actions/new", **form | {"new": "4"})
    assert "You changed the form" in text(page) and "100 shares at 100 become 400 at 25" in text(page)
    assert office.desk.position == before


def test_an_error_stands_beside_its_field_in_the_pages_terms(signed_in):
    ops, takeover = signed_in("operations"), SPLIT | {"type": "takeover", "eligible": "true"}
    for path, fields, field, said in (
        ("/corrections/new", PROPOSAL | {"instrument": "Z"}, "instrument", "Unknown"),
        ("/corrections/new", PROPOSAL | {"close": "-1"}, "close", "Right close"),
        ("/actions/new", SPLIT | {"new": "0"}, "split-new", "Shares afterwards"),
        ("/actions/new", NOTICE | {"type": "dividend", "amount": "200"}, "dividend-amount", "last close"),
        ("/actions/new", takeover, "takeover-other", "needs the buyer"),
        ("/decide/publication", {"index": "X", "kind": "resume"}, "kind", "resume"),
    ):
        page = ops.send(path, **fields | {"reason": "<kept>"})
        assert page.status_code >= 400 and said in (error_at(page, field) or ""), text(page)
        assert not re.search(r"console-form|line 2|indexledger [a-z]|--\w", text(page))
        assert "<kept>" in text(page)
        assert all(f'value="{value}"' in page.text for name, value in fields.items() if name != "reason")


def test_advice_names_pages_and_fields_in_place_of_commands_and_flags():
    assert in_page_terms('If it is right: indexledger alert confirm 3 --reason "..."') == (
        "If it is right: confirm it under Alerts."
    )
    assert in_page_terms("Give --sheet NAME.") == "Give “Sheet”."


def test_every_type_of_action_has_a_form():
    assert set(ACTIONS) == {each.value for each in ActionType}


def test_a_load_that_would_alter_a_close_becomes_a_proposal(office, signed_in):
    ops = signed_in("operations")
    page = ops.get(path := upload(ops, prices_csv=RIGHT_CLOSE))
    assert "it takes a correction" in text(page) and 'value="record"' not in page.text
    form = guards(page) | {"f1-kind": "prices", "step": "propose"}
    assert error_at(ops.post(path, **form), "reason") == "Fill this in."
    assert "727.27 bp" in text(ops.get(ops.post(path, **form, **WHY).location))  # 80 / 1100


def test_files_are_recorded_together_or_not_at_all_and_belong_to_one_session(office, signed_in):
    ops, other = signed_in("operations"), signed_in("design")
    before, good = office.desk.position, b"date,instrument,close\n2024-01-12,A,110\n"
    path = upload(ops, prices_csv=good, other_csv=b"date,series,value\n2024-01-12,ECB:USD,dear\n")
    assert error_at(ops.get(path), "f2-kind") == "Choose one." and other.get(path).status_code == 404
    refused = ops.send(path, **{"f1-kind": "prices", "f2-kind": "rates"})
    assert "other.csv refused" in text(refused) and "'dear' is not a number" in text(refused)
    assert office.desk.position == before
    assert "Recorded: 1 new fact." in text(ops.record(path, **{"f1-kind": "prices", "f2-kind": "none"}))


def test_an_index_is_defined_by_loading_its_files(office, signed_in):
    design = signed_in("design")
    definition = b'code = "Y"\ncurrency = "EUR"\ncalendar = "XAMS"\nbase_date = 2024-01-11\n'
    definition += b'base_value = "100"\ncomposition = "basket.csv"\n'
    path = upload(design, y_toml=definition, basket_csv=b"after_close,instrument,shares\n2024-01-11,A,1\n")
    assert "/close?index=Y" in links(design.record(path))
    published = design.post("/close", **design.form("/close?index=Y"), day="2024-01-11", codes="Y")
    eventually(lambda: "Y 2024-01-11 100.00" in text(design.get(published.location)))


def test_a_close_is_published_only_as_its_trial_showed_it_and_with_progress(office, signed_in, monkeypatch):
    ops = signed_in("operations")
    office.desk.record(prices(FRI, A=112, B=100, C=100))
    stale = ops.form("/close") | {"day": "2024-01-12"}
    office.desk.record(prices(FRI, A=115))
    progress = ops.post("/close", **stale).location
    trial = ops.get(eventually(lambda: ops.get(progress).location))
    assert "out of date" in text(trial) and "1,050.00" in text(trial) and len(office.desk.levels()) == 4
    form = guards(trial) | {"day": hidden(trial, "day")}
    monkeypatch.setattr(closing, "BRIEFLY", 0)
    with office.desk.ledger.write(ADMIN):  # The close waits for this.
        [progress] = {ops.post("/close", **form).location for _ in range(2)}
        waiting = ops.get(progress)
    assert waiting.status_code == 202 and "<progress" in waiting.text and '"refresh"' in waiting.text
    eventually(lambda: "X 2024-01-12 1,050.00" in text(ops.get(progress)))
    assert office.desk.levels()[4:] == ["1050.00"]


def test_a_flag_on_a_published_close_leads_to_a_correction_that_is_filled_in(office, signed_in):
    page = signed_in("operations").get("/alerts/1")
    assert "/corrections/new?way=prices&date=2024-01-10&close=130&instrument=A" in links(page)
    assert not re.search("Confirm|Correct the", text(signed_in("auditor").get("/alerts/1")))


def test_an_action_is_amended_and_withdrawn_and_tomorrow_follows(office, signed_in):
    ops = signed_in("operations")
    dividend = {"ex_date": "2024-01-12", "type": "special_dividend", "amount": "10.3"}
    page = ops.record("/actions/new", instrument="B", **dividend)
    assert "300.000000 290.000000" in text(page)  # 10,300 out of 309,000 is a thirtieth.
    [amend] = [link for link in links(page) if re.fullmatch(r"/actions/\d+", link)]
    assert 'value="10.3"' in ops.get(amend).text
    page = ops.record(amend, **dividend | {"ex_date": "2024-01-15"})
    assert "300.000000 unchanged" in text(page) and ops.get(amend).status_code == 409
    assert [each.action.ex_date for each in office.client().actions()] == ["2024-01-15"]
    ops.record(next(link for link in links(page) if link.endswith("/withdraw")), **WHY)
    assert not office.client().actions()


def test_a_takeover_is_offered_to_the_role_that_may_decide_it(office, signed_in):
    office.desk.record(action(date(2024, 1, 16), "C", "takeover", amount=101, remaining_free_float=0.4))
    accept = "/decide/judgements/accept_takeover"
    ops, design = signed_in("operations"), signed_in("design")
    assert "Only design can accept it" in text(ops.get("/decide")) and ops.get(accept).status_code == 403
    assert f"{accept}?instrument=C&date=2024-01-16" in links(design.get("/today"))
    assert "No decision is due" in text(design.record(accept, instrument="C", date="2024-01-16", **WHY))


def test_a_file_that_has_changed_since_its_download_is_not_taken_as_sent(office, signed_in):
    ops, file = signed_in("operations"), "/indices/X/end-of-day.xlsx"
    ops.get(file)
    office.desk.record(action(FRI, "B", "special_dividend", amount=5))
    refused = ops.send("/send", indices="X")
    assert refused.status_code == 409 and "has changed since it was made" in text(refused)
    ops.get(file)
    form = ops.form("/send") | {"indices": "X", "recipients": "the funds"}
    positions = {(ops.post("/send", **form).status_code, office.desk.position) for _ in range(2)}
    assert len(positions) == 1 and "sent by operations1 to the funds" in text(ops.get("/send"))
    office.desk.correct(prices(THU, A=110))
    page = ops.get("/send")
    assert "Send it again" in text(page) and "/corrections/1/notice.txt" in links(page)


def test_a_review_is_revised_and_its_files_wait_for_its_announcement(sqlite_db, tmp_path):
    """TOP holds C02 to C04. Its review would take the three largest, C01 to C03."""
    with Site(sqlite_db, tmp_path) as site:
        top = family.index("TOP", f"{family.LISTED}\nselection.count = 3")
        site.desk.record(family.market(lambda *_: 10), top, holds("TOP", family.BASE, c(2, 3, 4)))
        site.desk.insist(family.ANNOUNCED - timedelta(1))
        supervisor = (design := Visitor.of(remote(site))).another()
        site.callback(design.site.sessions.close)
        supervisor.sign_in(token=site.token("supervisor"))
        design.sign_in(token=site.token("design"))
        path, day = "/decide/judgements/deselect", str(family.ANNOUNCED)
        assert f"{path}?index=TOP&date={family.T}" in links(supervisor.get("/decide"))
        supervisor.record(path, index="TOP", date=str(family.T), instrument="C02", **WHY)
        with site.desk.ledger.write(OPS) as commit:
            steps.close_day(commit, "TOP")
        assert design.get("/indices/TOP/end-of-day.zip").status_code == 409
        trial = f"/close?index=TOP&day={day}"
        assert trial in links(design.get("/send"))
        design.post("/close", **design.form(trial), day=day, codes="TOP")
        file = f"/indices/TOP/pro-forma.csv?date={day}"
        eventually(lambda: file in links(design.get("/send")))
        rows = csv.DictReader(design.get(file).text.splitlines())
        changes = {row["instrument"]: row["change"] for row in rows}
        assert (changes["C01"], changes["C02"]) == ("join", "leave")


def test_a_company_is_found_by_an_old_name_and_told_over_time(office, signed_in):
    names = reference(WED, "A", name="Alfa"), reference(THU, "A", name="Omega")
    office.desk.record(names, action(FRI, "A", "dividend", amount=2))
    reader = signed_in("reader")
    assert reader.get("/search?q=xg").location == "/indices/XG"
    said = text(reader.get("/search?q=alfa", follow_redirects=True))
    for part in (
        "A Omega",
        "2024-01-10 name Alfa",
        "X 2024-01-08 still in",
        "2024-01-10 130.00",
        "Dividend of A",
    ):
        assert part in said
    assert "No company or series matches" in text(reader.get("/search?q=nothing"))


def test_a_view_from_before_an_index_says_when_it_was_recorded(office, signed_in):
    reader = signed_in("reader")
    [recorded] = [entry.event for entry in office.client().events(kinds="definition")]
    page = reader.get("/indices/XG?known_at=2000-01-01")
    assert f"recorded on {recorded.recorded_at.ToDatetime():%Y-%m-%d %H:%M:%S} UTC" in text(page)
    assert (link := f"/indices/XG?known_at={recorded.position}") in links(page)
    assert reader.get(link).status_code == 200
    assert "no series NOPE" in text(reader.get("/indices/NOPE?known_at=2000-01-01"))


def test_an_admin_creates_an_account_whose_token_is_shown_once(office, signed_in, visitor):
    admin = signed_in("admin")
    form = admin.form("/accounts/new") | {"name": "fund1", "role": "reader", "days": "30", "indices": "X"}
    assert [admin.post("/accounts/new", **form).status_code for _ in range(2)] == [303, 303]
    [token] = re.findall(r'id="issued">([^<]+)', admin.get("/accounts").text)
    assert token not in (page := admin.get("/accounts")).text and "fund1 reader Only X" in text(page)
    assert visitor.sign_in(token=token).status_code == 303 and visitor.get("/accounts").status_code == 403
    admin.send("/accounts/revoke?account=fund1", **WHY)
    assert visitor.get("/").location.startswith("/sign-in")
