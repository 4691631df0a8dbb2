"""The prices and sizes of ticks as integers, under one decimal mark for the whole file."""

from collections.abc import Iterator
from decimal import ROUND_HALF_UP, Decimal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from indexledger.domain.arithmetic import CONTEXT
from indexledger.domain.errors import Invalid
from indexledger.feeds.cells import noise, numbers
from indexledger.feeds.cells.numbers import MARKS, Marks, is_null, other_mark
from indexledger.feeds.tables.grids import trimmed
from indexledger.feeds.ticks.blocks import Block, Distinct, mask
from indexledger.feeds.ticks.sources import TickSource

DECIMALS = 9
NO_PRICE = -1
_LARGEST = {"price": 10**9, "size": 10**18}
_OPEN = r"^[1-9]\d{0,2}[.,]\d{3}$"


def _plain(mark: str) -> str:
    return rf"^\d{{1,9}}([{mark}]\d{{1,{DECIMALS}}})?$"


def _samples(column: Distinct) -> Iterator[tuple[int, str]]:
    """Enough cells to show all that a column says about its mark: one of each plain form, and the rest."""
    unsure = mask(pc.match_substring_regex(column.cells, _OPEN))
    plain = mask(pc.match_substring_regex(column.cells, _plain(".,")))
    chosen = ~plain
    for mark in MARKS:
        marked = plain & mask(pc.match_substring(column.cells, mark))
        for form in (marked & unsure, marked & ~unsure):
            chosen[np.flatnonzero(form)[:1]] = True
    return zip(
        np.flatnonzero(chosen).tolist(), map(trimmed, column.cells.filter(chosen).to_pylist()), strict=True
    )


class TickNumbers:
    def __init__(self, source: TickSource, chosen: str | None) -> None:
        self._source = source
        self._mark = chosen or ""
        self._reason = f"--decimal '{chosen}'"
        self._rounded = False
        self.signed = False  # Some price has a currency beside it.
        self._grouped = bool(chosen)  # Whether 40.719 among decimal commas may be taken for thousands.

    def _look(self, block: Block) -> tuple[int, str] | None:
        """Settles the mark if a cell of this block can. If not, gives the first cell that depends on it."""
        doubt = None
        for name in ("price", "size"):
            if name not in block.columns or name in self._source.stored:
                continue
            column = Distinct.of(block.columns[name])
            for at, cell in _samples(column):
                marks = Marks([cell])
                if marks.only:
                    self._grouped = marks.grouped
                    self._settle(next(iter(marks.only)), f"{cell!r} on line {column.line(block, at)}")
                    return None
                if marks.open and (doubt is None or ("," in cell and "," not in doubt[2])):
                    doubt = column.line(block, at), name, cell
        return (doubt[0], numbers.ambiguous(*doubt[1:])) if doubt else None

    def _settle(self, mark: str, reason: str) -> None:
        self._mark, self._reason = mark, reason
        self._source.grid.understanding.append(f"decimal mark: {MARKS[mark]}")

    def _decide(self, block: Block) -> None:
        if self._mark or not (doubt := self._look(block)):
            return
        commas = False
        if self._source.may_hold_commas():
            for ahead in self._source.blocks():  # Only a late row may settle it.
                self._look(ahead)
                if self._mark:
                    return
                texts = [
                    ahead.columns[n] for n in {"price", "size"} & ahead.columns.keys() - self._source.stored
                ]
                commas = commas or any(pc.any(pc.match_substring(text, ",")).as_py() for text in texts)
        if commas or self._source.grid.delimiter != ",":
            raise Invalid(f"{block.name}, line {doubt[0]}: {doubt[1]}")
        self._settle(".", "a comma-separated file")

    def _mark_of(self, name: str) -> str:
        return "." if name in self._source.stored else self._mark or "."

    def _value(self, name: str, cell: str) -> Decimal | str:
        """The number, or what is wrong with the cell."""
        mark = self._mark_of(name)
        found = numbers.figure(cell, mark)
        if not found and numbers.figure(cell, other_mark(mark)):
            return f"{name} {cell!r} lacks the decimal {MARKS[mark]} of {self._reason}. Write it in one way."
        if (
            not found
            or found.unit == "%"
            or numbers.is_multiple(found.unit)
            or (found.unit and name == "size")
        ):
            return f"{name} {cell[:60]!r} is not a number."
        if not 0 <= found.value < _LARGEST[name]:
            return f"{name} is {cell}, and must lie between zero and {_LARGEST[name]:,}."
        self.signed = self.signed or bool(found.unit)
        return found.value

    def _scaled(self, block: Block, column: Distinct, at: int, price: Decimal) -> int:
        price = noise.cleaned([price]).get(price, price)
        exact = numbers.shifted(price, DECIMALS)
        scaled = exact.to_integral_value(ROUND_HALF_UP, CONTEXT)
        if scaled != exact and not self._rounded:
            self._rounded = True
            self._source.grid.warnings.append(
                f"{block.name}, line {column.line(block, at)}: price {price}, and any other with more "
                f"than {DECIMALS} decimals, was rounded to {DECIMALS}."
            )
        return int(scaled)

    def prices(self, block: Block) -> tuple[NDArray[np.int64], int]:
        """Scaled prices, NO_PRICE for a null, and the smallest scale that keeps them exact."""
        self._decide(block)
        column, mark = Distinct.of(block.columns["price"]), self._mark_of("price")
        plain = mask(pc.match_substring_regex(column.cells, _plain(mark)))
        plain &= pc.binary_length(column.cells).to_numpy() < 15  # A longer one may be float noise.
        texts = pc.replace_substring(column.cells.filter(plain), ",", ".")
        decimals = texts.cast(pa.decimal128(2 * DECIMALS, DECIMALS))
        values = np.full(len(plain), NO_PRICE, np.int64)
        if len(decimals):
            values[plain] = np.frombuffer(decimals.buffers()[1], np.int64)[: 2 * len(decimals) : 2]
        rest = list(self._rest(column, plain))
        self._grouped = self._grouped or Marks(cell for _, cell in rest if other_mark(mark) in cell).grouped
        for at, cell in rest:
            price = self._value("price", cell)
            if not self._grouped and other_mark(mark) in cell and Marks([cell]).open:
                price = numbers.ambiguous("price", cell)
            if isinstance(price, str):
                column.refuse(block, at, price)
            else:
                values[at] = self._scaled(block, column, at, price)
        for at in np.flatnonzero(values == 0).tolist():
            column.refuse(block, at, "price is zero, and must be above zero.")
        given = values > 0
        scale = next(n for n in range(DECIMALS + 1) if not (values[given] % 10 ** (DECIMALS - n)).any())
        values[given] //= 10 ** (DECIMALS - scale)
        return values[column.places], scale

    def sizes(self, block: Block) -> NDArray[np.int64]:
        if "size" not in block.columns:
            return np.zeros(len(block.lines), np.int64)
        column = Distinct.of(block.columns["size"])
        plain = mask(pc.match_substring_regex(column.cells, r"^\d{1,18}$"))
        values = np.zeros(len(plain), np.int64)
        values[plain] = column.cells.filter(plain).cast(pa.int64()).to_numpy()
        for at, cell in self._rest(column, plain):
            size = self._value("size", cell)
            if isinstance(size, str) or size != int(size):
                column.refuse(
                    block, at, size if isinstance(size, str) else f"size {cell} is not a whole number."
                )
            else:
                values[at] = int(size)
        return values[column.places]

    @staticmethod
    def _rest(column: Distinct, plain: NDArray[np.bool_]) -> Iterator[tuple[int, str]]:
        cells = map(trimmed, column.cells.filter(~plain).to_pylist())
        return (
            pair for pair in zip(np.flatnonzero(~plain).tolist(), cells, strict=True) if not is_null(pair[1])
        )
