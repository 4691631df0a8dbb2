import logging
import threading
from datetime import date, timedelta

import pytest
from prometheus_client import CollectorRegistry

from indexledger.domain.errors import Invalid
from indexledger.ledger.calculation.schedule import LiveDay
from indexledger.ledger.live.controls import current_control
from indexledger.ledger.live.reads import latest_levels
from tests.ledger.live.trading_day import TradingDay, at, ticks
from tests.scenario import (
    FRI,
    MON,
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

ALL_TRADE = [("09:00:01", "A", 103, "1"), ("09:00:02", "B", 100, "2"), ("09:00:03", "C", 100, "3")]


@pytest.fixture
def trading():
    with TradingDay() as trading:
        yield trading


def based_on(day, **options):
    facts = [instrument("A"), definition(base_date=day, **options), by_shares(day, A=1), prices(day, A=100)]
    return TradingDay(facts=facts, through=day, now=at("00:30", day + timedelta(days=1)) + timedelta(hours=1))


def test_a_level_uses_the_last_trade_at_or_before_its_own_time(trading):
    trading.trade(("09:00:10", "A", 106), ("09:00:15", "A", 103), ("09:00:15.000001", "A", 109))
    trading.step("09:00:30")
    assert [level for level, _ in trading.rounds().values()] == ["1000.00", "1010.00", "1030.00"]


def test_the_index_opens_at_the_first_level_at_which_all_have_traded(trading):
    trading.trade(*ALL_TRADE)
    trading.step("09:00:30")
    assert [status for _, status in trading.rounds().values()] == ["pre_opening", "opening", "live"]


@pytest.mark.parametrize(("shares", "status"), [(8000, "opening"), (7999, "pre_opening")])
def test_from_five_past_nine_four_fifths_of_the_previous_close_are_enough(shares, status):
    facts = [*worked_example()[:5], by_shares(MON, A=shares, B=2000), prices(MON, A=100, B=100)]
    with TradingDay(facts=facts) as trading:
        trading.trade(("09:00:01", "A", 120))
        trading.step("09:05:00")
        assert [trading.rounds()[time][1] for time in ("09:04:45", "09:05:00")] == ["pre_opening", status]


def test_derived_series_are_published_in_every_round():
    facts = worked_example(variant("XG", "gross_return"), variant("XN", "net_return"))
    with TradingDay(facts=[*facts, action(TUE, "A", "dividend", amount=2)]) as trading:
        trading.trade(("09:00:00", "A", 98))
        trading.step("09:00:00")
        assert [trading.rounds(s)["09:00:00"][0] for s in ("X", "XG", "XN")] == [
            "993.33",
            "1000.00",
            "999.00",
        ]
        with trading.ledger.read() as view:
            assert list(latest_levels(view)) == ["X", "XG", "XN"]


def test_a_series_with_no_tax_rate_is_left_out_and_reported():
    facts = worked_example(variant("XN", "net_return"))
    facts[0] = instrument("A", country="JP")
    with TradingDay(facts=[*facts, action(TUE, "A", "dividend", amount=2)]) as trading:
        trading.step("09:00:00")
        assert (len(trading.rounds()), trading.rounds("XN")) == (1, {})
        assert "JP" in trading.day.problems["XN"]


def test_the_trades_of_a_suspended_constituent_do_not_count():
    with TradingDay(facts=[*worked_example(), action(TUE, "A", "suspension")]) as trading:
        trading.trade(("09:00:00", "A", 50), ("09:00:00", "B", 103))
        trading.step("09:00:00")
        assert trading.rounds()["09:00:00"][0] == "1010.00"


def test_a_foreign_price_uses_the_last_known_rate():
    facts = [instrument("U", "USD"), definition(), by_shares(MON, U=10), prices(MON, U=100)]
    with TradingDay(facts=[*facts, rate(MON, "FIX:USD", 1.25)]) as trading:
        trading.trade(("09:00:00", "U", 110))
        quotes = [(at("09:00:20"), "USD", "1.1"), (at("09:00:10"), "USD", "1.375")]
        assert trading.send(rates=quotes).rates == 2
        assert trading.send(rates=quotes).unchanged == 2
        trading.step("09:00:30")
        assert [level for level, _ in trading.rounds().values()] == ["1100.00", "1000.00", "1250.00"]


def test_a_late_trade_counts_from_the_next_level_unless_a_newer_one_does(trading):
    trading.trade(("09:00:14", "B", 103))
    trading.step("09:00:15")
    assert trading.send(("09:00:05", "A", 106), ("09:00:10", "B", 50), ("09:00:16", "C", 100)).late == 2
    trading.step("09:00:30")
    assert [level for level, _ in trading.rounds().values()] == ["1000.00", "1010.00", "1030.00"]
    assert [tick.late for tick in trading.listed()] == [False, True, True, False]


def test_a_cancelled_trade_stops_counting_from_the_next_level(trading):
    trading.trade(("09:00:05", "A", 103, "1"), ("09:00:10", "A", 115, "2"))
    trading.step("09:00:15")
    assert trading.send(cancellations=[("A", "2")]).cancelled == 1
    assert trading.send(cancellations=[("A", "2")]).unchanged == 1
    trading.step("09:00:30")
    assert [level for level, _ in trading.rounds().values()] == ["1000.00", "1050.00", "1010.00"]
    assert [tick.cancelled for tick in trading.listed()] == [False, True]


def test_the_close_takes_the_auction_and_its_trade_cannot_be_cancelled_by_the_feed(trading):
    trading.trade(("17:29:00", "A", 103, "1"), ("17:35:00", "A", 106, "2"), ("17:45:01", "A", 200, "3"))
    trading.step("17:45:02")
    rounds = trading.rounds()
    assert (len(rounds), rounds["17:30:00"], trading.levels()[-1]) == (
        2041,
        ("1010.00", "pre_opening"),
        "1020.00",
    )
    [rejected] = trading.send(cancellations=[("A", "1"), ("A", "2")]).rejected
    assert (rejected.place, "correction propose ticks" in rejected.reason) == (1, True)


def test_an_official_close_outranks_the_last_trade(trading):
    trading.trade(*ALL_TRADE)
    trading.now = at("17:40")
    trading.record(prices(TUE, A=109))
    trading.step("17:45")
    assert trading.levels()[-1] == "1030.00"


def test_calculate_does_not_close_on_trades_while_more_can_come(trading):
    trading.trade(*ALL_TRADE)
    trading.record(prices(TUE, A=109))
    assert "has not ended" in trading.calculate(TUE).stops[0]
    assert trading.levels() == ["1000.00"]


def test_the_days_follow_one_another_with_the_evenings_adjustments():
    with TradingDay(
        facts=[*worked_example(), action(WED, "A", "split", new=2, held=1)], run="fed"
    ) as trading:
        trading.trade(*ALL_TRADE)
        trading.step("18:00")
        trading.step("08:29:59", WED)
        assert trading.state().opened is None
        assert trading.step("08:59:50", WED) == at("09:00", WED)
        trading.trade(("09:00:10", "A", 53), day=WED)
        trading.step("09:00:15", WED)
        assert [level for level, _ in trading.rounds(day=WED).values()] == ["1010.00", "1020.00"]


def test_after_a_restart_the_record_shows_which_rounds_were_late(db):
    with TradingDay(db) as trading:
        trading.step("09:00:00")
        trading.trade(*ALL_TRADE)
        trading.step("09:00:15")
        trading.restart()
        trading.step("09:01:05")
        found = [(level.status, level.on_time) for level in trading.intraday()]
        assert found[1:] == [("opening", True), ("live", False), ("live", False), ("live", True)]


@pytest.mark.parametrize("run", ["fed", "always"])
@pytest.mark.parametrize("through", [None, MON])
def test_a_historical_ledger_is_left_as_it_is(run, through):
    with TradingDay(through=through, run=run, now=at("10:00", date(2025, 3, 4))) as trading:
        trading.load(ticks(*ALL_TRADE), ticks(*ALL_TRADE, day=MON))
        position = trading.position
        trading.day.step()
        assert (trading.position, trading.day.problems) == (position, {})


def test_an_index_with_no_feed_is_not_opened_until_its_first_tick():
    with TradingDay(run="fed") as trading:
        trading.trade(("09:00:00", "D", 5))
        trading.step("09:00:15")
        assert trading.state().opened is None
        trading.trade(("09:00:20", "A", 103))
        trading.step("09:00:30")
        assert len(trading.rounds()) == 3


def test_days_missed_are_caught_up_as_far_as_they_have_ticks():
    with TradingDay(run="fed", now=at("08:00", FRI)) as trading:
        trading.load(ticks(*ALL_TRADE), ticks(("10:00", "B", 103), day=WED))
        trading.step("10:00", FRI)
        assert (trading.levels(), trading.state().opened) == (["1000.00", "1010.00", "1020.00"], None)


def test_a_stopped_index_is_logged_once_retried_and_holds_up_no_other(caplog):
    other = [definition("Y"), by_shares(MON, "Y", D=1), prices(MON, D=10)]
    with TradingDay(facts=[*worked_example(), *other]) as trading, caplog.at_level(logging.ERROR):
        trading.trade(*ALL_TRADE)
        trading.step("17:45")
        trading.step("17:46")
        assert (list(trading.day.problems), len(caplog.records), trading.state().closed) == (["Y"], 1, TUE)
        trading.record(prices(TUE, D=11))
        trading.step("17:47")
        assert (trading.day.problems, trading.levels("Y")[-1]) == ({}, "1100.00")


@pytest.mark.parametrize(
    ("eve", "day", "first", "last"),
    [
        (date(2024, 12, 23), date(2024, 12, 24), "08:00:00", "13:05:00"),
        (date(2024, 3, 28), date(2024, 4, 2), "07:00:00", "15:30:00"),
    ],
    ids=["half day", "summer time"],
)
def test_rounds_follow_the_local_session(eve, day, first, last):
    with based_on(eve) as trading:
        trading.step("17:35", day) if day.month == 4 else trading.step("14:10", day)
        levels = trading.intraday(day=day)
        assert (f"{levels[0].time:%T}", f"{levels[-1].time:%T}") == (first, last)


def test_on_a_calendar_that_never_shuts_a_trade_after_midnight_is_the_next_days():
    with based_on(MON, calendar="24/5") as trading:
        trading.now = at("12:00", WED)
        trading.load(ticks(("00:59:59", "A", 110), ("01:00:00", "A", 120), day=WED))
        trading.calculate(TUE)
        levels = trading.intraday()
        assert (len(levels), levels[-1].exact, trading.levels()[-1]) == (5761, 1100, "1100.00")


def test_a_delayed_opening_waits_for_its_end(trading):
    trading.control("08:50", "delay_opening", until="09:00:45")
    trading.trade(*ALL_TRADE)
    trading.step("09:01:00")
    assert [status for _, status in trading.rounds().values()] == [*["pre_opening"] * 3, "opening", "live"]
    with pytest.raises(Invalid, match="has had its official opening"):
        trading.control("09:01:01", "delay_opening")


def test_suspended_rounds_are_never_published(trading):
    trading.trade(*ALL_TRADE)
    trading.control("09:00:20", "suspend")
    trading.step("09:00:45")
    with trading.ledger.read() as view:
        assert current_control(view, "X", trading.now).reason == "the feed is in doubt"
    trading.control("09:00:50", "indicative")
    trading.control("09:01:05", "resume")
    trading.step("09:01:15")
    assert {time: status for time, (_, status) in trading.rounds().items()} == {
        "09:00:00": "pre_opening",
        "09:00:15": "opening",
        "09:01:00": "indicative",
        "09:01:15": "live",
    }


def test_an_index_that_is_still_suspended_gets_an_indicative_close(trading):
    trading.trade(*ALL_TRADE)
    trading.control("09:00:20", "suspend")
    trading.step("17:45")
    with trading.ledger.read() as view:
        [close] = list(view.steps("X").values())[-1]
    assert (close.day, close.indicative, len(trading.rounds())) == (TUE, True, 2)


@pytest.mark.parametrize(
    ("kind", "until", "message"),
    [
        ("pause", None, "not a control"),
        ("resume", None, "nothing to resume"),
        ("suspend", "08:00", "cannot end"),
    ],
)
def test_a_control_that_makes_no_sense_is_refused(trading, kind, until, message):
    with pytest.raises(Invalid, match=message):
        trading.control("09:00", kind, until)


def test_the_thread_follows_the_injected_clock_and_feeds_the_metrics(trading):
    registry, published = CollectorRegistry(), threading.Event()
    trading.trade(ALL_TRADE[0])
    trading.step("09:00:01")
    trading.ledger.listeners.append(lambda _: published.set())
    day = LiveDay(trading.ledger, trading.schedule, registry).start(speed=1000)
    trading.now = at("09:00:32")
    assert published.wait(20)
    day.stop()
    assert registry.get_sample_value("indexledger_publication_delay_seconds_sum") == 17 + 2
    assert registry.get_sample_value("indexledger_late_rounds_total") == 1
    assert registry.get_sample_value("indexledger_stale_prices", {"index": "X"}) == 2
