"""Each index's divisors, with their causes."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from eventsourcing.persistence import Tracking
from sqlalchemy import Column, Connection, Index, Table, Text, select

from indexledger.projections.catalog import catalog, standing_at
from indexledger.projections.projection import TableProjection
from indexledger.projections.schema import Code, metadata, position_key
from indexledger.projections.streams import index_of
from indexledger.v1.events_pb2 import Event

divisors = Table(
    "divisors",
    metadata,
    position_key(),
    Column("index_code", Code, nullable=False),
    Column("effective", Code, nullable=False),
    Column("divisor", Text, nullable=False),
    Column("cause", Text, nullable=False),
    Column("instrument", Text, nullable=False),
    Column("detail", Text, nullable=False),
    Column("value_before", Text, nullable=False),
    Column("value_after", Text, nullable=False),
    Index("divisors_by_day", "index_code", "effective"),
)


class Divisors(TableProjection):
    name = "divisors"
    topics = ("divisor_changed",)
    tables = (divisors,)

    def process_event(self, event: Event, tracking: Tracking) -> None:
        change = event.divisor_changed
        row = (
            *(event.position, index_of(event.stream), change.effective, change.divisor),
            change.action.type or change.cause,
            change.action.instrument or change.judgement.instrument,
            *(change.detail, change.value_before, change.value_after),
        )
        self.view.rows[divisors].append(row)


@dataclass(frozen=True, slots=True)
class Divisor:
    effective: date
    divisor: Decimal
    cause: str  # An action goes by its type.
    instrument: str
    detail: str
    value_before: Decimal
    value_after: Decimal
    position: int
    correction: int


def divisor_history(
    connection: Connection, known_at: int, code: str, first: date = date.min, last: date = date.max
) -> list[Divisor]:
    """Oldest first. Of several changes effective on one day, the last is the one in force."""
    query = (
        select(divisors, catalog.c.correction)
        .join(catalog, catalog.c.position == divisors.c.position)
        .where(divisors.c.index_code == code, standing_at(known_at))
        .where(divisors.c.effective.between(first.isoformat(), last.isoformat()))
        .order_by(divisors.c.effective, catalog.c.day, divisors.c.position)
    )
    return [
        Divisor(
            *(date.fromisoformat(row.effective), Decimal(row.divisor), row.cause, row.instrument, row.detail),
            *(Decimal(row.value_before), Decimal(row.value_after), row.position, row.correction),
        )
        for row in connection.execute(query)
    ]
