from decimal import Decimal

import pytest

from tests.feeds.samples import RECORD, facts, filing, refusal, table, told

DAY = "2024-01-03"


def terms(*lines, **options):
    read = facts(table(*lines), "actions", record=RECORD, name="ALFA.csv", **options)
    return [(each.type, each.amount or (each.new, each.held)) for each in read]


@pytest.mark.parametrize(
    "heading", ["dividend", "Dividends", "Dividend per share", "dividend_amount", "Dividend (EUR)"]
)
def test_a_list_of_dividends_needs_no_type(heading):
    assert terms(f"date,{heading}", f"{DAY},1") == [("dividend", 1)]


def test_any_other_list_takes_its_type_from_the_option():
    assert "--type" in refusal(table("date,amount", f"{DAY},1"), "actions")
    assert terms("date,amount", f"{DAY},1", type="special_dividend") == [("special_dividend", 1)]
    assert terms("date,dividend", f"{DAY},1", type="special_dividend") == [("special_dividend", 1)]
    assert terms("date,new,held", f"{DAY},1,4", type="bonus") == [("bonus", (1, 4))]
    assert "--column amount=" in refusal(table("date,value", f"{DAY},1"), "actions", type="dividend")
    assert "not one of" in refusal(table("date,amount", f"{DAY},1"), "actions", type="gift")
    assert "the file says type 'split'" in refusal(
        table("date,type", f"{DAY},split"), "actions", type="bonus"
    )


def test_a_history_gives_its_dividends_and_splits_and_none_of_its_zeros():
    rows = ("2024-01-02,10,5,0.0,0.0", f"{DAY},10,5,0.5,2.0", "2024-01-04,10,5,0.25,1.0")
    lines = ("Date,Close,Volume,Dividends,Stock Splits", *rows)
    assert terms(*lines) == [("dividend", Decimal("0.5")), ("split", (2, 1)), ("dividend", Decimal("0.25"))]
    assert terms(*lines, type="split") == [("split", (2, 1))]
    assert "--split-adjusted" in told(table(*lines), "actions")


def test_a_history_of_several_tickers_gives_each_its_own():
    lines = (
        "Price,Close,Close,Dividends,Dividends",
        "Ticker,ALFA,BETA,ALFA,BETA",
        "Date,,,,",
        f"{DAY},10,40,0.0,2.0",
    )
    assert [(each.instrument, each.amount) for each in facts(table(*lines), "actions")] == [("BETA", 2)]


@pytest.mark.parametrize(
    ("heading", "cell", "new", "held"),
    [
        ("Split", "2:1", 2, 1),
        ("Split Ratio", "2-for-1", 2, 1),
        ("Split Ratio", "1 for 10", 1, 10),
        ("Split", "1 into 4", 4, 1),
        ("Split", "1/10", 1, 10),
        ("Split", "0.1", 1, 10),
        ("Split", "1.5", 3, 2),
        ("Split", "0.333333", 1, 3),
        ("Split", "1.0526", 20, 19),
        ("Stock Splits", "1:10", 1, 10),
    ],
)
def test_a_splits_ratio_is_read_however_it_is_written(heading, cell, new, held):
    assert terms(f"Date,{heading}", f"{DAY},{cell}") == [("split", (new, held))]


@pytest.mark.parametrize(
    ("kind", "cell"), [("split", "1:10"), ("bonus", "1:10"), ("bonus", "1/10"), ("bonus", "0.1")]
)
def test_a_ratio_that_could_be_either_way_round_is_asked_about(kind, cell):
    lines = ("date,ratio", f"{DAY},{cell}")
    assert "1 new for 10 held (--ratio new:held) or 10 new for 1 held" in refusal(
        table(*lines), "actions", type=kind
    )
    assert terms(*lines, type=kind, ratio="new:held") == [(kind, (1, 10))]
    assert terms(*lines, type=kind, ratio="held:new") == [(kind, (10, 1))]


@pytest.mark.parametrize("cell", ["10:1", "1:10", "10"])
def test_a_reverse_split_leaves_fewer_shares(cell):
    assert terms("date,instrument,type,ratio", f"{DAY},ALFA,Reverse Split,{cell}") == [("split", (1, 10))]


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        (("date,split", f"{DAY},02:01:00"), "not a ratio"),
        (("date,split", f"{DAY},2:0"), "not a ratio"),
        (
            ("date,instrument,type,new,held,ratio", f"{DAY},ALFA,split,2,1,3:1"),
            "differs from new 2 and held 1",
        ),
        (("date,instrument,type,new,held", f"{DAY},ALFA,consolidation,10,1"), "fewer shares"),
        (("date,instrument,dividend", f"{DAY},ALFA,$1"), "ALFA is quoted in EUR"),
        (
            ("date,instrument,Dividend (USD),currency", f"{DAY},ALFA,1,EUR"),
            "in USD, but the row's currency is EUR",
        ),
    ],
)
def test_terms_that_cannot_be_right_are_refused(lines, cause):
    assert cause in refusal(table(*lines), "actions", record=RECORD)


def test_a_sign_gives_the_currency_where_it_can_mean_only_one():
    lines = (
        "Ex/EFF Date,Symbol,Type,Cash Amount,Payment Date",
        f"{DAY},YORK,Cash,$0.24,",
        f"{DAY},LOND,Cash,£0.10,",
    )
    assert [each.currency for each in facts(table(*lines), "actions", record=RECORD)] == ["", "GBP"]


@pytest.mark.parametrize(("second", "kept", "cancelled"), [("2", 2, {2}), ("3", 3, {2})])
def test_a_cancellation_outranks_its_notice_but_not_its_successor(second, kept, cancelled):
    rows = (f"{DAY},ALFA,dividend,2,Cancelled", f"{DAY},ALFA,dividend,{second},confirmed")
    read = filing(table("ex_date,instrument,type,amount,status", *rows), "actions")
    assert ([entry.line for entry in read.entries], read.cancelled) == ([kept], cancelled)
