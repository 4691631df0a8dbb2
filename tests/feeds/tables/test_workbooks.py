"""Workbooks as libraries write them."""

import io
from datetime import date, datetime
from decimal import Decimal

import pytest
import xlsxwriter
import xlwt

from indexledger.domain.errors import Invalid
from indexledger.domain.facts.kinds import Price
from tests.feeds.samples import facts, refusal, tick_file

DAY = date(2024, 1, 2)


def written(*rows, result=0):
    with xlsxwriter.Workbook(buffer := io.BytesIO(), {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        for at, row in enumerate(rows):
            for column, cell in enumerate(row):
                if str(cell).startswith("="):
                    sheet.write_formula(at, column, cell, None, result)
                else:
                    sheet.write(at, column, cell)
    return buffer.getvalue()


def old(*rows, epoch_1904=False):
    """A cell is a value, or a value and its format."""
    book = xlwt.Workbook()
    book.dates_1904 = epoch_1904
    book.add_sheet("Notes").write(0, 0, "About this file")
    sheet = book.add_sheet("Data")
    for at, row in enumerate(rows):
        for column, cell in enumerate(row):
            value, shown_as = cell if isinstance(cell, tuple) else (cell, "General")
            sheet.write(at, column, value, xlwt.easyxf(num_format_str=shown_as))
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("kind", "rows"),
    [
        ("taxes", (["from", "country", "rate"], ["2024-01-02", "NL", "=15/100"])),
        ("prices", (["date", "ALFA", "BETA"], ["2024-01-02", 1, "=1+1"])),
        ("actions", (["date", "dividend", "split"], ["2024-01-02", 1, "=1+1"])),
    ],
)
def test_a_formula_stored_as_zero_is_refused_by_its_cell(kind, rows):
    assert "cell C2 holds a formula that was never calculated" in refusal(written(*rows), kind)


def test_so_it_is_among_ticks():
    with pytest.raises(Invalid, match="cell C2"):
        tick_file(written(["time", "price", "size"], ["2024-01-02 10:00:00", 1, "=1+1"]))


def test_a_formula_counts_if_its_writer_gave_the_result_and_is_harmless_in_another_column():
    assert facts(written(["from", "country", "rate"], ["2024-01-02", "NL", "=15/100"], result=0.15), "taxes")[
        0
    ].rate == Decimal("0.15")
    assert facts(written(["date", "close", "change"], ["2024-01-02", 10, "=B2/9-1"]))[0].close == 10


@pytest.mark.parametrize("epoch_1904", [False, True])
def test_an_old_workbook_keeps_its_types(epoch_1904):
    data = old(
        ["Prices"], ["Datum", "Code", "Slot"], [(DAY, "DD/MM/YY"), (7, "0000"), 1.234], epoch_1904=epoch_1904
    )
    assert facts(data, decimal=",") == [Price(DAY, "0007", Decimal("1.234"))]


def test_an_old_workbooks_percentages_and_times_mean_what_they_show():
    assert facts(old(["date", "series", "value"], ["2024-01-02", "DFR", (0.039, "0.0%")]), "rates")[
        0
    ].value == Decimal("3.9")
    noon = datetime.fromisoformat("2024-01-03 13:00:00"), "YYYY-MM-DD hh:mm:ss"
    assert tick_file(old(["time", "price"], [noon, 10]))[0][0].time[0] == 1704283200 * 10**9


def test_an_old_workbooks_formula_with_no_result_is_not_an_empty_cell():
    data = old(["date", "instrument", "shares", "free_float"], ["2024-01-02", "A", 5, xlwt.Formula("1/2")])
    assert "cell D2" in refusal(data, "shares")


def test_an_old_workbook_that_is_cut_short_is_refused():
    assert "damaged" in refusal(old(["date", "close"], ["2024-01-02", 1])[:1500])
