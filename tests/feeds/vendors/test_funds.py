from datetime import date
from decimal import Decimal

import pytest

from tests.feeds.samples import facts, refusal, table, told

HEADER = "Ticker,Name,Sector,Asset Class,Market Value,Weight (%),Quantity,Price,Market Currency"
ROWS = (
    'ALFA,Alfa,Energy,Equity,"10,000.00",60.00,"1,000.00",10.00,EUR',
    'BETA,Beta,Energy,Equity,"20,000.00",36.00,500.00,40.00,EUR',
    "EUR,EUR CASH,Other,Cash,-20.00,4.00,-20.00,100.00,EUR",
    "FUT4,A FUTURE,Other,Futures,0.00,0.00,1.00,800.00,EUR",
)


def held(text, **options):
    [fact] = facts(text, "composition", index="I", **options)
    return fact.after_close, [(row.instrument, row.shares or row.weight) for row in fact.rows]


@pytest.mark.parametrize(
    "title",
    [
        (
            "A Fund",
            'Fund Holdings as of,"Jan 15, 2024"',
            'Inception Date,"May 15, 2000"',
            'Shares Outstanding,"1,000.00"',
            "\xa0",
        ),
        ('Fund Holdings as of,"15/Jan/2024"',),
        ("Fund Name:,A Fund", "Holdings:,As of 15-Jan-2024"),
        ("Downloaded 2024-02-01", "A Fund (15.01.2024)"),
        ('Fondsposition per,"15.Jan.2024"',),
    ],
)
def test_the_date_is_in_the_title_and_only_shares_count(title):
    text = table(*title, HEADER, *ROWS, "\xa0", '"The content of this file is made up, and means nothing."')
    assert held(text) == (date(2024, 1, 15), [("ALFA", 1000), ("BETA", 500)])
    assert "'EUR CASH', 'A FUTURE'" in told(text, "composition", index="I")


def test_weights_without_the_cash_are_scaled_to_a_whole():
    text = table("As of 2024-01-15", "Name,Ticker,Weight", "Alfa,ALFA,60", "Beta,BETA,36", "US DOLLAR,-,4")
    assert held(text)[1] == [("ALFA", Decimal("0.625")), ("BETA", Decimal("0.375"))]  # 60 and 36 of 96.
    assert "add up to 66" in refusal(text.replace("60", "30"), "composition", index="I")


@pytest.mark.parametrize("title", ["A Fund", "From 2024-01-15 to 2024-01-16"])
def test_a_title_that_gives_no_one_date_needs_the_option(title):
    assert "--date" in refusal(table(title, HEADER, *ROWS), "composition", index="I")
    assert held(table(title, HEADER, *ROWS), date="2024-01-12")[0] == date(2024, 1, 12)


def test_the_order_of_day_and_month_in_a_title_is_not_guessed():
    assert "--date-order" in refusal(table("As of 01/02/2024", HEADER, *ROWS), "composition", index="I")


def test_holdings_can_give_an_indexs_members():
    assert facts(table("As of 2024-01-15", HEADER, *ROWS), "members", index="I")[0].members == (
        "ALFA",
        "BETA",
    )


def test_an_asset_class_that_we_do_not_know_is_named():
    text = table("As of 2024-01-15", HEADER, ROWS[0].replace("Equity", "Units"))
    assert "'Units' is not known" in told(text, "composition", index="I")
