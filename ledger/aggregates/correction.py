"""The correction aggregate: a proposal, any reassessments, and the decision."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from indexledger.ledger.events.events import MessageEvent
from indexledger.projections.corrections import STATUS_AFTER
from indexledger.v1.corrections_pb2 import ImpactReport
from indexledger.v1.events_pb2 import Event


def report_in(event: Event) -> ImpactReport | None:
    payload = getattr(event, event.WhichOneof("payload") or "")
    report: ImpactReport | None = getattr(payload, "report", None)
    return report


@dataclass(frozen=True)
class Correction:
    events: Sequence[Event]  # Oldest first.

    @property
    def id(self) -> int:
        return self.proposal.correction

    @property
    def version(self) -> int:
        return self.events[-1].version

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


def project_correction(correction: Correction | None, events: Iterable[MessageEvent]) -> Correction | None:
    decisive = [event.message for event in events if event.message.WhichOneof("payload") in STATUS_AFTER]
    earlier = correction.events if correction else ()
    return Correction([*earlier, *decisive]) if decisive else correction
