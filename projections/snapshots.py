"""The table of snapshots: index states, each as it stood at a close."""

from sqlalchemy import Column, LargeBinary, Table

from indexledger.projections.schema import Code, Position, metadata

snapshots = Table(
    "snapshots",
    metadata,
    Column("index_code", Code, primary_key=True),
    Column("day", Code, primary_key=True),
    Column("position", Position, primary_key=True, autoincrement=False),
    Column("void_at", Position),  # The position of the replay that changed the history before it.
    Column("state", LargeBinary, nullable=False),
)
