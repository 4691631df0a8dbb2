"""Writes sheets as an xlsx file, and compares one with the sheets that it should hold."""

import io
import zipfile
from collections.abc import Iterator, Sequence
from datetime import date, datetime
from decimal import Decimal
from functools import cache
from itertools import zip_longest
from math import isclose
from typing import Any

from indexledger.domain.errors import OverLimit
from indexledger.domain.text import CELL_CHARACTERS, SHEET_ROWS, harmless
from indexledger.ledger.packs.archive import require_within_limits
from indexledger.ledger.packs.workbook.cells import Cell, Formula, Sheet

_LABELS = frozenset({"close", "previous_close", "correction", "days_before"})
_FORMATS = {
    **dict.fromkeys(("difference", "relative_difference", "largest_difference", "squared_return"), "0.0E+00"),
    **dict.fromkeys(
        ("level", "published_exact", "previous_level", "underlying", "previous_underlying"), "0.000000"
    ),
    **dict.fromkeys(
        ("month_level", "month_underlying", "xd", "gross_xd", "net_xd", "fx", "spot"), "0.000000"
    ),
    **dict.fromkeys(("vol20", "vol60", "weight", "previous_weight", "applied_weight"), "0.000000"),
    **dict.fromkeys(("divisor", "previous_divisor", "published_divisor"), "#,##0.000000"),
    **dict.fromkeys(("market_value", "value", "value_before", "value_after", "change", "shares"), "#,##0.00"),
    **dict.fromkeys(("revalued_before", "revalued_after", "gross_value", "net_value", "units"), "#,##0.00"),
    "published": "0.00",
    "days": "0",
}
_DISAGREES = {"agrees": ("equal", '"NO"'), "not_agreeing": ("greaterThan", "0")}  # Shown in red.
_WIDTHS = {"what": 28, "detail": 60, "close": 9, "version": 10, "date": 12}


def _rows(sheet: Sheet) -> Iterator[list[Cell]]:
    yield [column.replace("_", " ") for column in sheet.columns]
    for row in sheet.rows:
        cells = map(row.get, sheet.columns)
        yield [
            (harmless(cell)[:CELL_CHARACTERS] or None) if isinstance(cell, str) else cell for cell in cells
        ]


def write_workbook(sheets: Sequence[Sheet]) -> bytes:
    """It stores no results: whatever opens it calculates them."""
    from openpyxl import Workbook  # It is slow to load.

    for sheet in sheets:
        if len(sheet.rows) >= SHEET_ROWS:
            raise OverLimit(
                f"The sheet {sheet.title} would have more rows than a spreadsheet holds. "
                "Use a pack of a shorter period."
            )
    book, file = Workbook(write_only=True), io.BytesIO()
    book.calculation.fullCalcOnLoad = True
    for sheet in sheets:
        _write_sheet(book.create_sheet(sheet.title), sheet)
    book.save(file)
    return file.getvalue()


def _lay_out(page: Any, sheet: Sheet) -> None:
    from openpyxl.formatting.rule import CellIsRule
    from openpyxl.styles import PatternFill

    page.freeze_panes, page.print_title_rows = "A2", "1:1"
    page.oddHeader.left.text, page.oddFooter.right.text = "&A", "&P / &N"  # The sheet's name, and the page.
    page.sheet_properties.pageSetUpPr.fitToPage = True
    page.page_setup.orientation, page.page_setup.fitToHeight = "landscape", 0
    for column in sheet.columns:
        letter = sheet.letter(column)
        # A number that is wider than its column shows as ###.
        width = max(len(column) + 3, 25 if "," in _FORMATS.get(column, "") else 13)
        page.column_dimensions[letter].width = _WIDTHS.get(column, width)
        if column in _DISAGREES:
            operator, value = _DISAGREES[column]
            rule = CellIsRule(operator, [value], fill=PatternFill(bgColor="FFC7CE"))
            page.conditional_formatting.add(f"{letter}2:{letter}{len(sheet.rows) + 1}", rule)


def _write_sheet(page: Any, sheet: Sheet) -> None:
    from openpyxl.cell import Cell as Written
    from openpyxl.styles import Alignment, Font

    @cache
    def style(colour: str, number_format: str = "General", align: str = "", *, is_bold: bool = False) -> Any:
        model = Written(page)
        model.font, model.number_format = Font(name="Calibri", color=colour, bold=is_bold), number_format
        if align:  # Indented, or text would run into the number on its left.
            model.alignment = Alignment(horizontal=align, indent=int(align == "left"))
        return model._style  # Looking a style up for each cell would take most of the time.

    def written(value: Cell, column: str, is_heading: bool) -> Any:
        if isinstance(value, str):
            look = style("000000", align="center" if is_heading else "left", is_bold=is_heading)
            cell = Written(page, 1, 1, value, look)
            cell.data_type = "s"  # Or text such as =A1 or #N/A would be taken for what it looks like.
            return cell
        shown = "yyyy-mm-dd" if isinstance(value, date) else _FORMATS.get(column, "General")
        if isinstance(value, Formula):
            look = style("000000", shown, "center" if column == "agrees" else "")
            return Written(page, 1, 1, f"={value.text}", look)
        is_label = isinstance(value, date) or column in _LABELS
        colour = "707070" if column.startswith("published") else "000000" if is_label else "0000FF"
        return Written(
            page, 1, 1, float(value) if isinstance(value, Decimal) else value, style(colour, shown)
        )

    _lay_out(page, sheet)
    for number, row in enumerate(_rows(sheet)):
        cells = zip(row, sheet.columns, strict=True)
        page.append(
            [None if value is None else written(value, column, not number) for value, column in cells]
        )


def first_difference(data: bytes, sheets: Sequence[Sheet]) -> str | None:
    """Where a file's cells differ. Its looks are not compared."""
    from openpyxl import load_workbook

    with zipfile.ZipFile(io.BytesIO(data)) as inner:
        require_within_limits(inner, "the workbook", most_parts=len(sheets) + 100)
    book = load_workbook(io.BytesIO(data), read_only=True)
    if book.sheetnames != [sheet.title for sheet in sheets]:
        return "its list of sheets"
    return next(filter(None, (_differing_cell(book[sheet.title], sheet) for sheet in sheets)), None)


def _differing_cell(page: Any, sheet: Sheet) -> str | None:
    page.reset_dimensions()
    for number, (found, expected) in enumerate(zip_longest(page.iter_rows(), _rows(sheet)), 1):
        if expected is None or not all(_is_same(*pair) for pair in zip_longest(found or (), expected)):
            return f"row {number} of {sheet.title}"
    return None


def _is_same(found: Any, expected: Cell) -> bool:
    value = found.value if found is not None else None
    if isinstance(expected, Formula):
        return value == f"={expected.text}" and found.data_type == "f"
    if isinstance(expected, Decimal):
        return isinstance(value, int | float) and isclose(value, expected, rel_tol=1e-14)
    if isinstance(expected, str):
        return bool(value == expected and found.data_type == "s")
    return bool((value.date() if isinstance(value, datetime) else value) == expected)
