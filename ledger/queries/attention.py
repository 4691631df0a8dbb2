"""What operations should look at."""

from collections.abc import Iterator
from datetime import datetime, timedelta

from indexledger.domain.facts.definition import Definition
from indexledger.domain.facts.describe import describe
from indexledger.domain.review.dates import coming_reviews
from indexledger.domain.steps.decisions import decisions_due
from indexledger.ledger.corrections.proposals import correction, correction_ids
from indexledger.ledger.live.controls import current_control
from indexledger.ledger.queries.actions import notices
from indexledger.ledger.queries.corrections import indices_in
from indexledger.ledger.view import LedgerView
from indexledger.v1.indices_pb2 import AttentionItem

ACTIONS_AHEAD = timedelta(days=14)


def open_proposals(view: LedgerView, code: str = "") -> Iterator[AttentionItem]:
    for number in correction_ids(view, "open"):
        found = correction(view, number)
        report, proposal = found.report, found.proposal
        if not code or code in indices_in(report):
            yield AttentionItem(
                kind="open_proposal",
                index=code,
                date=proposal.day,
                description=f"Correction {number} by {proposal.actor.account} waits for {report.approver} "
                f"({report.outcome}, up to {float(report.max_impact_bp):.2f} bp): "
                f"{proposal.correction_proposed.reason}",
                correction=number,
            )


def decisions(view: LedgerView, index: Definition) -> Iterator[AttentionItem]:
    for due in decisions_due(view.state(index.code), view.market):
        yield AttentionItem(
            kind="decision_due",
            index=due.index,
            instrument=due.instrument,
            date=str(due.due),
            description=due.description,
        )


def outlook(view: LedgerView, index: Definition, now: datetime) -> Iterator[AttentionItem]:
    """What holds an index back, and what is ahead of it. None of it is confidential."""
    code, state = index.code, view.state(index.code)
    if control := current_control(view, code, now):
        text = f"{control.kind.replace('_', ' ')}: {control.reason}"
        yield AttentionItem(
            kind="publication_control", index=code, date=str(control.since.date()), description=text
        )
    if state.day is None:
        return
    for name, since in state.stale.items():
        if name in state.members:
            text = f"{name} still stands at its price of {since}"
            yield AttentionItem(
                kind="stale_price", index=code, instrument=name, date=str(since), description=text
            )
    for dates in coming_reviews(index, view.market, state.day - timedelta(days=1), index.is_reviewed):
        text = f"The review effective {dates.effective} has its cut-off on {dates.cut_off}"
        yield AttentionItem(kind="coming_review", index=code, date=str(dates.effective), description=text)
    for action, _, _ in notices(view, [code], state.day, state.day + ACTIONS_AHEAD, held=True, coming=True):
        yield AttentionItem(
            kind="coming_action",
            index=code,
            instrument=action.instrument,
            date=str(action.ex_date),
            description=describe(action).removeprefix("the "),
        )
