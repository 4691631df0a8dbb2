"""Where to find every version of each index's 15-second levels, and the controls on publishing them."""

from collections.abc import Sequence

from sqlalchemy import BigInteger, Column, Connection, Table

from indexledger.projections.bulk import insert_rows
from indexledger.projections.schema import Code, Position, metadata, position_key
from indexledger.projections.streams import index_of
from indexledger.v1.events_pb2 import Event

rounds = Table(
    "rounds",
    metadata,
    Column("index_code", Code, primary_key=True),
    Column("day", Code, primary_key=True),
    Column("time", BigInteger, primary_key=True, autoincrement=False),  # Seconds since the epoch.
    Column("position", Position, primary_key=True, autoincrement=False),
    sqlite_with_rowid=False,
)

controls = Table("controls", metadata, position_key(), Column("index_code", Code, nullable=False))


def project(connection: Connection, events: Sequence[Event]) -> None:
    published, controlled = [], []
    for event in events:
        name = event.WhichOneof("payload")
        if name == "levels_published":
            time = event.levels_published.time.seconds
            published.append((index_of(event.stream), event.day, time, event.position))
        elif name == "publication_controlled":
            controlled.append((event.position, index_of(event.stream)))
    insert_rows(connection, rounds, published)
    insert_rows(connection, controls, controlled)
