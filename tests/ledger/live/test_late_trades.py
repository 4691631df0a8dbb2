"""A has no price after Monday's 100. B and C close at 100 every day, and a level is the sum / 0.3."""

import pytest

from indexledger.domain.errors import Corrupt
from indexledger.domain.facts.kinds import Trade
from indexledger.ledger.evidence.packs import check_pack, export_pack
from indexledger.ledger.evidence.verification import verify
from indexledger.ledger.ingest.ingestor import ingest_now
from indexledger.ledger.queries.explanation import explain
from tests.ledger.evidence.test_verification import events_of, forged
from tests.ledger.live.trading_day import FEED, Floor, at, batch, ticks
from tests.scenario import FRI, MON, THU, TUE, WED, D, action, prices, worked_example

LATE = ("15:00", "A", 130, "1")
FLAT = ["1000.00"] * 3


def through_wednesday(*more, db=None):
    facts = [*worked_example(), *prices(TUE, B=100, C=100), *prices(WED, B=100, C=100), *more]
    return Floor(db, facts, through=WED, now=at("08:00", THU))


@pytest.fixture
def floor():
    with through_wednesday() as floor:
        yield floor


def close(floor, day=THU):
    floor.now = at("18:00", day)
    floor.record(*prices(day, B=100, C=100))
    assert floor.calculate(day).stops == []
    verify(floor.ledger)
    return floor.levels()[-1]


def rounds(floor, **options):
    return [level for level, _ in floor.rounds(day=THU, **options).values()]


def explained(floor, day):
    with floor.ledger.read() as book:
        row = explain(book, book.market.definition("X"), "X", day).constituents[0]
        fact = book.reader.event(row.price_position).fact_recorded.fact
    return row.price, row.price_date, row.price_source, fact.late_trade.price


def test_a_trade_of_a_closed_day_counts_from_the_next_close_under_its_own_date(floor):
    assert floor.load(ticks(LATE)).late == 1
    close(floor), close(floor, FRI)
    assert floor.levels() == [*FLAT, "1100.00", "1100.00"]
    assert explained(floor, THU) == explained(floor, FRI) == ("130", str(TUE), "earlier_close", "130")


def test_a_late_trade_is_adjusted_for_the_actions_since():
    splits = [action(day, "A", "split", new=2, held=1) for day in (WED, THU)]
    with through_wednesday(*splits) as floor:
        floor.load(ticks(LATE))
        assert close(floor) == "1100.00"  # 4,000 shares at 32.5.
        assert explained(floor, THU) == ("32.5", str(TUE), "adjusted_close", "130")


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
    with through_wednesday(*more) as floor:
        floor.load(ticks(LATE))
        assert close(floor) == "1000.00"


@pytest.mark.parametrize(
    ("day", "clock", "level"),
    [
        (TUE, "14:00", "1010.00"),
        (TUE, "16:00", "1100.00"),
        (WED, "09:00", "1100.00"),
        (MON, "16:00", "1010.00"),
    ],
)
def test_a_late_trade_counts_only_if_it_is_newer_than_the_one_that_stands(floor, day, clock, level):
    floor.send(("15:00", "A", 103))
    assert close(floor) == "1010.00"
    floor.send((clock, "A", 130), day=day)
    assert close(floor, FRI) == level


def test_a_late_trade_counts_from_the_next_round_but_not_towards_the_opening(db):
    with through_wednesday(db=db) as floor:
        floor.trade(("09:00:00", "B", 100), ("09:00:00", "C", 100), day=THU)
        floor.step("09:00:00", THU)
        floor.send(LATE)
        floor.step("09:00:15", THU)
        floor.send(("16:00", "A", 160))
        floor.restart()
        floor.step("09:00:30", THU)
        floor.trade(("09:00:31", "A", 103), day=THU)
        floor.step("09:00:45", THU)
        assert list(floor.rounds(day=THU).values()) == [
            ("1000.00", "pre_opening"),
            ("1100.00", "pre_opening"),
            ("1200.00", "pre_opening"),
            ("1010.00", "opening"),
        ]
        verify(floor.ledger)


def test_a_file_and_a_feed_give_the_same_levels(floor):
    today = ("09:00:10", "B", 103)
    floor.send(LATE)
    floor.trade(today, day=THU)
    floor.step("17:46", THU)
    with through_wednesday() as filed:
        filed.now = floor.now
        filed.load(ticks(LATE), ticks(today, day=THU))
        filed.calculate(THU)
        assert rounds(filed) == rounds(floor) == ["1100.00", *["1110.00"] * 2040]
        assert filed.levels() == floor.levels() == [*FLAT, "1110.00"]


def test_a_late_trade_does_not_make_a_day_a_priced_one(floor):
    floor.load(ticks(LATE))
    floor.now = at("18:00", THU)
    assert "no constituent has a price" in floor.calculate(THU).stops[0]
    assert "indicative" in floor.calculate(THU, allow_gaps=True).warnings[0]
    assert floor.levels()[-1] == "1100.00"


def test_a_replay_brings_a_late_trade_into_no_earlier_level(floor):
    floor.step("09:00:00", THU)
    floor.send(LATE)
    floor.step("09:00:15", THU)
    floor.correct(*prices(TUE, B=103), outcome="restate")
    floor.approve(floor.propose(*prices(WED, B=106)), "restate", intraday=True)
    assert floor.levels() == ["1000.00", "1010.00", "1020.00"]
    assert rounds(floor) == ["1020.00", "1120.00"]
    assert verify(floor.ledger).corrections == 2


def test_a_late_trade_can_be_cancelled_until_it_sets_a_close(floor):
    floor.send(LATE)
    floor.step("09:00:00", THU)
    cancel(floor, "1")
    floor.step("09:00:15", THU)
    assert rounds(floor) == ["1100.00", "1000.00"]
    floor.send(("14:00", "A", 106, "2"))
    assert close(floor) == "1020.00"
    assert "set the close of A on 2024-01-11" in cancel(floor, "2").rejected[0].reason


def cancel(floor, trade_id):
    request = batch(cancellations=[("A", trade_id)])
    request.cancellations[0].day = str(TUE)
    return ingest_now(floor.ledger, FEED, request)


def test_withdrawing_a_late_trade_restates_the_close_that_it_set(floor):
    floor.send(("14:00", "A", 106, "2"), LATE)
    assert close(floor) == "1100.00"
    floor.correct(withdraw=[Trade(at("15:00"), "A", D(130), 0, "1")], outcome="restate")
    assert floor.levels() == [*FLAT, "1020.00"]
    floor.correct(withdraw=[Trade(at("14:00"), "A", D(106), 0, "2")], outcome="restate")
    assert floor.levels() == [*FLAT, "1000.00"]
    assert verify(floor.ledger).corrections == 2


@pytest.mark.parametrize("day", [TUE, THU, FRI])
def test_an_evidence_pack_holds_what_a_late_trade_needs(floor, tmp_path, day):
    floor.send(LATE)
    floor.step("09:00:15", THU)
    floor.step("09:00:30", THU)
    close(floor), close(floor, FRI)
    with open(tmp_path / "pack.zip", "wb") as out:
        export_pack(floor.ledger, "X", day, day, tmp_path / "key", out)
    assert check_pack(tmp_path / "pack.zip").closes == 1


def test_a_trade_that_just_missed_its_close_counts_the_next_day(floor):
    floor.trade(("17:35", "A", 103), day=THU)
    assert close(floor) == "1010.00"
    floor.send(("17:36", "A", 106), day=THU)
    close(floor, FRI)
    assert floor.levels() == [*FLAT, "1010.00", "1020.00"]


def test_verify_names_a_late_trade_that_the_ticks_do_not_support(floor):
    floor.send(LATE)
    close(floor)
    events = events_of(floor.ledger)
    [late] = [e.fact_recorded.fact.late_trade for e in events if e.fact_recorded.fact.HasField("late_trade")]
    late.price = "131"
    with forged(events) as ledger, pytest.raises(Corrupt, match="at 131 is not the last"):
        verify(ledger)
