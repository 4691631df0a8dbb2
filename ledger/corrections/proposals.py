"""Finding corrections on record."""

from eventsourcing.application import AggregateNotFoundError
from sqlalchemy import func, select

from indexledger.domain.errors import NotFound
from indexledger.ledger.aggregates.correction import Correction
from indexledger.ledger.view import LedgerView
from indexledger.projections.corrections import correction_events


def correction(view: LedgerView, number: int) -> Correction:
    try:
        return view.repository().correction(number)
    except AggregateNotFoundError:
        raise NotFound(
            f"There is no correction {number}. To list them: indexledger correction list"
        ) from None


def correction_ids(view: LedgerView, status: str = "") -> list[int]:
    table = correction_events
    rows = select(table.c.correction, table.c.status).where(table.c.position <= view.position)
    latest = dict(view.connection.execute(rows.order_by(table.c.position)).tuples().all())
    return [number for number in sorted(latest) if status in ("", latest[number])]


def next_id(view: LedgerView) -> int:
    return int(view.connection.scalar(select(func.max(correction_events.c.correction))) or 0) + 1
