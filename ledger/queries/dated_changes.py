"""The dated changes that took hold at a close, which its explanation mentions."""

from collections.abc import Iterator

from indexledger.domain.facts.calendar import ONE_DAY, CalendarDay
from indexledger.domain.facts.definition import Definition
from indexledger.domain.facts.kinds import UNDATED, Ending
from indexledger.domain.index.state import IndexState
from indexledger.ledger.queries.sources import Sources


def dated_changes(sources: Sources, index: Definition, opened: IndexState) -> Iterator[str]:
    previous, day, members = opened.closed, opened.opened, opened.members
    assert day
    market, after = sources.market, previous or day - ONE_DAY
    for row in market.between(CalendarDay, after, day):
        if row.market == index.calendar and (row.open or row.date.weekday() < 5):
            what = "a session" if row.open else "no session"
            yield f"{row.date} is imported as {what} of {row.market} (event {sources.position_of(row)})."
    for amendment in index.amended_between(after, day):
        changes = [f"{name} {value}" for name, value in amendment.changes.items()]
        changes += [f"the previous close rescaled to {amendment.rebase_to}"] if amendment.rebase_to else []
        position = sources.position_of(index)
        yield f"From {amendment.start}, {amendment.series} has {', '.join(changes)} (event {position})."
    for ending in market.on(Ending, UNDATED):
        if ending.index == index.code and ending.after_close == day:
            position = sources.position_of(ending)
            yield f"{ending.series} ends with this close (event {position}): {ending.reason}"
    for name in sorted(market.identity_changes().keys() & members):
        for change in market.identity_changes()[name]:
            if after < change.date <= day:
                position = sources.position_of(change)
                what = f"the {change.attribute} {change.value}"
                yield f"From {change.date}, {name} has {what} (event {position})."
