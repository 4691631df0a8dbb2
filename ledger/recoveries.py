"""Restores and promotions on record, and whether a client's position belongs to today's history."""

from collections.abc import Sequence

from sqlalchemy import Connection

from indexledger.domain.errors import HistoryChanged, Invalid, NotFound
from indexledger.ledger.commit import Commit
from indexledger.ledger.log import Log
from indexledger.ledger.log.marks import Mark
from indexledger.ledger.log.recorder import Recorder, asking
from indexledger.projections.streams import LEDGER
from indexledger.v1 import recoveries_pb2 as pb
from indexledger.v1.events_pb2 import Event

CAUSES = {
    "restore": "was restored from a backup",
    "promotion": "went on in a promoted replica or a restored database",
    "rollback": "was found to have gone back",
}


def recoveries(connection: Connection, known_at: int) -> list[pb.Recovery]:
    found: dict[int, pb.Recovery] = {}
    for stored in Recorder(asking(connection), known_at).select_events(LEDGER):
        event = Event.FromString(stored.state)
        if event.HasField("recovery_recorded"):
            told = event.recovery_recorded
            found[event.position] = pb.Recovery(
                id=event.position,
                recorded_at=event.recorded_at,
                cause=told.cause,
                kept_position=told.kept_position,
            )
        elif event.HasField("recovery_confirmed"):
            found[event.recovery_confirmed.recovery].lost_through = event.recovery_confirmed.lost_through
    return list(found.values())


def record_recovery(commit: Commit, cause: str, kept_position: int) -> None:
    recorded = pb.RecoveryRecorded(cause=cause, kept_position=kept_position)
    commit.append(LEDGER, Event(day=commit.now.date().isoformat(), recovery_recorded=recorded))


def confirm(commit: Commit, number: int, lost_through: int, reason: str) -> pb.Recovery:
    known = {recovery.id: recovery for recovery in recoveries(commit.view.connection, commit.position)}
    if (recovery := known.get(number)) is None:
        raise NotFound(f"There is no recovery {number}. To list them: indexledger recovery list")
    if lost_through < recovery.kept_position:
        raise Invalid(f"The lost history reached at least position {recovery.kept_position}, which was kept.")
    recovery.lost_through = lost_through
    confirmed = pb.RecoveryConfirmed(recovery=number, lost_through=lost_through, reason=reason)
    commit.append(LEDGER, Event(day=commit.now.date().isoformat(), recovery_confirmed=confirmed))
    return recovery


def what_to_do(recovery: pb.Recovery) -> str:
    return (
        f"The ledger {CAUSES[recovery.cause]}, and whatever came after position {recovery.kept_position} is "
        "lost. Revoke again every token that was revoked since, and repeat the other commands. Then: "
        f"indexledger recovery confirm {recovery.id} --lost-through POSITION"
    )


def in_doubt(found: Sequence[pb.Recovery], position: int) -> pb.Recovery | None:
    """The earliest whose lost history may have had that position."""
    reaching = (r for r in found if not r.HasField("lost_through") or position <= r.lost_through)
    return min(
        (r for r in reaching if r.kept_position < position), key=lambda r: r.kept_position, default=None
    )


def doubt_of(log: Log, connection: Connection, position: int) -> HistoryChanged | None:
    """About a position that comes without its hash."""
    if (recovery := in_doubt(recoveries(connection, log.head(connection).position), position)) is None:
        return None
    return HistoryChanged(
        f"Position {position} may belong to a history that is lost: the ledger {CAUSES[recovery.cause]} "
        f"after position {recovery.kept_position}. Give its hash too, or go on from there.",
        recovery.kept_position,
        log.mark(recovery.kept_position, connection).digits,
    )


def require_held(log: Log, connection: Connection, mark: Mark) -> None:
    if log.holds(mark, connection):
        return
    doubt = doubt_of(log, connection, mark.position)
    kept = doubt.kept_position if doubt else log.kept_by_move(connection)
    kept = kept if kept < mark.position else 0
    since = (
        f"Only what came up to position {kept} stands." if kept else "Where the two part is not on record."
    )
    raise HistoryChanged(
        f"The ledger no longer holds the event that was at position {mark.position}: its database was "
        f"restored, or failed over. {since} Read again what you had after that, and repeat your writes.",
        kept,
        log.mark(kept, connection).digits,
    )
