"""A cache of the table of contents, which a long log gets with a checkpoint. It holds one row at most."""

from sqlalchemy import Column, Connection, LargeBinary, Table, Text, inspect

from indexledger.projections.schema import Position, metadata

tallies = Table(
    "tallies",
    metadata,
    Column("position", Position, nullable=False),
    Column("hash", LargeBinary, nullable=False),  # Of the event there, in case history has changed.
    Column("counts", Text, nullable=False),
)


def has_tally(connection: Connection) -> bool:
    return inspect(connection).has_table(tallies.name)


def forget_tally(connection: Connection) -> None:
    if has_tally(connection):
        connection.execute(tallies.delete())
