from dataclasses import replace
from datetime import UTC, date, datetime

import pytest

from indexledger.domain.errors import Denied, Invalid, Refusal, ReportChanged
from indexledger.domain.facts.policy import Case, Policy, PolicyRow, Remedy
from indexledger.ledger.calendars import find_calendar
from indexledger.ledger.commit import Caller
from indexledger.ledger.corrections import workflow
from indexledger.ledger.corrections.proposals import correction
from tests.desk import DESIGN, OPS, OPS2, Desk
from tests.scenario import MON, THU, TUE, WED, action, prices, variant, worked_example

DAYS = [day for year in (2024, 2025) for day in find_calendar("XAMS", year).days if day > MON][:253]


def flat_days(desk, count, *variants):
    closes = [prices(day, A=100, B=100, C=100) for day in DAYS[:count]]
    return desk.run(worked_example(*variants), closes, through=DAYS[count - 1])


@pytest.fixture(scope="module")
def year():
    with Desk() as desk:
        yield flat_days(desk, 253, variant("P", "dividend_points"))


@pytest.mark.parametrize(
    ("age", "close", "row", "outcome", "approver"),
    [
        (0, "100.003", 3, "restate", "operations"),
        (2, "100.003", 3, "restate", "operations"),
        (3, "100.3", 4, "restate", "design"),  # Exactly 10 bp.
        (3, "100.2999", 5, "forward", "design"),
        (250, "99.7", 4, "restate", "design"),
        (251, "150", 5, "forward", "design"),
    ],
)
def test_age_and_impact_pick_the_row(year, age, close, row, outcome, approver):
    report = year.propose(prices(DAYS[-1 - age], A=close)).report
    assert (report.age, report.policy_row, report.outcome, report.approver) == (age, row, outcome, approver)


def test_dividend_points_are_left_out_of_the_impact(year):
    report = year.propose(action(DAYS[-9], "A", "dividend", amount=5)).report
    assert (list(report.affected), float(report.max_impact_bp), report.outcome) == (["P"], 0, "forward")


def test_a_fact_that_nothing_published_used_is_only_recorded(desk):
    report = flat_days(desk, 2).propose(prices(TUE, D=9)).report
    assert (report.policy_row, report.outcome, list(report.affected)) == (2, "record", [])


def test_a_proposal_changes_nothing_until_a_second_person_approves(any_desk):
    proposal = flat_days(any_desk, 1).propose(prices(TUE, A=103))
    with pytest.raises(Denied, match="cannot approve"):
        any_desk.approve(proposal, by=Caller("OPS1", "design"))
    assert any_desk.levels()[-1] == "1000.00"
    any_desk.approve(proposal, by=OPS2)
    assert (any_desk.levels()[-1], any_desk.levels(first_published=True)[-1]) == ("1010.00", "1000.00")
    with pytest.raises(Refusal, match="already applied"):
        any_desk.approve(proposal)


def test_only_design_approves_an_old_one_or_chooses_another_outcome_and_then_with_a_reason(desk):
    flat_days(desk, 5)
    with pytest.raises(Denied, match="needs the design role"):
        desk.approve(desk.propose(prices(TUE, A=103)), by=OPS2)
    fresh = desk.propose(prices(DAYS[4], A=103))
    with pytest.raises(Denied, match="Choosing record over the policy's restate"):
        desk.approve(fresh, "record", by=OPS2)
    with pytest.raises(Invalid, match="needs a reason"):
        workflow.approve(desk.ledger, DESIGN, fresh.id, workflow.Approval(Remedy.RECORD))
    assert desk.approve(fresh, "record").outcome == "record"


def test_a_rejected_proposal_cannot_be_approved(desk):
    proposal = flat_days(desk, 1).propose(prices(TUE, A=103))
    with desk.ledger.write(OPS) as commit:
        assert workflow.reject(commit, proposal.id, "the first figure was right").status == "rejected"
    with pytest.raises(Refusal, match="already rejected"):
        desk.approve(proposal)


def test_what_is_on_record_and_in_use_cannot_be_proposed(desk):
    with pytest.raises(Invalid, match="nothing to correct"):
        flat_days(desk, 1).propose(prices(TUE, A=100))


def test_age_and_policy_are_fixed_when_it_is_proposed(sqlite_db):
    with Desk(sqlite_db, clock=lambda: datetime(2025, 6, 2, tzinfo=UTC)) as desk:
        proposal = flat_days(desk, 1).propose(prices(TUE, A="100.003"))
        flat_days(desk, 9).record(Policy(date(2025, 6, 2), (PolicyRow(Case.ANY, Remedy.RECORD, "design"),)))
        assert desk.approve(proposal, by=OPS2).outcome == "restate"
        assert desk.propose(prices(DAYS[8], A=103)).report.outcome == "record"
        with pytest.raises(Invalid, match="cannot start in the past"):
            desk.record(Policy(date(2025, 6, 1), (PolicyRow(Case.ANY, Remedy.RECORD, "design"),)))


def test_the_replay_runs_again_to_the_present(desk):
    proposal = flat_days(desk, 1).propose(prices(TUE, A=70))
    desk.run(action(WED, "A", "special_dividend", amount=10), prices(WED, A=60), through=WED)
    desk.approve(proposal)
    assert desk.levels() == ["1000.00", "900.00", "900.00"]


def test_an_approver_must_see_a_report_whose_outcome_changed(desk):
    proposal = flat_days(desk, 1).propose(prices(WED, A=103))
    assert proposal.report.outcome == "record"
    flat_days(desk, 2)
    with pytest.raises(ReportChanged, match="now has outcome restate"):
        desk.approve(proposal)
    assert desk.levels()[-1] == "1000.00"
    with pytest.raises(ReportChanged, match="its report has changed"):
        desk.approve(proposal, by=OPS2)
    with pytest.raises(ReportChanged, match="newer report than the one you read"):
        desk.approve(proposal, by=OPS2, report_known_at=proposal.report.known_at)
    desk.approve(proposal, by=OPS2)
    assert desk.levels()[-1] == "1010.00"


def test_a_retry_is_no_sign_that_the_approver_saw_the_new_report(desk):
    proposal = flat_days(desk, 1).propose(prices(WED, A=103))
    flat_days(desk, 2)
    for _ in range(2):
        with pytest.raises(ReportChanged):
            desk.approve(proposal, by=replace(OPS2, request_id="first"))
    desk.approve(proposal, by=replace(OPS2, request_id="second"))
    assert desk.levels()[-1] == "1010.00"


def test_of_two_open_proposals_on_one_fact_the_second_is_reported_again(any_desk):
    flat_days(any_desk, 3)
    first, second = any_desk.propose(prices(THU, A=103)), any_desk.propose(prices(THU, A=106))
    any_desk.approve(first)
    with pytest.raises(ReportChanged, match="has changed since it was proposed"):
        any_desk.approve(second)
    with any_desk.ledger.read() as view:
        [level] = correction(view, second.id).report.levels
    assert (level.old, level.new) == ("1010", "1020")
    any_desk.approve(second)
    assert any_desk.levels()[-1] == "1020.00"


def test_a_proposal_is_reported_again_when_another_correction_moved_its_levels(desk):
    flat_days(desk, 3)
    first, second = desk.propose(prices(THU, A=103)), desk.propose(prices(THU, B=103))
    desk.approve(first)
    with pytest.raises(ReportChanged, match="levels in the report have changed"):
        desk.approve(second)


def test_a_day_that_closes_during_the_replay_is_replayed_too(desk, monkeypatch):
    proposal = flat_days(desk, 1).propose(action(TUE, "A", "split", new=2, held=1))
    plan, waiting = workflow._plan, [WED]

    def plan_while_a_day_closes(*arguments):
        made = plan(*arguments)
        if waiting:  # This would wait for ever if the replay held the write lock.
            desk.run(prices(WED, A=100), through=waiting.pop())
        return made

    monkeypatch.setattr(workflow, "_plan", plan_while_a_day_closes)
    desk.approve(proposal)
    assert desk.levels() == ["1000.00", "1333.33", "1333.33"]


def test_a_row_can_match_a_corrections_kind(desk):
    rows = (
        PolicyRow(Case.ANY, Remedy.RESTATE, "design", kind="actions"),
        PolicyRow(Case.ANY, Remedy.RECORD, "operations"),
    )
    flat_days(desk, 3).record(Policy(desk.ledger.clock().date(), rows), by=DESIGN)
    split, close = action(TUE, "A", "split", new=2, held=1), prices(TUE, B=90)
    found = [desk.propose(facts).report for facts in (split, close, [split, close])]
    assert [(report.policy_row, report.outcome) for report in found] == [
        (1, "restate"),
        (2, "record"),
        (1, "restate"),
    ]
    assert found[0].policy_case == "a correction of the kind actions"


def test_a_row_for_an_unknown_kind_is_refused():
    last = PolicyRow(Case.ANY, Remedy.RECORD, "operations")
    with pytest.raises(Invalid, match="no correction is of the kind 'reviews'"):
        Policy(MON, (replace(last, kind="reviews"), last)).check()
