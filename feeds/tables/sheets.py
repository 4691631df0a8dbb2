"""What all workbooks share: typed cells as text, formulas with no result, and the choice of a sheet."""

import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from decimal import Decimal
from itertools import islice
from typing import NamedTuple

from indexledger.domain.errors import Invalid, Refusal
from indexledger.feeds.cells.numbers import Stored, shifted
from indexledger.feeds.limits import check_size
from indexledger.feeds.tables.grids import HEADER_WITHIN, Grid, Row, find_header
from indexledger.feeds.tables.headings import listed


class Sheet(NamedTuple):
    title: str
    visible: bool
    cells: Callable[[], Iterable[list[str]]]


class Uncalculated(str):
    """Stands in for a formula that was never calculated. Its text is the cell's name, such as #C2."""

    __slots__ = ()


def uncalculated(name: str, cell: str) -> Invalid:
    return Invalid(
        f"{name}: cell {cell} holds a formula that was never calculated. "
        "Open the workbook in a spreadsheet, recalculate all of it, and save it."
    )


def check_calculated(grid: Grid, columns: Iterable[Iterable[str]]) -> None:
    """Such a formula matters only in a column that is read."""
    for cells in columns if grid.uncalculated else ():
        if found := next((cell for cell in cells if isinstance(cell, Uncalculated)), None):
            raise uncalculated(grid.name, found[1:])


@contextmanager
def parsing(name: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # They are about styles and extensions.
            yield
    except Refusal:
        raise
    except Exception as problem:  # A damaged workbook can fail anywhere in the library, with any error.
        cause = " ".join(str(problem).split())[:150]
        raise Invalid(f"{name}: the workbook is damaged ({cause}). Save it again, or as CSV.") from None


def number_text(value: float, shown_as: str) -> str:
    number = Decimal(repr(value)) if isinstance(value, int) else Decimal(repr(value).removesuffix(".0"))
    if not number.is_finite():
        return str(value)
    if "%" in re.sub(r'"[^"]*"|\\.', "", shown_as):  # The cell holds 0.035, and its user sees 3.5%.
        return Stored(f"{shifted(number, 2):f}%")
    if re.fullmatch("0{2,}", shown_as) and number == int(number):  # Leading zeros, as in an id.
        return Stored(f"{int(number):0{len(shown_as)}}")
    return Stored(f"{number:f}")


def _rows(name: str, sheet: Sheet) -> Iterator[Row]:
    count = 0
    for number, cells in enumerate(sheet.cells(), 1):
        count += len(cells)
        check_size(name, number, count)
        while cells and not cells[-1]:
            cells.pop()
        yield tuple(cells)


def choose(name: str, sheets: Sequence[Sheet], known: Mapping[str, str], chosen: str | None) -> Sheet:
    titles = listed([sheet.title for sheet in sheets])
    if chosen:
        named = [sheet for sheet in sheets if sheet.title.strip().lower() == chosen.strip().lower()]
        numbered = [sheet for number, sheet in enumerate(sheets, 1) if str(number) == chosen]
        if not named + numbered:
            raise Invalid(f"{name}: there is no sheet {chosen!r}. Give --sheet one of: {titles}.")
        return (named + numbered)[0]
    visible = [sheet for sheet in sheets if sheet.visible] or sheets
    scores = [find_header(list(islice(_rows(name, sheet), HEADER_WITHIN)), known)[0] for sheet in visible]
    tables = [sheet for sheet, score in zip(visible, scores, strict=True) if sum(score) >= 2]
    if len(tables) > 1:
        titles = listed([sheet.title for sheet in tables])
        raise Invalid(f"{name}: several sheets hold a table: {titles}. Choose one with --sheet.")
    return visible[scores.index(max(scores))]


def sheet_grid(name: str, sheet: Sheet) -> Grid:
    rows = list(_rows(name, sheet))
    grid = Grid(name, rows, range(1, len(rows) + 1), understanding=[f"workbook sheet: {sheet.title}"])
    grid.uncalculated = any(Uncalculated in map(type, row) for row in rows)
    return grid
