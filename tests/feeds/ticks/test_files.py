import gzip
from datetime import UTC, datetime
from decimal import Decimal

import pyarrow as pa
import pytest

from indexledger.domain.errors import Invalid, Refusal
from indexledger.feeds.files import ReadOptions, read_ticks
from indexledger.feeds.ticks import text as tick_text
from tests.feeds.samples import as_bytes, decimals, parquet, workbook, zipped

ZONES = {"A": "Europe/Amsterdam", "NA": "America/New_York"}
SEVEN = int(datetime(2020, 6, 29, 7, tzinfo=UTC).timestamp()) * 10**9
HOUR = 3600 * 10**9
TEXT = """time,instrument,price,size,trade_id
2020-06-29T09:00:00,A,40.719,1200,1
2020-06-29T09:00:00.5,NA,1355.9,,
"""
TRADES = [
    ("A", SEVEN, Decimal("40.719"), 1200, 1),
    ("NA", SEVEN + 6 * HOUR + 5 * 10**8, Decimal("1355.9"), 0, -1),
]
TIMES = [datetime.fromisoformat("2020-06-29T09:00:00"), datetime.fromisoformat("2020-06-29T09:00:00.5")]


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr(tick_text, "BLOCK", 512)


def zone_of(instrument):
    if instrument not in ZONES:
        raise Invalid(f"{instrument} is not on record.")
    return ZONES[instrument]


def opened(content, **options):
    return read_ticks("A.csv", as_bytes(content), ReadOptions(**options), zone_of)


def trades(content, **options):
    return [
        (
            batch.names[batch.instrument[at]],
            batch.time[at],
            Decimal(int(batch.price[at])).scaleb(-batch.scale),
            batch.size[at],
            batch.trade_text[at] if batch.trade_text else batch.trade_id[at],
        )
        for batch in opened(content, **options).batches()
        for at in range(len(batch))
    ]


def refusal(content, **options):
    with pytest.raises(Refusal) as caught:
        trades(content, **options)
    return str(caught.value)


def rows(*cells):
    return "time;price\n" + "".join(f"{cell}\n" for cell in cells)


SAVED = {
    "clean": TEXT,
    "utf-16": TEXT.replace("\n", "\r\n").encode("utf-16"),
    "dutch": "sep=;\nTijd;Fonds;Koers;Aantal;Id\n29-6-2020 9:00:00;A;40,719;1.200;1\n"
    "29-6-2020 9:00:00,5;NA;1.355,90;;\n",
    "untidy": "Trades\n\n" + TEXT.replace(",", " , ").replace("\n", "\n\n") + ",,,,\nSource: the exchange\n",
    "trailing commas": TEXT.replace("\n", ",\n"),
    "date apart": TEXT.replace("time", "date,time").replace("T0", ",0"),
    "gzip": gzip.compress(TEXT.encode()),
    "zip": zipped({"t.csv": TEXT}),
    "parquet": parquet(
        time=TIMES,
        instrument=pa.array(["A", "NA"]).dictionary_encode(),
        price=pa.array([40.719, 1355.9], pa.float32()),
        size=[1200, None],
        trade_id=[1.0, None],
    ),
    "xlsx": workbook(
        S=[TEXT.split()[0].split(","), [TIMES[0], "A", 40.719, 1200, 1], [TIMES[1], "NA", 1355.9]],
    ),
}


@pytest.mark.parametrize("way", SAVED)
def test_an_ordinary_tick_file_gives_what_the_clean_one_gives(way):
    assert trades(SAVED[way]) == TRADES


@pytest.mark.parametrize(
    "stamp",
    [
        *("2020-06-29T07:00:00Z", "2020-06-29 09:00:00+02:00", "2020-06-29 09:00", "6/29/2020 9:00:00 AM"),
        *("29 Jun 2020 07:00:00 UTC", "1593414000", "1593414000000", "1593414000000000000", "1593414000.000"),
    ],
)
def test_a_time_is_read_however_it_is_spelled(stamp):
    assert trades(rows(f"{stamp};1"))[0][1] == SEVEN


def test_a_stamps_own_zone_comes_before_the_option_and_that_before_the_market():
    read = trades(rows("2020-06-29 07:00:00;1", "2020-06-29 09:00:00+02:00;1"), timezone="UTC")
    assert [trade[1] for trade in read] == [SEVEN, SEVEN]


def test_the_offset_follows_the_clock_change():
    before, after = trades(rows("2020-03-29 01:59:59;1", "2020-03-29 03:00:00;1"))
    assert after[1] - before[1] == 10**9


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("2020-10-25 02:30:00,A,1,1,3", "comes twice"),
        ("2020-03-29 02:30:00,A,1,1,3", "does not exist"),
        ("2020-06-29 09:00:00,B,1,1,3", "B is not on record"),
        ("2020-06-29,A,1,1,3", "not a date and a time"),
        (",A,1,1,3", "not a date and a time"),
        ("0020-06-29 09:00:00,A,1,1,3", "between 1970"),
        ("2020-06-29 09:00:00Z,,1,1,3", "instrument is empty"),
        ("2020-06-29 09:00:00,A,0,1,3", "above zero"),
        ("2020-06-29 09:00:00,A,-1,1,3", "between zero"),
        ("2020-06-29 09:00:00,A,x,1,3", "not a number"),
        ("2020-06-29 09:00:00,A,1,1.5,3", "whole number"),
        ("2020-06-29 09:00:00,A,1,1,1.23457E+11", "lost digits"),
        ("2020-06-29 09:00:00,A,40,5,1,3", "6 fields"),
        ("2020-06-29 09:00:00,A,4", "3 fields"),
        ("2020-06-29 09:0", "1 field and"),
        ('2020-06-29 09:00:00,A,1,1,"3', "quotation mark"),
    ],
)
def test_a_bad_trade_is_refused_with_its_line(row, words):
    message = refusal(TEXT + row)
    assert message.startswith("A.csv, line 4: ")
    assert words in message


def test_prices_are_exact_but_for_float_noise():
    cells = ["123456789.123456789", "43.57500076293945", "41.544999999999995", "0.0001"]
    read = trades(rows(*(f"1593414000;{cell}" for cell in cells)))
    assert [trade[2] for trade in read] == decimals("123456789.123456789 43.575 41.545 0.0001")


def test_skipping_and_rounding_are_never_silent():
    file = opened(rows("1593414000;null", "1593414000;1.23456789012"))
    [batch] = file.batches()
    assert (list(batch.price), batch.scale, list(batch.line)) == ([123456789], 8, [3])
    assert ["rounded" in file.warnings[0], "line 2" in file.warnings[1]] == [True, True]


def test_ids_that_are_not_plain_numbers_stay_text():
    assert [trade[4] for trade in trades(TEXT.replace(",1\n", ",007\n"))] == ["007", ""]


def test_lines_are_counted_across_blocks_and_blank_rows(small_blocks):
    lines = [f"{1593414000 + second};1" for second in range(200)]
    text = rows(*lines[:100], "", *lines[100:]).replace("\n", "\r\n")
    batches = list(opened(text).batches())
    assert len(batches) > 3
    assert [line for batch in batches for line in batch.line] == [*range(2, 102), *range(103, 203)]


def test_a_late_row_settles_the_mark_and_the_order_for_the_rows_before_it(small_blocks):
    early = ["01/07/2020 09:00:00;1.234"] * 100
    assert trades(rows(*early, "13/07/2020 09:00:00;1.234,5"))[0][1:3] == (SEVEN + 48 * HOUR, 1234)
    assert "--decimal" in refusal(rows(*early))
    assert "--date-order" in refusal(rows(*early), decimal=".")


@pytest.mark.parametrize("late", ["13/07/2020 09:00:00;1,5", "07/14/2020 09:00:00;1.5"])
def test_a_late_row_that_contradicts_the_rest_gives_both_lines(small_blocks, late):
    message = refusal(rows(*["13/07/2020 09:00:00;1.5"] * 100, late))
    assert "line 102" in message
    assert "on line 2" in message


def test_in_a_comma_separated_file_a_point_is_the_decimal_mark():
    assert trades("time,price\n1593414000,1.234\n")[0][2] == Decimal("1.234")


def test_one_price_with_the_other_mark_is_not_taken_for_thousands():
    assert "line 3: price '40.719'" in refusal(rows("1593414000;40,5", "1593414001;40.719"))


def test_words_among_the_trades_are_not_a_footer():
    assert "line 3" in refusal(rows("1593414000;1", "feed was interrupted", "1593414001;1"))


def test_a_late_accent_in_a_windows_file_is_read(small_blocks, monkeypatch):
    monkeypatch.setattr(tick_text, "MB", 512)
    text = "time,instrument,price\n" + "1593414000,A,1\n" * 100 + "1593414000,Sté,1\n"
    assert trades(text.encode("cp1252"))[-1][0] == "Sté"
