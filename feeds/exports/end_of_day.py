"""The tables of an index's end-of-day file."""

from datetime import date
from typing import TYPE_CHECKING, Any, NamedTuple

from indexledger.feeds.exports.columns import ACTION, CONSTITUENTS, LEVELS
from indexledger.feeds.exports.pro_forma import pro_forma_sheet, pro_forma_warnings
from indexledger.feeds.exports.sheets import Sheet, sheet, stacked

if TYPE_CHECKING:
    from indexledger.client import Client

SUMMARY = (
    "index date=closed closing_divisor=previous_divisor opening_date=date opening_divisor=divisor "
    "opening_market_value=market_value joiners leavers position"
)


class EndOfDay(NamedTuple):
    tables: dict[str, Sheet]
    warnings: list[str]
    awaited: bool  # An announcement is due, so the pro-forma table is about to change.
    position: int


def end_of_day(client: "Client", code: str, on: date | str | None, known_at: Any = None) -> EndOfDay:
    close = client.composition(code, on, known_at=known_at)
    day, position = close.date, close.position
    opening = client.opening(code, day, known_at=position)
    coming = client.pro_forma(code, day, known_at=position)
    series = [entry.series for entry in client.indices(known_at=position) if entry.index == close.index]
    closes = {name: sheet(client.levels(name, day, day, known_at=position), LEVELS) for name in series}
    tables = {
        "summary": sheet([opening], SUMMARY),
        "levels": stacked("series", closes, LEVELS),
        "close": sheet(close.constituents, CONSTITUENTS),
        "opening": sheet(opening.constituents, CONSTITUENTS),
        "adjustments": sheet(opening.adjustments, f"{ACTION} treatment"),
        "dividends": sheet(opening.dividends, f"{ACTION} units value"),
        # Also when it is empty, so that the file has one layout, and an older day's table is written over.
        "pro-forma": pro_forma_sheet(coming),
    }
    older = f"This is the file of {day}, an older day: {close.index} has not closed {close.unclosed}."
    warnings = [older] if close.unclosed and not on else []
    return EndOfDay(tables, warnings + pro_forma_warnings(coming), coming.awaited, position)
