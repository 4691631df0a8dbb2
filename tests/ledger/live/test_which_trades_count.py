"""Conditions, cancellations and amendments. A, B and C closed at 100, and a level is their sum / 0.3."""

from dataclasses import replace
from datetime import timedelta
from decimal import Decimal
from random import Random

import numpy as np
import pytest

from indexledger.client.batches import Amendment
from indexledger.domain.arithmetic import exactly
from indexledger.domain.errors import NeedsCorrection
from indexledger.domain.facts.kinds import Trade
from indexledger.domain.intraday.ticks import Condition, Report
from indexledger.domain.timestamps import nanoseconds
from indexledger.ledger.evidence.verification import verify
from tests.ledger.live.trading_day import TradingDay, at, ticks
from tests.scenario import TUE


def rows(*given):
    """A row is (time, instrument, price, id, condition[, report, published])."""
    full = [(*row, Report.TRADE, "00:00")[:7] for row in given]
    return replace(
        ticks(*(row[:4] for row in full)),
        condition=np.array([Condition.named(row[4]) for row in full]),
        report=np.array([row[5] for row in full]),
        published=np.array([nanoseconds(at(row[6]) if isinstance(row[6], str) else row[6]) for row in full]),
    )


def closed(*given):
    trading = TradingDay(now=at("23:00"))
    trading.load(rows(*given))
    trading.calculate(TUE)
    return trading


@pytest.mark.parametrize(
    ("trades", "close"),
    [
        (
            [
                ("12:00", 103, ""),
                ("13:00", 130, "dark"),
                ("14:00", 130, "off_book"),
                ("17:40", 130, "after_hours"),
            ],
            "1010.00",
        ),
        ([("17:35", 103, "auction"), ("17:38", 130, "")], "1010.00"),
        ([("17:30", 130, "auction"), ("17:35", 103, "auction"), ("17:38", 130, "")], "1010.00"),
        ([("09:00", 130, "auction"), ("17:20", 130, "auction"), ("17:25", 103, "")], "1010.00"),
    ],
)
def test_the_close_is_the_closing_auctions_or_else_the_last_in_the_order_book(trades, close):
    with closed(
        *((time, "A", price, str(n), kind) for n, (time, price, kind) in enumerate(trades))
    ) as trading:
        assert trading.levels()[-1] == close
        assert [tick.condition for tick in trading.listed()] == [trade[2] or "regular" for trade in trades]


def test_a_cancelled_closing_auction_gives_way_to_the_later_trade():
    with TradingDay() as trading:
        trading.step("17:39")
        trading.send(("17:35", "A", 130, "1"), ("17:38", "A", 103, "2"), conditions=["auction", "regular"])
        trading.step("17:40")
        trading.send(cancellations=[("A", "1")])
        trading.step("18:00")
        assert trading.levels()[-1] == "1010.00"


def test_a_revision_holds_from_its_publication_wherever_the_file_lists_it():
    with closed(
        ("11:00", "A", 109, "3", "", Report.AMENDMENT, "11:05"),
        ("11:00", "A", 106, "3", "", Report.CANCELLATION, "11:05"),
        ("10:00", "A", 115, "2", "", Report.CANCELLATION, "10:10"),
        *(("09:00", "A", 103, "1", ""), ("10:00", "A", 115, "2", ""), ("11:00", "A", 106, "3", "")),
    ) as trading:
        rounds = trading.rounds()
        times = ("09:59:45", "10:09:45", "10:10:00", "11:04:45", "11:05:00")
        assert [rounds[time][0] for time in times] == ["1010.00", "1050.00", "1010.00", "1020.00", "1030.00"]
        assert trading.levels()[-1] == "1030.00"
        assert [(tick.cancelled, tick.amended_price) for tick in trading.listed()] == [
            (False, None),
            (True, None),
            (False, 109),
        ]
        assert verify(trading.ledger).closes == 2


def test_an_amendment_of_a_trade_that_we_never_saw_counts_from_its_publication():
    with closed(
        ("09:00", "A", 103, "1", ""), ("10:00", "A", 109, "2", "", Report.AMENDMENT, "10:05")
    ) as trading:
        assert [trading.rounds()[time][0] for time in ("10:04:45", "10:05:00")] == ["1010.00", "1030.00"]


def test_a_cancellation_with_no_id_finds_its_trade_in_an_earlier_file():
    with TradingDay(now=at("23:00")) as trading:
        trading.load(
            rows(
                ("09:00", "A", "103.0", "", ""),
                ("09:01", "B", "100.00", "", ""),
                ("10:00", "A", "130", "", ""),
                ("10:00", "C", "99.5", "", "dark"),
            )
        )
        done = trading.load(rows(("10:00", "A", 130, "", "", Report.CANCELLATION, "10:00")), sha256="2" * 64)
        trading.calculate(TUE)
        assert (done.recorded, done.cancelled, trading.levels()[-1]) == (0, 1, "1010.00")


def test_after_the_close_the_same_file_changes_nothing_and_a_new_revision_needs_a_correction():
    given = (("10:00", "A", 130, "1", ""), ("10:00", "A", 103, "1", "", Report.AMENDMENT, "10:05"))
    with closed(*given) as trading:
        position = trading.position
        assert (trading.load(rows(*given)).unchanged, trading.position) == (2, position)
        with pytest.raises(NeedsCorrection, match="line 2: this trade set the close of A"):
            trading.load(rows(("10:00", "A", 103, "1", "", Report.CANCELLATION, "19:00")))
        with pytest.raises(NeedsCorrection, match="came before with other values"):
            trading.load(rows(("10:00", "A", 130, "1", "dark")))


def test_a_correction_keeps_a_trades_condition_unless_it_gives_one():
    with closed(("10:00", "A", 103, "1", ""), ("11:00", "A", 130, "2", "dark")) as trading:
        trading.correct(Trade(at("11:00"), "A", Decimal(109), 0, "2"))
        assert trading.levels()[-1] == "1010.00"
        trading.correct(Trade(at("11:00"), "A", Decimal(109), 0, "2", "regular"))
        assert trading.levels()[-1] == "1030.00"
        assert verify(trading.ledger).corrections == 2


def test_a_feeds_bad_conditions_and_amendments_are_rejected_one_by_one():
    with TradingDay(now=at("12:00")) as trading:
        amendments = [
            Amendment("A", "1", at("10:00"), "0"),
            Amendment("A", "9", at("10:00"), "1"),
            Amendment("A", "1", at("10:00"), "103"),
        ]
        answer = trading.send(("10:00", "A", 130, "1"), amendments=amendments)
        assert (answer.amended, [each.place for each in answer.rejected]) == (1, [0, 1])
        assert trading.send(amendments=amendments[2:]).unchanged == 1
        trading.step("18:00")
        assert trading.levels()[-1] == "1010.00"


def test_a_file_and_a_feed_both_give_the_levels_of_a_plain_search():
    random, given, start = Random(3), [], at("09:00")
    for number in range(120):
        time = start + timedelta(seconds=5 * random.randrange(120))
        trade = (
            time,
            random.choice("ABC"),
            random.randrange(90, 110),
            str(number),
            random.choice(["", "", "auction", "dark"]),
        )
        given.append((*trade, Report.TRADE, time))
        published = time
        for report in random.choice([(), (), (1,), (2,), (2, 1), (1, 2), (2, 2)]):
            published += timedelta(seconds=5 * random.randrange(1, 12))
            terms = (random.randrange(90, 110), trade[3], random.choice(["", "", "off_book"]))
            given.append((*trade[:2], *terms, Report(report), published))
    given.sort(key=lambda row: row[6])

    def level(moment):
        standing = {row[3]: row for row in given if row[6] <= moment}
        priced = [
            row for row in standing.values() if row[5] != Report.CANCELLATION and row[4] in ("", "auction")
        ]
        with exactly():
            last = {row[1]: row[2] for row in sorted(priced, key=lambda row: row[0])}
            return sum((dict.fromkeys("ABC", 100) | last).values()) / Decimal("0.3")

    expected = [level(start + timedelta(seconds=15 * number)) for number in range(52)]
    with TradingDay() as live, closed(*given) as filed:
        for time, name, price, trade_id, condition, report, published in given:
            live.now = published - timedelta(microseconds=1)
            live.day.step()
            if report == Report.TRADE:
                live.send((time, name, price, trade_id), conditions=[condition])
            elif report == Report.CANCELLATION:
                live.send(cancellations=[(name, trade_id, TUE, published)])
            else:
                live.send(amendments=[Amendment(name, trade_id, time, price, 0, condition, published)])
        live.step("09:13")
        for trading in (live, filed):
            assert [each.exact for each in trading.intraday()][:52] == expected
        assert verify(live.ledger).closes == 1
