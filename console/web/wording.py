"""Figures and words as pages show them. Figures round half up, as levels do, and never become floats."""

import re
from collections.abc import Callable, Iterable
from decimal import ROUND_HALF_UP, Context, Decimal, InvalidOperation
from functools import reduce
from typing import Any

from google.protobuf.timestamp_pb2 import Timestamp
from markupsafe import Markup, escape

Number = str | int | Decimal | None
_WIDE = Context(prec=200, rounding=ROUND_HALF_UP)
_TONES = {
    "good": "live opening applied effective stands passed joins in sent valid confirmed resolved closed done",
    "warn": "open indicative restated pre_opening delay_opening open_proposal stale_price earlier_close "
    "stand_in preview decided publication_control unconfirmed flag missing outdated last_trade in_force",
    "bad": "alert suspend suspended decision_due failed leaves hold held stopped revoked expired refused "
    "in_doubt stopped_index overdue_index",
}
_WORDS = {"pre_opening": "pre-opening", "spin_off": "spin-off", "isin": "ISIN", "icb": "ICB"}
_TONE_OF = {status: tone for tone, statuses in _TONES.items() for status in statuses.split()}


def number(value: Number) -> Decimal | None:
    try:
        found = Decimal("" if value is None else value)
    except (InvalidOperation, TypeError):
        return None
    return found if found.is_finite() else None


def rounded(value: Number, places: int) -> Decimal | None:
    found = number(value)
    return None if found is None else _WIDE.plus(_WIDE.quantize(found, Decimal(1).scaleb(-places)))


def figure(value: Number, places: int | None = None) -> str:
    found = number(value) if places is None else rounded(value, places)
    return str(value or "") if found is None else f"{found:,f}".replace("-", "−")


def signed(value: Number, places: int = 2) -> str:
    return "+" * ((rounded(value, places) or 0) > 0) + figure(value, places)


def percent(fraction: Number, places: int = 2) -> str:
    found = number(fraction)
    return "" if found is None else f"{figure(_WIDE.multiply(found, 100), places)}%"


def direction(value: Number) -> str:
    found = rounded(value, 2)
    return "" if not found else "up" if found > 0 else "down"


def relative_to(value: Number, base: Number, scale: int) -> str:
    new, old = number(value), number(base)
    if new is None or not old:
        return ""
    return f"{_WIDE.multiply(_WIDE.divide(_WIDE.subtract(new, old), old), scale):f}"


def places(rows: Iterable[Any], field: str, most: int) -> int:
    """The decimals that a column needs for its points to line up."""
    return min(most, max((len(getattr(row, field).partition(".")[2].rstrip("0")) for row in rows), default=0))


def total(rows: Iterable[Any], field: str) -> Decimal:
    return reduce(_WIDE.add, (number(getattr(row, field)) or 0 for row in rows), Decimal(0))


def by_size(rows: Iterable[Any], field: str) -> list[Any]:
    return sorted(rows, key=lambda row: number(getattr(row, field)) or 0, reverse=True)


def moment(stamp: Timestamp) -> str:
    return f"{stamp.ToDatetime():%Y-%m-%d %H:%M:%S} UTC"


def prose(text: str) -> Markup:
    """Escaped, with each date kept on one line."""
    return Markup(re.sub(r"\b\d{4}-\d\d-\d\d\b", r"<time>\g<0></time>", str(escape(text))))


def words(name: str) -> str:
    return _WORDS.get(name, name.replace("_", " "))


def tone(status: str) -> str:
    return _TONE_OF.get(status, "")


_FILTERS = (
    figure,
    signed,
    percent,
    direction,
    relative_to,
    places,
    total,
    by_size,
    moment,
    prose,
    words,
    tone,
)
FILTERS: dict[str, Callable[..., Any]] = {each.__name__: each for each in _FILTERS}
