"""The list of projections: where each one stands, and how their tables are made and emptied."""

from collections.abc import Sequence

from sqlalchemy import Connection, Table, inspect, select

from indexledger.projections.bulk import insert_rows
from indexledger.projections.catalog import Catalog
from indexledger.projections.compositions import Compositions
from indexledger.projections.corrections import Corrections
from indexledger.projections.divisors import Divisors
from indexledger.projections.levels import Levels
from indexledger.projections.projection import TableProjection, tracking_table
from indexledger.projections.rounds import Rounds
from indexledger.projections.snapshots import snapshots
from indexledger.projections.ticks import TickEvents
from indexledger.projections.verifications import verifications

Kinds = Sequence[type[TableProjection]]

PROJECTIONS: Kinds = (Catalog, Levels, Divisors, Compositions, Corrections, TickEvents, Rounds)
TABLES = [table for kind in PROJECTIONS for table in kind.tables]
# Format 1 tracked these together, in the one row of the table `projected`.
FORMAT_1 = ("catalog", "levels", "divisors", "compositions", "corrections", "ticks", "rounds")


def positions(connection: Connection) -> dict[type[TableProjection], int | None]:
    """How far each projection has come. None if its tables are missing, or of another version."""
    present = set(inspect(connection).get_table_names())
    tracked: dict[tuple[str, int], int] = {}
    if tracking_table.name in present:
        tracked = {(name, version): at for name, version, at in connection.execute(select(tracking_table))}
    elif "projected" in present:
        rows = connection.exec_driver_sql("SELECT version, position FROM projected")
        tracked = {(name, version): at for version, at in rows for name in FORMAT_1}
    return {
        kind: tracked.get((kind.name, kind.version))
        if all(table.name in present for table in _tables(kind))
        else None
        for kind in PROJECTIONS
    }


def _tables(kind: type[TableProjection]) -> tuple[Table, ...]:
    # Snapshots and the note of the last verification are found through the catalog, and go with it.
    return (*kind.tables, snapshots, verifications) if kind is Catalog else kind.tables


def create(connection: Connection) -> None:
    reset(connection, PROJECTIONS)


def reset(connection: Connection, kinds: Kinds) -> None:
    """Leave these projections empty, at position 0."""
    known = positions(connection)
    tracking_table.create(connection, checkfirst=True)
    for kind in kinds:
        for table in _tables(kind):
            # On PostgreSQL, a read that began before a table was dropped would find its successor, empty.
            if connection.dialect.name == "postgresql" and known[kind] is not None:
                connection.execute(table.delete())
            else:
                table.drop(connection, checkfirst=True)
                table.create(connection)
    connection.execute(tracking_table.delete().where(tracking_table.c.projection.in_(k.name for k in kinds)))
    insert_rows(connection, tracking_table, [(kind.name, kind.version, 0) for kind in kinds])
