import io
from concurrent.futures import ThreadPoolExecutor

from tests.console.office import PROPOSAL, hidden, propose

AS_PUBLISHED = ["1000.00", "1010.00", "1100.00", "1030.00"]
CORRECTED = ["1000.00", "1010.00", "1020.00", "1030.00"]


def test_a_form_sent_twice_counts_once(office, signed_in):
    ops, design = signed_in("operations"), signed_in("design")
    form = ops.form("/corrections/new") | PROPOSAL
    with ThreadPoolExecutor(2) as both:
        answers = list(both.map(lambda _: ops.post("/corrections/new", **form).location, range(2)))
    assert answers == ["/corrections/1"] * 2
    form = design.form("/corrections/1")
    assert [design.post("/corrections/1/approve", **form).status_code for _ in range(2)] == [303, 303]
    assert len(office.client("auditor").corrections()) == 1 and office.desk.levels() == CORRECTED


def test_buttons_fit_the_role_and_the_server_has_the_last_word(office, signed_in):
    propose(office)
    people = {role: signed_in(role) for role in ("operations", "auditor", "supervisor", "design")}
    people["second"] = signed_in("operations", name="operations2")
    buttons = ("Approve and apply", ">Reject<", 'name="outcome"')
    assert {who: [b in each.get("/corrections/1").text for b in buttons] for who, each in people.items()} == {
        "operations": [False, True, False],
        "second": [True, True, False],
        "design": [True, True, True],
        "auditor": [False, False, False],
        "supervisor": [False, False, False],
    }
    form = people["design"].form("/corrections/1")
    for who in ("operations", "auditor"):
        assert people[who].post("/corrections/1/approve", **form | people[who].form("/")).status_code == 403
    assert office.desk.levels() == AS_PUBLISHED


def test_a_reader_sees_a_correction_only_once_it_is_applied(office, signed_in):
    propose(office)
    reader = signed_in("reader")
    for path in ("/", "/corrections", "/audit", "/indices/X"):
        assert "slip" not in reader.get(path).text
    for path in ("/corrections/1", "/corrections/1/levels.csv", f"/audit/events/{office.desk.position - 2}"):
        assert reader.get(path).status_code in (403, 404), path
    office.client("design").approve(1)
    assert "slip" in reader.get("/corrections/1").text


def test_another_outcome_needs_a_reason_and_its_replay_does_not_pass_for_levels(office, signed_in):
    propose(office)
    design = signed_in("design")
    refused = design.post("/corrections/1/approve", **design.form("/corrections/1"), outcome="forward")
    assert refused.status_code == 400 and "needs a reason" in refused.text
    assert '<option value="forward" selected>' in refused.text
    design.post(
        "/corrections/1/approve", **design.form("/corrections/1"), outcome="forward", reason="settled"
    )
    assert "This overrides the policy's restate" in design.get("/corrections/1").text
    assert office.desk.levels() == AS_PUBLISHED
    assert "not-published" in design.get("/corrections/1/levels.csv").headers["Content-Disposition"]
    assert "1020.00" not in design.get("/corrections/1/notice.txt").text


def test_an_approver_must_read_a_report_that_has_changed(office, signed_in):
    propose(office)
    design = signed_in("design")
    stale = design.form("/corrections/1")
    office.client("design").approve(propose(office, data=b"date,instrument,close\n2024-01-10,B,130\n").id)
    for attempt in ("first", "again with the same report"):
        refused = design.post("/corrections/1/approve", **stale | {"request_id": attempt})
        assert refused.status_code == 409 and "The new report is below" in refused.text
    assert "1,120.00" in refused.text  # (106 + 130 + 100) / 0.3
    fresh = {name: hidden(refused, name) for name in stale}
    assert design.post("/corrections/1/approve", **fresh).status_code == 303
    assert office.desk.levels()[2] == "1120.00"


def test_a_refused_proposal_says_why_and_keeps_what_was_typed(office, signed_in):
    ops = signed_in("operations")
    for wrong, why in (({"close": "1,060"}, "decimal point"), ({"close": "cheap"}, "cheap")):
        refused = ops.post("/corrections/new", **ops.form("/corrections/new") | PROPOSAL | wrong)
        assert refused.status_code == 400 and why in refused.text and PROPOSAL["reason"] in refused.text
    refused = ops.post(
        "/corrections/new?way=upload", **ops.form("/corrections/new"), kind="prices", reason="r"
    )
    assert refused.status_code == 400 and "Choose the file" in refused.text
    assert not office.client("auditor").corrections()


def test_each_form_proposes_its_own_kind_of_fact(office, signed_in):
    ops = signed_in("operations")
    typed = {
        "actions": {"ex_date": "2024-01-11", "instrument": "B", "type": "dividend", "amount": "3"}
        | {"fungible": "true", "eligible": "true"},
        "rates": {"date": "2024-01-10", "series": "EURIBOR3M", "value": "-0.5"},
        "shares": {"date": "2024-01-10", "instrument": "A", "shares": "2000"},
        "prices": {"date": "2024-01-10", "instrument": "A", "close": "130", "withdraw": "yes"},
    }
    for way, fields in typed.items():
        path = f"/corrections/new?way={way}"
        answer = ops.post(path, **ops.form(path), **fields, reason="missed")
        assert answer.status_code == 303, answer.text[answer.text.index("<main") :][:400]
        assert ops.get(answer.location).status_code == 200
    action, rate, shares, price = (c.report.changes[0] for c in office.client("auditor").corrections())
    assert (action.new.action.amount, rate.new.rate.value, shares.new.shares.shares) == ("3", "-0.5", "2000")
    assert price.old.price.close == "130" and not price.HasField("new")


def test_a_definition_is_uploaded_with_the_composition_that_it_names(office, signed_in):
    definition = (
        'code = "X"\nname = "X"\ncurrency = "EUR"\ncalendar = "XAMS"\nbase_date = 2024-01-08\n'
        'base_value = "100"\ncomposition = "data/basket.csv"\n'
        '[[variant]]\ncode = "XG"\nkind = "gross_return"\n'
    )
    basket = "after_close,instrument,shares\n" + "".join(f"2024-01-08,{name},1000\n" for name in "ABC")
    files = [
        (io.BytesIO(text.encode()), name) for name, text in (("x.toml", definition), ("basket.csv", basket))
    ]
    ops, path = signed_in("operations"), "/corrections/new?way=upload"
    answer = ops.post(path, **ops.form(path), kind="definition", files=files, reason="wrong base")
    assert answer.status_code == 303, answer.text[answer.text.index("<main") :][:400]
    assert "9,000.00 bp" in ops.get(answer.location).text  # A tenth of every level.


def test_a_view_of_the_past_takes_no_write(office, signed_in):
    propose(office)
    design = signed_in("design")
    form, past = design.form("/corrections/1") | PROPOSAL, f"?known_at={office.desk.position}"
    for path in (
        "/corrections/1/approve",
        "/corrections/1/reject",
        "/corrections/new",
        "/audit/evidence/verify",
    ):
        assert design.post(path + past, **form).status_code == 409
    assert [each.status for each in office.client("auditor").corrections()] == ["open"]
