"""A, B and C closed at 100 on Monday, with 1,000 shares each and a divisor of 300."""

from datetime import UTC, time

import pytest

from indexledger.client.batches import Amendment
from indexledger.domain.errors import NotFound
from indexledger.domain.facts.kinds import Trade
from indexledger.ledger.queries.round_explanation import explain_round
from tests.ledger.live.trading_day import TradingDay, at, ticks
from tests.scenario import (
    ANY_TRADE,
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


def explained(trading, clock, series="X", day=TUE, known_at=None):
    clock = time.fromisoformat(clock) if isinstance(clock, str) else clock
    with trading.ledger.read(known_at) as view:
        return explain_round(view, view.market.definition("X"), series, day, clock)


def trades(found):
    return [(t.instrument, t.time[11:19], t.price, t.trade_id) for t in found.trades]


def test_a_round_names_the_trade_behind_each_price_and_the_close_behind_the_rest():
    with TradingDay() as trading:
        trading.trade(("09:00:05", "A", 101, "1"), ("09:00:10", "A", 103, "2"), ("09:00:20", "B", 106, "3"))
        trading.step("09:00:30")
        found = explained(trading, "09:00:29")
        assert (found.time, found.level, found.status) == (
            "2024-01-09T09:00:15+01:00",
            "1010.00",
            "pre_opening",
        )
        assert trades(found) == [("A", "09:00:10", "103", "2")]
        assert found.chain[0].figures == "303000 / 300 = 1010"
        rows = [(c.price, c.price_source, c.price_date) for c in found.constituents]
        assert rows == [("103", "trade", str(TUE)), *[("100", "earlier_close", str(MON))] * 2]
        with trading.ledger.read() as view:
            events = [view.reader.event(c.price_position).WhichOneof("payload") for c in found.constituents]
        assert events == ["ticks_recorded", "prices_recorded", "prices_recorded"]
        assert explained(trading, time(8, 0, 30, tzinfo=UTC)).level == "1030.00"


def test_a_time_with_no_round_is_refused_with_the_first_that_there_is():
    with TradingDay() as trading:
        trading.step("09:00:15")
        with pytest.raises(NotFound, match="no round by 08:30:00 on 2024-01-09: its first is at 09:00:00"):
            explained(trading, "08:30")
        with pytest.raises(NotFound, match="no intraday levels on 2024-01-08"):
            explained(trading, "10:00", day=MON)


def test_what_came_after_a_round_is_not_among_its_trades():
    with TradingDay() as trading:
        trading.trade(("09:00:05", "A", 103, "1"), ("09:00:06", "B", 97, "2"))
        trading.step("09:00:15")
        trading.send(("09:00:10", "A", 106, "3"), cancellations=[("B", "2")])
        trading.step("09:00:30")
        assert trades(explained(trading, "09:00:15")) == [
            ("A", "09:00:05", "103", "1"),
            ("B", "09:00:06", "97", "2"),
        ]
        assert trades(explained(trading, "09:00:30")) == [("A", "09:00:10", "106", "3")]


def test_an_amended_trade_shows_the_terms_that_counted_and_one_set_aside_is_passed_over():
    with TradingDay() as trading:
        trading.trade(("09:00:05", "A", 103, "1"), ("09:00:06", "B", 97, "2"), ("09:00:07", "B", 9700, "3"))
        trading.send(amendments=[Amendment("A", "1", at("09:00:05"), "106")])
        trading.step("09:00:15")
        found = explained(trading, "09:00:15")
    assert trades(found) == [("A", "09:00:05", "106", "1"), ("B", "09:00:06", "97", "2")]
    assert found.level == "1010.00"


def test_a_restated_round_shows_the_corrected_trade_and_the_first_stays_readable():
    with TradingDay(facts=worked_example(**ANY_TRADE)) as trading:
        trading.trade(("09:00:10", "A", 130, "1"))
        trading.step("09:00:15")
        before = trading.position
        trading.approve(trading.propose(Trade(at("09:00:10"), "A", D(103), 0, "1")), "restate", intraday=True)
        found, first = explained(trading, "09:00:15"), explained(trading, "09:00:15", known_at=before)
        with trading.ledger.read() as view:
            assert view.reader.event(found.trades[0].position).correction == 1
    assert (found.level, trades(found)) == ("1010.00", [("A", "09:00:10", "103", "1")])
    assert found.notes == ["Correction 1 restated it. It was first 1100.00."]
    assert (first.level, first.trades[0].price) == ("1100.00", "130")


def test_a_round_that_stands_is_explained_on_the_close_that_has_since_been_restated():
    with TradingDay(facts=[*worked_example(), *prices(TUE, A=100, B=100, C=103)], through=TUE) as trading:
        trading.step("09:00:00", WED)
        trading.correct(prices(TUE, C=106), outcome="restate")
        found = explained(trading, "09:00", day=WED)
    assert (found.level, found.constituents[2].price) == ("1010.00", "103")


def test_a_late_trade_of_an_earlier_day_is_traced():
    facts = [*worked_example(**ANY_TRADE), *prices(TUE, B=100, C=100), *prices(WED, B=100, C=100)]
    with TradingDay(None, facts, through=WED, now=at("08:00", THU)) as trading:
        trading.load(ticks(("15:00", "A", 130, "1")))
        trading.step("09:00:00", THU)
        row = explained(trading, "09:00", day=THU).constituents[0]
        with trading.ledger.read() as view:
            assert view.reader.event(row.price_position).fact_recorded.fact.late_trade.price == "130"
    assert (row.price, row.price_date) == ("130", str(TUE))


def test_rates_dividends_and_derived_series_are_worked_out_at_the_round():
    """A is worth 100 EUR at 1.25 USD, and 97.65625 at the quote of 1.28. B pays 3,000, or 10 points."""
    series = variant("G", "gross_return"), variant("H", "currency_hedged", "G", hedge="USD")
    facts = [
        *(
            instrument("A", "USD"),
            instrument("B"),
            definition(variants=series),
            by_shares(MON, A=1000, B=2000),
        ),
        *(prices(MON, A=125, B=100), rate(MON, "FIX:USD", 1.25), rate(MON, "FWD1M:USD", 1.28)),
        action(TUE, "B", "dividend", amount=1.5),
    ]
    with TradingDay(facts=facts) as trading:
        trading.step("09:00:00")
        trading.now = at("09:00:10")
        trading.send(rates=[(at("09:00:10"), "USD", "1.28")])
        trading.step("09:00:15")
        before, found = explained(trading, "09:00:00", "H"), explained(trading, "09:00:15", "H")
    assert [(r.rate.series, r.rate.value, r.time) for r in before.rates] == [("FIX:USD", "1.25", "")]
    assert [(r.rate.value, r.time) for r in found.rates] == [("1.28", "2024-01-09T09:00:10+01:00")]
    assert [(link.series, link.exact) for link in found.chain] == [
        *(("H", "1002.1875"), ("G", "1002.1875"), ("X", "992.1875"))
    ]
    assert found.chain[1].figures == "1000 × (992.1875 + 10) / 1000 = 1002.1875"
    assert found.dividends[0].gross_points == "10"
