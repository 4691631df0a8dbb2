"""What a file of ticks says beside time, instrument and price."""

import io

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from indexledger.domain.errors import Invalid
from indexledger.domain.intraday.ticks import Condition, Report
from indexledger.feeds.ticks import text as tick_text
from tests.feeds.samples import OTHER_ISIN, facts, table, tick_file

NOON = 1704283200 * 10**9  # 2024-01-03T12:00Z.


def one(heading, cell, price="10", **options):
    return tick_file(
        table(f"time,instrument,price,{heading}", f"2024-01-03T12:00:00Z,ALFA,{price},{cell}"), **options
    )


def prices(*rows, header="time,price,trade_id"):
    batches, warnings = tick_file(table(header, *(f"2024-01-03T{row}" for row in rows)), instrument="ALFA")
    return [price for batch in batches for price in batch.price.tolist()], warnings


@pytest.mark.parametrize("heading", ["condition", "Trade Type", "flags"])
@pytest.mark.parametrize("cell", ["regular", "Auction", "dark", "off-book", "AFTER_HOURS"])
def test_a_condition_is_read_however_it_is_spelled(heading, cell):
    [ticks], warnings = one(heading, cell)
    assert (ticks.condition[0], warnings) == (Condition[cell.upper().replace("-", "_")], "")


def test_a_condition_that_we_do_not_know_counts_and_is_named():
    [ticks], warnings = one("condition", "XQ")
    assert ticks.condition[0] == Condition.REGULAR
    assert "'condition' has 'XQ'" in warnings


@pytest.mark.parametrize(
    ("heading", "cell", "since"),
    [
        ("cancelled", "true", 0),
        ("Canceled", "Y", 0),
        ("status", "busted", 0),
        ("cancelled", "2024-01-03 13:00:09", 9),
    ],
)
def test_a_row_can_be_marked_as_cancelled(heading, cell, since):
    [ticks], _ = one(heading, cell)
    assert (ticks.report[0], ticks.published[0]) == (Report.CANCELLATION, NOON + since * 10**9)


def test_a_column_under_another_name_is_given_with_the_option():
    assert one("Soort", "dark", columns={"condition": "Soort"})[0][0].condition[0] == Condition.DARK
    assert one("Weg", "ja", columns={"cancelled": "Weg"})[0][0].report[0] == Report.CANCELLATION


@pytest.mark.parametrize(
    ("heading", "cell", "price", "cause"),
    [
        ("currency", "USD", "10", "in USD, but ALFA is quoted in EUR"),
        ("size", "1", "$10", r"in \$, but ALFA"),
        ("isin", OTHER_ISIN, "10", f"{OTHER_ISIN} here, but NL0000000016 on record"),
        ("status", "amended", "10", "needs the trade_id"),
        ("Volume (000s)", "1", "10", "names a unit"),
    ],
)
def test_what_contradicts_the_record_or_lacks_its_trade_is_refused(heading, cell, price, cause):
    with pytest.raises(Invalid, match=cause):
        one(heading, cell, price)


def test_another_venue_counts_with_a_warning_or_is_left_out():
    assert "ALFA on XPAR" in one("venue", "XPAR")[1]
    assert "'venue' has 'Paris'" in one("venue", "Paris")[1]
    text = table(
        "time,instrument,price,venue", "2024-01-03T12:00:00Z,ALFA,x,XPAR", "2024-01-03T12:00:01Z,ALFA,9,XAMS"
    )
    assert tick_file(text, where=["venue=xams"])[0][0].price.tolist() == [9]
    with pytest.raises(Invalid, match="'venue' has 'XPAR', 'XAMS'"):
        tick_file(text, where=["venue=XBRU"])


@pytest.mark.parametrize(
    "rows",
    [
        ("17:29:58,4,105", "17:29:58,3,104", "17:29:58,2,103", "09:00:00,1,99"),
        ("17:29:58,2,T103", "17:29:58,3,T104", "17:29:58,4,T105", "09:00:00,1,T99"),
        ("17:29:58,4,4", "17:29:58,3,3", "17:29:58,2,2", "17:29:58,1,1"),
        ("17:29:58,4,105", "09:00:00,1,99", "17:29:58,2,103", "17:29:58,3,104"),
    ],
)
def test_ids_give_the_order_within_a_stamp_in_a_file_out_of_order(rows):
    assert prices(*rows) == ([1, 2, 3, 4], "")


def test_without_ids_a_file_that_lists_the_newest_first_is_turned_with_a_warning():
    read, warnings = prices("17:29:58,3", "17:29:58,2", "09:00:00,1", header="time,price")
    assert read == [1, 2, 3]
    assert "first listed was taken for the latest" in warnings


def test_a_file_in_order_keeps_its_order_as_a_feed_would():
    assert prices("09:00:00,1,1", "17:29:58,2,9", "17:29:58,3,5") == ([1, 2, 3], "")


def test_trades_of_one_stamp_are_ordered_across_blocks(monkeypatch):
    monkeypatch.setattr(tick_text, "BLOCK", 256)
    read, _ = prices(*(f"12:00:{number // 30:02},{number},{number}" for number in range(119, 0, -1)))
    for second in range(4):
        own = [price for price in read if price // 30 == second]
        assert own == sorted(own)


def test_int96_times_are_in_utc():
    def written(name, moment, value):
        columns = {name: pa.array([moment], pa.timestamp("ns")), "instrument": ["ALFA"], value: [10]}
        pq.write_table(pa.table(columns), buffer := io.BytesIO(), use_deprecated_int96_timestamps=True)
        return buffer.getvalue()

    assert tick_file(written("time", NOON, "price"))[0][0].time[0] == NOON
    midnight = written("date", NOON + 11 * 3600 * 10**9, "close")
    assert facts(midnight, timezone="Europe/Amsterdam")[0].date.day == 4
