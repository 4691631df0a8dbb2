"""The geometry of a factsheet's charts, which its page draws as SVG. Floats only place the lines."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from itertools import groupby
from math import ceil, floor, log10
from typing import NamedTuple

from indexledger.domain.performance.statistics import drawdowns
from indexledger.v1.reports_pb2 import FactsheetLevel

LEFT, RIGHT = 52.0, 712.0
LEVELS, DRAWDOWN = (8.0, 148.0), (174.0, 212.0)  # The top and bottom of each panel.
MOST_DATES = 9
NARROWEST_MARK = 2.0


class Tick(NamedTuple):
    at: float
    label: str


class Band(NamedTuple):
    left: float
    width: float


class Panel(NamedTuple):
    top: float
    bottom: float
    ticks: list[Tick]
    points: str


@dataclass(frozen=True)
class Chart:
    levels: Panel
    drawdown: Panel | None
    dates: list[Tick]
    back_calculated: list[Band]
    restated: list[Band]
    left: float = LEFT
    right: float = RIGHT


def chart(levels: Sequence[FactsheetLevel], with_drawdown: bool) -> Chart:
    """It needs two closes."""
    closes = [(date.fromisoformat(level.date), Decimal(level.exact)) for level in levels]
    days = [day for day, _ in closes]

    def across(day: date) -> float:
        return round(LEFT + (RIGHT - LEFT) * (day - days[0]).days / (days[-1] - days[0]).days, 1)

    falls = drawdowns(closes) if with_drawdown else []
    drawdown = [(across(fall.trough), float(fall.depth) * 100) for fall in falls]
    return Chart(
        _panel([(across(day), float(level)) for day, level in closes], LEVELS, 5, ""),
        _panel(drawdown, DRAWDOWN, 2, "%") if any(depth for _, depth in drawdown) else None,
        [Tick(across(day), label) for day, label in _dates(days)],
        list(_bands(days, [level.back_calculated for level in levels], across)),
        list(_bands(days, [level.restated for level in levels], across)),
    )


def _panel(points: Sequence[tuple[float, float]], edges: tuple[float, float], steps: int, unit: str) -> Panel:
    top, bottom = edges
    low, high = min(y for _, y in points), max(y for _, y in points)
    if high - low <= abs(high) * 1e-6:  # A flat line runs through the middle.
        low, high = low - (abs(low) / 100 or 1), high + (abs(high) / 100 or 1)
    power = floor(log10((high - low) / steps))
    step = next(
        size * 10.0**power for size in (1, 2, 5, 10) if size * 10.0**power * steps >= (high - low) * 0.999
    )
    first, last = floor(low / step), ceil(high / step)

    def down(value: float) -> float:
        return round(bottom - (bottom - top) * (value / step - first) / (last - first), 1)

    places = max(0, -floor(log10(step) + 1e-9))
    ticks = [Tick(down(n * step), f"{n * step:,.{places}f}{unit}") for n in range(first, last + 1)]
    return Panel(top, bottom, ticks, " ".join(f"{x},{down(y)}" for x, y in points))


def _dates(days: Sequence[date]) -> list[tuple[date, str]]:
    """The first days of years or months, or in a short history some of its own days."""
    first, last = days[0], days[-1]
    months = range(first.year * 12 + first.month - (first.day == 1), last.year * 12 + last.month)
    if len(months) < 3:
        return [(day, f"{day.day} {day:%b %Y}") for day in days[:: ceil(len(days) / 6)]]
    every = next((n for n in (1, 2, 3, 6, 12, 24, 60, 120) if len(months) <= n * MOST_DATES), 600)
    starts = (date(month // 12, month % 12 + 1, 1) for month in months if month % every == 0)
    return [(day, f"{day:%b %Y}" if every < 12 else str(day.year)) for day in starts]


def _bands(days: Sequence[date], marked: Sequence[bool], across: Callable[[date], float]) -> Iterator[Band]:
    for is_marked, run in groupby(zip(days, marked, strict=True), key=lambda pair: pair[1]):
        if is_marked:
            span = [day for day, _ in run]
            left, right = across(span[0]), across(span[-1])
            spare = max(0.0, NARROWEST_MARK - (right - left))
            yield Band(round(left - spare / 2, 1), round(right - left + spare, 1))
