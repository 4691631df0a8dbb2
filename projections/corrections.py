"""Where each correction stands, and which indices took it from when."""

from eventsourcing.persistence import Tracking
from sqlalchemy import Column, Index, Integer, Table, Text

from indexledger.projections.projection import TableProjection
from indexledger.projections.schema import Code, Position, metadata, position_key
from indexledger.projections.streams import index_of
from indexledger.v1.events_pb2 import Event

correction_events = Table(
    "correction_events",
    metadata,
    position_key(),
    Column("correction", Position, nullable=False),
    Column("status", Text, nullable=False),
    Index("correction_events_by_id", "correction"),
)

deferrals = Table(
    "deferrals",
    metadata,
    position_key(),
    Column("index_code", Code, nullable=False),
    Column("correction", Position, nullable=False),
    Column("outcome", Text, nullable=False),
    Column("first_day", Code, nullable=False),
    Column("through_day", Code, nullable=False),
    Column("through_phase", Integer, nullable=False),
    Index("deferrals_by_index", "index_code"),
)

STATUS_AFTER = {
    "correction_proposed": "open",
    "correction_reassessed": "open",
    "correction_applied": "applied",
    "correction_rejected": "rejected",
}


class Corrections(TableProjection):
    name = "corrections"
    topics = (*STATUS_AFTER, "correction_taken")
    tables = (correction_events, deferrals)

    def process_event(self, event: Event, tracking: Tracking) -> None:
        if status := STATUS_AFTER.get(event.WhichOneof("payload") or ""):
            self.view.rows[correction_events].append((event.position, event.correction, status))
        elif (taken := event.correction_taken).HasField("unseen_through"):
            head = (event.position, index_of(event.stream), event.correction, taken.outcome, taken.first_day)
            self.view.rows[deferrals].append((*head, taken.unseen_through.day, taken.unseen_through.phase))
