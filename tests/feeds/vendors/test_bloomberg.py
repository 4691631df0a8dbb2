from datetime import date

import pytest

from tests.feeds.samples import RECORD, facts, figures, refusal, table, workbook

FOUR = ["ALFA 01-02 10", "ALFA 01-03 11", "BETA 01-02 40", "BETA 01-03 44"]
ROWS = ("2024-01-02,10,40", "2024-01-03,11,44")
WITH_VOLUMES = ("2024-01-02,10,5,40,6", "2024-01-03,11,7,44,8")
PAIRS = ("2024-01-02,10,2024-01-03,44", "2024-01-03,11,2024-01-04,45")
SPACED = ("2024-01-02,10,,2024-01-03,44", "2024-01-03,11,,2024-01-04,45")


@pytest.mark.parametrize(
    "lines",
    [
        ("Dates,ALFA,BETA", *ROWS),
        ("Dates,ALFA NA Equity,BETA NA EQUITY", *ROWS),
        ("Ticker,ALFA,BETA", "Date,,", *ROWS),
        (",ALFA,BETA", "Dates,PX_LAST,PX_LAST", *ROWS),
        (",ALFA,BETA", ",PX_LAST,PX_LAST", *ROWS),
        (",PX_LAST,PX_LAST", "Dates,ALFA,BETA", *ROWS),
        (",ALFA NA Equity,BETA NA Equity", ",EUR,EUR", "Dates,PX_LAST,PX_LAST", *ROWS),
        (",ALFA,,BETA,", "Dates,PX_LAST,PX_VOLUME,PX_LAST,PX_VOLUME", *WITH_VOLUMES),
        ("Security,ALFA,ALFA,BETA,BETA", "Date,Last Price,Volume,Last Price,Volume", *WITH_VOLUMES),
        (
            *("Start Date,1/1/2024,,,", "End Date,,,,", ",,,,", ",ALFA NA Equity,,BETA NA Equity,"),
            *(",Last Price,Volume,Last Price,Volume", "Dates,PX_LAST,PX_VOLUME,PX_LAST,PX_VOLUME"),
            *(*WITH_VOLUMES, "2024-01-04,#N/A N/A,#N/A N/A,#N/A,#N/A", "Source: a terminal"),
        ),
    ],
)
def test_tickers_stand_over_their_fields(lines):
    assert figures(table(*lines)) == FOUR


@pytest.mark.parametrize(
    "lines",
    [
        ("Date,ALFA,,BETA", *PAIRS),
        ("Date,ALFA,Date,BETA", *PAIRS),
        ("Date,ALFA,Date.1,BETA", *PAIRS),
        ("Date,ALFA,Unnamed: 2,BETA", *PAIRS),
        ("ALFA,,BETA,", *PAIRS),
        ("Date,ALFA,,Date,BETA", *SPACED),
        ("ALFA NA Equity,,,BETA NA Equity,", "Date,PX_LAST,,Date,PX_LAST", *SPACED),
        (",ALFA,,BETA", "Date,Close,Date,Close", *PAIRS),
    ],
)
def test_each_ticker_keeps_its_own_dates(lines):
    assert figures(table(*lines)) == ["ALFA 01-02 10", "ALFA 01-03 11", "BETA 01-03 44", "BETA 01-04 45"]


def test_histories_may_differ_in_length():
    text = table("Date,ALFA,,BETA", "2024-01-02,10,,", "2024-01-03,11,2024-01-02,40", ",,2024-01-03,44")
    assert figures(text) == FOUR
    assert len(figures(table("Date,ALFA,,BETA", *PAIRS, "2024-01-04,12"))) == 5
    assert "line 4: the row has 1 field and" in refusal(table("Date,ALFA,,BETA", *PAIRS, "2024-01-04"))


def test_a_wide_table_with_a_second_column_of_dates_is_not_guessed_at():
    assert "column 2 holds dates" in refusal(table("Date,,ALFA,BETA", "2024-01-02,2024-01-03,10,44"))


def test_a_ticker_with_no_history_or_a_failed_formula_shifts_nothing():
    header = ("ALFA,,,BETA,", "Date,PX_LAST,,Date,PX_LAST")
    assert figures(table(*header, "#N/A N/A,,,2024-01-02,40", ",,,2024-01-03,44")) == FOUR[2:]
    assert figures(table(*header, "2024-01-02,10,,#N/A N/A,", "2024-01-03,11,,,")) == FOUR[:2]
    failed = table(",ALFA,BETA", "Dates,PX_LAST,PX_LAST", "#NAME?,10,40", ROWS[1])
    assert "line 3: date '#NAME?' is not a date" in refusal(failed)


def test_a_volume_that_looks_like_a_date_starts_no_block():
    text = table(",ALFA,,BETA,", "Dates,PX_LAST,PX_VOLUME,PX_LAST,PX_VOLUME", "2024-01-02,10,20240103,40,6")
    assert [(fact.date.day, fact.volume) for fact in facts(text)] == [(2, 20240103), (2, 6)]


def test_a_field_that_is_not_the_close_is_never_taken_for_it():
    assert "no close column" in refusal(table(",PX_VOLUME,PX_VOLUME", "Dates,ALFA,BETA", *ROWS))
    assert "no close column" in refusal(table(",ALFA,BETA", "Dates,PX_OPEN,PX_OPEN", *ROWS))


def test_a_request_that_had_not_finished_is_not_an_empty_cell():
    assert "line 2" in refusal(table("Dates,ALFA,BETA", "2024-01-02,10,#N/A Requesting Data..."))


def test_one_security_is_named_above_the_header():
    title = ("Security,BETA NA Equity", "Start Date,1/2/2024", "Period,D", "Currency,EUR", "")
    text = table(*title, "Date,PX_LAST,PX_VOLUME", "2024-01-02,40,500")
    assert [(fact.instrument, fact.volume) for fact in facts(text, record=RECORD)] == [("BETA", 500)]
    assert "about BETA, but ALFA" in refusal(text, record=RECORD, instrument="ALFA")
    assert "in USD, but BETA is quoted in EUR" in refusal(text.replace("EUR", "USD"), record=RECORD)
    assert figures(table(",BETA", "Dates,PX_LAST", "2024-01-02,40")) == ["BETA 01-02 40"]


def test_a_ticker_of_another_exchange_is_another_instrument():
    assert figures(table("Dates,ALFA US Equity", "2024-01-02,10")) == ["ALFA US Equity 01-02 10"]


def test_the_option_picks_one_ticker():
    text = table(",ALFA NA Equity,BETA NA Equity", "Dates,PX_LAST,PX_LAST", *ROWS)
    assert figures(text, instrument="BETA") == FOUR[2:]


def test_a_workbook_is_read_like_its_text():
    days = date(2024, 1, 2), date(2024, 1, 3)
    rows = [["ALFA", None, None, "BETA"], ["Date", "PX_LAST", None, "Date", "PX_LAST"]]
    rows += [[days[0], 10, None, days[1], 44], [days[1], 11, None, days[0], 40]]
    assert figures(workbook(Notes=[["About"]], Sheet=rows)) == FOUR


def test_exchange_rates_need_their_source_and_the_euro_first():
    text = table(",EURUSD Curncy,EURGBP Curncy", "Dates,PX_LAST,PX_LAST", "2024-01-02,1.10,0.86")
    assert figures(text, "rates", series="FIX") == ["FIX:GBP 01-02 0.86", "FIX:USD 01-02 1.10"]
    assert "--series FIX:USD" in refusal(text, "rates")
    assert "EUR per USD" in refusal(table("Dates,USDEUR Curncy", "2024-01-02,0.9"), "rates", series="FIX:USD")
    assert "GBP per EUR" in refusal(
        table(",EURGBP Curncy", "Dates,PX_LAST", "2024-01-02,0.9"), "rates", series="FIX:USD"
    )


def test_a_second_date_in_an_ordinary_table_starts_no_block():
    text = table("date,instrument,close,settled,volume", "2024-01-02,ALFA,10,2024-01-04,5")
    assert figures(text) == FOUR[:1]
