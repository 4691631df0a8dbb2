from decimal import Decimal

import pytest

from tests.feeds.samples import ALFA_ISIN, RECORD, facts, filing, refusal, table, told

DAILY = {
    "full": (
        "SYMBOL, SERIES, DATE1, PREV_CLOSE, LAST_PRICE, CLOSE_PRICE, TTL_TRD_QNTY, TURNOVER_LACS, DELIV_QTY",
        "{name}, {series}, 02-Jan-2024, 9.00, 10.05, {close}, 5000, 0.50, -",
    ),
    "old": (
        "SYMBOL,SERIES,CLOSE,LAST,PREVCLOSE,TOTTRDQTY,TOTTRDVAL,TIMESTAMP,TOTALTRADES,",
        "{name},{series},{close},10.05,9,5000,50000,02-JAN-2024,7,",
    ),
    "new": (
        "TradDt,BizDt,Sgmt,FinInstrmId,TckrSymb,SctySrs,XpryDt,ClsPric,LastPric,PrvsClsgPric,TtlTradgVol,TtlTrfVal",
        "2024-01-02,2024-01-02,CM,1,{name},{series},,{close},10.05,9,5000,50000",
    ),
}


@pytest.mark.parametrize("form", DAILY)
def test_a_daily_file_gives_the_chosen_rows_and_counts_the_rest(form):
    header, row = DAILY[form]
    rows = [("ALFA", "EQ", "10.00"), ("ALFA", "N2", "98.10"), ("OTHER", "EQ", "0")]
    text = table(header, *(row.format(name=name, series=series, close=close) for name, series, close in rows))
    where = f"{'SctySrs' if form == 'new' else 'SERIES'}=EQ"
    read = filing(text, record=RECORD, where=[where], skip_unknown=True)
    [(price, _)] = read.entries
    assert (price.instrument, price.close, price.volume, price.turnover, read.skipped) == (
        "ALFA",
        10,
        5000,
        50000,
        2,
    )
    assert f"--where '{where}'" in refusal(text, record=RECORD, skip_unknown=True)


def test_a_bond_under_a_companys_symbol_does_not_pass_in_silence():
    header, row = DAILY["full"]
    assert "'N2'" in told(table(header, row.format(name="ALFA", series="N2", close="98.10")))


def test_a_file_with_no_date_takes_it_from_the_option():
    text = table("SC_CODE,SC_NAME,CLOSE,NO_OF_SHRS,ISIN_CODE", f"500001,ALFA LTD,10.00,5,{ALFA_ISIN}")
    assert "--date" in refusal(text)
    assert [(fact.instrument, fact.date.day) for fact in facts(text, record=RECORD, date="2024-01-02")] == [
        ("ALFA", 2)
    ]


def listed(*purposes):
    rows = (f'"ALFA","Alfa Ltd","EQ","{purpose}","2","03-Jan-2024","-"' for purpose in purposes)
    return table('"SYMBOL","COMPANY NAME","SERIES","PURPOSE","FACE VALUE","EX-DATE","RECORD DATE"', *rows)


@pytest.mark.parametrize(
    ("purpose", "terms"),
    [
        ("Interim Dividend - Rs 1.250 Per Share", [("dividend", Decimal("1.25"), None, None)]),
        ("Annual General Meeting/Dividend Re.1/- Per Share", [("dividend", 1, None, None)]),
        (
            "Final Dividend - Rs 2 Per Share And Interim Dividend - Rs 3 Per Share",
            [("dividend", 5, None, None)],
        ),
        (
            "Dividend - Rs 2 Per Sh/Special Dividend - Rs 3 Per Sh",
            [("dividend", 2, None, None), ("special_dividend", 3, None, None)],
        ),
        ("Bonus 1:2", [("bonus", None, 1, 2)]),
        (
            "Face Value Split (Sub-Division) - From Rs 10/- Per Share To Rs 2/- Per Share",
            [("split", None, 10, 2)],
        ),
        ("Consolidation Of Equity Shares From Re 1 Per Share To Rs 10 Per Share", [("split", None, 1, 10)]),
        ("Annual General Meeting", []),
    ],
)
def test_an_action_in_words_gives_its_terms(purpose, terms):
    assert [(a.type, a.amount, a.new, a.held) for a in facts(listed(purpose), "actions")] == terms


@pytest.mark.parametrize(
    "purpose", ["Demerger", "Rights 1:5 @ Premium Rs 9/-", "Dividend 20%", "Bonus Debentures 1:1"]
)
def test_an_action_whose_terms_are_not_plain_is_named_and_left_out(purpose):
    assert facts(listed(purpose), "actions") == []
    assert f"line 2: ALFA '{purpose}'" in told(listed(purpose), "actions")
