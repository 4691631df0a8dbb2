import pytest

from tests.feeds.samples import ALFA_ISIN, BETA_ISIN, RECORD, figures, refusal, table

THREE = ["ALFA 01-02 10", "ALFA 01-15 11", "BETA 01-15 44"]


@pytest.mark.parametrize(
    "lines",
    [
        ("Ticker,2024-01-02,2024-01-15", "ALFA,10,11", "BETA,,44"),
        ("Date,2024-01-02,2024-01-15", "ALFA,10,11", "BETA,n/a,44"),
        ("Closes", "", ";02/01/2024;15/01/2024;", "ALFA;10;11;", "BETA;;44;", "Source: a vendor"),
        (
            "Name,ISIN,Currency,2 Jan 2024,15 Jan 2024",
            f"Alfa,{ALFA_ISIN},EUR,10,11",
            f"Beta,{BETA_ISIN},EUR,,44",
        ),
    ],
)
def test_dates_may_run_across_the_top(lines):
    assert figures(table(*lines)) == THREE


def test_what_stands_beside_the_names_is_still_read():
    assert "in USD" in refusal(table("Ticker,Currency,2024-01-02", "ALFA,USD,10"), record=RECORD)


def test_a_row_of_another_field_is_no_close():
    text = table("Ticker,Field,2024-01-02", "ALFA,PX_LAST,10", "BETA,PX_VOLUME,500")
    assert figures(text) == THREE[:1]


def test_rates_have_a_row_each():
    text = table("Currency,2024-01-02,2024-01-03", "USD,1.10,1.11", "GBP,0.86,0.87")
    assert figures(text, "rates", series="ECB:GBP") == ["ECB:GBP 01-02 0.86", "ECB:GBP 01-03 0.87"]


def test_dates_in_a_title_do_not_turn_the_table():
    text = table("Period:,2024-01-02,2024-01-15", "Rows:,1,1", "instrument,close,date", "ALFA,10,2024-01-02")
    assert figures(text) == THREE[:1]
    assert (
        figures(table("Printed,2024-01-15", "Rows,1", "date,instrument,close", "2024-01-02,ALFA,10"))
        == THREE[:1]
    )
