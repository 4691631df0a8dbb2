"""Sheets of xlsx workbooks, as rows of text."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import date, datetime, time
from decimal import Decimal
from itertools import islice
from typing import Any

import openpyxl

from indexledger.domain.errors import Invalid, Refusal
from indexledger.feeds.cells.numbers import Stored, shifted
from indexledger.feeds.limits import check_size
from indexledger.feeds.options import ReadOptions
from indexledger.feeds.tables.grids import HEADER_WITHIN, Grid, Row, find_header
from indexledger.feeds.tables.headings import listed

_UNCALCULATED = re.compile(
    rb'<c r="([A-Z]+\d+)"(?![^>]*t="str")[^>]*><f[^<]*(?:</f>)?(?:<v ?/>|<v></v>)?</c>'
)


@contextmanager
def _parsing(name: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # They are about styles and extensions.
            yield
    except Refusal:
        raise
    except Exception as problem:  # A damaged workbook can fail anywhere in the library, with any error.
        raise Invalid(f"{name}: the workbook is damaged ({problem}). Save it again, or as CSV.") from None


def _number(value: float, shown_as: str) -> str:
    number = Decimal(repr(value)) if isinstance(value, int) else Decimal(repr(value).removesuffix(".0"))
    if not number.is_finite():
        return str(value)
    if "%" in re.sub(r'"[^"]*"|\\.', "", shown_as):  # The cell holds 0.035, and its user sees 3.5%.
        return Stored(f"{shifted(number, 2):f}%")
    if re.fullmatch("0{2,}", shown_as) and number == int(number):  # Leading zeros, as in an id.
        return Stored(f"{int(number):0{len(shown_as)}}")
    return Stored(f"{number:f}")


def _text(cell: Any) -> str:
    value = cell.value
    if value is None or isinstance(value, str):
        return value or ""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        return _number(value, cell.number_format or "")
    if isinstance(value, datetime) and value.time() == time() and "h" not in cell.number_format.lower():
        return value.date().isoformat()
    return value.isoformat() if isinstance(value, date | time) else str(value)


def _rows(name: str, sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # Some writers state a wrong size, which would cut the table short.
    cells = 0
    for number, row in enumerate(sheet.iter_rows(), 1):
        cells += len(row)
        check_size(name, number, cells)
        texts = [_text(cell) for cell in row]
        while texts and not texts[-1]:
            texts.pop()
        yield tuple(texts)


def _choose(name: str, sheets: list[Any], known: Mapping[str, str], chosen: str | None) -> Any:
    titles = listed([sheet.title for sheet in sheets])
    if chosen:
        named = [sheet for sheet in sheets if sheet.title.strip().lower() == chosen.strip().lower()]
        numbered = [sheet for number, sheet in enumerate(sheets, 1) if str(number) == chosen]
        if not named + numbered:
            raise Invalid(f"{name}: there is no sheet {chosen!r}. Give --sheet one of: {titles}.")
        return (named + numbered)[0]
    visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"] or sheets
    scores = [find_header(list(islice(_rows(name, sheet), HEADER_WITHIN)), known)[0] for sheet in visible]
    tables = [sheet for sheet, score in zip(visible, scores, strict=True) if sum(score) >= 2]
    if len(tables) > 1:
        titles = listed([sheet.title for sheet in tables])
        raise Invalid(f"{name}: several sheets hold a table: {titles}. Choose one with --sheet.")
    return visible[scores.index(max(scores))]


def workbook_grid(name: str, data: bytes, known: Mapping[str, str], options: ReadOptions) -> Grid:
    with _parsing(name):
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
        sheet = _choose(name, book.worksheets, known, options.sheet)
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            formula = _UNCALCULATED.search(archive.read(sheet._worksheet_path))
        if formula:  # It would read as an empty cell.
            raise Invalid(
                f"{name}: cell {formula[1].decode()} holds a formula that was never calculated. "
                "Open the workbook in a spreadsheet and save it."
            )
        rows = list(_rows(name, sheet))
    return Grid(name, rows, range(1, len(rows) + 1), understanding=[f"workbook sheet: {sheet.title}"])
