"""Where to find the ticks, rates and cancellations of a span of time."""

from collections.abc import Sequence
from typing import Any

from sqlalchemy import BigInteger, Column, Connection, Index, Table

from indexledger.projections.bulk import insert_rows
from indexledger.projections.schema import Code, metadata, position_key
from indexledger.v1.events_pb2 import Event

TRADES, RATES, CANCELLATIONS = "ticks_recorded", "rates_quoted", "trades_cancelled"

tick_events = Table(
    "tick_events",
    metadata,
    position_key(),
    Column("day", Code, nullable=False),  # In UTC.
    Column("name", Code, nullable=False),
    Column("first_time", BigInteger, nullable=False),  # Nanoseconds since the epoch.
    Column("last_time", BigInteger, nullable=False),
    Column("count", BigInteger, nullable=False),
    Index("tick_events_by_day", "day", "position"),
    Index("tick_events_by_time", "day", "last_time"),
)

tick_files = Table(
    "tick_files",
    metadata,
    position_key(),
    Column("sha256", Code, nullable=False),
    Index("tick_files_by_hash", "sha256"),
)


def project(connection: Connection, events: Sequence[Event]) -> None:
    rows: list[tuple[Any, ...]] = []
    files = []
    for event in events:
        name = event.WhichOneof("payload")
        if name == TRADES:
            block = event.ticks_recorded
            rows.append((event.position, event.day, name, block.first_time, block.last_time, block.count))
        elif name in (RATES, CANCELLATIONS):
            times = [quote.time for quote in event.rates_quoted.quotes]
            times += [trade.time for trade in event.trades_cancelled.trades]
            rows.append((event.position, event.day, name, min(times), max(times), len(times)))
        elif name == "file_imported" and event.file_imported.kind == "ticks":
            files.append((event.position, event.file_imported.sha256))
    insert_rows(connection, tick_events, rows)
    insert_rows(connection, tick_files, files)
