"""The log's tables as they stand in the current format. The migrations create them."""

from sqlalchemy import BigInteger, Column, Index, Integer, LargeBinary, MetaData, Table, Text

FORMAT_VERSION = 2

metadata = MetaData()

# SQLite makes a key the row id only if it is declared INTEGER, which there has 64 bits.
_Key = BigInteger().with_variant(Integer(), "sqlite")

events = Table(
    "stored_events",
    metadata,
    Column("id", _Key, primary_key=True, autoincrement=False),
    Column("originator_id", Text, nullable=False),
    Column("originator_version", BigInteger, nullable=False),
    Column("topic", Text, nullable=False),
    Column("state", LargeBinary, nullable=False),
    Column("hash", LargeBinary, nullable=False),
    Index("stored_events_stream", "originator_id", "originator_version", unique=True),
)

nodes = Table(
    "log_tree",
    metadata,
    Column("id", _Key, primary_key=True, autoincrement=False),
    Column("hash", LargeBinary, nullable=False),
)

requests = Table(
    "log_requests",
    metadata,
    Column("account", Text, primary_key=True),
    Column("request_id", Text, primary_key=True),
    Column("digest", LargeBinary, nullable=False),
    Column("answer", LargeBinary, nullable=False),
)

head = Table(
    "log_head",
    metadata,
    Column("id", _Key, primary_key=True, autoincrement=False),
    Column("format", BigInteger, nullable=False),
    Column("ledger_id", Text, nullable=False),
    Column("position", BigInteger, nullable=False),
    Column("recorded_at", BigInteger, nullable=False),
    Column("sealed_at", BigInteger, nullable=False),
    Column("fence", BigInteger, nullable=False),
    Column("frontier", LargeBinary, nullable=False),
)
