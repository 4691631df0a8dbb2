"""A designer's frames as tables in their clean form, with a row for each fact."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime

import pandas as pd

from indexledger.client import InvalidError
from indexledger.client.frames import Frame, as_csv
from indexledger.feeds.tables.headings import is_adjusted, listed, means

LATEST_UTC_HOUR = 21  # A later stamp in UTC may be the next day's midnight in Europe.
# Headings of a long table or of one company's history, and pandas' row numbers. LOW and OPEN are tickers.
_NO_COMPANY = re.compile(
    r"instrument|ticker|symbol|isin|(adj\w*\W?)?close|high|volume|index|level_\d|unnamed: \d+", re.IGNORECASE
).fullmatch


@dataclass(frozen=True)
class TextTable:
    header: list[str]
    rows: Sequence[Sequence[str]]

    @classmethod
    def of(cls, frame: Frame, kind: str) -> "TextTable":
        header, *rows = csv.reader(io.StringIO(as_csv(frame, kind).decode(), newline=""))
        return cls(header, [row for row in rows if any(row)])

    def place_of(self, *names: str) -> int | None:
        """Of the first of these columns that it has, under our heading or another usual one."""
        ours = (self.header.index(name) for name in names if name in self.header)
        usual = (at for name in names for at, heading in enumerate(self.header) if means(heading, name))
        return next(ours, next(usual, None))

    def with_column(self, name: str, value: str) -> "TextTable":
        """With that value in every row, unless it has the column."""
        if self.place_of(name) is not None:
            return self
        return TextTable([*self.header, name], [[*row, value] for row in self.rows])

    def encoded(self) -> bytes:
        csv.writer(text := io.StringIO(), lineterminator="\r\n").writerows((self.header, *self.rows))
        return text.getvalue().encode()


def long_closes(closes: Frame) -> TextTable:
    """It starts with date, instrument and close. In a wide file, a ticker such as DAY reads as a heading."""
    if isinstance(closes, pd.DataFrame) and closes.columns.nlevels == 2:
        closes = _stacked(closes)
    table = _long("closes", TextTable.of(closes, "prices"), ("date", "instrument", "close"), ["close"])
    rows = [row for row in table.rows if row[2]]
    if not rows:
        raise InvalidError("closes holds no price.")
    return TextTable(table.header, rows)


def _stacked(closes: pd.DataFrame) -> Frame:
    """One row of headings has the companies, and the other has fields such as Close and Volume."""
    rows = [[str(label) for label in closes.columns.unique(level)] for level in (0, 1)]
    has_close = [any(means(label, "close") for label in labels) for labels in rows]
    if not any(has_close):
        raise InvalidError(
            "closes has two rows of headings, and neither has Close. Keep only the row with the companies."
            + _if_adjusted([*rows[0], *rows[1]])
        )
    names = ["field", "instrument"] if has_close[0] else ["instrument", "field"]
    return closes.rename_axis(columns=names).stack("instrument")


def _if_adjusted(headings: Iterable[str]) -> str:
    return " An adjusted close is never taken for the close." if any(map(is_adjusted, headings)) else ""


def long_composition(composition: Frame) -> TextTable:
    """A wide frame holds weights. A company with none, or with zero, is not in that date's composition."""
    given = TextTable.of(composition, "composition")
    table = _long("composition", given, ("after_close", "instrument", "weight"), ["weight", "shares"])
    return TextTable(
        table.header, [row for row in table.rows if table.header[2] != "weight" or row[2] != "0"]
    )


def _long(what: str, table: TextTable, names: tuple[str, str, str], figures: Sequence[str]) -> TextTable:
    dates = _date_place(what, table)
    days = {text: _day(what, text) for text in {row[dates] for row in table.rows}}
    instrument, figure = table.place_of("instrument"), table.place_of(*figures)
    if instrument is None or figure is None:
        return TextTable(list(names), list(_melted(what, table, dates, days, names)))
    others = [at for at in range(len(table.header)) if at not in (dates, instrument, figure)]
    named = next(name for name in figures if table.place_of(name) == figure)
    return TextTable(
        [*names[:2], named, *(table.header[at] for at in others)],
        [[days[row[dates]], *(row[at] for at in (instrument, figure, *others))] for row in table.rows],
    )


def _melted(
    what: str, table: TextTable, dates: int, days: dict[str, str], wanted: Sequence[str]
) -> Iterable[Sequence[str]]:
    names = {at: name for at, name in enumerate(table.header) if at != dates}
    if twice := pd.Index(names.values())[pd.Index(names.values()).duplicated()].tolist():
        raise InvalidError(f"{what} has more than one column {twice[0]!r}. Remove or rename one.")
    if others := list(filter(_NO_COMPANY, names.values())):
        raise InvalidError(
            f"{what} has columns that are not companies: {listed(others)}. Name each column or series after "
            f"its company, or give the columns {', '.join(wanted)}.{_if_adjusted(others)}"
        )
    return ((days[row[dates]], name, row[at]) for row in table.rows for at, name in names.items() if row[at])


def _date_place(what: str, table: TextTable) -> int:
    if not table.rows:
        raise InvalidError(f"{what} has no rows.")
    named = table.place_of("after_close")
    first = table.rows[0] if named is None else next((r for r in table.rows if r[named]), table.rows[0])
    dated = [at for at, cell in enumerate(first) if _is_dated(cell)]
    if not dated and any(map(_is_dated, table.header)):
        raise InvalidError(f"{what} has its dates across. Turn it with .T, so that they run down.")
    if not dated:
        example = "" if named is None else f" {first[named]!r} is not read as one."
        raise InvalidError(
            f"{what} has no dates in its index or in a column.{example} Convert text and numbers with "
            'pandas.to_datetime, and periods with to_timestamp(how="end").'
        )
    return named if named is not None and named in dated else dated[0]


def _is_dated(text: str) -> bool:
    return text[4:8:3] == "--"


def _day(what: str, text: str) -> str:
    try:
        stamp = datetime.fromisoformat(text)
    except ValueError:
        raise InvalidError(f"{what} has {repr(text) if text else 'an empty cell'} among its dates.") from None
    if stamp.tzinfo is UTC and stamp.hour > LATEST_UTC_HOUR:
        raise InvalidError(
            f"{what}: {text} could be either of two days. Convert it to the market's time zone."
        )
    return stamp.date().isoformat()
