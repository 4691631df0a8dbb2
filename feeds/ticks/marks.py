"""The columns that mark a trade: its condition, and whether a row cancels or amends it."""

import re
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from indexledger.domain.intraday.ticks import Condition, Report
from indexledger.feeds.cells import words
from indexledger.feeds.cells.dates import split_clock
from indexledger.feeds.cells.numbers import is_null
from indexledger.feeds.tables.grids import trimmed
from indexledger.feeds.tables.headings import folded, means
from indexledger.feeds.ticks.blocks import Block, Distinct
from indexledger.feeds.vendors import mifid

_SPELLINGS = {
    "regular": "continuous continuoustrading lit onbook orderbook clob trade automatic buy sell b s",
    "auction": "openingauction closingauction intradayauction volatilityauction uncrossing uncross",
    "dark": "darkpool darkbook midpoint",
    "off_book": "offexchange offmarket otc block blocktrade negotiated",
    "after_hours": "afterhour aftermarket premarket postmarket extendedhours",
    "amended": "amend amendment corrected correction",
}
_WORDS = {
    word: meaning for meaning, spelled in _SPELLINGS.items() for word in (folded(meaning), *spelled.split())
}
_WORDS |= dict.fromkeys(words.STANDING - {"a"}, "regular") | dict.fromkeys(words.CANCELLED, "cancelled")
_WORDS |= {code.lower(): meaning for code, meaning in mifid.FLAGS.items() if len(code) == 4}
_CONDITIONS = "condition conditions cond tradecondition tradeconditions salecondition conditioncode session"
_OTHERS = "type tradetype flag flags tradeflags status tradestatus state action"
_HEADINGS = frozenset(f"{_CONDITIONS} {_OTHERS}".split())
_REPORTS = {"cancelled": Report.CANCELLATION, "amended": Report.AMENDMENT}


class Mark(NamedTuple):
    meaning: str  # A condition, "cancelled" or "amended".
    known: bool = True
    timed: bool = False  # The cell is the time of the cancellation.


Reader = Callable[[str], Iterator[Mark]]


def _in_words(cell: str) -> Iterator[Mark]:
    for part in [cell] if folded(cell) in _WORDS else re.findall(r"[^\s,;|]+", cell[:200]):
        if part.strip("-"):
            yield Mark(_WORDS.get(folded(part), "regular"), folded(part) in _WORDS)


def _cancelled(cell: str) -> Iterator[Mark]:
    if (value := words.flag(cell)) is not None:
        yield Mark("cancelled" if value else "regular")
    elif split_clock(cell)[1]:
        yield Mark("cancelled", timed=True)
    else:
        yield from _in_words(cell)


def _coded(codes: Mapping[str, str], otherwise: str, cell: str) -> Iterator[Mark]:
    if code := cell.upper().removesuffix(".0").strip("- "):
        yield Mark(codes.get(code, otherwise), code in codes)


def _mmt_string(cell: str) -> Iterator[Mark]:
    for place, column in mifid.STRING_PLACES.items():
        yield from _coded(*mifid.COLUMNS[column], cell[place : place + 1])


def reader_of(heading: str, name: str = "") -> Reader | None:
    """For a column that marks trades. `name` is ours, if the user gave one."""
    key = folded(heading)
    if key in mifid.COLUMNS:
        return partial(_coded, *mifid.COLUMNS[key])
    if key in mifid.STRING_HEADINGS:
        return _mmt_string
    if name == "cancelled" or means(heading, "cancelled"):
        return _cancelled
    return _in_words if name or key in _HEADINGS else None


class Marked(NamedTuple):
    condition: NDArray[np.int64] | None
    report: NDArray[np.int64]
    timed: dict[str, NDArray[np.bool_]]  # By column: the rows where it gives the time of a cancellation.

    @property
    def priced(self) -> NDArray[np.bool_]:
        return (
            np.ones(len(self.report), np.bool_)
            if self.condition is None
            else self.condition <= Condition.AUCTION
        )

    def only(self, rows: NDArray[np.bool_]) -> "Marked":
        condition = None if self.condition is None else self.condition[rows]
        return Marked(condition, self.report[rows], {name: timed[rows] for name, timed in self.timed.items()})


class TickMarks:
    def __init__(self, readers: Mapping[str, Reader]) -> None:
        self._readers = readers
        self.unknown: dict[tuple[str, str], dict[str, None]] = {}  # Cells, by column and what they count as.

    def read(self, block: Block) -> Marked:
        """Of several conditions the least regular counts, and a cancellation outranks an amendment."""
        condition, report = np.zeros(len(block), np.int64), np.zeros(len(block), np.int64)
        cancelled, timed = np.zeros(len(block), np.bool_), {}
        for name, reader in self._readers.items():
            column = Distinct.of(block.columns[name])
            marks = [self._marks(name, reader, trimmed(cell)) for cell in column.cells.to_pylist()]
            conditions = [
                [Condition.named(m.meaning) for m in own if m.meaning not in _REPORTS] for own in marks
            ]
            np.maximum(
                condition, np.array([max(own, default=0) for own in conditions])[column.places], out=condition
            )
            report[column.rows([Mark("amended") in own for own in marks])] = Report.AMENDMENT
            cancelled |= column.rows([any(m.meaning == "cancelled" for m in own) for own in marks])
            if any(times := [any(m.timed for m in own) for own in marks]):
                timed[name] = column.rows(times)
        report[cancelled] = Report.CANCELLATION
        has_conditions = any(reader is not _cancelled for reader in self._readers.values())
        return Marked(condition if has_conditions else None, report, timed)

    def _marks(self, name: str, reader: Reader, cell: str) -> list[Mark]:
        marks = [] if is_null(cell) else list(reader(cell))
        for mark in marks:
            if not mark.known and len(cells := self.unknown.setdefault((name, mark.meaning), {})) < 20:
                cells[cell] = None
        return marks
