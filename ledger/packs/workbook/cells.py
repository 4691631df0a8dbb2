"""Sheets of values and formulas, before they are a file."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import NamedTuple


class Formula(NamedTuple):
    """Only this becomes a formula. A plain string is text, whatever it starts with."""

    text: str


Cell = Formula | Decimal | int | date | str | None


@dataclass
class Sheet:
    """Its first row holds the headings."""

    title: str
    columns: Sequence[str]
    rows: list[dict[str, Cell]] = field(default_factory=list)

    def add(self, **cells: Cell) -> "Row":
        self.rows.append(cells)
        return Row(self, len(self.rows) + 1)

    def letter(self, column: str) -> str:
        high, low = divmod(self.columns.index(column), 26)
        return (chr(64 + high) if high else "") + chr(65 + low)

    def span(self, column: str, first: int, last: int) -> str:
        letter = self.letter(column)
        return f"'{self.title}'!{letter}{first}" + (f":{letter}{last}" if last > first else "")

    def whole(self, column: str) -> str:
        return self.span(column, 2, max(2, len(self.rows) + 1))


class Row(NamedTuple):
    sheet: Sheet
    number: int

    def of(self, column: str) -> str:
        """A reference to one of its cells, from any sheet."""
        return self.sheet.span(column, self.number, self.number)

    def put(self, **cells: Cell) -> None:
        self.sheet.rows[self.number - 2].update(cells)

    def calculate(self, **formulas: str) -> None:
        """In a formula, {name} stands for this row's cell in that column."""
        for column, text in formulas.items():
            text = re.sub(r"{(\w+)}", lambda name: f"{self.sheet.letter(name[1])}{self.number}", text)
            self.put(**{column: Formula(text.replace(f"'{self.sheet.title}'!", ""))})


def total(rows: Iterable[Row], column: str) -> str:
    """A formula for their sum, with neighbouring rows as one range."""
    spans: list[tuple[Sheet, int, int]] = []
    for sheet, number in rows:
        if spans and spans[-1][0] is sheet and spans[-1][2] == number - 1:
            spans[-1] = sheet, spans[-1][1], number
        else:
            spans.append((sheet, number, number))
    return f"SUM({','.join(sheet.span(column, *span) for sheet, *span in spans)})" if spans else "0"
