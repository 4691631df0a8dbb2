"""The hashed log as an eventsourcing recorder."""

from collections.abc import Callable, Sequence
from typing import Any, NoReturn, Protocol, TypeVar
from uuid import UUID

from eventsourcing.persistence import ApplicationRecorder, Notification, ProgrammingError, StoredEvent
from sqlalchemy import BigInteger, Connection, Row, Select, bindparam, func, select

from indexledger.ledger.log.append import Append
from indexledger.ledger.log.schema import events

T = TypeVar("T")

UNLIMITED = (1 << 63) - 1  # Beyond any position or version.
COLUMNS = events.c.originator_id, events.c.originator_version, events.c.topic, events.c.state

_AFTER, _THROUGH = bindparam("after", type_=BigInteger), bindparam("through", type_=BigInteger)
_LIMIT = bindparam("limit", type_=BigInteger)
_STREAM = (
    select(*COLUMNS)
    .where(events.c.originator_id == bindparam("stream"))
    .where(events.c.originator_version > _AFTER, events.c.originator_version <= _THROUGH)
    # Adding zero makes the database use the stream's index, and not the primary key.
    .where(events.c.id + 0 <= bindparam("known_at", type_=BigInteger))
    .limit(_LIMIT)
)
_OLDEST_FIRST = _STREAM.order_by(events.c.originator_version)
_NEWEST_FIRST = _STREAM.order_by(events.c.originator_version.desc())
_RANGE = (
    select(*COLUMNS, events.c.id).where(events.c.id > _AFTER, events.c.id <= _THROUGH).order_by(events.c.id)
).limit(_LIMIT)
_OF_TOPICS = _RANGE.where(events.c.topic.in_(bindparam("topics", expanding=True)))


class Ask(Protocol):
    """Runs a read on a connection: its own, or that of a transaction under way."""

    def __call__(self, question: Callable[[Connection], T], /) -> T: ...


def asking(connection: Connection) -> Ask:
    def ask(question: Callable[[Connection], T], /) -> T:
        return question(connection)

    return ask


class Recorder(ApplicationRecorder):
    """It reads nothing beyond the position `known_at`."""

    def __init__(self, ask: Ask, known_at: int = UNLIMITED) -> None:
        self._ask, self._known_at = ask, known_at

    def _rows(self, query: Select[Any], **values: Any) -> Sequence[Row[Any]]:
        return self._ask(lambda connection: connection.execute(query, values).all())

    def insert_events(
        self, stored_events: Sequence[StoredEvent], *, append: Append | None = None, **kwargs: Any
    ) -> Sequence[int]:
        """`append` is the write transaction, which extends the hash tree, and `recorded_at` its time."""
        if append is None:
            raise ProgrammingError("Events are recorded inside Ledger.write(), which holds the write lock.")
        first = append.position + 1
        append.insert(stored_events, kwargs["recorded_at"])
        return range(first, append.position + 1)

    def select_events(
        self,
        originator_id: UUID | str,
        *,
        gt: int | None = None,
        lte: int | None = None,
        desc: bool = False,
        limit: int | None = None,
    ) -> list[StoredEvent]:
        rows = self._rows(
            _NEWEST_FIRST if desc else _OLDEST_FIRST,
            stream=originator_id,
            after=gt or 0,
            through=UNLIMITED if lte is None else lte,
            known_at=self._known_at,
            limit=UNLIMITED if limit is None else limit,
        )
        return [StoredEvent(*row) for row in rows]

    def select_notifications(
        self,
        start: int | None,
        limit: int,
        stop: int | None = None,
        topics: Sequence[str] = (),
        *,
        inclusive_of_start: bool = True,
    ) -> list[Notification]:
        rows = self._rows(
            _OF_TOPICS if topics else _RANGE,
            after=0 if start is None else start - inclusive_of_start,
            through=self._known_at if stop is None else min(stop, self._known_at),
            limit=limit,
            topics=list(topics),
        )
        return [Notification(*row) for row in rows]

    def max_notification_id(self) -> int | None:
        query = select(func.max(events.c.id)).where(events.c.id <= self._known_at)
        found: int | None = self._ask(lambda connection: connection.scalar(query))
        return found

    def subscribe(self, gt: int | None = None, topics: Sequence[str] = ()) -> NoReturn:
        raise NotImplementedError("Poll the notification log: that also works on SQLite and on replicas.")
