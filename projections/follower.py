"""Feeds the notification log to projections, and records their position with their rows."""

from collections.abc import Iterator, Sequence

from eventsourcing.application import NotificationLog
from eventsourcing.persistence import Notification, Tracking
from sqlalchemy import Connection

from indexledger.projections.projection import TableProjection, Tables
from indexledger.projections.registry import PROJECTIONS, Kinds
from indexledger.v1.events_pb2 import Event

APPLICATION = "Ledger"
SECTION = 256  # Notifications read at a time. A block of ticks can take half a megabyte.


def sections(
    log: NotificationLog, after: int, through: int, topics: Sequence[str] = ()
) -> Iterator[Sequence[Notification]]:
    while section := log.select(after + 1, SECTION, through, topics):
        yield section
        after = section[-1].id


class Follower:
    """For projections that all stand at one position. It works in the caller's transaction."""

    def __init__(self, connection: Connection, position: int, kinds: Kinds = PROJECTIONS) -> None:
        self.position = position
        self._view = Tables(connection, [kind.name for kind in kinds], position)
        self._projections = [kind(self._view) for kind in kinds]
        self._by_topic: dict[str, list[TableProjection]] = {}

    def process(self, notifications: Sequence[Notification], through: int | None = None) -> None:
        """The next notifications, which may leave out topics that none of the projections takes."""
        tracking = Tracking(APPLICATION, through or notifications[-1].id)
        for notification in notifications:
            event, topic = Event.FromString(notification.state), notification.topic
            if topic not in self._by_topic:
                self._by_topic[topic] = [p for p in self._projections if topic in (p.topics or (topic,))]
            for projection in self._by_topic[topic]:
                projection.process_event(event, tracking)
        self._view.insert_rows()
        for projection in self._projections:
            projection.finish()
        self._view.insert_tracking(tracking)
        self.position = tracking.notification_id

    def catch_up(self, log: NotificationLog, through: int) -> Iterator[int]:
        """Follow the log up to a position, and yield each position reached on the way."""
        wanted = [projection.topics for projection in self._projections]
        topics = sorted({topic for some in wanted for topic in some}) if all(wanted) else []
        for section in sections(log, self.position, through, topics):
            self.process(section)
            yield self.position
        if self.position < through:
            self.process([], through)
