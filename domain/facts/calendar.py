"""Trading days and hours, from the years on record."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

from indexledger.domain.facts.kinds import Fact

ONE_DAY = timedelta(days=1)


@dataclass(frozen=True, slots=True)
class Hours:
    """A day with unusual hours, in minutes after local midnight."""

    day: date
    opens: int
    closes: int


@dataclass(frozen=True, slots=True)
class CalendarYear(Fact):
    kind = "calendars"
    calendar: str
    year: int
    timezone: str
    opens: int
    closes: int
    days: tuple[date, ...]
    unusual: tuple[Hours, ...] = ()

    @property
    def identity(self) -> tuple[date, str]:
        return date(self.year, 1, 1), self.calendar


class Calendar:
    def __init__(self, name: str, load: Callable[[int], CalendarYear]) -> None:
        self.name = name
        self._load = load
        self._years: dict[int, CalendarYear] = {}

    def year(self, year: int) -> CalendarYear:
        if year not in self._years:
            self._years[year] = self._load(year)
        return self._years[year]

    def is_open(self, day: date) -> bool:
        days = self.year(day.year).days
        at = bisect_left(days, day)
        return at < len(days) and days[at] == day

    def after(self, day: date) -> date:
        days = self.year(day.year).days
        at = bisect_right(days, day)
        return days[at] if at < len(days) else self.year(day.year + 1).days[0]

    def before(self, day: date) -> date:
        days = self.year(day.year).days
        at = bisect_left(days, day)
        return days[at - 1] if at else self.year(day.year - 1).days[-1]

    def on_or_before(self, day: date) -> date:
        return day if self.is_open(day) else self.before(day)

    def shift(self, day: date, count: int) -> date:
        """The trading day `count` later, or earlier if negative."""
        for _ in range(abs(count)):
            day = self.after(day) if count > 0 else self.before(day)
        return day

    def between(self, after: date, through: date) -> list[date]:
        days: list[date] = []
        for year in range(after.year, through.year + 1):
            all_days = self.year(year).days
            days += all_days[bisect_right(all_days, after) : bisect_right(all_days, through)]
        return days

    def zone(self, day: date) -> ZoneInfo:
        return ZoneInfo(self.year(day.year).timezone)

    def session(self, day: date) -> tuple[datetime, datetime]:
        """When regular trading starts and ends, in UTC."""
        year = self.year(day.year)
        hours = next((hours for hours in year.unusual if hours.day == day), None) or year
        midnight = datetime.combine(day, time(), self.zone(day))
        opens, closes = (midnight + timedelta(minutes=minutes) for minutes in (hours.opens, hours.closes))
        return opens.astimezone(UTC), closes.astimezone(UTC)


def friday(year: int, month: int, nth: int) -> date:
    """The nth Friday of a month; -1 is the last."""
    first = date(year, month, 1)
    first += timedelta(days=(4 - first.weekday()) % 7)
    fridays = [day for week in range(5) if (day := first + timedelta(weeks=week)).month == month]
    return fridays[nth - 1 if nth > 0 else nth]
