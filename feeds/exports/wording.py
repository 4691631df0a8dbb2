"""Figures, counts and times as they stand in a sentence or a report."""

from datetime import UTC
from decimal import ROUND_HALF_UP, Context, Decimal
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from google.protobuf.timestamp_pb2 import Timestamp

    from indexledger.v1.events_pb2 import Actor
    from indexledger.v1.operations_pb2 import ImportSummary

_OTHERS = {
    "superseded": "changed",
    "withdrawn": "withdrawn",
    "unchanged": "already on record",
    "skipped": "skipped",
    "late": "late",
}

_WIDE = Context(prec=200, rounding=ROUND_HALF_UP)


def fixed(number: str | Decimal | None, places: int = 2, sign: str = "") -> str:
    if number is None or number == "":
        return ""
    rounded = _WIDE.plus(Decimal(number).quantize(Decimal(1).scaleb(-places), context=_WIDE))
    return f"{rounded:{sign}f}"


def figure(number: str | Decimal | None, digits: int = 12) -> str:
    """Rounded to so many significant digits, but never before the decimal point."""
    if number is None or number == "":
        return ""
    written = fixed(number, max(0, digits - 1 - Decimal(number).adjusted()))
    return written.rstrip("0").rstrip(".") if "." in written else written


def percent(fraction: str | Decimal | None) -> str:
    return "" if fraction is None or fraction == "" else f"{fixed(Decimal(fraction) * 100)}%"


def bp(impact: str | Decimal, sign: str = "") -> str:
    """With more decimals where two would hide it."""
    if impact == "":
        return ""
    if not Decimal(impact):
        return "0.0000 bp"
    return f"{fixed(impact, 4 if 0 < abs(Decimal(impact)) < Decimal('0.1') else 2, sign)} bp"


def count(number: int, noun: str, plural: str = "") -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def when(time: "Timestamp") -> str:
    return f"{time.ToDatetime(UTC):%Y-%m-%d %H:%M:%S} UTC"


def who(actor: "Actor") -> str:
    return f"{actor.account} ({actor.role}{', declared locally' if actor.declared_locally else ''})"


def counted(summary: "ImportSummary") -> str:
    others = [f"{number:,} {words}" for name, words in _OTHERS.items() if (number := getattr(summary, name))]
    return ", ".join([count(summary.recorded, "new fact"), *others])
