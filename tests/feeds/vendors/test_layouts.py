"""Vendors' layouts, workbooks and Parquet."""

import io
import os
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pytest

from indexledger.domain.facts.kinds import Price
from indexledger.feeds.files import ReadOptions, read_file, read_levels
from tests.feeds.samples import closes, decimals, facts, filing, parquet, refusal, workbook

DAY = date(2024, 2, 1)
ISIN = "NL0000009538"
TITLE = f'\ufeff"Historical Data"\n"From 2024-02-01 to 2024-02-01"\n{ISIN}\n'
TRADING = '"Number of Shares";"Number of Trades";Turnover'
YAHOO = "Date,Open,High,Low,Close,Adj Close,Volume\n"


def summary(read):
    return [(fact.key, str(fact.close if isinstance(fact, Price) else fact.value)) for fact in read]


@pytest.mark.parametrize(
    ("header", "row"),
    [
        (f"Last;Close;{TRADING};vwap", "20.10;20.15;1000;12;20050;20.05"),
        (f"Last;Close;{TRADING}", "20.10;20.15;1000;12;20050;20.05"),
        (f"Last;Close;{TRADING}", "20.10;20.15;1000;12;20050;"),
        (f"Last;Close;{TRADING};vwap", "20.10;20.15;1000;12;20050"),
        (f"Last;Close;{TRADING};vwap", "20.15;1000;12;20050;20.05"),
        (f"Close;{TRADING};vwap", "20.10;20.15;1000;12;20050;20.05"),
    ],
)
def test_euronext_columns_do_not_shift_when_rows_differ_from_the_header(header, row):
    text = f"{TITLE}Date;Open;High;Low;{header}\n01/02/2024;20.00;20.20;19.90;{row}\n"
    assert facts(text) == [Price(DAY, ISIN, Decimal("20.15"), Decimal(1000), Decimal(20050))]


def test_a_euronext_row_that_fits_no_layout_is_refused():
    text = f"{TITLE}Date;Open;High;Low;Last;Close;{TRADING};vwap\n01/02/2024;20;21;19;20;20;12;20050;20.05\n"
    assert "line 5: the row has 9 fields" in refusal(text)


def test_the_option_comes_before_the_isin_above_the_header_and_that_before_the_name():
    text = "Date,Close\n2024-02-01,1\n"
    assert facts(TITLE + text, instrument="X")[0].instrument == "X"
    assert facts(TITLE + text)[0].instrument == ISIN
    assert facts(text, name="downloads/PHIA.AS (1).csv")[0].instrument == "PHIA.AS"
    assert "check digit" in refusal("NL0000009539\n" + text)


def test_investing_has_its_close_under_price():
    text = '"Date","Price","Open","Vol.","Change %"\r\n'
    text += '"Feb 01, 2024","1,355.90","1,350.00","68.50M","-1.14%"\r\n'
    assert facts(text) == [Price(DAY, "A", Decimal("1355.9"), Decimal(68_500_000))]


def test_yahoo_gives_the_close_without_noise_and_skips_nulls_with_a_warning():
    read = filing(YAHOO + "2024-02-01,1,1,1,294.029999,280.5,10\n2024-02-02,null,null,null,null,null,null\n")
    assert [entry.fact for entry in read.entries] == [Price(DAY, "A", Decimal("294.03"), Decimal(10))]
    assert "line 3" in read.warnings[0]


@pytest.mark.parametrize("heading", ["Adj Close", "adjusted_close", "Cours ajusté"])
def test_an_adjusted_close_is_never_the_close(heading):
    text = f"Date,{heading}\n2024-02-01,1\n"
    assert "adjusted close" in refusal(text)
    assert "adjusted close" in refusal(text, columns={"close": heading})


def test_yfinance_has_three_header_rows_and_may_hold_several_tickers():
    text = (
        "Price,Adj Close,Adj Close,Close,Close\nTicker,A,B,A,B\nDate,,,,\n"
        "2024-02-01,40.1,9.1,43.57500076293945,10.5\n2024-02-02,41.2,,44.0,\n"
    )
    assert summary(facts(text)) == [("A", "43.575"), ("B", "10.5"), ("A", "44.0")]


def test_yfinance_without_adj_close_has_adjusted_its_close():
    text = "Price,Close,Volume\nTicker,A,A\nDate,,\n2024-02-01,40.5,10\n"
    assert "auto_adjust=False" in filing(text).warnings[0]


def test_stooq_has_bracketed_headings_and_compact_dates():
    header = "<TICKER>,<PER>,<DATE>,<TIME>,<OPEN>,<HIGH>,<LOW>,<CLOSE>,<VOL>,<OPENINT>\n"
    expected = [Price(DAY, "X.US", Decimal("2.5"), Decimal(70))]
    assert facts(header + "X.US,D,20240201,000000,1,3,1,2.5,70,0\n") == expected
    polish = "Data,Otwarcie,Najwyzszy,Najnizszy,Zamkniecie,Wolumen\n2024-02-01,1,3,1,2.5,70\n"
    assert facts(polish, instrument="X.US") == expected


def test_the_ecb_history_has_a_column_a_currency():
    text = "Date,USD,JPY,CYP,\n2024-02-02,1.0883,160.25,N/A,\n2024-02-01,1.0814,N/A,N/A,\n"
    assert summary(facts(text, "rates")) == [
        ("ECB:USD", "1.0883"),
        ("ECB:JPY", "160.25"),
        ("ECB:USD", "1.0814"),
    ]
    assert facts(text, "rates", series="FIX")[0].series == "FIX:USD"
    assert len(facts(text, "rates", series="ECB:JPY")) == 1


def test_one_series_is_named_by_the_option():
    text = "Date,Rate\n2024-02-01,3.9\n"
    assert "--series" in refusal(text, "rates")
    assert summary(facts(text, "rates", series="euribor3m")) == [("EURIBOR3M", "3.9")]


@pytest.mark.parametrize("first", ["Date", ""])
def test_a_wide_table_has_a_column_an_instrument(first):
    text = f"{first},AD.AS,NA,ADJ.DE\n2024-02-01,25.5,,3\n2024-02-02,26,7.25,\n"
    assert summary(facts(text)) == [("AD.AS", "25.5"), ("ADJ.DE", "3"), ("AD.AS", "26"), ("NA", "7.25")]


def test_published_levels_come_oldest_first_from_any_layout():
    expected = [(DAY, Decimal("820.5")), (date(2024, 2, 2), Decimal(821))]
    assert read_levels("l.csv", b"date,level\n2024-02-02,821\n2024-02-01,820.5\n") == expected
    assert (
        read_levels("l.csv", f"{YAHOO}2024-02-01,1,1,1,820.5,1,0\n2024-02-02,1,1,1,821,1,0\n".encode())
        == expected
    )
    wide = b"date,AMX,AEX\n2024-02-01,1,820.5\n2024-02-02,2,821\n"
    assert read_levels("l.csv", wide, ReadOptions(index="AEX")) == expected


def test_a_workbooks_numbers_and_dates_are_never_ambiguous():
    rows = [["Prices"], [], ["Datum", "Code", "Slot"], [datetime.fromisoformat("2024-02-01"), 7, 1.234]]
    read = filing(workbook({"B4": "0000"}, Notes=[["About this file"]], Data=rows), decimal=",")
    assert read.entries == ((Price(DAY, "0007", Decimal("1.234")), 4),)


def test_a_cell_shown_as_a_percentage_means_what_it_shows():
    rates = workbook({"C2": "0.00%"}, S=[["date", "series", "value"], [DAY, "EURIBOR3M", 0.039]])
    taxes = workbook({"C2": "0%"}, S=[["from", "country", "rate"], [DAY, "NL", 0.15]])
    assert [facts(rates, "rates")[0].value, facts(taxes, "taxes")[0].rate] == decimals("3.9 0.15")


def test_several_sheets_with_tables_need_a_choice():
    data = workbook(One=[["date", "close"], [DAY, 1]], Two=[["date", "close"], [DAY, 2]])
    assert "--sheet" in refusal(data)
    assert closes(data, sheet="two") == [2]


def test_a_formula_without_a_value_is_not_an_empty_cell():
    assert "cell B2" in refusal(workbook(S=[["date", "close"], [DAY, "=1+1"]]))


def test_parquet_keeps_its_types():
    data = parquet(date=[DAY], close=pa.array([43.575], pa.float32()), volume=[None], instrument=["NA"])
    assert facts(data) == [Price(DAY, "NA", Decimal("43.575"))]


def test_a_data_frames_index_can_hold_the_dates():
    days = pd.DatetimeIndex(["2024-02-01"], tz="Europe/Amsterdam")
    pd.DataFrame({"A": [1.234], "B": [2.0]}, days).to_parquet(buffer := io.BytesIO())
    assert facts(buffer.getvalue()) == [Price(DAY, "A", Decimal("1.234")), Price(DAY, "B", Decimal(2))]


@pytest.mark.parametrize(
    ("file", "count", "day", "close", "volume"),
    [
        ("as-saved/euronext-live.csv", 255, date(2025, 12, 31), "28.95", 5913),
        ("as-saved/investing.csv", 30, date(2021, 9, 24), "791.45", 68_500_000),
        ("as-saved/yahoo-with-nulls.csv", 19, date(2011, 12, 16), "294.03", 130_270_800),
        ("aex-2020/prices/PHIA.AS.csv", 163, date(2020, 1, 2), "43.975", 1_498_701),
    ],
)
def test_real_downloads_are_read_as_saved(file, count, day, close, volume):
    if not (folder := os.environ.get("INDEXLEDGER_REFERENCE_DATA")):
        pytest.skip("INDEXLEDGER_REFERENCE_DATA is not set")
    [read] = read_file("prices", file, Path(folder, file))
    first = read.entries[0].fact
    assert (len(read.entries), first.date, first.close, first.volume) == (count, day, Decimal(close), volume)
