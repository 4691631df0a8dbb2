"""The reviews, corporate actions and corrections in an index's history."""

from datetime import date

from indexledger.ledger.corrections.proposals import correction
from indexledger.ledger.queries.corrections import indices_in
from indexledger.ledger.queries.summaries import summary_of
from indexledger.ledger.view import LedgerView
from indexledger.projections.catalog import IS_STEP, OF_A_CORRECTION, catalog, standing_at
from indexledger.projections.streams import index_stream
from indexledger.v1.indices_pb2 import Mark

_KINDS = {"review_effected": "review", "action_applied": "action"}


def marks(view: LedgerView, code: str, first: date, last: date) -> list[Mark]:
    """Each is on the first day that it affects."""
    own = catalog.c.stream == index_stream(code)
    found = [
        Mark(
            date=event.day,
            kind=_KINDS[event.WhichOneof("payload") or ""],
            text=summary_of(event),
            position=event.position,
        )
        for event in view.reader.where(IS_STEP, own, catalog.c.name.in_(_KINDS), standing_at(view.position))
    ]
    for event in view.reader.where(OF_A_CORRECTION, own, catalog.c.name == "correction_taken"):
        applied = correction(view, event.correction)
        report, reason = applied.report, applied.proposal.correction_proposed.reason
        if code not in indices_in(report):
            continue
        days = [entry.first_day for entry in report.series if entry.index == code]
        days += (entry.effective for entry in report.divisors if entry.index == code)
        mark = Mark(
            date=min(days, default=event.correction_taken.first_day),
            kind="correction",
            text=f"Correction {applied.id} ({applied.outcome}): {reason}",
            position=applied.events[-1].position,
            correction=applied.id,
        )
        found.append(mark)
    in_period = (mark for mark in found if str(first) <= mark.date <= str(last))
    return sorted(in_period, key=lambda mark: (mark.date, mark.position))
