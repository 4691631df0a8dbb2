"""What all read models share. Dates are ISO text and exact numbers decimal text, on every database."""

from typing import Any

from sqlalchemy import BigInteger, Column, Integer, MetaData, Table, Text

metadata = MetaData()

# Raise this when a table, or the way it is filled, changes: older projections are then rebuilt.
VERSION = 1

# Byte order on both databases, so that pages and comparisons agree.
Code = Text().with_variant(Text(collation="C"), "postgresql")
# SQLite stores a table by its key only if that is declared INTEGER.
Position = BigInteger().with_variant(Integer(), "sqlite")


def position_key() -> Column[Any]:
    return Column("position", Position, primary_key=True, autoincrement=False)


projected = Table(
    "projected",
    metadata,
    Column("version", Integer, nullable=False),
    Column("position", Position, nullable=False),
)
