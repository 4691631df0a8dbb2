"""A correction as its approver and its readers see it."""

from indexledger.ledger.aggregates.correction import Correction
from indexledger.ledger.view import LedgerView
from indexledger.projections.catalog import OF_A_CORRECTION, catalog
from indexledger.v1 import proposals_pb2 as pb
from indexledger.v1.corrections_pb2 import ImpactReport


def indices_in(report: ImpactReport) -> set[str]:
    """The codes of the indices that it affects, among those of their series."""
    found = {entry.index for entry in report.series} | {entry.index for entry in report.divisors}
    return found | {entry.index for entry in report.holdings} | set(report.affected)


def describe_correction(view: LedgerView, found: Correction) -> pb.Correction:
    proposal, report = found.proposal, found.report
    files = view.reader.where(
        OF_A_CORRECTION, catalog.c.correction == found.id, catalog.c.name == "file_imported"
    )
    described = pb.Correction(
        id=found.id,
        status=found.status,
        reason=proposal.correction_proposed.reason,
        proposer=proposal.actor,
        proposed_at=proposal.recorded_at,
        proposed_position=proposal.position,
        outcome=found.outcome,
        approver=report.approver,
        max_impact_bp=report.max_impact_bp,
        affected=report.affected,
        report=report,
        files=[event.file_imported for event in files],
    )
    if decision := found.decision:
        described.decider.CopyFrom(decision.actor)
        described.decided_at.CopyFrom(decision.recorded_at)
        described.decided_position = decision.position
        described.decision_reason = (
            decision.correction_applied.approver_reason or decision.correction_rejected.reason
        )
        described.intraday = decision.correction_applied.intraday
    return described
