"""A calendar's year, as the rules see it."""

from collections.abc import Iterator

from indexledger.domain.facts.calendar import CalendarDay, clock_of
from indexledger.domain.market.market import Market
from indexledger.ledger.events.codec import encode
from indexledger.v1.indices_pb2 import SessionEntry


def sessions(market: Market, name: str, number: int) -> Iterator[SessionEntry]:
    year = market.calendar(name).year(number)
    rows = {row.date: row for row in market.in_year(CalendarDay, name, number)}
    for day in sorted({*year.days, *rows}):
        shown = rows.get(day)
        if shown is None or shown.open:
            hours = year.hours(day)
            starts, ends = (clock_of(at) if at else "" for at in (hours.break_starts, hours.break_ends))
            times = clock_of(hours.opens), clock_of(hours.closes), starts, ends
            shown = CalendarDay(day, name, True, *times, year.timezone)
        version = market.version(CalendarDay, day, name)
        entry = SessionEntry(position=version.position if version else 0)
        encode(shown, entry.day)
        yield entry
