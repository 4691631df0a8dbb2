"""Finding events through the catalog, a few at a time."""

from collections.abc import Iterator
from datetime import datetime

from google.protobuf.timestamp_pb2 import Timestamp
from sqlalchemy import ColumnElement, Connection, func, select

from indexledger.domain.timestamps import moment_at
from indexledger.ledger.view import LedgerView
from indexledger.projections.catalog import catalog
from indexledger.v1.events_pb2 import Event

AT_ONCE = 100  # A block of ticks can take a megabyte.


def scan(
    view: LedgerView, *conditions: ColumnElement[bool], past: int = 0, newest_first: bool = False
) -> Iterator[Event]:
    """The events that fit, from just past a position, or with 0 from the start."""
    while True:
        beyond = catalog.c.position < past if newest_first and past else catalog.c.position > past
        events = view.reader.where(beyond, *conditions, limit=AT_ONCE, newest_first=newest_first)
        yield from events
        if len(events) < AT_ONCE:
            return
        past = events[-1].position


def naming(instrument: str) -> ColumnElement[bool]:
    """The condition that an event names an instrument. LIKE would ignore case on SQLite."""
    return func.replace(catalog.c.instruments, f"\n{instrument}\n", "") != catalog.c.instruments


def record_time(view: LedgerView) -> datetime:
    query = select(catalog.c.recorded_at).where(catalog.c.position == view.position)
    return moment_at(view.connection.scalar(query) or 0)


def stamp(moment: datetime) -> Timestamp:
    stamped = Timestamp()
    stamped.FromDatetime(moment)
    return stamped


def _in_commit(connection: Connection, position: int, *, last: bool) -> int:
    time = select(catalog.c.recorded_at).where(catalog.c.position == position).scalar_subquery()
    order = catalog.c.position.desc() if last else catalog.c.position.asc()
    query = select(catalog.c.position).where(catalog.c.recorded_at == time).order_by(order)
    return int(connection.scalar(query.limit(1)) or position)


def commit_end(connection: Connection, position: int) -> int:
    """The last position of the commit that holds an event."""
    return _in_commit(connection, position, last=True)


def before_commit(connection: Connection, position: int) -> int:
    """The position just before the commit that holds an event."""
    return _in_commit(connection, position, last=False) - 1


def superseded_at(view: LedgerView, positions: list[int]) -> dict[int, int]:
    """Which of these events a replay had made void, and where."""
    void = select(catalog.c.position, catalog.c.void_at).where(catalog.c.void_at <= view.position)
    return dict(view.connection.execute(void.where(catalog.c.position.in_(positions))).tuples().all())
