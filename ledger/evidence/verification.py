"""Rehashes the log, compares the projections, and recalculates every outcome."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import Connection, select

from indexledger.domain.errors import Corrupt, Refusal
from indexledger.domain.timestamps import microseconds, moment_at
from indexledger.ledger.application import Ledger
from indexledger.ledger.calendars import find_calendar
from indexledger.ledger.editions import require_known_edition
from indexledger.ledger.evidence.contents import chapter_hashes, contents_at, contents_hash
from indexledger.ledger.evidence.envelopes import Envelopes
from indexledger.ledger.evidence.keys import Keys
from indexledger.ledger.evidence.late_start import LateStartView
from indexledger.ledger.log import (
    Checkpoint,
    Log,
    Notification,
    check_against,
    check_hashes,
    check_signature,
    events,
    leaf_hash,
    verify_inclusion,
)
from indexledger.ledger.progress import Progress, silent
from indexledger.ledger.rebuild import notification_log_on
from indexledger.ledger.view import LedgerView
from indexledger.projections.follower import sections
from indexledger.projections.verifications import verifications
from indexledger.v1.corrections_pb2 import ImpactReport
from indexledger.v1.events_pb2 import Event

REPORT_EVERY = PROVED_AT_ONCE = 500


@dataclass(frozen=True)
class Verification:
    position: int
    root: bytes
    events: int
    closes: int  # Days closed, over all indices.
    corrections: int
    outdated: ImpactReport | None  # What today's edition of the rules would give differently.
    since: int  # The counts are of what came after this position.
    keys: Keys


@dataclass(frozen=True)
class LatestVerification:
    time: datetime
    position: int
    passed: bool
    message: str


def verify(
    ledger: Ledger,
    checkpoint: Checkpoint | None = None,
    progress: Progress = silent,
    since: Checkpoint | None = None,
) -> Verification:
    """Raises Corrupt, naming the first thing that differs. Up to `since`, it has passed before."""
    # Not kept as a result: handing in a foreign checkpoint says nothing about this ledger.
    for given in filter(None, (checkpoint, since)):
        check_signature(given, None)
        if given.ledger_id != ledger.log.ledger_id:
            check_against(ledger.log, given)
        with ledger.read() as view:
            Keys.of(view.reader).require_known(given)
    try:
        with ledger.log.read(long=True) as connection:
            result = _verify(ledger, connection, checkpoint, since, progress)
    except Corrupt as problem:
        _keep_result(ledger, ledger.log.head().position, False, str(problem))
        raise
    counts = f"{result.events} events, {result.closes} closes and {result.corrections} corrections"
    summary = f"{counts}{f' after position {result.since}' if since else ''} are in order."
    if result.outdated:
        summary += " Today's edition of the rules would give some of them differently."
    _keep_result(ledger, result.position, True, summary)
    return result


def _verify(
    ledger: Ledger,
    connection: Connection,
    checkpoint: Checkpoint | None,
    since: Checkpoint | None,
    progress: Progress,
) -> Verification:
    from indexledger.ledger.corrections.editions import outdated
    from indexledger.ledger.evidence.audit import Audit
    from indexledger.ledger.evidence.projections import check_projections, check_tally

    log, after, head = ledger.log, since.size if since else 0, ledger.log.head(connection).position
    if since:
        check_against(log, since)
    view = LateStartView(connection, after) if after else LedgerView(connection, 0, auditing=True)
    view.reader.seen = read = set[int]() if after else None
    root = _rehash(log, view, head, progress)
    if checkpoint:
        check_against(log, checkpoint)
    # The recalculation finds its facts through the projections, so they are checked first.
    check_projections(connection, after, head, progress)
    if not after:
        check_tally(log, connection)
    if checkpoint and checkpoint.contents:
        _check_contents(log, checkpoint)
    today = LedgerView(connection, head, auditing=True)
    require_known_edition(today)
    today.market.store.find_calendar = find_calendar  # A replay looks a day beyond the last close.
    try:
        audit = Audit(view, log.ledger_id)
        audit.walk(_events(connection, after, head, progress))
    finally:  # An altered event is the likelier cause of a failure too.
        if since and read:
            _check_earlier(log, connection, since, sorted(at for at in read if at <= after))
    counts = head - after, audit.closes, audit.corrections
    return Verification(head, root, *counts, None if after else outdated(today), after, audit.keys)


def _rehash(log: Log, start: LedgerView, head: int, progress: Progress) -> bytes:
    after = start.position
    envelopes = Envelopes(
        log.ledger_id, start.reader.event(after).recorded_at.ToMicroseconds() if after else 0
    )

    def visit(row: Notification) -> None:
        envelopes.check(row)
        if row.id % REPORT_EVERY == 0:
            progress("Rehashing", row.id, head)

    return check_hashes(log, head, visit, after)


def _events(connection: Connection, after: int, head: int, progress: Progress) -> Iterator[Event]:
    for section in sections(notification_log_on(connection), after, head):
        progress("Recalculating", section[-1].id, head)
        yield from (Event.FromString(notification.state) for notification in section)


def _check_contents(log: Log, checkpoint: Checkpoint) -> None:
    if contents_hash(chapter_hashes(contents_at(log, checkpoint.size))) != checkpoint.contents:
        raise Corrupt(
            f"The checkpoint signs a table of contents that is not the log's at position {checkpoint.size}. "
            "An evidence pack with that checkpoint could leave events out."
        )


def _check_earlier(log: Log, connection: Connection, since: Checkpoint, positions: Sequence[int]) -> None:
    """The earlier events that the recalculation has read must be those that the checkpoint signs."""
    for start in range(0, len(positions), PROVED_AT_ONCE):
        proofs = log.inclusion_proofs(positions[start : start + PROVED_AT_ONCE], since.size)
        for position, state in connection.execute(
            select(events.c.id, events.c.state).where(events.c.id.in_(proofs))
        ):
            if not verify_inclusion(leaf_hash(state), position, since.size, proofs[position], since.root):
                raise Corrupt(f"The event at position {position} is not the one that the checkpoint signs.")


def _keep_result(ledger: Ledger, position: int, passed: bool, message: str) -> None:
    # A replica or a read-only file keeps no note, and a note is no reason to change a ledger's format.
    with suppress(Refusal), ledger.log.write(upgrade=False) as append:
        append.connection.execute(verifications.delete())
        note = {
            "time": microseconds(ledger.clock()),
            "position": position,
            "passed": passed,
            "message": message,
        }
        append.connection.execute(verifications.insert().values(note))


def latest_verification(ledger: Ledger) -> LatestVerification | None:
    with ledger.log.read() as connection:
        row = connection.execute(select(verifications)).first()
    return LatestVerification(moment_at(row.time), row.position, row.passed, row.message) if row else None
