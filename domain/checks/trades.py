"""The check `trade`: a trade far from the last accepted price is set aside until others agree with it."""

from collections.abc import Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from indexledger.domain.arithmetic import exactly, plain
from indexledger.domain.checks.findings import NEAR, Check, Finding, cause_of, move, shown

AGREEING = 2
UNIT_FACTOR = 20
_AHEAD = 1024
_SLACK = 1e-12  # A trade at exactly the limit is within it, whatever the floats make of it.


class Screened(NamedTuple):
    accepted: NDArray[np.bool_]  # Each trade, at its own time.
    set_aside: list[int]  # Those that never came to count.


class SetAside(NamedTuple):
    """Trades of one company and day that are alike, and do not count. The first stands for all."""

    instrument: str
    time: datetime
    price: Decimal
    expected: Decimal
    trades: int


def agrees(price: Any, other: float, limit: float) -> Any:
    """Of one price, or of each in an array."""
    return abs(price - other) <= (limit + _SLACK) * other


def _in_another_unit(prices: NDArray[np.float64], last: float) -> NDArray[np.bool_]:
    """A feed in cents agrees with itself, so only a person can say that such trades are right."""
    ratio, near = prices / last, float(NEAR) + _SLACK
    found: NDArray[np.bool_] = (ratio >= UNIT_FACTOR - _SLACK) | (np.abs(ratio * 100 - 1) <= near)
    return found | (np.abs(ratio * 1000 - 1) <= near)


def screen(
    prices: NDArray[np.float64],
    expected: float | None,
    limit: float,
    trusted: NDArray[np.bool_],
    confirmed: Sequence[float] = (),
) -> Screened:
    """One company's trades, in order of time. A correction gave the `trusted` ones.

    After 100, trades at 60, 61 and 59 set the price with the third. Of 60, 100, 61 and 59 only 100 counts.
    """
    accepted, set_aside = np.ones(len(prices), bool), list[int]()
    if not len(prices):
        return Screened(accepted, set_aside)
    before = np.append(expected or prices[0], prices[:-1])
    at = 0
    for start in np.flatnonzero(np.abs(prices - before) > (limit + _SLACK) * before).tolist():
        if start < at:
            continue
        at, last, waiting = start, float(before[start]), list[int]()
        while at < len(prices):
            price, at = float(prices[at]), at + 1
            if agrees(price, last, limit):
                break
            is_given = trusted[at - 1] or any(agrees(price, known, limit) for known in confirmed)
            if not is_given and not last / 50 < price < last * (UNIT_FACTOR - 1):
                ahead = prices[at - 1 : at - 1 + _AHEAD]
                barred = _in_another_unit(ahead, last) & ~trusted[at - 1 : at - 1 + _AHEAD]
                for known in confirmed:
                    barred &= ~agrees(ahead, known, limit)
                if run := int(np.append(barred, False).argmin()):
                    accepted[at - 1 : at - 1 + run] = False
                    set_aside += range(at - 1, at - 1 + run)
                    at += run - 1
                    continue
            with_it = [row for row in waiting[-20:] if agrees(price, float(prices[row]), limit)]
            if is_given or len(with_it) >= AGREEING:
                waiting = [row for row in waiting if row not in with_it]
                break
            accepted[at - 1] = False
            waiting.append(at - 1)
        set_aside += waiting
    return Screened(accepted, sorted(set_aside))


def trade_set_aside(trades: SetAside, day: date) -> Finding:
    name, price = trades.instrument, trades.price
    with exactly():
        how_far = move(price, trades.expected)
    is_unit = _in_another_unit(np.array([float(price)]), float(trades.expected))[0]
    why = "Another unit" if is_unit else "A mistyped order or a missed corporate action"
    text = (
        f"{name} traded at {plain(price)} at {trades.time:%H:%M:%S} UTC on {day}, {how_far} its last "
        f"accepted price of {shown(trades.expected)}"
        + ("" if is_unit else ", and no two trades after it agree")
        + ". It is set aside"
        + (f", with {trades.trades - 1} more like it" if trades.trades > 1 else "")
        + f". {why} would explain it."
    )
    figures = {"price": plain(price), "expected": shown(trades.expected)}
    return Finding(Check.TRADE, cause_of(Check.TRADE, name, day, price), day, name, text, ("ticks",), figures)
