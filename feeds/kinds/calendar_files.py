"""Files of trading days and their hours."""

import re

from indexledger.domain.facts.calendar import CalendarDay
from indexledger.feeds.columns.columns import Columns, Rows
from indexledger.feeds.columns.missing import supply
from indexledger.feeds.columns.table import Table

# A workbook keeps a time of day on a date of its own.
_CLOCK = re.compile(r"(?:[\d-]{10}[T ])?(\d{1,2})[:hu](\d\d)(?::00(?:\.0+)?)? ?([ap]m)?", re.IGNORECASE)
_OPEN = {"open": "true", "closed": "false", "holiday": "false"}


def shape_calendar(table: Table, withdraw: bool) -> None:
    supply(table, "timezone", table.options.timezone)
    if "open" in table.cells:
        table.cells["open"] = [_OPEN.get(cell.lower(), cell) for cell in table.cells["open"]]


def _clock(cell: str) -> str:
    """What is no time stays as it is, for the message."""
    if not (found := _CLOCK.fullmatch(cell)):
        return cell
    hour, half = int(found[1]), (found[3] or "").lower()
    if half and not 1 <= hour <= 12:
        return cell
    return f"{hour % 12 + 12 * (half == 'pm') if half else hour:02}:{found[2]}"


def _calendar_name(cell: str) -> str:
    return cell.upper() if re.fullmatch("x[a-z]{3}", cell) else cell


def calendar(columns: Columns) -> Rows:
    for cell, line in zip(columns.words("open", nulls=True), columns.lines, strict=True):
        if not cell and not columns.withdraw:
            columns.refuse(line, "open is empty. Give true for a session, or false for a day with none.")
    names = "opens_at", "closes_at", "break_starts", "break_ends"
    return columns.valid_rows(
        map(
            CalendarDay,
            columns.days("date"),
            columns.words("market", _calendar_name),
            columns.flags("open", True),
            *(columns.words(name, _clock, nulls=True) for name in names),
            columns.words("timezone", nulls=True),
        )
    )
