"""Trading days and hours, from the years on record."""

import shlex
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, time, timedelta
from datetime import date as Day
from typing import NamedTuple
from zoneinfo import ZoneInfo

from indexledger.domain.errors import Refusal, Stopped
from indexledger.domain.facts.kinds import Fact

ONE_DAY = timedelta(days=1)
NOTICE = timedelta(days=62)
OWN_HOURS = 9 * 60, 17 * 60 + 30  # Of a calendar that the library lacks altogether.


@dataclass(frozen=True, slots=True)
class Hours:
    """A day with unusual hours, in minutes after local midnight."""

    day: date
    opens: int
    closes: int
    break_starts: int = 0  # Both are 0 on a day with no break.
    break_ends: int = 0


@dataclass(frozen=True, slots=True)
class CalendarYear(Fact):
    """As the library has it. One with no days says that the library lacked it, and a user's rows make it."""

    kind = "calendars"
    calendar: str
    year: int
    timezone: str
    opens: int
    closes: int
    days: tuple[date, ...]
    unusual: tuple[Hours, ...] = ()
    break_starts: int = 0
    break_ends: int = 0

    @property
    def identity(self) -> tuple[date, str]:
        return date(self.year, 1, 1), self.calendar

    def hours(self, day: date) -> Hours:
        unusual = next((hours for hours in self.unusual if hours.day == day), None)
        return unusual or Hours(day, self.opens, self.closes, self.break_starts, self.break_ends)

    def amended(self, rows: Sequence["CalendarDay"]) -> "CalendarYear":
        if not rows:
            return self
        given, sessions = (
            {row.date for row in rows},
            [row.over(self.hours(row.date)) for row in rows if row.open],
        )
        return replace(
            self,
            timezone=next((row.timezone for row in rows if row.timezone), self.timezone),
            days=tuple(sorted({*self.days} - given | {hours.day for hours in sessions})),
            unusual=(*sessions, *(hours for hours in self.unusual if hours.day not in given)),
        )


@dataclass(frozen=True, slots=True)
class CalendarDay(Fact):
    """A row of a user's calendar. Its times are local, as 09:00, and an empty one stays as it was."""

    kind = "calendar"
    date: Day
    market: str
    open: bool
    opens_at: str = ""
    closes_at: str = ""
    break_starts: str = ""
    break_ends: str = ""
    timezone: str = ""

    @property
    def identity(self) -> tuple[Day, str]:
        return self.date, self.market

    def over(self, usual: Hours) -> Hours:
        times = self.opens_at, self.closes_at, self.break_starts, self.break_ends
        was = usual.opens, usual.closes, usual.break_starts, usual.break_ends
        opens, closes, *pause = (
            _minutes(text) if text else old for text, old in zip(times, was, strict=True)
        )
        has_break = opens < pause[0] < pause[1] < closes  # A half day may end before it.
        return Hours(self.date, opens, closes, *(pause if has_break else ()))


def _minutes(clock: str) -> int:
    return int(clock[:2]) * 60 + int(clock[3:])


def clock_of(minutes: int) -> str:
    return f"{minutes // 60:02}:{minutes % 60:02}"


class NoTradingDays(Stopped):
    def __init__(self, calendar: str, year: int, when: str = "") -> None:
        when = when or f"in {year}"
        super().__init__(
            f"the {calendar} calendar has no trading days {when}. {how_to_extend(calendar, year)}"
        )


def how_to_extend(calendar: str, year: int) -> str:
    return (
        f"To add its next days: indexledger calendar draft {shlex.quote(calendar)} {year} > days.csv, "
        "set open to false on the holidays, and indexledger import calendar days.csv"
    )


class KnownYear(NamedTuple):
    year: CalendarYear
    through: date = date.max  # A user's own year is known only as far as its rows go.


class Calendar:
    def __init__(self, name: str, load: Callable[[int], KnownYear]) -> None:
        self.name = name
        self._load = load
        self._years: dict[int, CalendarYear] = {}
        self._through = date.max

    def year(self, year: int) -> CalendarYear:
        if year not in self._years:
            self._years[year], through = self._load(year)
            self._through = min(self._through, through)
        return self._years[year]

    def blank(self, year: int) -> CalendarYear:
        """A year that the library lacks, with the time zone and usual hours of the year before."""
        try:
            return replace(self.year(year - 1), year=year, days=(), unusual=())
        except Refusal:
            return CalendarYear(self.name, year, "UTC", *OWN_HOURS, ())

    def is_open(self, day: date) -> bool:
        days = self.year(day.year).days
        if day > self._through and day.year == self._through.year:
            raise NoTradingDays(self.name, day.year, f"after {self._through}")
        at = bisect_left(days, day)
        return at < len(days) and days[at] == day

    def warning(self, closed: date, today: date = date.min) -> str | None:
        """If it ends within two months of an index's last close, or of today."""
        last = self._last_known(closed, max(closed, today) + NOTICE)
        if last is None:
            return None
        return f"The {self.name} calendar ends on {last}. {how_to_extend(self.name, (last + ONE_DAY).year)}"

    def _last_known(self, since: date, through: date) -> date | None:
        for year in range(since.year, through.year + 1):
            try:
                self.year(year)
            except NoTradingDays:
                return min(self._through, date(year - 1, 12, 31))
        return self._through if self._through < through else None

    def after(self, day: date) -> date:
        days = self.year(day.year).days
        at = bisect_right(days, day)
        if at < len(days):
            return days[at]
        try:
            return self.year(day.year + 1).days[0]
        except NoTradingDays:
            self.is_open(date(day.year, 12, 31))  # It may end within this year already.
            raise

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
        hours = self.year(day.year).hours(day)
        return self._moment(day, hours.opens), self._moment(day, hours.closes)

    def lunch_break(self, day: date) -> tuple[datetime, datetime] | None:
        hours = self.year(day.year).hours(day)
        if not hours.break_ends:
            return None
        return self._moment(day, hours.break_starts), self._moment(day, hours.break_ends)

    def _moment(self, day: date, minutes: int) -> datetime:
        return (datetime.combine(day, time(), self.zone(day)) + timedelta(minutes=minutes)).astimezone(UTC)


def add_months(day: date, count: int) -> date:
    """The same date in another month, or that month's last."""
    year, month = divmod(day.year * 12 + day.month + count, 12)
    last = date(year, month + 1, 1) - ONE_DAY
    return last.replace(day=min(day.day, last.day))


def friday(year: int, month: int, nth: int) -> date:
    """The nth Friday of a month; -1 is the last."""
    first = date(year, month, 1)
    first += timedelta(days=(4 - first.weekday()) % 7)
    fridays = [day for week in range(5) if (day := first + timedelta(weeks=week)).month == month]
    return fridays[nth - 1 if nth > 0 else nth]
