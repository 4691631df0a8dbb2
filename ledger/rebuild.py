"""Projections and snapshots, made again from the log."""

from collections.abc import Iterable, Iterator

from sqlalchemy import Connection, select

from indexledger.domain.index.events import Phase
from indexledger.domain.index.state import IndexState, fold
from indexledger.ledger.commit import MOST_WAITING, MOST_WAITING_BYTES, snapshot_row, wants_snapshot
from indexledger.ledger.log import Log, events
from indexledger.ledger.progress import Progress, silent
from indexledger.ledger.view import LedgerView
from indexledger.projections import registry
from indexledger.projections.bulk import insert_rows
from indexledger.projections.snapshots import snapshots
from indexledger.v1.events_pb2 import Event

PAGE = 256


def rebuild(log: Log, progress: Progress = silent) -> int:
    """In one transaction, so that readers see the old projections or the new. Returns the position."""
    with log.write() as append:
        connection, head = append.connection, append.head.position
        registry.empty(connection)
        for batch in batches(stored_states(connection, head)):
            registry.project(connection, batch)
            progress("Rebuilding", batch[-1].position, head)
        _take_snapshots(LedgerView(connection, head))
    return head


def stored_states(connection: Connection, through: int) -> Iterator[bytes]:
    after = 0
    while True:
        query = select(events.c.id, events.c.state).where(events.c.id > after, events.c.id <= through)
        page = connection.execute(query.order_by(events.c.id).limit(PAGE)).all()
        if not page:
            return
        yield from (row.state for row in page)
        after = page[-1].id


def batches(states: Iterable[bytes]) -> Iterator[list[Event]]:
    batch: list[Event] = []
    size = 0
    for state in states:
        batch.append(Event.FromString(state))
        size += len(state)
        if len(batch) >= MOST_WAITING or size >= MOST_WAITING_BYTES:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch


def _take_snapshots(view: LedgerView) -> None:
    for definition in view.definitions():
        state, rows = IndexState(definition.code), []
        for step, outcomes in view.steps(definition.code).items():
            before, state = state, fold(state, outcomes)
            if step.phase is Phase.CLOSE and wants_snapshot(before, state):
                rows.append(snapshot_row(state, view.position))
        insert_rows(view.connection, snapshots, rows)
