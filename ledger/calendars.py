"""Trading days from exchange-calendars, for years that the ledger has not recorded yet."""

from collections import Counter
from datetime import date
from functools import cache
from threading import Lock
from typing import Any

from indexledger.domain.errors import Invalid
from indexledger.domain.facts.calendar import CalendarYear, Hours, NoTradingDays

EARLIEST, LATEST = 1900, 2200
_years: dict[tuple[str, int], CalendarYear] = {}
_loading = Lock()


@cache
def is_calendar(name: str) -> bool:
    import exchange_calendars

    return name in exchange_calendars.get_calendar_names(include_aliases=True)


def other_names(name: str) -> set[str]:
    """The library's other names for one of its calendars, such as NYSE for XNYS."""
    import exchange_calendars

    names = exchange_calendars.get_calendar_names(include_aliases=True)
    own = exchange_calendars.resolve_alias(name)
    return {other for other in names if exchange_calendars.resolve_alias(other) == own} - {name}


def find_calendar(name: str, year: int) -> CalendarYear:
    if not is_calendar(name):
        raise Invalid(
            f"{name} is not a known calendar. Use an exchange-calendars name, such as XAMS or 24/5, "
            "or import your own: indexledger import calendar FILE"
        )
    with _loading:
        if (name, year) not in _years and EARLIEST <= year <= LATEST:
            # Building a calendar costs about the same for one year as for many.
            _load(name, year - 3, max(year + 3, 2030))
    if (name, year) not in _years:
        raise NoTradingDays(name, year)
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
        return [int(seconds) // 60 for seconds in (local - schedule.index).dt.total_seconds().fillna(0)]

    by_year: dict[int, list[Hours]] = {}
    for hours in map(
        Hours, schedule.index.date, *map(minutes, ("open", "close", "break_start", "break_end"))
    ):
        by_year.setdefault(hours.day.year, []).append(hours)
    return [_year(name, str(calendar.tz), sessions) for sessions in by_year.values()]


def _year(name: str, zone: str, sessions: list[Hours]) -> CalendarYear:
    def times(hours: Hours) -> tuple[int, int, int, int]:
        return hours.opens, hours.closes, hours.break_starts, hours.break_ends

    usual = Counter(map(times, sessions)).most_common(1)[0][0]
    days, unusual = tuple(h.day for h in sessions), tuple(h for h in sessions if times(h) != usual)
    return CalendarYear(name, days[0].year, zone, *usual[:2], days, unusual, *usual[2:])
