"""Return and risk of a series of closes. Each figure is a fraction, or None where the closes give none.

The closes are oldest first and on one scale: a rebasing that is left in them counts as a move.
"""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from itertools import accumulate, pairwise
from math import prod
from statistics import median_low
from typing import NamedTuple

from indexledger.domain.arithmetic import ZERO, exactly

Levels = Sequence[tuple[date, Decimal]]
DAYS_A_YEAR = Decimal("365.25")
TRADING_DAYS_A_YEAR = 252
# The least usual gap in days between closes that are yearly, quarterly, monthly or weekly.
_SPARSE = ((360, 1), (85, 4), (26, 12), (5, 52))


class Drawdown(NamedTuple):
    depth: Decimal  # Zero or negative.
    peak: date
    trough: date


def rescaled(day: date, level: Decimal, rebasings: Sequence[tuple[date, Decimal]]) -> Decimal:
    """A close on the latest scale. Each rebasing has its first day on the new scale, and its factor."""
    if not rebasings:
        return level
    with exactly():
        return level * prod(factor for since, factor in rebasings if day < since)


def total_return(levels: Levels) -> Decimal | None:
    if not levels or levels[0][1] <= 0:
        return None
    with exactly():
        return levels[-1][1] / levels[0][1] - 1


def annual_return(levels: Levels) -> Decimal | None:
    """The yearly rate that compounds to the total return, over years of 365.25 calendar days."""
    total = total_return(levels)
    if total is None or total < -1 or not (days := (levels[-1][0] - levels[0][0]).days):
        return None
    with exactly():
        return (1 + total) ** (DAYS_A_YEAR / days) - 1


def closes_a_year(levels: Levels) -> int:
    """252, unless the closes come on all seven days of the week, or only weekly or less often."""
    days = [day for day, _ in levels]
    gaps = [(later - day).days for day, later in pairwise(days)]
    usual = median_low(gaps) if gaps else 1
    weekends = sum(day.weekday() >= 5 for day in days)
    # Two days in seven are weekend. A market that trades on Sundays, or on an odd Saturday, has fewer.
    daily = 365 if weekends * 4 > len(days) else TRADING_DAYS_A_YEAR
    return next((count for least, count in _SPARSE if usual >= least), daily)


def volatility(levels: Levels, periods: int | None = None) -> Decimal | None:
    """The sample standard deviation of the returns from close to close, times √`periods` a year."""
    with exactly():
        returns = [level / before - 1 for (_, before), (_, level) in pairwise(levels) if before > 0]
        if len(returns) < 2:
            return None
        mean = sum(returns, ZERO) / len(returns)
        variance = sum(((move - mean) * (move - mean) for move in returns), ZERO) / (len(returns) - 1)
        return (variance * (periods or closes_a_year(levels))).sqrt()


def _higher(peak: tuple[date, Decimal], close: tuple[date, Decimal]) -> tuple[date, Decimal]:
    return close if close[1] >= peak[1] else peak


def drawdowns(levels: Levels) -> list[Drawdown]:
    """How far each close is below the highest so far. Closes before the first above zero have none."""
    peaks = accumulate(levels, _higher)
    with exactly():
        return [
            Drawdown(level / high - 1, peak, day)
            for (day, level), (peak, high) in zip(levels, peaks, strict=True)
            if high > 0
        ]


def deepest_drawdown(levels: Levels) -> Drawdown | None:
    return min(drawdowns(levels), default=None)


def max_drawdown(levels: Levels) -> Decimal | None:
    """The deepest fall from an earlier close, as a negative fraction."""
    deepest = deepest_drawdown(levels)
    return deepest.depth if deepest else None
