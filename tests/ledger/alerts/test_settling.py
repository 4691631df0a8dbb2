"""What a hold stops, and how an alert ends."""

import pytest

from indexledger.domain.errors import Denied, Invalid, NotFound, Refusal
from indexledger.domain.rulebook.rules import Follows
from indexledger.ledger.commit import Caller
from indexledger.ledger.corrections import workflow
from tests.desk import DESIGN, OPS, OPS2, Desk
from tests.ledger.alerts.records import alerts, brief, closes, confirm, investigate, unconfirmed
from tests.ledger.corrections.family import CUT_OFF, LATER, family, market
from tests.releases import release_1
from tests.scenario import MON, THU, TUE, WED, action, by_shares, definition, prices, variant, worked_example

UPSIDE_DOWN = action(TUE, "A", "split", new=1, held=2)
HALVED = [closes(TUE, A=50), closes(WED, A=50)]


def index(code, **shares):
    return [definition(code), by_shares(MON, code, **shares)]


def test_one_cause_holds_only_the_indices_that_rest_on_it_until_it_is_superseded(any_desk):
    desk = any_desk
    follower = definition("F", follows=Follows(indices=("X",)), review={"universe": {"indices": ["X"]}})
    desk.record(worked_example(), index("Y", A=5), index("Z", B=5), follower, by_shares(MON, "F", B=1))
    desk.record(UPSIDE_DOWN, HALVED)
    assert desk.calculate(WED).stops
    assert [desk.state(code).closed for code in "XYZF"] == [MON, MON, WED, MON]
    assert brief(desk) == ["action hold A open"] and alerts(desk)[0].indices == ["X", "Y"]
    position = desk.position
    assert desk.calculate(WED).stops and desk.position == position
    desk.run(action(TUE, "A", "split", new=2, held=1), through=WED)
    assert [desk.levels(code) for code in "XYZF"] == [["1000.00"] * 3] * 4
    assert (brief(desk), brief(desk, position)) == (["action hold A resolved"], ["action hold A open"])


def test_withdrawing_the_notice_lifts_its_hold(desk):
    desk.record(worked_example(), UPSIDE_DOWN, closes(TUE))
    assert desk.calculate(TUE).stops
    desk.record(UPSIDE_DOWN, withdraw=True)
    assert brief(desk) == ["action hold A resolved"]
    assert desk.calculate(TUE).stops == [] and desk.levels() == ["1000.00"] * 2


def test_a_confirmed_input_is_published_as_it_is(desk):
    desk.record(worked_example(), closes(TUE, A=2500))
    desk.calculate(TUE)
    confirm(desk, 1)
    assert desk.calculate(TUE).stops == []
    assert (brief(desk), desk.levels()[1], unconfirmed(desk)) == (["jump hold A confirmed"], "9000.00", [])
    assert (alerts(desk)[0].settled_by, alerts(desk)[0].reason) == ("ops1", "the exchange agrees")


def test_a_confirmation_does_not_cover_another_value(desk):
    desk.record(worked_example(), closes(TUE, A=2500))
    desk.calculate(TUE)
    confirm(desk, 1)
    desk.record(prices(TUE, A=25_000))
    assert desk.calculate(TUE).stops
    assert brief(desk) == ["jump hold A confirmed", "jump hold A open"]


def test_a_flagged_level_reads_unconfirmed_while_the_alert_is_open(desk):
    desk.run(worked_example(), HALVED, through=WED)
    before = desk.position
    confirm(desk, 1)
    assert (unconfirmed(desk), unconfirmed(desk, known_at=before)) == ([], [TUE])


@pytest.mark.parametrize(
    ("numbers", "reason", "error"),
    [((1, 3), "right", NotFound), ((1,), " ", Invalid), ((1, 2), "x", Refusal)],
)
def test_alerts_are_confirmed_all_or_none(desk, numbers, reason, error):
    desk.run(worked_example(), closes(TUE, A=50, B=50), through=TUE)
    confirm(desk, 2)
    with pytest.raises(error):
        confirm(desk, *numbers, reason=reason)
    assert brief(desk) == ["jump flag A open", "jump flag B confirmed"]


def test_on_a_server_an_override_needs_another_person_in_design(desk):
    desk.record(worked_example(), closes(TUE))
    desk.record(action(TUE, "A", "removal", price=10_000), by=Caller("design1", "design"))
    assert desk.calculate(TUE).stops
    for caller in (Caller("Design1", "design"), Caller("ops2", "operations")):
        with pytest.raises(Denied, match="another person"):
            confirm(desk, 1, by=caller)
    confirm(desk, 1, by=Caller("design2", "design"))
    assert desk.calculate(TUE).stops == [] and brief(desk) == ["override hold A confirmed"]


@pytest.mark.parametrize("outcome", ["restate", "forward", "record"])
def test_a_correction_resolves_the_alert_of_its_input(desk, outcome):
    desk.run(worked_example(), HALVED, through=WED)
    desk.correct(action(TUE, "A", "split", new=2, held=1), outcome=outcome)
    assert (brief(desk), unconfirmed(desk)) == (["jump flag A resolved"], [])


@pytest.mark.parametrize("outcome", ["restate", "forward", "record"])
@pytest.mark.parametrize("withdrawn", [False, True])
def test_correcting_the_first_day_of_a_longer_error_flags_the_next(desk, outcome, withdrawn):
    desk.run(
        worked_example(checks={"coverage": "off"}), closes(TUE, A=1000), closes(WED, A=1000), through=WED
    )
    proposal = desk.propose(withdraw=prices(TUE, A=1000)) if withdrawn else desk.propose(prices(TUE, A=100))
    assert [alert.date for alert in proposal.report.alerts] == [str(WED)]
    desk.approve(proposal, outcome)
    assert (brief(desk), unconfirmed(desk)) == (["jump flag A resolved", "jump flag A open"], [WED])


def test_a_correction_of_something_else_leaves_it_open(desk):
    desk.run(worked_example(), HALVED, through=WED)
    assert not desk.correct(prices(TUE, B=101)).report.alerts
    assert (brief(desk), unconfirmed(desk)) == (["jump flag A open"], [TUE])


def test_a_corrections_own_unusual_value_is_reported_and_flagged(desk):
    desk.run(worked_example(), closes(TUE), through=TUE)
    proposal = desk.propose(prices(TUE, A=130))
    assert [(a.check, a.action) for a in proposal.report.alerts] == [("jump", "flag")]
    assert (proposal.report.approver, brief(desk)) == ("operations", [])
    desk.approve(proposal, by=OPS2)
    assert (brief(desk), unconfirmed(desk)) == (["jump flag A open"], [TUE])


def test_a_correction_that_would_hold_needs_design_and_a_reason(desk):
    desk.run(worked_example(), closes(TUE), through=TUE)
    proposal = desk.propose(prices(TUE, A=10_000))
    assert ([a.action for a in proposal.report.alerts], proposal.report.approver) == (["hold"], "design")
    with pytest.raises(Denied):
        desk.approve(proposal, by=OPS2)
    with pytest.raises(Invalid, match="reason"):
        workflow.approve(desk.ledger, DESIGN, proposal.id, workflow.Approval(None, ""))
    desk.approve(proposal)
    assert (desk.levels()[1], unconfirmed(desk)) == ("34000.00", [])
    assert [(alert.state, alert.settled_by) for alert in alerts(desk)] == [("confirmed", "design1")]
    assert brief(desk) == ["jump hold A confirmed"]


def test_an_investigation_marks_a_series_and_its_derived_ones_until_a_correction_answers_it(desk):
    derived = variant("G", "gross_return"), variant("D", "decrement", "G", rate=0.05)
    desk.run(worked_example(*derived), closes(TUE), closes(WED), through=WED)
    investigate(desk, WED, "G")
    desk.run(closes(THU), through=THU)
    assert [unconfirmed(desk, series) for series in "XGD"] == [[], [WED, THU], [WED, THU]]
    assert "ends alert 1" in desk.correct(action(WED, "A", "dividend", amount=3)).report.notes[0]
    assert (brief(desk), unconfirmed(desk, "G")) == (["investigation flag G resolved"], [])


def test_under_hold_all_an_investigation_holds_the_next_close(desk):
    desk.run(worked_example(checks={"hold_all": True}), closes(TUE), closes(WED), through=TUE)
    investigate(desk, TUE)
    assert "under investigation" in desk.calculate(WED).stops[0]
    confirm(desk, 1, by=OPS)
    assert desk.calculate(WED).stops == [] and brief(desk) == ["investigation hold X confirmed"]


def test_what_the_first_edition_published_gets_no_alerts(sqlite_db):
    with release_1(), Desk(sqlite_db) as old:
        old.run(worked_example(), UPSIDE_DOWN, closes(TUE, A=50), closes(WED, A=50), through=WED)
    with Desk(sqlite_db) as desk:
        desk.correct(prices(TUE, B=101))
        assert (brief(desk), unconfirmed(desk)) == ([], [])
        desk.run(closes(THU, A=50, C=50), through=THU)
        assert (brief(desk), unconfirmed(desk)) == (["jump flag C open"], [THU])


@pytest.mark.parametrize("name", ["C01", "C04"])
def test_a_family_goes_on_in_one_run_after_a_hold_on_its_cut_off(desk, name):
    desk.record(market(lambda other, day: 1000 if (other, day) == (name, CUT_OFF) else 10), family())
    assert len(desk.calculate(LATER).stops) > 1
    desk.run(prices(CUT_OFF, **{name: 10}), through=LATER)
    assert [desk.levels(code)[-1] for code in ("TOP", "MID", "EQ")] == ["1000.00"] * 3
    assert brief(desk) == [f"jump hold {name} resolved"]
