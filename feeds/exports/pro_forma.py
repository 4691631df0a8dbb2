"""The pro-forma table: the columns of a composition, and then the trades that lead to it."""

from collections.abc import Callable
from decimal import Decimal
from typing import TYPE_CHECKING

from indexledger.feeds.exports.columns import CONSTITUENTS
from indexledger.feeds.exports.sheets import Sheet, rows_of, sheet
from indexledger.feeds.exports.wording import figure, percent

if TYPE_CHECKING:
    from indexledger.v1.reports_pb2 import GetProFormaResponse

LINES = " ".join(
    (
        *(f"{name}=coming.{name}" for name in CONSTITUENTS.split()),
        "change",
        *(f"present_{name}=present.{name}" for name in ("shares", "free_float", "capping", "weight")),
        *(f"trade_{name}=trade.{name}" for name in ("weight", "units", "value")),
    )
)
ON_EVERY_LINE = "index date effective stage"
BRIEF = "instrument change shares free_float capping price weight present_weight trade_weight name"
_ROUNDED: dict[str, Callable[[Decimal | None], str]] = {
    **dict.fromkeys(("shares", "free_float", "capping", "price"), figure),
    **dict.fromkeys(("weight", "present_weight", "trade_weight"), percent),
}


def pro_forma_sheet(coming: "GetProFormaResponse") -> Sheet:
    lines, [about] = sheet(coming.lines, LINES), rows_of([coming], ON_EVERY_LINE)
    return Sheet([*lines.columns, *about], ({**line, **about} for line in lines.rows), BRIEF.split())


def rounded_pro_forma_sheet(coming: "GetProFormaResponse") -> Sheet:
    """For people to read: rounded as a composition's table is, with the weights in percent."""
    exact = pro_forma_sheet(coming)
    rows = ({**row, **{name: write(row[name]) for name, write in _ROUNDED.items()}} for row in exact.rows)
    return Sheet(exact.columns, rows, exact.brief)


def _awaited(coming: "GetProFormaResponse") -> str:
    return (
        f"An announcement of {coming.index} is due after the close of {coming.date}, and has not been made."
    )


def pro_forma_warnings(coming: "GetProFormaResponse") -> list[str]:
    if coming.awaited:
        return [f"{_awaited(coming)} The pro-forma table is without it."]
    if coming.stage != "selection":
        return []
    return [
        f"Only the companies of the review of {coming.index} are announced, so its coming shares and weights "
        f"are empty. They follow after the close of {coming.final_date}."
    ]


def nothing_waiting(coming: "GetProFormaResponse") -> str:
    if coming.awaited:
        return f"{_awaited(coming)} Ask again later."
    return (
        f"{coming.index} has no announced review waiting at the close of {coming.date}. "
        f"For the dates: indexledger review calendar {coming.index}"
    )
