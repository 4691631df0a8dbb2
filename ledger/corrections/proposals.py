"""Corrections as they stand on record."""

from collections.abc import Sequence
from dataclasses import dataclass

from sqlalchemy import func, select

from indexledger.domain.errors import NotFound
from indexledger.ledger.view import LedgerView
from indexledger.projections.catalog import OF_A_CORRECTION, catalog
from indexledger.projections.corrections import STATUS_AFTER, correction_events
from indexledger.v1.corrections_pb2 import ImpactReport
from indexledger.v1.events_pb2 import Event


def report_in(event: Event) -> ImpactReport | None:
    payload = getattr(event, event.WhichOneof("payload") or "")
    report: ImpactReport | None = getattr(payload, "report", None)
    return report


@dataclass(frozen=True)
class Correction:
    """Its events, oldest first: the proposal, any reassessments, and the decision."""

    events: Sequence[Event]

    @property
    def id(self) -> int:
        return self.proposal.correction

    @property
    def proposal(self) -> Event:
        return self.events[0]

    @property
    def status(self) -> str:
        """open, applied or rejected."""
        return STATUS_AFTER[self.events[-1].WhichOneof("payload") or ""]

    @property
    def decision(self) -> Event | None:
        return None if self.status == "open" else self.events[-1]

    @property
    def report(self) -> ImpactReport:
        """The latest one."""
        return next(report for event in reversed(self.events) if (report := report_in(event)))

    @property
    def outcome(self) -> str:
        """The one that was applied, or else the policy's."""
        return self.events[-1].correction_applied.outcome or self.report.outcome


def correction(view: LedgerView, number: int) -> Correction:
    events = view.reader.where(
        OF_A_CORRECTION, catalog.c.correction == number, catalog.c.name.in_(STATUS_AFTER)
    )
    if not events:
        raise NotFound(f"There is no correction {number}. To list them: indexledger correction list")
    return Correction(events)


def correction_ids(view: LedgerView, status: str = "") -> list[int]:
    table = correction_events
    rows = select(table.c.correction, table.c.status).where(table.c.position <= view.position)
    latest = dict(view.connection.execute(rows.order_by(table.c.position)).tuples().all())
    return [number for number in sorted(latest) if status in ("", latest[number])]


def next_id(view: LedgerView) -> int:
    return int(view.connection.scalar(select(func.max(correction_events.c.correction))) or 0) + 1
