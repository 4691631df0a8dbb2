"""A table's columns as values. Problems are gathered with their lines and reported together."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from enum import Enum
from typing import TypeVar

from indexledger.domain.errors import Invalid
from indexledger.domain.facts import UNDATED
from indexledger.feeds import dates, noise, numbers, vendors
from indexledger.feeds.headings import folded
from indexledger.feeds.numbers import MARKS, Marks, is_null
from indexledger.feeds.options import time_zone
from indexledger.feeds.table import Table

T = TypeVar("T")
_FLAGS = dict.fromkeys(("true", "t", "yes", "y", "1", "ja", "j", "waar", "wahr", "oui", "vrai"), True)
_FLAGS |= dict.fromkeys(("false", "f", "no", "n", "0", "nee", "onwaar", "nein", "falsch", "non"), False)
_FLAGS["faux"] = False
_PLAIN = re.compile(r"\d{1,18}(?:\.\d{1,30})?", re.ASCII).fullmatch
_SURELY_POINT = re.compile(r"\.(?!\d{3}$)|^0\.|\d{4}\.").search


class Unit(Enum):
    """What a number counts, which says what may be written beside it."""

    PLAIN = "a plain number"
    PRICE = "a price"
    AMOUNT = "a plain number, with any currency in the currency column"
    COUNT = "a quantity"
    FRACTION = "a fraction or a percentage"
    WEIGHT = "a weight"
    RATE = "a rate"


def flag(cell: str) -> bool | None:
    return _FLAGS.get(re.sub(r"^([01])[.,]0+$", r"\1", cell.lower()))


class Columns:
    """A column that the table lacks gives its default throughout."""

    def __init__(self, table: Table, *, withdraw: bool = False) -> None:
        self.table = table
        self.lines = table.lines
        self.withdraw = withdraw
        self.problems: list[tuple[int, str]] = []
        self._hopeless = False  # A whole column could not be read, so its rows say nothing more.

    def refuse(self, line: int, problem: str) -> None:
        self.problems.append((line, problem))

    def warn(self, line: int, warning: str) -> None:
        self.table.grid.warnings.append(f"{self.table.name}, line {line}: {warning}")

    def check(self) -> None:
        if self.problems:
            ordered = sorted(dict.fromkeys(self.problems), key=lambda problem: problem[0])
            raise Invalid.of(f"{self.table.name}, line {line}: {problem}" for line, problem in ordered)

    def sound(self, items: Iterator[T]) -> list[tuple[T, int]]:
        """Each row's item with its line, leaving out the rows that already have a problem."""
        if self._hopeless:
            self.check()
        rows = list(zip(items, self.lines, strict=True))
        bad = {line for line, _ in self.problems}
        return [row for row in rows if row[1] not in bad] if bad else rows

    def text(self, name: str) -> Sequence[str]:
        return self.table.cells.get(name) or [""] * len(self.lines)

    def words(self, name: str, tidy: Callable[[str], str] = str, *, nulls: bool = False) -> list[str]:
        """Text. With `nulls`, a spelled-out null is empty; never so for ids, where NA is a bank."""
        cells = self.text(name)
        values = {cell: "" if nulls and is_null(cell) else tidy(str(cell)) for cell in set(cells)}
        return [values[cell] for cell in cells]

    def _spread(self, name: str, values: Mapping[str, T], wrong: Mapping[str, str], default: T) -> list[T]:
        cells = self.text(name)
        if wrong:
            pairs = zip(cells, self.lines, strict=True)
            self.problems += [(line, f"{name} {wrong[cell]}") for cell, line in pairs if cell in wrong]
        return [values.get(cell, default) for cell in cells]

    def _needed(self, name: str, values: Sequence[T | None], placeholder: T) -> list[T]:
        if name in self.table.cells:
            empty = {cell: "is empty." for cell in set(self.text(name)) if len(cell) < 7 and is_null(cell)}
            if empty:
                self._spread(name, {}, empty, None)
        return [placeholder if value is None else value for value in values]

    def _give_up(self, line: int, problem: str) -> None:
        self.refuse(line, problem)
        self._hopeless = True

    def _line_of(self, name: str, cell: str) -> int:
        return self.lines[self.text(name).index(cell)]

    def flags(self, name: str, default: bool) -> list[bool]:
        cells = {cell: flag(cell) for cell in set(self.text(name)) if not is_null(cell)}
        wrong = {cell: f"{cell!r} is not true or false." for cell, value in cells.items() if value is None}
        return self._spread(name, {cell: bool(value) for cell, value in cells.items()}, wrong, default)

    def choices(self, name: str, known: Mapping[str, T], default: T, *, needed: bool = True) -> list[T]:
        spellings = {folded(spelling): value for spelling, value in known.items()}
        cells = set(self.text(name)) if name in self.table.cells else set()
        values = {cell: spellings[folded(cell)] for cell in cells if folded(cell) in spellings}
        names = ", ".join(dict.fromkeys(map(str, known.values())))
        unknown = (cell for cell in cells - values.keys() if needed or not is_null(cell))
        return self._spread(
            name, values, {c: f"{c[:60]!r} is not one of: {names}." for c in unknown}, default
        )

    def days(self, name: str) -> list[date]:
        return self._needed(name, self.optional_days(name), UNDATED)

    def optional_days(self, name: str) -> list[date | None]:
        lines = dict(zip(reversed(self.text(name)), reversed(self.lines), strict=True))
        cells = sorted((cell for cell in lines if not is_null(cell)), key=lines.__getitem__)
        orders = dates.Orders(self.table.options.date_order)
        parts = {cell: dates.split_clock(cell) for cell in cells}
        days = {cell: dates.readings(text) for cell, (text, _) in parts.items()}
        wrong = {cell: problem for cell in cells if (problem := orders.add(cell, lines[cell], days[cell]))}
        if orders.doubt():
            self._settle_order(name, orders)
        if any(len(set(ways.values())) > 1 or 0 < len(ways) < len(dates.ORDERS) for ways in days.values()):
            self.table.grid.understanding.append(f"date order of {name}: {dates.ORDERS[orders.left[0]]}")
        values: dict[str, date | None] = {}
        for cell in cells:
            if cell not in wrong:
                values[cell] = self._local_day(days[cell][orders.left[0]], parts[cell][1])
                if values[cell] is None:
                    wrong[cell] = f"{cell!r} may be the next day's midnight at the market. Give --timezone."
        return self._spread(name, values, wrong, None)

    def _settle_order(self, name: str, orders: dates.Orders) -> None:
        for other in ("date", "until"):
            for cell in dict.fromkeys(self.text(other)) if other != name else ():
                ways = dates.cell_readings(cell)
                orders.left = [order for order in orders.left if order in ways] or orders.left
        if self.table.layout == vendors.EURONEXT and "dmy" in orders.left:
            orders.left = ["dmy"]
        if doubt := orders.doubt():
            self._give_up(doubt[0], f"{name} {doubt[1]}")

    def _local_day(self, day: date, clock: dates.Clock | None) -> date | None:
        if clock is None or clock.offset is None or not 1 < day.year < 9999:
            return day
        if zone := self.table.options.timezone:
            return clock.on(day).astimezone(time_zone(zone)).date()
        return None if clock.offset == 0 and clock.seconds >= 21 * 3600 else day

    def numbers(self, name: str, unit: Unit = Unit.PLAIN) -> list[Decimal]:
        return self._needed(name, self.optional_numbers(name, unit), Decimal(1))

    def optional_numbers(self, name: str, unit: Unit = Unit.PLAIN) -> list[Decimal | None]:
        cells = dict.fromkeys(self.text(name))
        plain = list(filter(_PLAIN, cells))
        others = (
            [cell for cell in cells if not _PLAIN(cell) and not is_null(cell)]
            if len(plain) < len(cells)
            else []
        )
        mark = self._mark(name, plain, others)
        wrong: dict[str, str] = {}
        values = dict(zip(plain, map(Decimal, plain), strict=True)) if mark == "." else {}
        units: dict[str, str] = {}
        for cell in others if mark == "." else plain + others:
            found = numbers.figure(cell, mark)
            if found and _allows(unit, found.unit):
                values[cell], units[cell] = found
            elif not found and numbers.figure(cell, numbers.other_mark(mark)):
                wrong[cell] = f"{cell!r} is not a number with a decimal {MARKS[mark]} (--decimal '{mark}')."
            else:
                wrong[cell] = f"{cell[:60]!r} is not {unit.value if found else 'a number'}."
        self._apply_units(name, unit, values, units)
        if unit in (Unit.PRICE, Unit.AMOUNT, Unit.RATE):
            self._clean(name, values)
        return self._spread(name, values, wrong, None)

    def _mark(self, name: str, plain: list[str], others: list[str]) -> str:
        pointed = [cell for cell in plain if "." in cell and not isinstance(cell, numbers.Stored)]
        own = Marks(
            [*pointed[:1], *([sure] if (sure := next(filter(_SURELY_POINT, pointed), "")) else []), *others]
        )
        if (unsure := next((cell for cell in pointed if not _SURELY_POINT(cell)), None)) is not None:
            own.add(unsure)
        if not own.only and not own.open:
            return self.table.options.decimal or "."
        mark = self.table.options.decimal or self._decide(name, own)
        self.table.grid.understanding.append(f"decimal mark of {name}: {MARKS[mark]}")
        return mark

    def _decide(self, name: str, own: Marks) -> str:
        if len(own.only) > 1:
            (first, mark), (second, _) = sorted(
                (self._line_of(name, cell), m) for m, cell in own.only.items()
            )
            cell = own.only[numbers.other_mark(mark)]
            self._give_up(second, numbers.mixed(name, cell, mark, own.only[mark], first))
            self.check()
        if own.only:
            mark = next(iter(own.only))
            # Among 40,5 and 41,2, a lone 40.719 is more likely a slip than forty thousand.
            doubtful = None if own.grouped else own.open.get(numbers.other_mark(mark))
            if doubtful is None or any(marks.grouped for marks in self._neighbours()):
                return mark
        else:
            shown = {mark for marks in self._neighbours() for mark in marks.only}
            if self.table.grid.delimiter == "," and "," not in own.open and shown != {","}:
                return "."
            if len(shown) == 1 and len(own.open) == 1:
                return shown.pop()
            doubtful = own.open.get(",") or own.open["."]
        self._give_up(self._line_of(name, doubtful), numbers.ambiguous(name, doubtful))
        return "."

    def _neighbours(self) -> Iterator[Marks]:
        """What each column of numbers in the file shows, read or not. Ids can look like numbers."""
        table = self.table
        ids = {table.places.get(name) for name in ("instrument", "other", "action_id", "icb", "index")}
        for at in range(len(table.body.header)):
            if at not in ids:
                cells = [cell for cell in set(table.column(at)) if not cell.isdigit()]
                if not Marks(cells[:20]).words and not (marks := Marks(cells)).words:
                    yield marks

    def _apply_units(self, name: str, unit: Unit, values: dict[str, Decimal], units: dict[str, str]) -> None:
        heading = self.table.heading(name)
        if unit is Unit.FRACTION and re.search("%|percent|pct", heading.lower()):
            bare = [cell for cell in values if not units.get(cell)]
            if any(values[cell] > 1 for cell in bare):
                units = units | dict.fromkeys(bare, "%")
            elif doubtful := next((cell for cell in bare if values[cell]), None):
                problem = f"{name} {doubtful!r} under {heading!r} can be a fraction or a percentage."
                self._give_up(self._line_of(name, doubtful), f"{problem} Add % signs, or rename the column.")
        if unit in (Unit.FRACTION, Unit.WEIGHT):
            values.update({cell: numbers.shifted(values[cell], -2) for cell in units if units[cell] == "%"})
        signs = {sign.replace("EUR", "€"): cell for cell, sign in units.items() if _is_money(sign)}
        if len(signs) > 1 or set(signs) - {"€"}:
            sign = min(set(signs) - {"€"})
            self.warn(
                self._line_of(name, signs[sign]),
                f"{sign} was left out: {name} is in the instrument's currency.",
            )
        if unit is Unit.COUNT and (
            short := next((c for c in units if re.search(r"^\d[.,]\d{1,5}E\+", c)), None)
        ):
            self.warn(self._line_of(name, short), f"{name} {short!r} may have lost digits in a spreadsheet.")

    def _clean(self, name: str, values: dict[str, Decimal]) -> None:
        long = {cell: value for cell, value in values.items() if len(cell) > 8}
        meant = noise.cleaned(long.values(), known=self.table.layout in (vendors.YAHOO, vendors.YFINANCE))
        if meant:
            values.update({cell: meant[value] for cell, value in long.items() if value in meant})
            noisy, short = next(iter(meant.items()))
            self.table.grid.understanding.append(f"float noise in {name} removed: {noisy} is {short}")


def _is_money(sign: str) -> bool:
    return sign not in ("", "%") and not numbers.is_multiple(sign)


def _allows(unit: Unit, sign: str) -> bool:
    if sign == "%":
        return unit in (Unit.FRACTION, Unit.WEIGHT, Unit.RATE)
    if numbers.is_multiple(sign):
        return unit is Unit.COUNT
    return not sign or unit in (Unit.PRICE, Unit.COUNT)
