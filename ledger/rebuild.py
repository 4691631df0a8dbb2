"""Brings projections up to the end of the log, and takes the snapshots again when the catalog is new."""

from collections.abc import Iterator

from eventsourcing.application import LocalNotificationLog
from eventsourcing.persistence import EventStore
from sqlalchemy import Connection

from indexledger.domain.index.events import Phase
from indexledger.ledger.aggregates.index import Index, project_index, wants_snapshot
from indexledger.ledger.events.events import Snapshot
from indexledger.ledger.log.recorder import Recorder, asking
from indexledger.ledger.progress import Progress
from indexledger.ledger.view import LedgerView
from indexledger.projections import registry
from indexledger.projections.catalog import Catalog
from indexledger.projections.follower import SECTION, Follower
from indexledger.projections.tallies import forget_tally


def notification_log_on(connection: Connection) -> LocalNotificationLog:
    """The notification log as a transaction sees it."""
    return LocalNotificationLog(Recorder(asking(connection)), SECTION)


def catch_up(
    connection: Connection, head: int, snapshots: EventStore[str], progress: Progress, *, afresh: bool
) -> None:
    """Projections that are missing or of another version start again. With `afresh`, all do."""
    positions = registry.positions(connection)
    # A catalog that is behind has missed replays, so the snapshots cannot be trusted.
    anew = [
        kind for kind, at in positions.items() if afresh or at is None or (kind is Catalog and at != head)
    ]
    registry.reset(connection, anew)
    starts = {kind: 0 if kind in anew else at or 0 for kind, at in positions.items()}
    for start in sorted(set(starts.values()) - {head}):
        follower = Follower(connection, start, [kind for kind in starts if starts[kind] == start])
        for position in follower.catch_up(notification_log_on(connection), head):
            progress("Rebuilding", position, head)
    if Catalog in anew:
        forget_tally(connection)
        for taken in fresh_snapshots(LedgerView(connection, head)):
            snapshots.put(taken, connection=connection, position=head)


def fresh_snapshots(view: LedgerView) -> Iterator[list[Snapshot]]:
    """Each index's, from its events alone."""
    for definition in view.definitions():
        index, taken = Index.new(definition.code), []
        for event in view.history(definition.code):
            before, index = index, project_index(index, [event]) or index
            if event.step.phase is Phase.CLOSE and wants_snapshot(before.state, index.state):
                taken.append(Snapshot(index.id, index.version, index.state))
        yield taken
