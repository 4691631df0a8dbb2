from dataclasses import replace

import pytest

from indexledger.domain.errors import Invalid, NeedsCorrection
from indexledger.domain.facts.kinds import Ending
from indexledger.ledger.evidence.verification import verify
from indexledger.ledger.imports.importing import import_filings
from tests.desk import OPS, filings
from tests.ledger.live.trading_day import TradingDay
from tests.scenario import (
    FRI,
    MON,
    THU,
    TUE,
    WED,
    action,
    by_shares,
    definition,
    instrument,
    prices,
    variant,
    worked_example,
)

SERIES = variant("G", "gross_return"), variant("N", "net_return"), variant("E", "decrement", "N", rate=0.05)
WEEK = [prices(day, A=100 + 3 * n, B=100, C=100) for n, day in enumerate((TUE, WED, THU, FRI), 1)]


def ending(series, after):
    return Ending(after, series, "nothing tracks it")


def last_days(desk):
    return {code: max(desk.exact(code)) for code in "XGNE"}


def notices(desk, after):
    found = (update.notice for update in desk.updates(after) if update.HasField("notice"))
    return [(n.outcome, n.reason, [(s.series, s.last_day) for s in n.series]) for n in found]


def test_an_index_ends_with_all_its_series_and_subscribers_are_told(any_desk):
    desk = any_desk
    desk.run(worked_example(*SERIES), WEEK, through=TUE)
    before = desk.position
    desk.run(ending("X", WED), through=FRI)
    assert last_days(desk) == dict.fromkeys("XGNE", WED)
    assert notices(desk, before) == [("ending", "nothing tracks it", [(code, str(WED)) for code in "XGNE"])]
    verify(desk.ledger)


def test_one_series_ends_with_what_rests_on_it_and_the_others_go_on(desk):
    desk.run(worked_example(*SERIES), WEEK, through=TUE)
    desk.run(ending("N", TUE), through=FRI)
    assert last_days(desk) == {"X": FRI, "G": FRI, "N": TUE, "E": TUE}
    verify(desk.ledger)


@pytest.mark.parametrize("after", [MON.replace(day=1), MON, WED])
def test_an_index_that_cannot_start_no_longer_stops_the_calculation_once_it_is_ended(desk, after):
    desk.record(worked_example(), WEEK)
    desk.record(definition("Y"), by_shares(MON, "Y", D=1))
    assert len(desk.calculate(TUE).stops) == 1
    desk.run(ending("Y", after), through=FRI)
    verify(desk.ledger)


def test_an_index_that_has_started_must_still_reach_its_last_close(desk):
    desk.run(worked_example(), WEEK[0], through=TUE)
    desk.record(ending("X", WED))
    assert "no constituent has a price" in desk.calculate(FRI).stops[0]
    desk.run(ending("X", TUE), through=FRI)


def test_a_stopped_series_can_be_ended_at_its_last_close(desk):
    facts = [instrument("A", country="DE"), definition(variants=SERIES), by_shares(MON, A=1)]
    desk.record(
        facts, [prices(day, A=100) for day in (MON, TUE, WED)], action(WED, "A", "dividend", amount=1)
    )
    assert len(desk.calculate(WED).stops) == 2
    desk.run(ending("N", TUE), through=WED)
    verify(desk.ledger)


@pytest.mark.parametrize("series", ["X", "N"])
def test_an_ending_under_published_closes_is_a_correction_that_takes_them_out(desk, series):
    desk.run(worked_example(*SERIES), WEEK, through=FRI)
    before = desk.position
    with pytest.raises(NeedsCorrection, match="correction propose endings"):
        desk.record(ending(series, MON))
    proposal = desk.propose(ending(series, MON))
    with pytest.raises(Invalid, match="only be restated"):
        desk.approve(proposal, "forward")
    desk.approve(proposal)
    assert (list(desk.exact(series)), max(desk.exact(series, known_at=before))) == ([MON], FRI)
    assert desk.calculate(FRI).stops == [] and max(desk.exact(series)) == MON
    verify(desk.ledger)


def test_an_index_goes_on_when_its_ending_is_withdrawn(desk):
    desk.run(worked_example(*SERIES), WEEK, ending("X", TUE), through=FRI)
    before = desk.position
    desk.record(ending("X", TUE), withdraw=True)
    assert [notice[0] for notice in notices(desk, before)] == ["ending_withdrawn"]
    assert desk.run(through=FRI).levels()[-1] == "1040.00"


def test_a_series_that_was_ended_by_mistake_is_calculated_through_and_does_not_start_anew(desk):
    desk.run(worked_example(*SERIES), WEEK, ending("G", TUE), through=FRI)
    with pytest.raises(NeedsCorrection):
        desk.record(ending("G", TUE), withdraw=True)
    desk.correct(withdraw=[ending("G", TUE)])
    assert desk.levels("G") == desk.levels()
    verify(desk.ledger)


def test_what_has_ended_has_no_rounds():
    with TradingDay(facts=[worked_example(*SERIES), definition("Y"), by_shares(MON, "Y", A=1)]) as trading:
        trading.record(ending("N", MON), ending("Y", MON))
        trading.step("09:00:00")
        assert [code for code in "XGNEY" if trading.rounds(code)] == ["X", "G"]
        assert not trading.day.problems
        verify(trading.ledger)


@pytest.mark.parametrize(
    ("fact", "cause"),
    [(ending("Z", TUE), "no series Z"), (replace(ending("X", TUE), reason=" "), "needs a reason")],
)
def test_an_ending_names_a_series_and_a_reason(desk, fact, cause):
    desk.record(worked_example())
    with pytest.raises(Invalid, match=cause):
        desk.record(fact)


def test_the_notice_of_a_withdrawn_ending_gives_the_reason_for_withdrawing_it(desk):
    desk.run(worked_example(), ending("X", TUE), through=MON)
    before = desk.position
    with desk.ledger.write(OPS) as commit:
        import_filings(commit, filings(ending("X", TUE), withdraw=True), "a fund has signed")
    assert [update.notice.reason for update in desk.updates(before)] == ["a fund has signed"]
    verify(desk.ledger)
