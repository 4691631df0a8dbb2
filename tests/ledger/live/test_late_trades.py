"""A has no price after Monday's 100. B and C close at 100 every day, and a level is the sum / 0.3."""

import pytest

from indexledger.domain.errors import Corrupt
from indexledger.domain.facts.kinds import Trade
from indexledger.ledger.evidence.verification import verify
from indexledger.ledger.ingest.ingestor import ingest_now
from indexledger.ledger.live import late_trades
from indexledger.ledger.packs.checking import check_pack
from indexledger.ledger.packs.exporting import export_pack
from indexledger.ledger.queries.explanation import explain
from tests.ledger.evidence.test_verification import events_of, forged
from tests.ledger.live.trading_day import FEED, TradingDay, at, batch, ticks
from tests.scenario import ANY_TRADE, FRI, MON, THU, TUE, WED, D, action, prices, worked_example

LATE = ("15:00", "A", 130, "1")
FLAT = ["1000.00"] * 3


def through_wednesday(*more, db=None):
    facts = [*worked_example(**ANY_TRADE), *prices(TUE, B=100, C=100), *prices(WED, B=100, C=100), *more]
    return TradingDay(db, facts, through=WED, now=at("08:00", THU))


@pytest.fixture
def trading():
    with through_wednesday() as trading:
        yield trading


def close(trading, day=THU):
    trading.now = at("18:00", day)
    trading.record(*prices(day, B=100, C=100))
    assert trading.calculate(day).stops == []
    verify(trading.ledger)
    return trading.levels()[-1]


def rounds(trading, **options):
    return [level for level, _ in trading.rounds(day=THU, **options).values()]


def explained(trading, day):
    with trading.ledger.read() as view:
        row = explain(view, view.market.definition("X"), "X", day).constituents[0]
        fact = view.reader.event(row.price_position).fact_recorded.fact
    return row.price, row.price_date, row.price_source, fact.late_trade.price


def test_a_trade_of_a_closed_day_counts_from_the_next_close_under_its_own_date(trading):
    assert trading.load(ticks(LATE)).late == 1
    close(trading), close(trading, FRI)
    assert trading.levels() == [*FLAT, "1100.00", "1100.00"]
    assert explained(trading, THU) == explained(trading, FRI) == ("130", str(TUE), "earlier_close", "130")


def test_a_late_trade_is_adjusted_for_the_actions_since():
    splits = [action(day, "A", "split", new=2, held=1) for day in (WED, THU)]
    with through_wednesday(*splits) as trading:
        trading.load(ticks(LATE))
        assert close(trading) == "1100.00"  # 4,000 shares at 32.5.
        assert explained(trading, THU) == ("32.5", str(TUE), "adjusted_close", "130")


@pytest.mark.parametrize(
    "more",
    [
        prices(TUE, A=100),
        prices(WED, A=100),
        prices(THU, A=100),
        [action(WED, "A", "suspension")],
        [action(TUE, "A", "suspension"), action(WED, "A", "resumption")],
    ],
)
def test_an_official_close_or_a_suspension_keeps_a_late_trade_out(more):
    with through_wednesday(*more) as trading:
        trading.load(ticks(LATE))
        assert close(trading) == "1000.00"


@pytest.mark.parametrize(
    ("day", "clock", "level"),
    [
        (TUE, "14:00", "1010.00"),
        (TUE, "16:00", "1100.00"),
        (WED, "09:00", "1100.00"),
        (MON, "16:00", "1010.00"),
    ],
)
def test_a_late_trade_counts_only_if_it_is_newer_than_the_one_that_stands(trading, day, clock, level):
    trading.send(("15:00", "A", 103))
    assert close(trading) == "1010.00"
    trading.send((clock, "A", 130), day=day)
    assert close(trading, FRI) == level


def test_a_late_trade_counts_from_the_next_round_but_not_towards_the_opening(db):
    with through_wednesday(db=db) as trading:
        trading.trade(("09:00:00", "B", 100), ("09:00:00", "C", 100), day=THU)
        trading.step("09:00:00", THU)
        trading.send(LATE)
        trading.step("09:00:15", THU)
        trading.send(("16:00", "A", 160))
        trading.restart()
        trading.step("09:00:30", THU)
        trading.trade(("09:00:31", "A", 103), day=THU)
        trading.step("09:00:45", THU)
        assert list(trading.rounds(day=THU).values()) == [
            ("1000.00", "pre_opening"),
            ("1100.00", "pre_opening"),
            ("1200.00", "pre_opening"),
            ("1010.00", "opening"),
        ]
        verify(trading.ledger)


def test_a_file_and_a_feed_give_the_same_levels(trading):
    today = ("09:00:10", "B", 103)
    trading.send(LATE)
    trading.trade(today, day=THU)
    trading.step("17:46", THU)
    with through_wednesday() as filed:
        filed.now = trading.now
        filed.load(ticks(LATE), ticks(today, day=THU))
        filed.calculate(THU)
        assert rounds(filed) == rounds(trading) == ["1100.00", *["1110.00"] * 2040]
        assert filed.levels() == trading.levels() == [*FLAT, "1110.00"]


def test_a_late_trade_does_not_make_a_day_a_priced_one(trading):
    trading.load(ticks(LATE))
    trading.now = at("18:00", THU)
    assert "no constituent has a price" in trading.calculate(THU).stops[0]
    assert "indicative" in trading.calculate(THU, allow_gaps=True).warnings[0]
    assert trading.levels()[-1] == "1100.00"


def test_a_replay_brings_a_late_trade_into_no_earlier_level(trading):
    trading.step("09:00:00", THU)
    trading.send(LATE)
    trading.step("09:00:15", THU)
    trading.correct(*prices(TUE, B=103), outcome="restate")
    trading.approve(trading.propose(*prices(WED, B=106)), "restate", intraday=True)
    assert trading.levels() == ["1000.00", "1010.00", "1020.00"]
    assert rounds(trading) == ["1020.00", "1120.00"]
    assert verify(trading.ledger).corrections == 2


def test_a_late_trade_can_be_cancelled_until_it_sets_a_close(trading):
    trading.send(LATE)
    trading.step("09:00:00", THU)
    cancel(trading, "1")
    trading.step("09:00:15", THU)
    assert rounds(trading) == ["1100.00", "1000.00"]
    trading.send(("14:00", "A", 106, "2"))
    assert close(trading) == "1020.00"
    assert "set the close of A on 2024-01-11" in cancel(trading, "2").rejected[0].reason


def cancel(trading, trade_id):
    request = batch(cancellations=[("A", trade_id)])
    request.cancellations[0].day = str(TUE)
    return ingest_now(trading.ledger, FEED, request)


def test_withdrawing_a_late_trade_restates_the_close_that_it_set(trading):
    trading.send(("14:00", "A", 106, "2"), LATE)
    assert close(trading) == "1100.00"
    trading.correct(withdraw=[Trade(at("15:00"), "A", D(130), 0, "1")], outcome="restate")
    assert trading.levels() == [*FLAT, "1020.00"]
    trading.correct(withdraw=[Trade(at("14:00"), "A", D(106), 0, "2")], outcome="restate")
    assert trading.levels() == [*FLAT, "1000.00"]
    assert verify(trading.ledger).corrections == 2


@pytest.mark.parametrize("day", [TUE, THU, FRI])
def test_an_evidence_pack_holds_what_a_late_trade_needs(trading, tmp_path, day):
    trading.send(LATE)
    trading.step("09:00:15", THU)
    trading.step("09:00:30", THU)
    close(trading), close(trading, FRI)
    with open(tmp_path / "pack.zip", "wb") as out:
        export_pack(trading.ledger, "X", day, day, tmp_path / "key", out)
    assert check_pack(tmp_path / "pack.zip").closes == 1


def test_a_trade_that_just_missed_its_close_counts_the_next_day(trading):
    trading.trade(("17:35", "A", 103), day=THU)
    assert close(trading) == "1010.00"
    trading.send(("17:36", "A", 106), day=THU)
    close(trading, FRI)
    assert trading.levels() == [*FLAT, "1010.00", "1020.00"]


def test_verify_names_a_late_trade_that_the_ticks_do_not_support(trading):
    trading.send(LATE)
    close(trading)
    events = events_of(trading.ledger)
    [late] = [e.fact_recorded.fact.late_trade for e in events if e.fact_recorded.fact.HasField("late_trade")]
    late.price = "131"
    with forged(events) as ledger, pytest.raises(Corrupt, match="at 131 is not the last"):
        verify(ledger)


def test_verify_fails_if_a_close_leaves_a_late_trade_out(trading, monkeypatch):
    trading.load(ticks(LATE))
    with monkeypatch.context() as faulty:
        faulty.setattr(late_trades, "unrecorded_late_trades", lambda *_: ([], []))
        trading.now = at("18:00", THU)
        trading.run(prices(THU, B=100, C=100), through=THU)
    assert trading.levels()[-1] == "1000.00"
    with pytest.raises(Corrupt, match="the late trade of A on 2024-01-09 at 130 is left out"):
        verify(trading.ledger)
