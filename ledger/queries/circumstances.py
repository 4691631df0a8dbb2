"""The dated changes that took hold at a close, which its explanation mentions."""

from collections.abc import Iterator
from datetime import date

from indexledger.domain.facts.calendar import ONE_DAY, CalendarDay
from indexledger.domain.facts.definition import Definition
from indexledger.ledger.queries.sources import Sources


def circumstances(sources: Sources, index: Definition, previous: date | None, day: date) -> Iterator[str]:
    """`previous` is the close before, if there is one."""
    market, after = sources.market, previous or day - ONE_DAY
    for row in market.between(CalendarDay, after, day):
        if row.market == index.calendar and (row.open or row.date.weekday() < 5):
            what = "a session" if row.open else "no session"
            yield f"{row.date} is imported as {what} of {row.market} (event {sources.position_of(row)})."
