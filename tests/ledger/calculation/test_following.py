"""F follows another series, from 100. FD takes 36.5 points a year off it: 0.1 a day."""

from dataclasses import replace
from datetime import UTC, date, datetime

import pytest

from indexledger.domain.errors import Invalid, NeedsCorrection
from indexledger.domain.facts.definition import Amendment
from indexledger.domain.facts.kinds import Ending, OutsideLevel
from indexledger.ledger.evidence.verification import verify
from tests.desk import Desk
from tests.ledger.alerts.records import brief, confirm, unconfirmed
from tests.ledger.calculation.test_calendars import holiday, session
from tests.ledger.live.trading_day import TradingDay
from tests.scenario import (
    FRI,
    MON,
    THU,
    TUE,
    WED,
    D,
    action,
    by_shares,
    definition,
    instrument,
    prices,
    rate,
    variant,
    worked_example,
)


def follower(underlying, **options):
    points = variant("FD", "decrement_points", "F", points=36.5)
    return replace(definition("F", [points], base_value=100, **options), underlying=underlying)


def outside(*levels):
    days = zip((MON, TUE, WED, THU, FRI), levels, strict=False)
    return [OutsideLevel(day, "OUT", D(level)) for day, level in days if level]


def own(*closes, country="NL"):
    """X is ten times A's close, and N is its net series."""
    days = zip((MON, TUE, WED, THU, FRI), closes, strict=False)
    index = definition(variants=[variant("N", "net_return")])
    return [
        instrument("A", country=country),
        index,
        by_shares(MON, A=1),
        [prices(d, A=c) for d, c in days if c],
    ]


def test_variants_rest_on_imported_levels(any_desk):
    desk = any_desk.run(outside(500, 550, 495), follower("OUT"), through=WED)
    assert desk.levels("F") == ["100.00", "110.00", "99.00"]
    assert desk.levels("FD") == ["100.00", "109.90", "98.81"]
    assert brief(desk) == []


def test_a_day_without_a_level_stops_it_or_is_closed_as_indicative(desk):
    desk.record(outside(500, None, 550), follower("OUT"))
    assert "OUT has no level on that trading day" in desk.calculate(WED).stops[0]
    desk.run(through=WED, allow_gaps=True)
    assert [(lv.level, lv.status) for u in desk.updates() for lv in u.levels.levels if lv.series == "F"] == [
        ("100.00", "close"),
        ("100.00", "indicative"),
        ("110.00", "close"),
    ]
    verify(desk.ledger)


@pytest.mark.parametrize(
    ("outcome", "levels"),
    [
        ("restate", ["100.00", "104.00", "114.40"]),
        ("forward", ["100.00", "110.00", "121.00"]),
        ("record", ["100.00", "110.00", "114.40"]),
    ],
)
def test_a_correction_of_imported_levels_reaches_it(desk, outcome, levels):
    desk.run(outside(500, 550, 572), follower("OUT"), through=TUE)
    with pytest.raises(NeedsCorrection, match="correction propose levels"):
        desk.record(outside(None, 520))
    assert list(desk.correct(outside(None, 520), outcome=outcome).report.affected) == ["F", "FD"]
    assert desk.run(through=WED).levels("F") == levels
    verify(desk.ledger)


def test_an_imported_level_in_another_unit_is_held_until_it_is_replaced(desk):
    desk.record(outside(500, 5050), follower("OUT"))
    assert "is held" in desk.calculate(TUE).stops[0]
    desk.run(outside(None, 505), through=TUE)
    assert (desk.levels("F")[-1], brief(desk)) == ("101.00", ["jump hold OUT resolved"])


@pytest.mark.parametrize(
    ("outcome", "last"), [("restate", "114.40"), ("forward", "121.00"), ("record", "114.40")]
)
def test_it_keeps_step_with_another_indexs_series_through_each_outcome_of_a_correction(desk, outcome, last):
    desk.run(own(100, 110, 114.4), follower("N"), through=TUE)
    assert list(desk.correct(prices(TUE, A=104), outcome=outcome).report.affected) == ["X", "N", "F", "FD"]
    desk.run(through=WED)
    assert desk.levels("F")[-1] == last
    assert [float(level) * 10 for level in desk.levels("F")] == pytest.approx(
        list(map(float, desk.levels("N")))
    )
    verify(desk.ledger)


def test_one_that_is_created_later_is_calculated_back_and_converts_to_its_own_currency(desk):
    desk.run(own(100, 110, 110), through=WED)
    fixings = rate(MON, "FIX:USD", "1.10"), rate(TUE, "FIX:USD", "1.10"), rate(WED, "FIX:USD", "1.155")
    assert desk.run(fixings, follower("X", currency="USD"), through=WED).levels("F") == [
        "100.00",
        "110.00",
        "115.50",
    ]
    verify(desk.ledger)


def test_on_the_underlyings_holiday_its_last_level_stands(desk):
    desk.record(holiday(TUE))
    desk.run(own(100, None, 110), follower("X", calendar="24/5"), through=WED)
    assert desk.levels("F") == ["100.00", "100.00", "110.00"]
    assert {lv.status for update in desk.updates() for lv in update.levels.levels} == {"close"}
    verify(desk.ledger)


def test_it_is_indicative_while_the_underlyings_close_is(desk):
    def statuses():
        with desk.ledger.read() as view:
            return [e.outcome.indicative for e in view.history("F") if hasattr(e.outcome, "indicative")]

    desk.run(own(100, None, 110), follower("X"), through=WED, allow_gaps=True)
    assert statuses() == [False, True, False]
    desk.correct(prices(TUE, A=100), outcome="restate")
    assert statuses() == [False] * 3
    verify(desk.ledger)


def test_it_is_unconfirmed_while_the_underlying_is(desk):
    desk.run(own(100, 130, 130), follower("X"), through=WED)
    assert (brief(desk), unconfirmed(desk, "FD")) == (["jump flag A open"], [TUE])
    confirm(desk, 1)
    assert (brief(desk), unconfirmed(desk, "FD")) == (["jump flag A confirmed"], [])


def test_it_waits_for_a_stopped_series_and_goes_on_when_that_has_caught_up(desk):
    desk.record(own(100, 90, country="DE"), action(TUE, "A", "dividend", amount=10), follower("N"))
    assert "F stops at 2024-01-09: it waits for N, which is stopped." in desk.calculate(TUE).stops
    desk.run(action(TUE, "A", "dividend", amount=10, tax_rate=0.2), through=TUE)
    assert desk.levels("F") == ["100.00", "98.00"]


def test_a_rebasing_of_the_underlying_does_not_move_it(desk):
    facts = own(100, 110, 121)
    facts[1] = replace(facts[1], amendments=(Amendment(WED, "X", rebase_to=D(10)),))
    desk.run(facts, follower("X"), through=WED)
    assert (desk.levels()[-1], desk.levels("F")[-1]) == ("11.00", "121.00")


def test_a_server_closes_it_with_its_underlying():
    with TradingDay(facts=[worked_example(), follower("X")]) as trading:
        trading.trade(("09:00:05", "A", 103))
        trading.step("17:46")
        assert (trading.levels("F"), trading.rounds("F")) == (["100.00", "101.00"], {})
        verify(trading.ledger)


def test_its_underlying_cannot_be_ended_or_dropped_under_it(desk):
    desk.run(own(100, 110), follower("N"), through=TUE)
    with pytest.raises(Invalid, match="End it first"):
        desk.record(Ending(TUE, "X", "retired"))
    with pytest.raises(Invalid, match="F follows N, so that series must stay"):
        desk.propose(definition())
    desk.run(Ending(TUE, "X", "retired"), Ending(TUE, "F", "retired"), through=FRI)


@pytest.mark.parametrize(
    ("fact", "cause"),
    [
        (follower("X", base_date=MON.replace(day=5)), "cannot start before X does"),
        (OutsideLevel(MON, "N", D(1)), "N is calculated here"),
        ([follower("X"), by_shares(MON, "F", A=1)], "F follows X, and has no composition"),
        ([follower("G"), replace(definition("G"), underlying="F")], "would each wait for the next"),
    ],
)
def test_what_cannot_be_followed_is_refused(desk, fact, cause):
    desk.record(own(100))
    with pytest.raises(Invalid, match=cause):
        desk.record(fact)


def test_a_session_can_be_added_on_a_day_that_only_the_follower_has_closed(desk):
    """New York was shut on Monday 15 January, and Amsterdam was open."""
    monday = date(2024, 1, 15)
    index = definition(base_date=THU, calendar="XNYS"), by_shares(THU, A=10), instrument("A", market="XNYS")
    desk.record(index, prices(THU, A=100), prices(FRI, A=110))
    desk.run(follower("X", base_date=THU), through=monday)
    assert desk.levels("F") == ["100.00", "110.00", "110.00"]
    desk.correct(session(monday, "XNYS"), prices(monday, A=120))
    assert (desk.levels()[-1], desk.levels("F")[-1]) == ("1200.00", "120.00")
    assert desk.run(prices(date(2024, 1, 16), A=130), through=date(2024, 1, 16)).levels("F")[-1] == "130.00"
    verify(desk.ledger)


def test_no_import_resolves_the_alert_on_a_followers_early_close():
    with Desk(clock=lambda: datetime(2024, 1, 8, 12, tzinfo=UTC)) as desk:
        desk.run(follower("OUT"), outside(50), through=MON)
        assert desk.record(holiday(FRI)).warnings == []
        with desk.ledger.read() as view:
            assert [alert.finding.check for alert in view.alerts.open.values()] == ["early"]
