"""A table's columns as values. Problems are gathered with their lines and reported together."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import date, datetime, time
from decimal import Decimal
from typing import TypeVar

from indexledger.domain.errors import Invalid
from indexledger.domain.facts.filings import Entry
from indexledger.domain.facts.kinds import UNDATED, Fact
from indexledger.domain.text import one_line
from indexledger.feeds.cells import dates
from indexledger.feeds.cells.numbers import is_null
from indexledger.feeds.cells.words import flag
from indexledger.feeds.columns.number_columns import NumberColumn, Unit, Unsettled
from indexledger.feeds.columns.table import Table
from indexledger.feeds.options import time_zone
from indexledger.feeds.tables.grids import composed
from indexledger.feeds.tables.headings import folded

T = TypeVar("T")
Rows = list[tuple[Fact, int]]  # Each fact with its line.


class Columns:
    """Parses a table's columns by name. A column that the table lacks gives its default in every row."""

    def __init__(self, table: Table, *, withdraw: bool = False) -> None:
        self.table = table
        self.withdraw = withdraw
        self.problems: list[tuple[int, str]] = []
        self.row_lines: dict[tuple[int, str], int] = {}  # As in a Filing.
        self.actions_beside: list[Entry] = []  # The same.
        self._unreadable = False  # A whole column could not be read, so its rows say nothing more.

    @property
    def lines(self) -> list[int]:
        return self.table.lines

    def refuse(self, line: int, problem: str) -> None:
        self.problems.append((line, problem))

    def warn(self, line: int, warning: str) -> None:
        self.table.grid.warnings.append(f"{self.table.name}, line {line}: {warning}")

    def whose(self, key: str) -> str:
        """To end a message with: a line of a wide table may hold hundreds of figures."""
        return f" It is that of {key}." if self.table.wide and key else ""

    def check(self) -> None:
        if self.problems:
            ordered = sorted(dict.fromkeys(self.problems), key=lambda problem: problem[0])
            raise Invalid.of(
                f"{self.table.name}, line {line}: {one_line(problem)}" for line, problem in ordered
            )

    def valid_rows(self, items: Iterator[T]) -> list[tuple[T, int]]:
        """Each row's item with its line, leaving out the rows that already have a problem."""
        if self._unreadable:
            self.check()
        rows = list(zip(items, self.lines, strict=True))
        bad = {line for line, _ in self.problems}
        return [row for row in rows if row[1] not in bad] if bad else rows

    def text(self, name: str) -> Sequence[str]:
        return self.table.cells.get(name) or [""] * len(self.lines)

    def words(self, name: str, tidy: Callable[[str], str] = str, *, nulls: bool = False) -> list[str]:
        """Text. With `nulls`, a spelled-out null is empty; never so for ids, where NA is a bank."""
        cells = self.text(name)
        values = {cell: "" if nulls and is_null(cell) else tidy(composed(cell)) for cell in set(cells)}
        return list(map(values.__getitem__, cells))

    def _by_row(self, name: str, values: Mapping[str, T], wrong: Mapping[str, str], default: T) -> list[T]:
        cells = self.text(name)
        if wrong:
            keys = self.table.cells.get("instrument") or self.table.cells.get("series") or [""] * len(cells)
            self.problems += [
                (line, f"{name} {wrong[cell]}{self.whose(key) if name != 'date' else ''}")
                for cell, key, line in zip(cells, keys, self.lines, strict=True)
                if cell in wrong
            ]
        return [values.get(cell, default) for cell in cells]

    def _needed(self, name: str, values: Sequence[T | None], placeholder: T) -> list[T]:
        if name in self.table.cells and not all(values):
            self._by_row(name, {}, dict.fromkeys(filter(is_null, self.text(name)), "is empty."), None)
        return [placeholder if value is None else value for value in values]

    def _give_up(self, line: int, problem: str) -> None:
        self.refuse(line, problem)
        self._unreadable = True

    def flags(self, name: str, default: bool) -> list[bool]:
        cells = {cell: flag(cell) for cell in set(self.text(name)) if not is_null(cell)}
        wrong = {cell: f"{cell!r} is not true or false." for cell, value in cells.items() if value is None}
        return self._by_row(name, {cell: bool(value) for cell, value in cells.items()}, wrong, default)

    def choices(self, name: str, known: Mapping[str, T], default: T, *, needed: bool = True) -> list[T]:
        spellings = {folded(spelling): value for spelling, value in known.items()}
        cells = set(self.text(name)) if name in self.table.cells else set()
        values = {cell: spellings[folded(cell)] for cell in cells if folded(cell) in spellings}
        names = ", ".join(dict.fromkeys(map(str, known.values())))
        unknown = (cell for cell in cells - values.keys() if needed or not is_null(cell))
        return self._by_row(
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
        values: dict[str, date | None] = {
            cell: days[cell][orders.left[0]] for cell in cells if cell not in wrong
        }
        found = self._by_row(name, values, wrong, None)
        zoned = {cell: clock for cell in values if (clock := parts[cell][1]) and clock.offset is not None}
        if not self.table.options.timezone:  # A midnight is a date, in whatever zone it is written.
            zoned = {cell: clock for cell, clock in zoned.items() if clock.seconds}
        return self._market_days(name, found, zoned) if zoned else found

    def _settle_order(self, name: str, orders: dates.Orders) -> None:
        for other in ("date", "until"):
            for cell in dict.fromkeys(self.text(other)) if other != name else ():
                ways = dates.cell_readings(cell)
                orders.left = [order for order in orders.left if order in ways] or orders.left
        if self.table.layout.day_first and "dmy" in orders.left:
            orders.left = ["dmy"]
        if doubt := orders.doubt():
            self._give_up(doubt[0], f"{name} {doubt[1]}")

    def _market_days(
        self, name: str, days: list[date | None], clocks: Mapping[str, dates.Clock]
    ) -> list[date | None]:
        """Tokyo's 10 January starts on the 9th at 15:00 UTC, which is how some vendors write that date."""
        chosen, told = self.table.options.timezone, False
        known: dict[tuple[str, str], datetime | None] = {}
        rows = zip(self.text(name), self.text("instrument"), days, self.lines, strict=True)
        for at, (cell, instrument, day, line) in enumerate(rows):
            if not (clock := clocks.get(cell)) or day is None or not 1 < day.year < 9999:
                continue
            if (cell, zone := chosen or self._zone_of(instrument)) not in known:
                known[cell, zone] = clock.on(day).astimezone(time_zone(zone)) if zone else None
            local = known[cell, zone]
            if local and (chosen or local.date() == day or local.time() == time()):
                days[at] = local.date()
            elif clock.offset == 0 and clock.seconds >= 21 * 3600:
                self.refuse(
                    line, f"{name} {cell!r} may be the next day's midnight at the market. Give --timezone."
                )
            if days[at] != day and not chosen and not told:
                advice = "To keep such dates as they are written, give --timezone with their own zone."
                self.warn(
                    line, f"{name} {cell!r} is midnight in {zone}, and was read as {days[at]}. {advice}"
                )
                told = True
        return days

    def _zone_of(self, instrument: str) -> str:
        listing, record = self.table.listings.get(instrument), self.table.record
        return record.zone(listing.market) if record and listing else ""

    def numbers(self, name: str, unit: Unit = Unit.PLAIN) -> list[Decimal]:
        return self._needed(name, self.optional_numbers(name, unit), Decimal(1))

    def optional_numbers(self, name: str, unit: Unit = Unit.PLAIN) -> list[Decimal | None]:
        if name not in self.table.cells:
            return [None] * len(self.lines)
        column = NumberColumn(self.table, name, unit)
        try:
            if (clean := column.if_clean()) is not None:
                return clean
            values, wrong = column.read()
        except Unsettled as doubt:
            self._give_up(*doubt.args)
            values, wrong = {}, {}
        return self._by_row(name, values, wrong, None)
