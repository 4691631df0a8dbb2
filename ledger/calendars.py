"""Trading days from exchange-calendars, for years that the ledger has not recorded yet."""

from collections import Counter
from datetime import date
from functools import cache
from threading import Lock
from typing import Any

from indexledger.domain.errors import Invalid, Stopped
from indexledger.domain.facts.calendar import CalendarYear, Hours

EARLIEST, LATEST = 1900, 2200
_years: dict[tuple[str, int], CalendarYear] = {}
_loading = Lock()


@cache
def is_calendar(name: str) -> bool:
    import exchange_calendars

    return name in exchange_calendars.get_calendar_names(include_aliases=True)


def find_calendar(name: str, year: int) -> CalendarYear:
    if not is_calendar(name):
        raise Invalid(
            f"{name} is not a known calendar. Use an exchange-calendars name, such as XAMS or 24/5."
        )
    with _loading:
        if (name, year) not in _years and EARLIEST <= year <= LATEST:
            # Building a calendar costs about the same for one year as for many.
            _load(name, year - 3, max(year + 3, 2030))
    if (name, year) not in _years:
        raise Stopped(f"the {name} calendar has no trading days in {year}.")
    return _years[name, year]


def _load(name: str, first: int, last: int) -> None:
    import exchange_calendars

    start, end = date(first, 1, 1), date(last, 12, 31)
    for _ in range(3):
        try:
            calendar = exchange_calendars.get_calendar(name, start=start, end=end)
        except ValueError:
            limits = type(exchange_calendars.get_calendar(name))
            start = max(start, limits.bound_min().date()) if limits.bound_min() else start
            end = min(end, limits.bound_max().date()) if limits.bound_max() else end
        else:
            for year in _split(name, calendar):
                _years.setdefault((name, year.year), year)
            return


def _split(name: str, calendar: Any) -> list[CalendarYear]:
    schedule = calendar.schedule

    def minutes(column: str) -> list[int]:
        local = schedule[column].dt.tz_convert(calendar.tz).dt.tz_localize(None)
        return [int(seconds) // 60 for seconds in (local - schedule.index).dt.total_seconds()]

    by_year: dict[int, list[Hours]] = {}
    for day, opens, closes in zip(schedule.index.date, minutes("open"), minutes("close"), strict=True):
        by_year.setdefault(day.year, []).append(Hours(day, opens, closes))
    years = []
    for year, hours in by_year.items():
        usual = Counter((day.opens, day.closes) for day in hours).most_common(1)[0][0]
        unusual = tuple(day for day in hours if (day.opens, day.closes) != usual)
        years.append(
            CalendarYear(name, year, str(calendar.tz), *usual, tuple(day.day for day in hours), unusual)
        )
    return years
