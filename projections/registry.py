"""All projections. They advance together, in the transaction that appends their events."""

from collections.abc import Callable, Sequence

from sqlalchemy import Connection, inspect, select

from indexledger.projections import catalog, compositions, corrections, divisors, levels, rounds, ticks
from indexledger.projections.schema import VERSION, metadata, projected
from indexledger.projections.snapshots import snapshots
from indexledger.projections.verifications import verifications
from indexledger.v1.events_pb2 import Event

PROJECTIONS: list[Callable[[Connection, Sequence[Event]], None]] = [
    catalog.project,
    levels.project,
    divisors.project,
    compositions.project,
    corrections.project,
    ticks.project,
    rounds.project,
]
TABLES = [table for table in metadata.sorted_tables if table not in (snapshots, verifications)]


def create(connection: Connection) -> None:
    metadata.create_all(connection, checkfirst=False)
    connection.execute(projected.insert().values(version=VERSION, position=0))


def drop(connection: Connection) -> None:
    metadata.drop_all(connection)


def empty(connection: Connection) -> None:
    """On PostgreSQL, a read that began before a table was dropped would find its successor, and no rows."""
    if connection.dialect.name == "postgresql" and position(connection) is not None:
        for table in reversed(metadata.sorted_tables):
            connection.execute(table.delete())
        connection.execute(projected.insert().values(version=VERSION, position=0))
    else:
        drop(connection)
        create(connection)


def project(connection: Connection, events: Sequence[Event]) -> None:
    for projection in PROJECTIONS:
        projection(connection, events)
    connection.exec_driver_sql(f"UPDATE projected SET position = {events[-1].position:d}")


def position(connection: Connection) -> int | None:
    """How far the projections have come, or None if they are missing or of another version."""
    if not set(metadata.tables) <= set(inspect(connection).get_table_names()):
        return None
    row = connection.execute(select(projected)).first()
    return row.position if row and row.version == VERSION else None
