"""Each index's compositions, and everyone that it ever held."""

from collections.abc import Iterator
from datetime import date

from eventsourcing.persistence import Tracking
from sqlalchemy import Column, Connection, Index, LargeBinary, Table, Text, select

from indexledger.projections.catalog import catalog, standing_at
from indexledger.projections.projection import TableProjection
from indexledger.projections.schema import Code, metadata, position_key
from indexledger.projections.streams import index_of
from indexledger.v1.events_pb2 import Event
from indexledger.v1.outcomes_pb2 import CompositionChanged

compositions = Table(
    "compositions",
    metadata,
    position_key(),
    Column("index_code", Code, nullable=False),
    Column("effective", Code, nullable=False),
    Column("joined", Text, nullable=False),  # One a line.
    Column("composition", LargeBinary, nullable=False, info={"message": CompositionChanged}),
    Index("compositions_by_day", "index_code", "effective"),
)


class Compositions(TableProjection):
    name = "compositions"
    topics = ("composition_changed",)
    tables = (compositions,)

    def process_event(self, event: Event, tracking: Tracking) -> None:
        change = event.composition_changed
        key = event.position, index_of(event.stream), change.effective
        self.view.rows[compositions].append((*key, "\n".join(change.joined), change.SerializeToString()))


def composition_on(
    connection: Connection, known_at: int, code: str, day: date
) -> tuple[int, CompositionChanged] | None:
    """The composition in force during a day, and its position."""
    query = (
        select(compositions.c.position, compositions.c.composition)
        .join(catalog, catalog.c.position == compositions.c.position)
        .where(compositions.c.index_code == code, compositions.c.effective <= day.isoformat())
        .where(standing_at(known_at))
        .order_by(compositions.c.effective.desc(), catalog.c.day.desc(), compositions.c.position.desc())
    )
    row = connection.execute(query.limit(1)).first()
    return (row.position, CompositionChanged.FromString(row.composition)) if row else None


def members_over_time(
    connection: Connection, known_at: int, code: str
) -> Iterator[tuple[str, frozenset[str]]]:
    """Each composition's first day and members, oldest first."""
    query = (
        select(compositions.c.effective, compositions.c.composition)
        .join(catalog, catalog.c.position == compositions.c.position)
        .where(compositions.c.index_code == code, standing_at(known_at))
        .order_by(compositions.c.effective, catalog.c.day, compositions.c.position)
    )
    for effective, stored in connection.execute(query):
        yield effective, frozenset(h.instrument for h in CompositionChanged.FromString(stored).holdings)


def ever_held(connection: Connection, known_at: int, code: str) -> frozenset[str]:
    query = select(compositions.c.joined).where(
        compositions.c.index_code == code, compositions.c.position <= known_at, compositions.c.joined != ""
    )
    return frozenset(name for joined in connection.execute(query).scalars() for name in joined.split("\n"))
