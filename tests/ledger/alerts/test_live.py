"""The checks `trade` and `silence`, and holds, on a live day. A level is (A + B + C) / 0.3."""

from datetime import timedelta
from random import Random

import pytest

from indexledger.projections.levels import closes as published_closes
from tests.ledger.alerts.records import alerts, brief, closes, confirm, unconfirmed
from tests.ledger.live.trading_day import TradingDay, at, ticks
from tests.scenario import TUE, WED, action, prices, worked_example


@pytest.fixture
def trading():
    with TradingDay() as trading:
        yield trading


def level_after(trading, clock, *prices_of_a):
    start = at(clock) - timedelta(seconds=10)
    trading.now = at(clock) - timedelta(seconds=1)
    trading.day.step()
    trading.send(*((start + timedelta(seconds=n), "A", price) for n, price in enumerate(prices_of_a)))
    trading.step(clock)
    return trading.rounds()[clock][0]


def busy(first, last):
    """Each constituent trades at 100 before every round."""
    count = int((at(last) - at(first)).total_seconds()) // 15
    return [(at(first) + timedelta(seconds=15 * n + 5), name, 100) for n in range(count) for name in "ABC"]


@pytest.mark.parametrize(
    ("trades", "level"),
    [
        ([124], "1080.00"),
        ([125], "1083.33"),
        ([126], "1000.00"),
        ([103, 1030], "1010.00"),
        ([124, 154], "1180.00"),
        ([60, 61], "1000.00"),
        ([60, 61, 58], "860.00"),
        ([60, 100, 61, 58], "1000.00"),
        ([60, 600, 6], "1000.00"),
        ([10_000, 10_100, 10_050, 10_000], "1000.00"),
        ([1, 1.01, 1.02, 103], "1010.00"),
        ([3, 3.1, 3], "676.67"),
    ],
)
def test_a_far_trade_counts_once_two_more_agree(trading, trades, level):
    assert level_after(trading, "09:00:15", *trades) == level


def test_the_first_trade_is_held_to_the_adjusted_close():
    with TradingDay(facts=[worked_example(), action(TUE, "A", "split", new=2, held=1)]) as trading:
        assert level_after(trading, "09:00:15", 100) == "1000.00"
        assert level_after(trading, "09:00:30", 53) == "1020.00"


def test_a_trade_that_is_borne_out_leaves_no_open_alert_and_its_close_is_no_jump(trading):
    level_after(trading, "09:00:15", 60)
    assert brief(trading) == ["trade flag A open"]
    assert level_after(trading, "09:00:30", 61, 58) == "860.00"
    trading.record(closes(TUE, A=58.5))
    trading.step("17:46")
    assert (brief(trading), unconfirmed(trading)) == (["trade flag A resolved"], [])


def test_a_trade_that_is_still_set_aside_flags_the_close(trading):
    trading.trade(("10:00", "A", 103), ("11:00", "B", 100), ("12:00", "C", 100), ("17:29", "A", 1030))
    trading.step("17:46")
    assert (trading.levels()[1], brief(trading), unconfirmed(trading)) == (
        "1010.00",
        ["trade flag A open"],
        [TUE],
    )


def test_a_confirmed_trade_counts_from_the_next_round(trading):
    level_after(trading, "09:00:15", 160)
    confirm(trading, 1)
    assert level_after(trading, "09:00:30") == "1200.00"
    assert (trading.rounds()["09:00:15"][0], brief(trading)) == ("1000.00", ["trade flag A confirmed"])


def test_a_feed_in_another_unit_counts_only_once_a_person_confirms_it(trading):
    trading.now = at("09:00:14")
    trading.send(*((at("09:00:01") + timedelta(milliseconds=n), "A", 2500) for n in range(3000)))
    trading.step("09:00:15")
    assert "with 2999 more like it. Another unit" in alerts(trading)[0].description
    confirm(trading, 1)
    assert (level_after(trading, "09:00:30"), trading.rounds()["09:00:15"][0]) == ("9000.00", "1000.00")


def test_cancelling_it_resolves_the_alert(trading):
    trading.trade(("09:00:05", "A", 1000, "t1"))
    trading.step("09:00:15")
    trading.send(cancellations=[("A", "t1")])
    trading.step("09:00:30")
    assert brief(trading) == ["trade flag A resolved"]


@pytest.mark.parametrize("seed", range(3))
def test_a_file_sets_the_same_trades_aside_as_a_feed(seed):
    random = Random(seed)
    seconds = sorted(random.choice([0, 30_300]) + random.randrange(300) for _ in range(90))
    trades = [
        (
            at("09:00") + timedelta(seconds=s),
            random.choice("ABC"),
            random.choice([99, 101, 60, 62, 990]),
            str(n),
        )
        for n, s in enumerate(seconds)
    ]
    with TradingDay() as live, TradingDay(now=at("23:00")) as filed:
        for trade in trades:
            live.now = trade[0] - timedelta(microseconds=1)
            live.day.step()
            live.send(trade)
        live.step("18:00")
        filed.load(ticks(*trades))
        filed.calculate(TUE)
        assert (live.rounds(), live.exact(), unconfirmed(live)) == (filed.rounds(), filed.exact(), [TUE])
        still_open = [sorted(line for line in brief(each) if line.endswith("open")) for each in (live, filed)]
        assert still_open[0] == still_open[1]


def test_rounds_are_indicative_from_two_silent_minutes_until_trades_return(trading):
    trading.now = at("09:20")
    trading.send(*busy("09:00", "09:20"))
    trading.step("09:30")
    assert brief(trading) == ["silence flag - open"]
    trading.trade(("09:30:05", "B", 100))
    trading.step("09:30:15")
    statuses = [trading.rounds()[clock][1] for clock in ("09:21:45", "09:22:00", "09:30:00", "09:30:15")]
    assert statuses == ["live", "indicative", "indicative", "live"]
    assert brief(trading) == ["silence flag - resolved"]


@pytest.mark.parametrize("official", [False, True])
def test_a_close_on_the_last_trades_of_a_dead_feed_is_indicative(trading, official):
    trading.now = at("09:20")
    trading.send(*busy("09:00", "09:20"))
    trading.step("17:30")
    if official:
        trading.record(closes(TUE))
    trading.step("17:46")
    with trading.ledger.read() as view:
        assert published_closes(view.connection, view.position, "X")[-1].latest.indicative != official
    assert brief(trading) == [f"silence flag - {'resolved' if official else 'open'}"]


def test_yesterdays_pace_shows_a_feed_that_dies_after_its_first_batch(trading):
    trading.now = at("17:30")
    trading.send(*busy("09:00", "17:30"))
    trading.step("17:46")
    trading.trade(*(("09:00:05", name, 100) for name in "ABC"), day=WED)
    trading.step("17:46", WED)
    statuses = [level.status for level in trading.intraday(day=WED)]
    assert (statuses.count("live"), set(statuses[9:])) == (7, {"indicative"})


def test_a_feed_that_dies_before_all_have_traded_is_one_alert(trading):
    trading.now = at("09:20")
    trading.send(*(trade for trade in busy("09:00", "09:20") if trade[1] == "A"))
    trading.step("17:46")
    assert brief(trading) == ["silence flag - open"]


def test_a_thin_market_is_not_silent(trading):
    trading.now = at("17:30")
    trading.send(*((at("09:00:05") + timedelta(minutes=7 * n), "ABC"[n % 3], 100) for n in range(73)))
    trading.step("17:46")
    assert "indicative" not in {status for _, status in trading.rounds().values()} and brief(trading) == []


@pytest.mark.parametrize("settle", ["supersede", "confirm"])
def test_the_running_day_goes_on_by_itself_once_a_hold_is_settled(trading, settle):
    trading.step("17:30")
    trading.record(closes(TUE, A=2500))
    trading.step("17:46")
    assert (trading.levels(), brief(trading)) == (["1000.00"], ["jump hold A open"])
    if settle == "confirm":
        confirm(trading, 1)
    else:
        trading.record(prices(TUE, A=103))
    trading.step("17:47")
    assert trading.levels() == ["1000.00", "9000.00" if settle == "confirm" else "1010.00"]


def test_an_action_that_held_the_live_close_is_corrected_and_the_day_ends_right():
    with TradingDay(facts=[worked_example(), action(TUE, "A", "split", new=1, held=2)]) as trading:
        trading.step("17:30")
        trading.record(closes(TUE, A=50))
        trading.step("17:46")
        assert brief(trading) == ["action hold A open"]
        trading.correct(action(TUE, "A", "split", new=2, held=1))
        trading.step("17:47")
        assert (trading.levels(), brief(trading)) == (["1000.00"] * 2, ["action hold A resolved"])
