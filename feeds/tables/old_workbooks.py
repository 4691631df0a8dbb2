"""Sheets of xls workbooks, the format of Excel until 2003, as rows of text."""

import io
from collections.abc import Iterator, Mapping
from datetime import time
from functools import partial
from typing import Any

import xlrd

from indexledger.domain.errors import Invalid
from indexledger.feeds.options import ReadOptions
from indexledger.feeds.tables import sheets
from indexledger.feeds.tables.grids import Grid
from indexledger.feeds.tables.sheets import Sheet, Uncalculated

# The record in which the xlwt library names no author. It stores empty text as the result of every formula.
_XLWT = b"\x5c\x00\x70\x00None    "


def _text(book: Any, cell: Any) -> str:
    if cell.ctype == xlrd.XL_CELL_TEXT:
        return str(cell.value)
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return "true" if cell.value else "false"
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return str(xlrd.error_text_from_code.get(cell.value, "#ERROR!"))
    if cell.ctype not in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
        return ""
    style = book.format_map.get(book.xf_list[cell.xf_index].format_key)
    shown_as = (style and style.format_str) or ""
    if cell.ctype == xlrd.XL_CELL_NUMBER:
        return sheets.number_text(cell.value, shown_as)
    moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
    if cell.value < 1:
        return str(moment.time().isoformat())
    return str(
        (moment.date() if moment.time() == time() and "h" not in shown_as.lower() else moment).isoformat()
    )


def _cells(book: Any, number: int, calculated: bool) -> Iterator[list[str]]:
    for row, cells in enumerate(book.sheet_by_index(number).get_rows()):
        yield [
            _text(book, cell)
            if calculated or cell.value or cell.ctype != xlrd.XL_CELL_TEXT
            else Uncalculated(f"#{xlrd.cellname(row, column)}")
            for column, cell in enumerate(cells)
        ]


def old_workbook_grid(name: str, data: bytes, known: Mapping[str, str], options: ReadOptions) -> Grid:
    with sheets.parsing(name):
        try:
            book = xlrd.open_workbook(
                file_contents=data, logfile=io.StringIO(), formatting_info=True, ragged_rows=True
            )
        except (xlrd.XLRDError, xlrd.compdoc.CompDocError, IndexError):
            raise Invalid(
                f"{name}: this is a damaged .xls workbook, one with a password, or another kind of document. "
                "Save the table as CSV or xlsx."
            ) from None
        every = [
            Sheet(each.name, not each.visibility, partial(_cells, book, each.number, _XLWT not in data))
            for each in book.sheets()
        ]
        return sheets.sheet_grid(name, sheets.choose(name, every, known, options.sheet))
