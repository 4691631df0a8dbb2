"""Sheets of xlsx workbooks, as rows of text."""

import io
import re
import zipfile
from collections.abc import Iterator, Mapping
from datetime import date, datetime, time
from functools import partial
from typing import Any

import openpyxl

from indexledger.feeds.options import ReadOptions
from indexledger.feeds.tables import sheets
from indexledger.feeds.tables.grids import Grid
from indexledger.feeds.tables.sheets import Sheet, Uncalculated

_FORMULA = rb'<c r="([A-Z]+\d+)"%b[^>]*><f[^<]*(?:</f>)?%b</c>'
_NO_RESULT = re.compile(_FORMULA % (rb'(?![^>]*t="str")', rb"(?:<v ?/>|<v></v>)?"))
_ZERO_RESULT = re.compile(_FORMULA % (b"", b"<v>0</v>"))
# A writer that cannot calculate stores zeros, and leaves this note for the spreadsheet that opens the file.
_NOT_CALCULATED = re.compile(rb'<calcPr[^>]*(?:fullCalcOnLoad="(?:1|true)"|calcOnSave="(?:0|false)")')


def _text(cell: Any) -> str:
    value = cell.value
    if value is None or isinstance(value, str):
        return value or ""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        return sheets.number_text(value, cell.number_format or "")
    if isinstance(value, datetime) and value.time() == time() and "h" not in cell.number_format.lower():
        return value.date().isoformat()
    return value.isoformat() if isinstance(value, date | time) else str(value)


def _cells(sheet: Any, zeros: frozenset[str] = frozenset()) -> Iterator[list[str]]:
    def text(cell: Any) -> str:
        unknown = cell.value is not None and cell.coordinate in zeros
        return Uncalculated(f"#{cell.coordinate}") if unknown else _text(cell)

    sheet.reset_dimensions()  # Some writers state a wrong size, which would cut the table short.
    return (list(map(text if zeros else _text, row)) for row in sheet.iter_rows())


def workbook_grid(name: str, data: bytes, known: Mapping[str, str], options: ReadOptions) -> Grid:
    with sheets.parsing(name):
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
        every = [
            Sheet(each.title, each.sheet_state == "visible", partial(_cells, each))
            for each in book.worksheets
        ]
        sheet = sheets.choose(name, every, known, options.sheet)
        worksheet = book.worksheets[every.index(sheet)]
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            xml, settings = archive.read(worksheet._worksheet_path), archive.read("xl/workbook.xml")
        if formula := _NO_RESULT.search(xml):  # It would read as an empty cell.
            raise sheets.uncalculated(name, formula[1].decode())
        zeros = frozenset(
            map(bytes.decode, _ZERO_RESULT.findall(xml) if _NOT_CALCULATED.search(settings) else ())
        )
        return sheets.sheet_grid(name, sheet._replace(cells=partial(_cells, worksheet, zeros)))
