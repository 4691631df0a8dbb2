"""A column of numbers: its decimal mark, the units beside its figures, and float noise."""

import re
from collections.abc import Iterator
from decimal import Decimal
from enum import Enum
from itertools import islice

from indexledger.feeds.cells import noise, numbers
from indexledger.feeds.cells.numbers import MARKS, Marks, Stored, is_null, other_mark
from indexledger.feeds.cells.units import heading_unit
from indexledger.feeds.columns.table import Table

_DIGITS = r"[0-9]{1,18}+(?:\.[0-9]{1,30}+)?+"
_PLAIN = re.compile(_DIGITS).fullmatch
_ALL_PLAIN = re.compile(rf"(?:(?:{_DIGITS})?+\n)*+").fullmatch
_SURELY_POINT = re.compile(r"\.(?!\d{3}$)|^0\.|\d{4}\.", re.MULTILINE).search


class Unit(Enum):
    """What a number counts, which says what may be written beside it."""

    PLAIN = "a plain number"
    PRICE = "a price"
    AMOUNT = "a plain number, with any currency in the currency column"
    COUNT = "a quantity"
    FRACTION = "a fraction or a percentage"
    WEIGHT = "a weight"
    RATE = "a rate"


# A loop inside one call holds up all other threads, a server's rounds too. So none takes a whole column.
CELLS_AT_ONCE = 20_000
_NOISY = (Unit.PRICE, Unit.AMOUNT, Unit.RATE)
_WANTED = dict.fromkeys((Unit.PRICE, Unit.AMOUNT), "an amount of money for one share")


class Unsettled(Exception):
    """The column as a whole cannot be read. Its arguments are a line and the problem."""


class NumberColumn:
    def __init__(self, table: Table, name: str, unit: Unit) -> None:
        self._table, self._name, self._unit = table, name, unit
        self._cells = table.cells[name]

    def _heading_power(self) -> int:
        """The power of ten that the heading puts on the figures. Refuses a unit that they cannot have."""
        heading = self._table.heading(self._name)
        said = heading_unit(heading)
        if self._name.endswith("_bp"):
            return 0
        if said.share_of == "basis points" and self._unit is Unit.RATE:
            return -2
        if said.share_of and (said.share_of != "percent" or not _allows(self._unit, "%")):
            what = f"in {said.share_of}"
        elif said.power and self._unit is not Unit.COUNT:
            what = f"in units of {10**said.power:,}"
        else:
            return said.power
        if all(map(is_null, self._cells)):
            return 0
        needed = self._name in (*self._table.form.required, "amount")
        ignore = "" if needed else f", or give --ignore {heading!r}"
        raise Unsettled(
            self._table.body.line,
            f"{heading!r} is {what}, and {self._name} is {_WANTED.get(self._unit, self._unit.value)}. "
            f"Work that out, and take the unit out of the heading{ignore}.",
        )

    def if_clean(self) -> list[Decimal | None] | None:
        """The quick way, for a column of bare digits whose decimal point is beyond doubt."""
        if (
            self._heading_power()
            or self._unit is Unit.FRACTION
            or self._table.options.decimal == ","
            or not self._table.grid.delimiter
        ):
            return None
        has_point = is_sure = False
        for start in range(0, len(self._cells), CELLS_AT_ONCE):
            cells = self._cells[start : start + CELLS_AT_ONCE]
            text = "\n".join(cells) + "\n"
            if not _ALL_PLAIN(text) or text.count("\n") != len(cells):
                return None
            has_point = has_point or "." in text
            is_sure = is_sure or bool(has_point and _SURELY_POINT(text))
        if has_point:
            if not is_sure or (self._unit in _NOISY and max(map(len, self._cells)) > 8):
                return None
            self._tell(f"decimal mark of {self._name}: point")
        return [Decimal(cell) if cell else None for cell in self._cells]

    def read(self) -> tuple[dict[str, Decimal], dict[str, str]]:
        """The value of each distinct cell, and what is wrong with those that have none."""
        cells = {cell: _PLAIN(cell) is not None for cell in dict.fromkeys(cell for cell in self._cells)}
        plain = [cell for cell, is_plain in cells.items() if is_plain]
        others = [cell for cell, is_plain in cells.items() if not is_plain and not is_null(cell)]
        mark = self._mark(plain, others)
        values = {cell: Decimal(cell) for cell in plain} if mark == "." else {}
        wrong: dict[str, str] = {}
        units: dict[str, str] = {}
        for cell in others if mark == "." else plain + others:
            found = numbers.figure(cell, mark)
            if found and _allows(self._unit, found.unit):
                values[cell], units[cell] = found
            elif not found and numbers.figure(cell, other_mark(mark)):
                wrong[cell] = f"{cell!r} is not a number with a decimal {MARKS[mark]} (--decimal '{mark}')."
            else:
                wrong[cell] = f"{cell[:60]!r} is not {self._unit.value if found else 'a number'}."
        self._warn_of_units(units)
        if self._unit in (Unit.FRACTION, Unit.WEIGHT):
            values |= {cell: numbers.shifted(values[cell], -2) for cell in self._percentages(values, units)}
        if self._unit in _NOISY:
            values |= self._without_noise(values)
        if power := self._heading_power():
            bare = [
                cell
                for cell in values
                if not numbers.is_multiple(sign := units.get(cell, "")) and sign != "%"
            ]
            values |= {cell: numbers.shifted(values[cell], power) for cell in bare}
            self._tell(f"unit of {self._name}: 1E{power:+}, from its heading")
        return values, wrong

    def _line(self, cell: str) -> int:
        return self._table.lines[self._cells.index(cell)]

    def _tell(self, finding: str) -> None:
        self._table.grid.understanding.append(finding)

    def _warn(self, cell: str, warning: str) -> None:
        self._table.grid.warnings.append(f"{self._table.grid.place(self._line(cell))}: {warning}")

    def _mark(self, plain: list[str], others: list[str]) -> str:
        pointed = [cell for cell in plain if "." in cell and not isinstance(cell, Stored)]
        sure = (cell for cell in pointed if _SURELY_POINT(cell))
        unsure = (cell for cell in pointed if not _SURELY_POINT(cell))
        own = Marks([*islice(sure, 1), *islice(unsure, 1), *others])
        if not own.only and not own.open:
            return self._table.options.decimal or "."
        mark = self._table.options.decimal or (self._shown(own) if own.only else self._borrowed(own))
        self._tell(f"decimal mark of {self._name}: {MARKS[mark]}")
        return mark

    def _shown(self, own: Marks) -> str:
        """The mark that the column's own cells show."""
        (first, mark), *contrary = sorted((self._line(cell), mark) for mark, cell in own.only.items())
        if contrary:
            cell = own.only[other_mark(mark)]
            raise Unsettled(contrary[0][0], numbers.mixed(self._name, cell, mark, own.only[mark], first))
        # Among 40,5 and 41,2, a lone 40.719 is more likely a slip than forty thousand.
        doubtful = None if own.grouped else own.open.get(other_mark(mark))
        if doubtful and not any(marks.grouped for marks in self._neighbours()):
            raise Unsettled(self._line(doubtful), numbers.ambiguous(self._name, doubtful))
        return mark

    def _borrowed(self, own: Marks) -> str:
        """The mark that the rest of the file shows, for a column that could have either."""
        shown = {mark for marks in self._neighbours() for mark in marks.only}
        if self._table.grid.delimiter == "," and "," not in own.open and shown != {","}:
            return "."
        if len(shown) == 1 and len(own.open) == 1:
            return shown.pop()
        doubtful = own.open.get(",") or own.open["."]
        raise Unsettled(self._line(doubtful), numbers.ambiguous(self._name, doubtful))

    def _neighbours(self) -> Iterator[Marks]:
        """What each column of numbers in the file shows, read or not. Ids can look like numbers."""
        table = self._table
        ids = {table.places.get(name) for name in ("instrument", "other", "action_id", "icb", "index")}
        for at in range(len(table.body.header)):
            if at not in ids:
                cells = list(dict.fromkeys(cell for cell in table.column(at) if not cell.isdigit()))
                if not Marks(cells[:20]).words and not (marks := Marks(cells)).words:
                    yield marks

    def _percentages(self, values: dict[str, Decimal], units: dict[str, str]) -> list[str]:
        heading = self._table.heading(self._name)
        if self._unit is Unit.FRACTION and re.search("%|percent|pct|pro[cz]ent", heading.lower()):
            bare = [cell for cell in values if not units.get(cell)]
            if any(values[cell] > 1 for cell in bare):
                return list(values)
            if doubtful := next((cell for cell in bare if values[cell]), None):
                problem = f"{self._name} {doubtful!r} under {heading!r} can be a fraction or a percentage."
                raise Unsettled(self._line(doubtful), f"{problem} Add % signs, or rename the column.")
        return [cell for cell, sign in units.items() if sign == "%"]

    def _warn_of_units(self, units: dict[str, str]) -> None:
        for cell, sign in units.items():
            if self._unit is Unit.COUNT and sign not in ("", "€", "EUR") and not numbers.is_multiple(sign):
                return self._warn(cell, f"{sign} was left out: {self._name} is in the instrument's currency.")
            if self._unit is Unit.COUNT and re.match(r"\d[.,]\d{1,5}E\+", cell):
                return self._warn(cell, f"{self._name} {cell!r} may have lost digits in a spreadsheet.")
        return None

    def _without_noise(self, values: dict[str, Decimal]) -> dict[str, Decimal]:
        long = {cell: value for cell, value in values.items() if len(cell) > 8}
        meant = noise.cleaned(long.values(), known=self._table.layout.float_noise)
        for noisy, short in islice(meant.items(), 1):
            self._tell(f"float noise in {self._name} removed: {noisy} is {short}")
        return {cell: meant[value] for cell, value in long.items() if value in meant} if meant else {}


def _allows(unit: Unit, sign: str) -> bool:
    if sign == "%":
        return unit in (Unit.FRACTION, Unit.WEIGHT, Unit.RATE)
    if numbers.is_multiple(sign):
        return unit is Unit.COUNT
    return not sign or unit in (Unit.PRICE, Unit.COUNT)
