import pytest

from indexledger.domain.errors import Invalid
from indexledger.domain.intraday.ticks import Condition, Report
from tests.feeds.samples import ALFA_ISIN, OTHER_ISIN, table, tick_file

EIGHT = 1704268800 * 10**9  # 2024-01-03T08:00Z.
MINUTE = 60 * 10**9
USUAL = {
    "TradingDateTime": "2024-01-03T08:00:00.000000Z",
    "PublicationDateTime": "2024-01-03T08:10:00.000000Z",
    "MifidInstrumentID": ALFA_ISIN,
    "MifidPrice": "10.1000000",
    "MifidQuantity": "30.0",
    "MifidPriceNotation": "MONE",
    "MifidCurrency": "EUR",
    "MmtMarketMechanism": "1",
    "MmtNegotiationIndicator": "-",
    "MmtModificationIndicator": "-",
    "MmtBenchMarkIndicator": "-",
    "MmtAlgorithmicIndicator": "ALGO",
    "Venue": "XAMS",
    "TradeUniqueIdentifier": "T1",
}
REGULATION = (
    "Trading date and time;Instrument identification code;Price;Price currency;Quantity;"
    "Venue of execution;Trading system;Publication date and time;Transaction identification code;Flags"
)


def trades(*changes):
    rows = [USUAL | change for change in changes]
    return table(
        "A notice, with commas, stands here.",
        ",".join(rows[0]),
        *(",".join(f'"{cell}"' for cell in row.values()) for row in rows),
    )


def test_a_trade_is_read_with_no_options_and_no_warning():
    [ticks], warnings = tick_file(trades({}))
    assert (ticks.names, ticks.time[0], ticks.price[0], ticks.scale, ticks.size[0]) == (
        ["ALFA"],
        EIGHT,
        101,
        1,
        30,
    )
    assert (ticks.trade_text, ticks.report, warnings) == (["T1"], None, "")


@pytest.mark.parametrize(
    ("change", "condition"),
    [
        ({}, Condition.REGULAR),
        ({"MmtMarketMechanism": "3", "MmtBenchMarkIndicator": "RFPT"}, Condition.DARK),
        ({"MmtMarketMechanism": "4", "Venue": "XOFF"}, Condition.OFF_BOOK),
        ({"MmtMarketMechanism": "5"}, Condition.AUCTION),
        ({"MmtMarketMechanism": "6"}, Condition.OFF_BOOK),
        ({"MmtNegotiationIndicator": "NLIQ"}, Condition.OFF_BOOK),
        ({"MmtBenchMarkIndicator": "BENC"}, Condition.OFF_BOOK),
        ({"MmtTradingMode": "K"}, Condition.AUCTION),
        ({"MmtTradingMode": "4"}, Condition.AFTER_HOURS),
        ({"MMT flag": "32D---S-PH----"}, Condition.DARK),
    ],
)
def test_the_flags_give_the_condition(change, condition):
    [ticks], warnings = tick_file(trades(change), skip_unknown=True)
    assert (ticks.condition[0], warnings) == (condition, "")


def test_a_mechanism_that_we_do_not_know_sets_no_price_and_is_named():
    [ticks], warnings = tick_file(trades({"MmtMarketMechanism": "Z"}))
    assert ticks.condition[0] == Condition.OFF_BOOK
    assert "'MmtMarketMechanism' has 'Z'" in warnings


def test_cancellations_and_amendments_hold_from_their_publication():
    [ticks], _ = tick_file(
        trades({"MmtModificationIndicator": "CANC", "MifidPrice": ""}, {"MmtModificationIndicator": "AMND"})
    )
    assert ticks.report.tolist() == [Report.CANCELLATION, Report.AMENDMENT]
    assert ticks.published.tolist() == [EIGHT + 10 * MINUTE] * 2


def test_the_regulations_own_headings_have_times_in_utc_and_one_column_of_flags():
    row = f"2024-01-03 08:00:00;{ALFA_ISIN};10.1;EUR;30;XAMS;CLOB;2024-01-03 08:10:00;1;ALGO,CANC"
    [ticks], warnings = tick_file(table('"sep=;"', REGULATION, row))
    assert (ticks.time[0], ticks.published[0], ticks.report[0], warnings) == (
        EIGHT,
        EIGHT + 10 * MINUTE,
        Report.CANCELLATION,
        "",
    )


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"MifidCurrency": "USD"}, "in USD, but ALFA is quoted in EUR"),
        ({"MifidPriceNotation": "PERC"}, "not money"),
        ({"Venue": "CEUX"}, "ALFA on CEUX, whose market on record is XAMS"),
    ],
)
def test_a_trade_that_contradicts_the_record_is_refused(change, cause):
    with pytest.raises(Invalid, match=f"line 3: .*{cause}"):
        tick_file(trades(change))


def test_other_instruments_and_other_venues_can_be_skipped_unread():
    bond = {"MifidInstrumentID": OTHER_ISIN, "MifidPriceNotation": "PERC", "MifidQuantity": "0.5"}
    [ticks], warnings = tick_file(
        trades(bond, {"Venue": "XPAR", "MifidCurrency": "USD"}, {}), skip_unknown=True
    )
    assert ticks.line.tolist() == [5]
    assert "not on record: 2" in warnings and "'ALFA on XPAR'" in warnings
