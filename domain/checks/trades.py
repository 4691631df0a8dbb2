"""The check `trade`: a trade far from the last accepted price is set aside until others agree with it."""

from collections.abc import Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from indexledger.domain.arithmetic import exactly, plain
from indexledger.domain.checks.findings import Check, Finding, cause_of, move, shown

AGREEING = 2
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


def agrees(price: float, other: float, limit: float) -> bool:
    return abs(price - other) <= (limit + _SLACK) * other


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
            with_it = [row for row in waiting[-20:] if agrees(price, float(prices[row]), limit)]
            if is_given or len(with_it) >= AGREEING:
                waiting = [row for row in waiting if row not in with_it]
                break
            accepted[at - 1] = False
            waiting.append(at - 1)
        set_aside += waiting
    return Screened(accepted, set_aside)


def trade_set_aside(trades: SetAside, day: date) -> Finding:
    name, price = trades.instrument, trades.price
    with exactly():
        how_far = move(price, trades.expected)
    text = (
        f"{name} traded at {plain(price)} at {trades.time:%H:%M:%S} UTC on {day}, {how_far} its last "
        f"accepted price of {shown(trades.expected)}, and no two trades after it agree. It is set aside"
        + (f", with {trades.trades - 1} more like it" if trades.trades > 1 else "")
        + ". A mistyped order or a missed corporate action would explain it."
    )
    figures = {"price": plain(price), "expected": shown(trades.expected)}
    return Finding(Check.TRADE, cause_of(Check.TRADE, name, day, price), day, name, text, ("ticks",), figures)
