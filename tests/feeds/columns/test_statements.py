"""What a table says beside its facts."""

from decimal import Decimal

import pytest

from indexledger.domain.facts.kinds import Instrument
from tests.feeds.samples import (
    ALFA_ISIN,
    BETA_ISIN,
    OTHER_ISIN,
    RECORD,
    MadeUpRecord,
    facts,
    figures,
    filing,
    refusal,
    table,
    told,
)

DAY = "2024-01-02"


def refused(*lines, kind="prices", **options):
    return refusal(table(*lines), kind, record=RECORD, **options)


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        (("date,instrument,close,currency", f"{DAY},LOND,10.50,GBP"), "in GBP, but LOND is quoted in GBX"),
        (("date,instrument,close,Ccy", f"{DAY},ALFA,10,usd"), "in usd, but ALFA is quoted in EUR"),
        (("date,instrument,close", f"{DAY},ALFA,$10"), "in $, but ALFA"),
        (("date,instrument,close", f"{DAY},YORK,10 €"), "in €, but YORK"),
        (("date,LOND", f"{DAY},£10.50"), "in £, but LOND"),
        (("date,instrument,Close (CHF)", f"{DAY},ALFA,10"), "in CHF, but ALFA"),
        (("date,instrument,close_usd", f"{DAY},ALFA,10"), "in usd, but ALFA"),
        (("date,instrument,Price (GBP)", f"{DAY},LOND,10"), "in GBP, but LOND"),
        (("All prices in USD", "date,ALFA", f"{DAY},10"), "in USD, but ALFA"),
    ],
)
def test_a_close_in_another_currency_is_refused_naming_both(lines, cause):
    assert cause in refused(*lines)


@pytest.mark.parametrize(
    "lines",
    [
        ("date,instrument,close,currency", f"{DAY},LOND,1050,GBp", f"{DAY},ALFA,10,Euro", f"{DAY},BETA,10,"),
        ("date,instrument,close", f"{DAY},YORK,$10", f"{DAY},ALFA,€10"),
        ("date,instrument,Close (p)", f"{DAY},LOND,1050"),
        ("date,instrument,close,status,mic", f"{DAY},ALFA,10,final,XAMS"),
    ],
)
def test_what_agrees_with_the_record_needs_no_word(lines):
    assert (len(figures(table(*lines))), told(table(*lines))) == (len(lines) - 1, "")


def test_a_label_can_be_overruled():
    assert figures(table("date,instrument,close,currency", f"{DAY},LOND,1050,GBP"), ignore=["currency"])


@pytest.mark.parametrize(
    ("heading", "cell"),
    [("currency", "Taler"), ("status", "estimated"), ("isin", OTHER_ISIN), ("mic", "XPAR")],
)
def test_a_value_that_we_do_not_know_is_named(heading, cell):
    assert cell in told(table(f"date,instrument,close,{heading}", f"{DAY},LOND,10,{cell}"))


def test_a_small_last_letter_marks_the_minor_unit():
    text = "instrument,market,country,currency\nA,XJSE,ZA,"
    codes = [facts(text + code, "instruments")[0].currency for code in ("ZAr", "ZAR", "zar", "ILs", "GBx")]
    assert codes == ["ZAC", "ZAR", "ZAR", "ILA", "GBX"]
    assert "minor unit" in refusal(text + "KWd", "instruments")


@pytest.mark.parametrize(
    ("kind", "header", "row"),
    [
        ("prices", "date,ticker,isin,close", "{},10"),
        ("shares", "date,instrument,ISIN code,shares", "{},10"),
        ("actions", "ex_date,symbol,isin,type,amount", "{},dividend,1"),
        ("members", "after_close,ticker,isin,index", "{},I"),
    ],
)
def test_an_isin_that_contradicts_the_ticker_is_refused_naming_both(kind, header, row):
    assert f"{OTHER_ISIN} here, but {ALFA_ISIN} on record" in refused(
        header, f"{DAY}," + row.format(f"ALFA,{OTHER_ISIN}"), kind=kind
    )
    assert "that of BETA" in refused(header, f"{DAY}," + row.format(f"LOND,{BETA_ISIN}"), kind=kind)
    assert told(table(header, f"{DAY}," + row.format(f"ALFA,{ALFA_ISIN}")), kind) == ""


def test_an_isin_is_also_held_against_the_option_and_a_ticker_beside_it():
    assert ALFA_ISIN in refused(BETA_ISIN, "date,close", f"{DAY},10", instrument="ALFA")
    assert "that of ALFA" in refused("date,instrument,ticker,close", f"{DAY},{ALFA_ISIN},BETA,10")


def test_a_ticker_that_is_not_on_record_is_found_by_its_isin():
    assert figures(table("date,symbol,isin,close", f"{DAY},ALF,{ALFA_ISIN},10"), skip_unknown=True) == [
        "ALFA 01-02 10"
    ]


def test_unknown_columns_of_a_wide_table_can_be_skipped():
    read = filing(table("date,ALFA,OTHER", f"{DAY},10,x"), record=RECORD, skip_unknown=True)
    assert (len(read.entries), read.skipped, "'OTHER'" in read.warnings[0]) == (1, 1, True)


def test_conditions_on_one_column_are_alternatives_and_on_two_must_both_hold():
    text = table("date,instrument,close,board", f"{DAY},ALFA,1,a", f"{DAY},BETA,2,B", f"{DAY},LOND,3,c")
    assert len(figures(text, where=["board=a", "Board=b"])) == 2
    assert figures(text, where=["board=a", "board=b", "instrument=BETA"]) == ["BETA 01-02 2"]
    assert "'board' has 'a', 'B', 'c'" in refusal(text, where=["board=d"])
    assert "no column 'series'" in refusal(text, where=["series=EQ"])


def test_a_cancelled_close_is_never_recorded():
    assert "line 2: the row is marked as cancelled" in refused(
        "date,instrument,close,status", f"{DAY},ALFA,1,Cancelled"
    )


@pytest.mark.parametrize(
    ("kind", "header", "row"),
    [
        ("actions", "ex_date,instrument,type,Dividend (%)", "ALFA,dividend,10"),
        ("actions", "ex_date,instrument,type,dividend_pct", "ALFA,dividend,10"),
        ("actions", "ex_date,instrument,Dividend (cents)", "ALFA,10"),
        ("prices", "date,instrument,Close %", "ALFA,10"),
        ("prices", "date,instrument,Close (000s)", "ALFA,10"),
        ("shares", "date,instrument,Shares (%)", "ALFA,10"),
        ("rates", "date,series,Value (%)", "ECB:USD,1.1"),
    ],
)
def test_a_unit_that_the_figure_cannot_have_is_refused_naming_the_heading(kind, header, row):
    assert repr(header.split(",")[-1]) in refused(header, f"{DAY},{row}", kind=kind)


@pytest.mark.parametrize(
    ("heading", "count"), [("Shares (millions)", 2_500_000), ("Shares ('000)", 2500), ("shares_m", 2_500_000)]
)
def test_a_multiple_in_a_heading_counts(heading, count):
    assert facts(table(f"date,instrument,{heading}", f"{DAY},A,2.5"), "shares")[0].shares == count


def test_basis_points_are_hundredths_of_a_percent():
    assert facts(table("date,series,Rate (bp)", f"{DAY},DFR,390"), "rates")[0].value == Decimal("3.9")


@pytest.mark.parametrize(
    ("instrument", "stamp", "day"),
    [
        ("TOKI", "2024-01-09 15:00:00+00:00", "01-10"),
        ("TOKI", "2024-01-09 16:00:00+01:00", "01-10"),
        ("TOKI", "2024-01-09 06:00:00Z", "01-09"),
        ("TOKI", "2024-01-09 16:35:00Z", "01-09"),
        ("ALFA", "2024-01-09 23:00:00Z", "01-10"),
        ("ALFA", "2024-01-09 15:00:00Z", "01-09"),
        ("YORK", "2024-01-09 00:00:00Z", "01-09"),
        ("YORK", "2024-01-09 21:00:00Z", "01-09"),
    ],
)
def test_midnight_at_the_market_starts_its_day(instrument, stamp, day):
    assert figures(table(f"Date,{instrument}", f"{stamp},1")) == [f"{instrument} {day} 1"]


def test_several_companies_with_no_instrument_column_are_blamed_on_that():
    message = refusal(table("Date,Company,Close", f"{DAY},Alfa,1", f"{DAY},Beta,2"))
    assert "no instrument column" in message and "--column 'instrument=Company'" in message
    assert "'Alfa', 'Beta'" in told(table("Date,Company,Close", f"{DAY},Alfa,1", "2024-01-03,Beta,2"))


@pytest.mark.parametrize(
    "lines",
    [
        ("Date,GBP", f"{DAY},0.86"),
        ("Date,ECB:GBP", f"{DAY},0.86"),
        ("date,currency,rate", f"{DAY},GBP,0.86"),
        ("Date,Rate (GBP)", f"{DAY},0.86"),
    ],
)
def test_one_currencys_rate_never_passes_for_anothers(lines):
    assert "in GBP, but ECB:USD" in refused(*lines, kind="rates", series="ECB:USD")


def test_a_line_break_in_a_cell_starts_no_line_of_a_message():
    rows = ("instrument,market,country,currency,name", "A,XAMS,NL,EUR,One", 'A,XAMS,NL,EUR,"Two\nlines"')
    assert len(refused(*rows, kind="instruments").splitlines()) == 1


@pytest.mark.parametrize("tickers", ["ALFA,SYM", "SYM,RIC,ALFA", "LOW,OPEN,ALFA", "VOL,SLOT"])
def test_a_ticker_on_record_that_reads_like_a_heading_is_a_column_of_a_wide_table(tickers):
    names, record = tickers.split(","), MadeUpRecord()
    record.instruments = [Instrument(name, "XNYS", "US", "USD") for name in names]
    read = facts(table(f"date,{tickers}", DAY + ",10" * len(names)), record=record)
    assert [(fact.instrument, fact.close) for fact in read] == [(name, 10) for name in names]


@pytest.mark.parametrize("cell", ["abc", "-38"])
def test_a_bad_close_in_a_wide_table_is_told_with_its_instrument(cell):
    assert refused("date,ALFA,BETA", f"{DAY},10,{cell}").endswith("It is that of BETA.")


def test_a_wide_table_may_have_a_column_of_remarks():
    content = table("date,ALFA,BETA,Remarks", f"{DAY},10,40,checked")
    assert figures(content) == ["ALFA 01-02 10", "BETA 01-02 40"] and "left out: 'Remarks'" in told(content)


def test_a_row_of_units_under_a_wide_header_is_not_taken_for_the_header():
    assert figures(table("date,ALFA,BETA", ",-,-", f"{DAY},10,40")) == ["ALFA 01-02 10", "BETA 01-02 40"]
    assert "line 2: close 'EUR' is not a number" in refused("date,ALFA,BETA", ",EUR,EUR", f"{DAY},10,40")
