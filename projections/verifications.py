"""The latest result of `verify`. It is a note beside the log, so that checking a ledger adds no event."""

from sqlalchemy import BigInteger, Boolean, Column, Table, Text

from indexledger.projections.schema import Position, metadata

verifications = Table(
    "verifications",
    metadata,
    Column("time", BigInteger, nullable=False),  # Microseconds since the epoch.
    Column("position", Position, nullable=False),
    Column("passed", Boolean, nullable=False),
    Column("message", Text, nullable=False),
)
