"""Rehashes the log, compares the projections, and recalculates every outcome."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import Connection, select

from indexledger.domain.errors import Corrupt, Refusal
from indexledger.domain.timestamps import microseconds, moment_at
from indexledger.ledger.application import Ledger
from indexledger.ledger.calendars import find_calendar
from indexledger.ledger.editions import require_known_edition
from indexledger.ledger.log import Checkpoint, Notification, check_against, check_hashes, check_signature
from indexledger.ledger.progress import Progress, silent
from indexledger.ledger.rebuild import notification_log_on
from indexledger.ledger.view import LedgerView
from indexledger.projections.follower import sections
from indexledger.projections.verifications import verifications
from indexledger.v1.corrections_pb2 import ImpactReport
from indexledger.v1.events_pb2 import Event

REPORT_EVERY = 500


@dataclass(frozen=True)
class Verification:
    position: int
    root: bytes
    events: int
    closes: int  # Days closed, over all indices.
    corrections: int
    outdated: ImpactReport | None  # What today's edition of the rules would give differently.


@dataclass(frozen=True)
class LatestVerification:
    time: datetime
    position: int
    passed: bool
    message: str


def verify(ledger: Ledger, checkpoint: Checkpoint | None = None, progress: Progress = silent) -> Verification:
    """Raises Corrupt, naming the first thing that differs."""
    if checkpoint:
        # Kept out of the note below: handing in another ledger's checkpoint says nothing about this one.
        check_signature(checkpoint, None)
        if checkpoint.ledger_id != ledger.log.ledger_id:
            check_against(ledger.log, checkpoint)
    try:
        with ledger.log.read(long=True) as connection:
            result = _verify(ledger, connection, checkpoint, progress)
    except Corrupt as problem:
        _note(ledger, ledger.log.head().position, False, str(problem))
        raise
    summary = (
        f"{result.events} events, {result.closes} closes and {result.corrections} corrections are in order."
    )
    if result.outdated:
        summary += " Today's edition of the rules would give some of them differently."
    _note(ledger, result.position, True, summary)
    return result


def _verify(
    ledger: Ledger, connection: Connection, checkpoint: Checkpoint | None, progress: Progress
) -> Verification:
    from indexledger.ledger.corrections.editions import outdated
    from indexledger.ledger.evidence.audit import Audit
    from indexledger.ledger.evidence.envelopes import Envelopes
    from indexledger.ledger.evidence.projections import check_projections

    head = ledger.log.head(connection).position
    envelopes = Envelopes(ledger.log.ledger_id)

    def visit(row: Notification) -> None:
        envelopes.check(row)
        if row.id % REPORT_EVERY == 0:
            progress("Rehashing", row.id, head)

    def events() -> Iterator[Event]:
        for section in sections(notification_log_on(connection), 0, head):
            progress("Recalculating", section[-1].id, head)
            yield from (Event.FromString(notification.state) for notification in section)

    root = check_hashes(ledger.log, head, visit)
    if checkpoint:
        check_against(ledger.log, checkpoint)
    # The recalculation finds its facts through the projections, so they are checked first.
    check_projections(connection, head, progress)
    today = LedgerView(connection, head, auditing=True)
    require_known_edition(today)
    today.market.store.find_calendar = find_calendar  # A replay looks a day beyond the last close.
    audit = Audit(connection)
    audit.walk(events())
    return Verification(head, root, head, audit.closes, audit.corrections, outdated(today))


def _note(ledger: Ledger, position: int, passed: bool, message: str) -> None:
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
