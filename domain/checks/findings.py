"""What a check says when it fires."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from decimal import Context, Decimal
from enum import StrEnum

from indexledger.domain.arithmetic import ONE, plain

_READABLE = Context(prec=7)
NEAR = Decimal("0.2")


class Check(StrEnum):
    JUMP = "jump"
    ACTION = "action"
    REPEAT = "repeat"
    RATE = "rate"
    STALE = "stale"
    COVERAGE = "coverage"
    MEMBERS = "members"
    EARLY = "early"
    OVERRIDE = "override"
    TRADE = "trade"
    SILENCE = "silence"
    INVESTIGATION = "investigation"


@dataclass(frozen=True, slots=True)
class Finding:
    """Findings with one `cause` share an alert, whatever index and day they come from.

    A finding also belongs to an open alert whose `group` it `joins`: the fall after a spike, for example.
    """

    check: Check
    cause: str
    day: date
    instrument: str  # Or a rate's series, or an index.
    description: str  # What was expected, what came, and the likeliest cause.
    kinds: tuple[str, ...] = ()  # Of the facts that may be wrong, the likeliest first.
    figures: Mapping[str, str] = field(default_factory=dict)
    is_contradiction: bool = False  # The level would be wrong, so by default it holds.
    lasts: bool = False  # It is likely to fire again on the next day.
    group: str = ""
    joins: str = ""
    position: int = 0  # Of the event in which a person overrode the rules.


def cause_of(*parts: object) -> str:
    return " ".join(plain(part) if isinstance(part, Decimal) else str(part) for part in parts)


def shown(number: Decimal) -> str:
    return plain(_READABLE.plus(number))


def is_beyond(value: Decimal, expected: Decimal, limit: Decimal) -> bool:
    return abs(value - expected) > limit * expected


def is_near(value: Decimal, expected: Decimal) -> bool:
    return not is_beyond(value, expected, NEAR)


def distance(one: Decimal, other: Decimal) -> Decimal:
    """The larger over the smaller, so that half is as far off as double."""
    return max(one, other) / min(one, other)


def move(value: Decimal, expected: Decimal) -> str:
    """Such as "49.6% below" or "100 times"."""
    ratio = value / expected
    if ratio >= 3:
        return f"{plain(round(ratio, 1) if ratio < 10**9 else _READABLE.plus(ratio))} times"
    return f"{abs(ratio - ONE):.1%} {'above' if ratio > 1 else 'below'}"
