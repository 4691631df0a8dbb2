"""Where to find the ticks, rates and cancellations of a span of time."""

from eventsourcing.persistence import Tracking
from sqlalchemy import BigInteger, Column, Index, Table

from indexledger.projections.projection import TableProjection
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


class TickEvents(TableProjection):
    name = "ticks"
    topics = (TRADES, RATES, CANCELLATIONS, "file_imported")
    tables = (tick_events, tick_files)

    def process_event(self, event: Event, tracking: Tracking) -> None:
        name, rows = event.WhichOneof("payload"), self.view.rows
        if name == TRADES:
            block = event.ticks_recorded
            span = block.first_time, block.last_time, block.count
            rows[tick_events].append((event.position, event.day, name, *span))
        elif name in (RATES, CANCELLATIONS):
            times = [quote.time for quote in event.rates_quoted.quotes]
            times += [trade.time for trade in event.trades_cancelled.trades]
            stamps = times + [t.amended.time for t in event.trades_cancelled.trades if t.HasField("amended")]
            rows[tick_events].append((event.position, event.day, name, min(stamps), max(stamps), len(times)))
        elif event.file_imported.kind == "ticks":
            rows[tick_files].append((event.position, event.file_imported.sha256))
