"""The hours of a trading day, and the times of its rounds."""

from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from functools import cached_property

from indexledger.domain.facts.calendar import ONE_DAY, Calendar
from indexledger.domain.timestamps import INSTANT, nanoseconds

INTERVAL = timedelta(seconds=15)
AUCTION = timedelta(minutes=15)


@dataclass(frozen=True)
class Session:
    """A trading day in UTC. Trades from `starts` through `ends` belong to it. Rounds count from 0."""

    calendar: str
    day: date
    starts: datetime
    opens: datetime
    closes: datetime
    ends: datetime
    lunch: range = range(0)  # The rounds that fall inside its break, and are not published.

    @classmethod
    def of(cls, calendar: Calendar, day: date) -> "Session":
        opens, closes = calendar.session(day)
        zone = calendar.zone(day)
        starts = min(opens, datetime.combine(day, time(), zone).astimezone(UTC))
        next_starts = (starts.astimezone(zone) + ONE_DAY).astimezone(UTC)
        # A market that never shuts has no auction: those minutes are the next day's.
        ends = max(closes - INSTANT, min(closes + AUCTION, next_starts - INSTANT))
        lunch = range(0)
        if pause := calendar.lunch_break(day):
            lunch = range((pause[0] - opens) // INTERVAL + 1, (pause[1] - opens) // INTERVAL)
        return cls(calendar.name, day, starts, opens, closes, ends, lunch)

    @cached_property
    def last_round(self) -> int:
        return (self.closes - self.opens) // INTERVAL

    @cached_property
    def span(self) -> tuple[int, int]:
        """The first and last nanosecond of its trades."""
        return nanoseconds(self.starts), nanoseconds(self.ends) + (999 if self.ends.microsecond else 0)

    def rounds_between(self, after: int, through: int) -> int:
        """Those of the break aside."""
        return (
            through - after - len(range(max(after + 1, self.lunch.start), min(through + 1, self.lunch.stop)))
        )

    def time_of(self, number: int) -> datetime:
        return self.opens + number * INTERVAL

    def round_at(self, moment: datetime) -> int:
        """The latest round at or before a moment; negative before the first."""
        return min(self.last_round, (moment - self.opens) // INTERVAL)
