"""Where to find every version of each index's 15-second levels, and the controls on publishing them."""

from eventsourcing.persistence import Tracking
from sqlalchemy import BigInteger, Column, Table

from indexledger.projections.projection import TableProjection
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


class Rounds(TableProjection):
    name = "rounds"
    topics = ("levels_published", "publication_controlled")
    tables = (rounds, controls)

    def process_event(self, event: Event, tracking: Tracking) -> None:
        code = index_of(event.stream)
        if event.HasField("levels_published"):
            row = code, event.day, event.levels_published.time.seconds, event.position
            self.view.rows[rounds].append(row)
        else:
            self.view.rows[controls].append((event.position, code))
