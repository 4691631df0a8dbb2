"""What a projection is, and the tracking table that says how far along the log each one has come."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, ClassVar

from eventsourcing.persistence import Tracking, TrackingRecorder
from eventsourcing.projection import Projection
from sqlalchemy import Column, Connection, Integer, Table, func, select

from indexledger.domain.errors import Corrupt
from indexledger.projections.bulk import insert_rows
from indexledger.projections.schema import Code, Position, metadata

tracking_table = Table(
    "tracking",
    metadata,
    Column("projection", Code, primary_key=True),
    Column("version", Integer, nullable=False),
    Column("position", Position, nullable=False),
)


class Tables(TrackingRecorder):
    """The view that some projections write to, in the caller's transaction. They all stand at `position`."""

    def __init__(self, connection: Connection, names: Sequence[str], position: int) -> None:
        self.connection = connection
        self._names, self._position = names, position
        self.rows: defaultdict[Table, list[tuple[Any, ...]]] = defaultdict(list)  # Waiting to be inserted.

    def insert_rows(self) -> None:
        for table, rows in self.rows.items():
            # In key order, each page of the table is touched once.
            insert_rows(self.connection, table, sorted(rows) if len(table.primary_key) > 1 else rows)
        self.rows.clear()

    def insert_tracking(self, tracking: Tracking) -> None:
        # Plain SQL, as it runs in every commit. The names are our own.
        moved = self.connection.exec_driver_sql(
            f"UPDATE tracking SET position = {tracking.notification_id:d} "
            f"WHERE position = {self._position:d} AND projection IN ({', '.join(map(repr, self._names))})"
        )
        if moved.rowcount != len(self._names):
            raise Corrupt(
                f"The projections do not stand at position {self._position}, as the log does. "
                "To mend them: indexledger rebuild"
            )
        self._position = tracking.notification_id

    def max_tracking_id(self, application_name: str) -> int | None:
        ours = tracking_table.c.projection.in_(self._names)
        return self.connection.scalar(select(func.min(tracking_table.c.position)).where(ours)) or None


class TableProjection(Projection[Tables]):
    """Turns the events of its `topics` (all, if it names none) into rows of its `tables`."""

    tables: ClassVar[tuple[Table, ...]]
    version: ClassVar[int] = 1  # Raise it when its tables or their rows change: it is then made again.

    def finish(self) -> None:
        """Called once a batch's rows are in the tables."""
