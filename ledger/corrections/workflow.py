"""Propose, approve and reject. Replays run outside the write lock, so live publication goes on."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from indexledger.domain.errors import Denied, Invalid, Refusal, ReportChanged
from indexledger.domain.facts.filings import Filing
from indexledger.domain.facts.policy import Policy, Remedy
from indexledger.ledger.aggregates.correction import Correction
from indexledger.ledger.alerts.replays import FiredByIndex, raise_alerts
from indexledger.ledger.alerts.resolving import resolve_corrected
from indexledger.ledger.application import Ledger
from indexledger.ledger.commit import Caller, Commit
from indexledger.ledger.corrections import intraday
from indexledger.ledger.corrections.assessment import Assessment, assess
from indexledger.ledger.corrections.checks import to_raise, would_hold
from indexledger.ledger.corrections.editions import edition_change
from indexledger.ledger.corrections.proposals import correction, next_id
from indexledger.ledger.corrections.reviews import dated
from indexledger.ledger.corrections.settlement import UNNUMBERED, Settlement
from indexledger.ledger.drafts.preparing import record
from indexledger.ledger.events.fact_events import NewVersion, fact_events
from indexledger.ledger.events.payloads import decode_fact
from indexledger.ledger.imports.changes import Change, OnRecord, compare_with_record
from indexledger.ledger.replay.recording import record_replay
from indexledger.ledger.view import LedgerView
from indexledger.projections.streams import correction_stream, index_stream
from indexledger.v1 import corrections_pb2 as pb
from indexledger.v1.events_pb2 import Event, FileImported

# Called inside the deciding commit, so that a request's answer is kept with what it did.
Answer = Callable[[Commit, Correction], None]


def _unanswered(_commit: Commit, _correction: Correction) -> None:
    return None


def _append(commit: Commit, number: int, event: Event) -> None:
    event.correction, event.day = number, commit.now.date().isoformat()
    commit.append(correction_stream(number), event)


def propose(
    ledger: Ledger, caller: Caller, filings: Sequence[Filing], reason: str, answer: Answer = _unanswered
) -> Correction:
    _require_reason(reason)
    with ledger.read() as view:
        comparison = compare_with_record(view, filings, correcting=True)
        # A value that is on record may not be in use yet, after an earlier record or forward.
        changes = [dated(view, change) for change in comparison.changes or comparison.known]
        if not changes:
            raise Invalid(" ".join(["There is nothing to correct in the file.", *comparison.warnings]))
        if any(isinstance(change.fact, Policy) for change in changes):
            raise Invalid("The policy is not corrected, but replaced: indexledger import policy FILE")
        report = assess(view, changes, UNNUMBERED, ledger.clock().date()).report
    report.notes.extend(comparison.warnings)
    return _record_proposal(
        ledger, caller, filings, pb.CorrectionProposed(reason=reason, report=report), answer
    )


def propose_edition(ledger: Ledger, caller: Caller, reason: str, answer: Answer = _unanswered) -> Correction:
    """Propose to calculate the past under today's edition of the rules."""
    _require_reason(reason)
    with ledger.read() as view:
        report = assess(view, [edition_change(view)], UNNUMBERED, ledger.clock().date()).report
    return _record_proposal(ledger, caller, (), pb.CorrectionProposed(reason=reason, report=report), answer)


def _require_reason(reason: str) -> None:
    if not reason.strip():
        raise Invalid("A correction needs a reason.")


def _record_proposal(
    ledger: Ledger, caller: Caller, filings: Sequence[Filing], proposal: pb.CorrectionProposed, answer: Answer
) -> Correction:
    with ledger.write(caller) as commit:
        number = next_id(commit.view)
        for filing in (filing for filing in filings if filing.sha256 and filing.entries):
            imported = FileImported(kind=filing.entries[0].fact.kind, name=filing.name, sha256=filing.sha256)
            _append(commit, number, Event(file_imported=imported))
        _append(commit, number, Event(correction_proposed=proposal))
        proposed = correction(commit.view, number)
        answer(commit, proposed)
    return proposed


def reject(commit: Commit, number: int, reason: str) -> Correction:
    """Its proposer may take it back; anyone else needs the role that could approve it."""
    proposal = _open(commit.view, number)
    if proposal.proposal.actor.account != commit.caller.account:
        _require_role(commit.caller, proposal.report.approver, f"Rejecting correction {number}")
    _append(commit, number, Event(correction_rejected=pb.CorrectionRejected(reason=reason)))
    return correction(commit.view, number)


@dataclass(frozen=True)
class Approval:
    outcome: Remedy | None = None  # The policy's, unless design chooses another.
    reason: str = ""
    intraday: bool = False
    report_known_at: int = 0  # If given, the report that the approver read.


@dataclass(frozen=True)
class _Plan:
    proposal: Correction
    assessment: Assessment
    unseen: str  # Why the approver must read the report again, if so.
    outcome: Remedy
    settlement: Settlement | None = None
    rounds: intraday.Rounds | None = None
    fired: FiredByIndex | None = None


def approve(
    ledger: Ledger,
    caller: Caller,
    number: int,
    approval: Approval | None = None,
    answer: Answer = _unanswered,
) -> Correction:
    def work(commit: Commit) -> _Plan:
        # A view of its own: the writer's must not keep what a replay leaves in it.
        view = LedgerView(commit.view.connection, commit.position, reader=commit.view.reader.here())
        plan = _plan(ledger, view, caller, number, approval or Approval())
        if plan.unseen:
            reassessed = pb.CorrectionReassessed(report=plan.assessment.report)
            _append(commit, number, Event(correction_reassessed=reassessed))
        else:
            _apply(commit, plan, approval or Approval())
        return plan

    def finish(commit: Commit, plan: _Plan) -> tuple[_Plan, Correction]:
        decided = correction(commit.view, number)
        if not plan.unseen:
            answer(commit, decided)
        return plan, decided

    plan, decided = record(ledger, caller, work, finish)
    if not plan.unseen:
        return decided
    report = plan.assessment.report
    raise ReportChanged(
        f"Correction {number} was not applied: {plan.unseen}. It now has outcome {report.outcome}, for "
        f"{report.approver} to approve, and moves a level by up to {report.max_impact_bp} bp.\n"
        f"Read the new report with: indexledger correction show {number}. Then approve again."
    )


def _open(view: LedgerView, number: int) -> Correction:
    found = correction(view, number)
    if found.status != "open":
        raise Refusal(f"Correction {number} is already {found.status}.")
    return found


def _require_role(caller: Caller, role: str, what: str) -> None:
    if caller.role not in (role, "design"):
        raise Denied(f"{what} needs the {role} role; {caller.account} acts as {caller.role}.")


def _plan(ledger: Ledger, view: LedgerView, caller: Caller, number: int, approval: Approval) -> _Plan:
    proposal = _open(view, number)
    if proposal.proposal.actor.account.casefold() == caller.account.casefold():
        raise Denied(
            f"{caller.account} proposed correction {number}, and cannot approve it: a second person must."
        )
    _require_role(caller, "operations", f"Approving correction {number}")
    first = proposal.proposal.correction_proposed.report
    assessment = assess(view, _changes_now(view, first), number, ledger.clock().date(), first)
    report = assessment.report
    outcome = approval.outcome or Remedy(report.outcome)
    if unseen := _unseen(view, proposal, report, caller, approval):
        return _Plan(proposal, assessment, unseen, outcome)
    _require_role(caller, report.approver, f"Approving correction {number}")
    if outcome != report.outcome:
        _require_role(caller, "design", f"Choosing {outcome} over the policy's {report.outcome}")
        if not approval.reason.strip():
            raise Invalid(f"Choosing {outcome} over the policy's {report.outcome} needs a reason.")
    if would_hold(report) and not approval.reason.strip():
        raise Invalid(
            f"A check would hold correction {number}, so approving it needs a reason: "
            f"{report.alerts[0].description}\n"
            f'If it is right: indexledger correction approve {number} --reason "..."'
        )
    if approval.intraday:
        _require_role(caller, "design", "Restating intraday levels")
        if outcome is not Remedy.RESTATE:
            raise Invalid("Intraday levels are restated only with the outcome restate.")
    settlement = assessment.trial.settle(number, outcome)
    rounds = (
        intraday.all_rounds(assessment.trial, settlement.replay, assessment.versions)
        if approval.intraday
        else {}
    )
    facts = [version.fact for version in assessment.versions]
    fired = to_raise(assessment.fired, assessment.trial.replay, settlement.replay, facts, number)
    return _Plan(proposal, assessment, "", outcome, settlement, rounds, fired)


def _changes_now(view: LedgerView, proposed: pb.ImpactReport) -> list[Change]:
    """The proposed values, beside what is on record by now."""
    record, changes = OnRecord(view), []
    for entry in proposed.changes:
        new = decode_fact(entry.new) if entry.HasField("new") else None
        old = record.current(new or decode_fact(entry.old))
        if old or new:
            changes.append(Change(old, new, Filing(entry.source, "", ()), 0))
    if not changes:
        raise Refusal("There is nothing left to correct: it has been withdrawn since. Reject this proposal.")
    return changes


def _unseen(
    view: LedgerView, proposal: Correction, report: pb.ImpactReport, caller: Caller, approval: Approval
) -> str:
    seen = proposal.report
    if (seen.outcome, seen.approver) != (report.outcome, report.approver):
        return "the ledger has moved on, and the policy now says something else"
    if [change.old for change in seen.changes] != [change.old for change in report.changes]:
        return "a fact that it corrects has changed since it was proposed"
    then = LedgerView(view.connection, seen.known_at)
    closed = {entry.series: then.state(entry.index).closed for entry in report.series}
    added = {(level.series, level.day) for level in seen.levels if not level.old}
    reported = [
        level
        for level in report.levels
        if level.day <= str(closed[level.series] or "") or (level.series, level.day) in added
    ]
    if reported != list(seen.levels):
        return "the ledger has moved on, and levels in the report have changed"
    if approval.report_known_at:
        return (
            ""
            if approval.report_known_at == seen.known_at
            else "there is a newer report than the one you read"
        )
    if len(proposal.events) > 1 and proposal.events[-1].actor.account != caller.account:
        return "its report has changed since it was proposed"
    if len(proposal.events) > 1 and caller.request_id and proposal.events[-1].request_id == caller.request_id:
        return "its report changed, and this is a retry of the request that found so"  # Its answer was lost.
    return ""


def _apply(commit: Commit, plan: _Plan, approval: Approval) -> None:
    number, settlement = plan.proposal.id, plan.settlement
    assert settlement
    commit.view.market.store.unrecorded_calendars.update(settlement.replay.store.unrecorded_calendars)
    commit.record_calendars()
    applied = pb.CorrectionApplied(
        outcome=plan.outcome,
        reason=plan.proposal.proposal.correction_proposed.reason,
        approver_reason=approval.reason,
        report=plan.assessment.report,
        intraday=approval.intraday,
    )
    _append(commit, number, Event(correction_applied=applied))
    commit.record_facts(
        fact_events((NewVersion(v.fact, v.withdrawn) for v in plan.assessment.versions), number)
    )
    for code, replayed in settlement.replay.indices.items():
        if taken := settlement.taken.get(code):
            commit.append(
                index_stream(code), Event(day=taken.applies_from, correction=number, correction_taken=taken)
            )
        record_replay(commit, replayed, number)
    for (code, _), events in (plan.rounds or {}).items():
        for event in events:
            event.correction, event.replayed = number, True
            commit.append(index_stream(code), event)
    resolve_corrected(commit, [version.fact for version in plan.assessment.versions], number, applied.report)
    raise_alerts(commit, plan.fired or {}, number, approval.reason.strip() or applied.reason)
