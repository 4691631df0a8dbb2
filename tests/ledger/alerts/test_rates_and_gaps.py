"""The checks on rates, and on what has not come."""

from datetime import UTC, date, datetime

import pytest

from tests.desk import Desk
from tests.domain.review.market import days
from tests.ledger.alerts.records import alerts, brief, closes, unconfirmed
from tests.scenario import (
    MON,
    THU,
    TUE,
    WED,
    action,
    by_shares,
    definition,
    instrument,
    prices,
    rate,
    variant,
    worked_example,
)

TWO_WEEKS = days(TUE, date(2024, 1, 22))


def with_dollars(*variants):
    """U is worth 100,000 euros at 1.25, as A is."""
    return [
        *(instrument("A"), instrument("U", "USD"), definition(variants=variants)),
        *(by_shares(MON, A=1000, U=1000), rate(MON, "ECB:USD", 1.25)),
        [prices(day, A=100, U=125) for day in (MON, *TWO_WEEKS)],
    ]


@pytest.mark.parametrize(
    ("value", "response"),
    [
        (1.375, None),
        (1.38, "flag"),
        (2.5, "flag"),
        (0.8, "hold"),
        (0.81, "hold"),
        (125, "hold"),
        (0.0126, "hold"),
    ],
)
def test_an_unusual_rate_is_flagged_and_one_that_cannot_be_right_is_held(desk, value, response):
    desk.record(with_dollars(), rate(TUE, "ECB:USD", value))
    assert len(desk.calculate(TUE).stops) == (response == "hold")
    assert brief(desk) == ([f"rate {response} ECB:USD open"] if response else [])


def test_the_right_rate_lifts_the_hold(desk):
    desk.record(with_dollars(), rate(TUE, "ECB:USD", 0.8))
    assert "upside down" in desk.calculate(TUE).stops[0]
    desk.run(rate(TUE, "ECB:USD", 1.25), through=TUE)
    assert (brief(desk), desk.levels()) == (["rate hold ECB:USD resolved"], ["1000.00", "1000.00"])


@pytest.mark.parametrize(("fix", "fires"), [(1.31, False), (1.32, True)])
def test_two_sources_must_be_within_five_percent(desk, fix, fires):
    desk.record(with_dollars())
    warnings = desk.record(rate(TUE, "ECB:USD", 1.25), rate(TUE, "FIX:USD", fix)).warnings
    assert desk.calculate(TUE).stops == []
    assert (brief(desk), len(warnings)) == (["rate flag FIX:USD open"] * fires, fires)


def test_a_rate_that_no_index_uses_raises_nothing(desk):
    desk.run(
        worked_example(), rate(MON, "ECB:USD", 1.25), rate(TUE, "ECB:USD", 125), closes(TUE), through=TUE
    )
    assert brief(desk) == []


def test_an_old_rate_is_one_alert_for_as_long_as_it_lasts(desk):
    desk.run(with_dollars(), rate(TWO_WEEKS[8], "ECB:USD", 1.25), through=TWO_WEEKS[-1])
    assert (brief(desk), unconfirmed(desk)) == (["stale flag ECB:USD open"], TWO_WEEKS[5:8])


def small_company(*facts, **rules):
    """D is a thousandth of the index, and has no price after Monday."""
    held = by_shares(MON, A=1000, B=1000, C=1000, D=3)
    others = [fact for fact in worked_example(**rules) if fact.kind != "composition"]
    return [others, held, prices(MON, D=100), [closes(day) for day in TWO_WEEKS], *facts]


def test_a_price_is_stale_after_five_trading_days(desk):
    desk.run(small_company(), through=TWO_WEEKS[4])
    assert brief(desk) == []
    desk.calculate(TWO_WEEKS[-1])
    assert (brief(desk), unconfirmed(desk)) == (["stale flag D open"], TWO_WEEKS[5:])


def test_a_suspension_explains_an_old_price(desk):
    desk.run(small_company(action(TUE, "D", "suspension")), through=TWO_WEEKS[-1])
    assert brief(desk) == []


def test_a_file_that_is_cut_short_is_flagged_until_the_rest_is_corrected_in(desk):
    desk.run(worked_example(), prices(TUE, A=100), closes(WED), through=WED)
    assert (brief(desk), unconfirmed(desk)) == (["coverage flag - open"], [TUE])
    assert "worth 67% have no price on 2024-01-09" in alerts(desk)[0].description
    desk.correct(prices(TUE, B=103, C=100))
    assert (brief(desk), unconfirmed(desk), desk.levels()[1]) == (["coverage flag - resolved"], [], "1010.00")


def test_a_holiday_of_a_constituents_own_market_is_no_gap(desk):
    holiday = date(2024, 1, 15)
    facts = [instrument("A"), instrument("N", market="XNYS"), definition(), by_shares(MON, A=1, N=1)]
    both = [prices(day, A=100, N=100) for day in days(MON, date(2024, 1, 12))]
    desk.run(facts, both, prices(holiday, A=100), through=holiday)
    assert brief(desk) == []


@pytest.mark.parametrize(("hour", "minute", "fires"), [(16, 29, True), (16, 30, False)])
def test_a_close_before_the_session_ends_is_early(hour, minute, fires):
    with Desk(clock=lambda: datetime(2024, 1, 9, hour, minute, tzinfo=UTC)) as desk:
        desk.run(worked_example(), closes(TUE), through=TUE)
        assert (brief(desk), unconfirmed(desk)) == (["early flag - open"] * fires, [TUE] * fires)


def test_an_early_close_that_is_held_goes_on_once_the_session_has_ended():
    now = [datetime(2024, 1, 9, 12, tzinfo=UTC)]
    with Desk(clock=lambda: now[0]) as desk:
        desk.record(worked_example(checks={"hold_all": True}), closes(TUE))
        assert desk.calculate(TUE).stops
        now[0] = now[0].replace(hour=17)
        assert desk.calculate(TUE).stops == []
        assert (brief(desk), unconfirmed(desk)) == (["early hold - resolved"], [])


@pytest.mark.parametrize(("interest", "fires"), [(4.9, False), (5.1, True)])
def test_interest_that_moves_two_points_marks_only_the_series_that_reads_it(desk, interest, fires):
    target = variant("V", "volatility_target", target=0.1, rate_series="ESTR", base_date=date(2024, 6, 3))
    span = days(MON, date(2024, 6, 6))
    moving = [closes(day, A=100 + number % 3) for number, day in enumerate(span) if number]
    rates = [rate(day, "ESTR", interest if day >= date(2024, 6, 4) else 3) for day in span]
    desk.run(worked_example(target), moving, rates, through=span[-1])
    assert brief(desk) == ["rate flag ESTR open"] * fires
    assert (unconfirmed(desk), unconfirmed(desk, "V")) == ([], [date(2024, 6, 5)] * fires)


def test_a_composition_by_hand_is_an_override_only_where_reviews_decide(desk):
    reviewed = [definition("R", review={}), by_shares(MON, "R", A=1, B=1)]
    desk.run(worked_example(), reviewed, closes(TUE), through=TUE)
    desk.run(by_shares(TUE, A=5), by_shares(TUE, "R", A=5), closes(WED), closes(THU), through=THU)
    assert (brief(desk), unconfirmed(desk), unconfirmed(desk, "R")) == (["override flag R open"], [], [WED])
