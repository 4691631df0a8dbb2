"""The periods over which a factsheet measures a series. Each runs from one close to another."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from datetime import date
from typing import NamedTuple

from indexledger.domain.facts.calendar import ONE_DAY, add_months

MONTHS = {"1m": 1, "3m": 3, "6m": 6, "ytd": 0, "1y": 12, "3y": 36, "5y": 60, "10y": 120}
ALL = "all"


class Period(NamedTuple):
    name: str
    closes: slice  # Of the series' days.
    is_long: bool = False  # Its return is also given as a yearly rate.
    partial: bool = False


def trailing_periods(days: Sequence[date], ends_month: bool) -> Iterator[Period]:
    """Those that the series is old enough for. From a month's last close, they reach back to month ends."""
    last = days[-1]
    for name, months in MONTHS.items():
        if not months:
            start = date(last.year, 1, 1) - ONE_DAY
        elif ends_month:
            start = add_months(last.replace(day=1), 1 - months) - ONE_DAY
        else:
            start = add_months(last, -months)
        if start >= days[0]:
            yield Period(name, slice(bisect_right(days, start) - 1, None), months > 12)
    if len(days) > 1:
        yield Period(ALL, slice(None), add_months(last, -12) >= days[0])


def calendar_years(days: Sequence[date], ends_month: bool) -> Iterator[Period]:
    """Each from the last close of the year before, or else from the series' first."""
    ends_year = ends_month and days[-1].month == 12
    for year in range(days[0].year, days[-1].year + 1):
        before, through = (bisect_right(days, date(end, 12, 31)) for end in (year - 1, year))
        if through - (start := max(before - 1, 0)) > 1:
            partial = not before or (year == days[-1].year and not ends_year)
            yield Period(str(year), slice(start, through), partial=partial)
