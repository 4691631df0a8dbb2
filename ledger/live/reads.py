"""Intraday levels, as known at a view's position."""

from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal

from sqlalchemy import func, select

from indexledger.domain.intraday.rounds import Status
from indexledger.domain.timestamps import moment_of
from indexledger.ledger.live.rounds import STATUS_OF
from indexledger.ledger.view import LedgerView
from indexledger.projections.catalog import catalog
from indexledger.projections.rounds import rounds
from indexledger.v1.events_pb2 import Event


@dataclass(frozen=True, slots=True)
class IntradayLevel:
    series: str
    day: date
    time: datetime  # In UTC.
    exact: Decimal
    status: Status
    on_time: bool
    position: int
    correction: int


def levels_of(event: Event) -> list[IntradayLevel]:
    published = event.levels_published
    day, time = date.fromisoformat(event.day), moment_of(published.time.ToNanoseconds())
    rest = STATUS_OF[published.status], published.on_time, event.position, event.correction
    return [IntradayLevel(level.series, day, time, Decimal(level.exact), *rest) for level in published.levels]


def round_events(
    view: LedgerView,
    code: str,
    day: date,
    first_published: bool = False,
    after: datetime | None = None,
    limit: int | None = None,
) -> list[Event]:
    """One version of each of an index's rounds, in order of time."""
    wanted = (
        select((func.min if first_published else func.max)(rounds.c.position))
        .where(rounds.c.index_code == code, rounds.c.day == str(day), rounds.c.position <= view.position)
        .where(rounds.c.time > (int(after.timestamp()) if after else 0))
        .group_by(rounds.c.time)
        .order_by(rounds.c.time)
        .limit(limit)
    )
    events = view.reader.where(catalog.c.position.in_(wanted))
    return sorted(events, key=lambda event: event.levels_published.time.seconds)


def intraday_levels(
    view: LedgerView,
    series: str,
    day: date,
    first_published: bool = False,
    after: datetime | None = None,
    limit: int | None = None,
) -> list[IntradayLevel]:
    """The close is not among them. For the next page, pass the last level's time as `after`."""
    code, found = view.index_of(series).code, list[IntradayLevel]()
    while events := round_events(view, code, day, first_published, after, limit):
        found += [level for event in events for level in levels_of(event) if level.series == series]
        if limit is None or len(found) >= limit:
            break
        after = moment_of(events[-1].levels_published.time.ToNanoseconds())  # It was left out of some.
    return found[:limit]


def latest_round(view: LedgerView, code: str) -> Event | None:
    query = select(rounds.c.position).where(rounds.c.index_code == code, rounds.c.position <= view.position)
    newest = query.order_by(rounds.c.day.desc(), rounds.c.time.desc(), rounds.c.position.desc())
    position = view.connection.scalar(newest.limit(1))
    return view.reader.event(position) if position else None


def latest_levels(view: LedgerView) -> dict[str, IntradayLevel]:
    """The series of each index's newest round. A close of that day or a later one is newer still."""
    events = (latest_round(view, index.code) for index in view.definitions())
    return {level.series: level for event in events if event for level in levels_of(event)}
