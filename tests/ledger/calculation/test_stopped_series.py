"""A pays 10 on Tuesday and falls from 100 to 90. It is German, and no default has that country's tax."""

from datetime import date

import pytest

from indexledger.domain.errors import Invalid, NeedsCorrection
from indexledger.domain.facts.kinds import Tax
from indexledger.ledger.evidence.verification import verify
from tests.ledger.alerts.records import brief
from tests.ledger.live.trading_day import TradingDay
from tests.scenario import (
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
)

SERIES = variant("G", "gross_return"), variant("N", "net_return"), variant("E", "decrement", "N", rate=0.0365)
GERMAN = Tax(date(2009, 1, 1), "DE", D("0.25"))


def facts(*series, **dividend):
    return [
        *(instrument("A", country="DE"), definition(variants=series or SERIES), by_shares(MON, A=1)),
        *(prices(MON, A=100), prices(TUE, A=90), prices(WED, A=99)),
        action(TUE, "A", "dividend", amount=10, **dividend),
    ]


def stopped(desk, *given):
    desk.record(given or facts())
    return desk.calculate(WED).stops


def test_only_what_needs_the_tax_stops(desk):
    net, decrement = stopped(desk)
    assert net.startswith("N stops at 2024-01-09") and "tax rate for DE" in net
    assert decrement == "E stops at 2024-01-09: it rests on N."
    assert desk.levels() == ["1000.00", "900.00", "990.00"]
    assert desk.levels("G") == ["1000.00", "1000.00", "1100.00"]
    assert desk.levels("N") == desk.levels("E") == ["1000.00"]
    assert desk.calculate(WED).stops == [net, decrement]
    verify(desk.ledger)


def test_it_catches_up_when_the_rate_comes_and_subscribers_get_its_closes(any_desk):
    desk = any_desk
    stopped(desk)
    before = desk.position
    assert "N catches up, with 2 close(s)." in desk.record(GERMAN).warnings
    assert desk.levels("N") == ["1000.00", "975.00", "1072.50"]
    assert desk.levels("E") == ["1000.00", "974.90", "1072.29"]
    sent = [(u.day, u.replayed, [lv.series for lv in u.levels.levels]) for u in desk.updates(before)]
    assert sent == [(str(TUE), False, ["N", "E"]), (str(WED), False, ["N", "E"])]
    assert desk.levels("N", known_at=before) == ["1000.00"]
    assert desk.run(prices(THU, A=108), through=THU).levels("N")[-1] == "1170.00"
    verify(desk.ledger)


def test_a_rate_on_the_dividend_itself_lets_it_catch_up_too(desk):
    stopped(desk)
    desk.record(action(TUE, "A", "dividend", amount=10, tax_rate=0))
    assert desk.levels("N") == ["1000.00", "1000.00", "1100.00"]


def test_it_catches_up_as_far_as_the_next_missing_rate(desk):
    stopped(desk, facts(), action(WED, "A", "dividend", amount=1))
    warnings = desk.record(Tax(TUE, "DE", D("0.25"), until=TUE)).warnings
    assert desk.levels("N") == ["1000.00", "975.00"]
    assert any(warning.startswith("N stops at 2024-01-10") for warning in warnings)


def test_a_correction_that_only_brings_the_rate_lets_it_catch_up(desk):
    stopped(desk)
    assert desk.correct(GERMAN).outcome == "record"
    assert desk.levels("N") == ["1000.00", "975.00", "1072.50"]
    verify(desk.ledger)


def test_it_catches_up_on_closes_that_were_restated_while_it_was_stopped(desk):
    stopped(desk)
    desk.correct(prices(TUE, A=92), outcome="restate")
    desk.record(GERMAN)
    assert desk.levels("N")[1] == "995.00"
    verify(desk.ledger)


def test_nothing_may_stop_a_series_on_a_day_that_it_has_published(desk):
    desk.run(facts(), GERMAN, through=WED)
    with pytest.raises(NeedsCorrection, match="N stops at 2024-01-09"):
        desk.record(GERMAN, withdraw=True)
    with pytest.raises(Invalid, match="N stops at 2024-01-09"):
        desk.propose(withdraw=[GERMAN])


def test_a_foreign_dividend_waits_for_its_ecb_rate(desk):
    [stop] = stopped(desk, facts(SERIES[0], currency="USD"))
    assert "ECB:USD" in stop
    desk.record(rate(MON, "ECB:USD", 2))
    assert desk.levels("G") == ["1000.00", "950.00", "1045.00"]
    verify(desk.ledger)


def test_a_hedge_waits_for_its_forward_and_the_rate_that_comes_is_checked(desk):
    fixings = [
        rate(day, f"{source}:USD", 1)
        for day in (date(2024, 1, 5), MON, TUE, WED)
        for source in ("FIX", "ECB")
    ]
    [stop] = stopped(desk, facts(variant("H", "currency_hedged", hedge="USD")), fixings)
    assert "FWD1M:USD" in stop
    with pytest.raises(NeedsCorrection, match="H would catch up on an input that a check holds"):
        desk.record(rate(MON, "FWD1M:USD", 100))
    before = desk.position
    desk.record(rate(MON, "FWD1M:USD", "1.15"))
    assert desk.levels("H") == ["1000.00", "750.00", "840.00"]
    assert brief(desk) == ["rate flag FWD1M:USD open"]
    assert next(lv.unconfirmed for u in desk.updates(before) for lv in u.levels.levels)


def test_a_live_day_goes_on_without_it_and_takes_it_in_once_it_has_caught_up(sqlite_db):
    given = [fact for fact in facts() if fact not in (prices(TUE, A=90), prices(WED, A=99))]
    with TradingDay(sqlite_db, given) as trading:
        trading.trade(("09:00:05", "A", 90))
        trading.step("17:46")
        assert trading.levels() == ["1000.00", "900.00"] and set(trading.day.problems) == {"N", "E"}
        trading.step("09:00:00", WED)
        trading.record(GERMAN)
        trading.step("09:00:15", WED)
        assert trading.rounds("N", WED) == {"09:00:15": ("975.00", "pre_opening")}
        assert not trading.day.problems
        verify(trading.ledger)


def test_a_row_that_hides_later_defaults_is_remarked_on_unless_it_has_an_end(desk):
    [warning] = desk.record(Tax(date(2013, 1, 1), "BE", D("0.25"))).warnings
    assert "27% from 2016-01-01, 30% from 2017-01-01" in warning and "until of 2015-12-31" in warning
    assert desk.record(Tax(date(1990, 1, 1), "NL", D("0.2"), date(2006, 12, 31))).warnings == []
