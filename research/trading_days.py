"""A calendar whose trading days are those of a frame of closes."""

from collections.abc import Mapping, Sequence
from datetime import date, timedelta
from itertools import pairwise
from statistics import median_low

from indexledger.domain.errors import Refusal
from indexledger.domain.facts.calendar import add_months
from indexledger.ledger.calendars import find_calendar, is_calendar
from indexledger.research.tables import TextTable

# A calendar is known only as far as its rows go, and a review's rules look this far from its dates.
YEARS_BEFORE, MONTHS_AFTER = 2, 8
WHOLE_WEEKS = timedelta(weeks=4)  # Enough to show on which days of the week the market trades.
SPARSE = 5  # Days between closes.


def priced_days(closes: TextTable, markets: Mapping[str, str]) -> list[date]:
    """A close on a holiday of the company's own market is skipped, so it makes no trading day."""
    priced = {(day, markets.get(instrument, "")) for day, instrument, *_ in closes.rows}
    dated = ((date.fromisoformat(day), market) for day, market in priced)
    return sorted({day for day, market in dated if _may_trade(market, day)})


def _may_trade(market: str, day: date) -> bool:
    try:
        return not is_calendar(market) or day in find_calendar(market, day.year).days
    except Refusal:  # The library lacks that year.
        return True


def is_sparse(days: Sequence[date]) -> bool:
    """Whether the closes come weekly or less often."""
    return len(days) > 2 and median_low((b - a).days for a, b in pairwise(days)) >= SPARSE


def calendar_of(name: str, days: Sequence[date]) -> TextTable:
    """The frame's days, with ordinary weeks before and after them.

    Without those after it, a review that is due just past the frame's end would be pulled into it.
    """
    first, last = days[0], days[-1]
    weekdays = {day.weekday() for day in days}
    if is_sparse(days):
        weekdays = set(range(5))
    elif last - first < WHOLE_WEEKS:
        weekdays.update(range(5))
    start, end = date(max(first.year - YEARS_BEFORE, 1900), 1, 1), add_months(last, MONTHS_AFTER)
    span = (start + timedelta(days=count) for count in range((end - start).days + 1))
    around = (day for day in span if not first <= day <= last and day.weekday() in weekdays)
    return TextTable(
        ["date", "market", "open"], [(str(day), name, "true") for day in sorted((*around, *days))]
    )
