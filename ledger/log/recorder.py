"""The log as an eventsourcing recorder. It loads the ORM, so it is imported late."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from typing import Any

from eventsourcing.persistence import ProgrammingError, StoredEvent
from eventsourcing_sqlalchemy.datastore import SQLAlchemyDatastore
from eventsourcing_sqlalchemy.models import StoredEventRecord  # type: ignore[attr-defined]
from eventsourcing_sqlalchemy.recorders import SQLAlchemyApplicationRecorder
from sqlalchemy import Column, Connection, Engine, LargeBinary, Text
from sqlalchemy.orm import Session, sessionmaker

from indexledger.ledger.log.schema import events
from indexledger.projections.bulk import insert_rows


class _Record(StoredEventRecord):  # type: ignore[misc]
    __abstract__ = True
    __table_args__ = ()

    originator_id = Column(Text, nullable=False)
    hash = Column(LargeBinary, nullable=False)


class _Datastore(SQLAlchemyDatastore):
    base_stored_event_record_cls = _Record


class Recorder(SQLAlchemyApplicationRecorder):
    """Names streams by text, inserts in bulk, and leaves transactions to the log.

    The library's own transaction can hide an error at commit, which would acknowledge a lost write.
    """

    def __init__(self, engine: Engine, read: Callable[[], AbstractContextManager[Connection]]) -> None:
        super().__init__(_Datastore(session_maker=sessionmaker(engine)), events_table_name=events.name)
        self._read = read

    @contextmanager
    def transaction(self, commit: bool = True) -> Iterator[Session]:  # type: ignore[override]
        if commit:
            raise ProgrammingError("Events are recorded inside Log.write(), which also extends the tree.")
        with self._read() as connection, Session(connection) as session:
            yield session

    def insert_events(
        self,
        stored_events: Sequence[StoredEvent],
        *,
        connection: Connection | None = None,
        positions: Sequence[int] = (),
        hashes: Sequence[bytes] = (),
        **kwargs: Any,
    ) -> Sequence[int]:
        if connection is None:
            raise ProgrammingError("Events are recorded inside Log.write(), which also extends the tree.")
        rows = [
            (position, event.originator_id, event.originator_version, event.topic, event.state, leaf)
            for position, event, leaf in zip(positions, stored_events, hashes, strict=True)
        ]
        insert_rows(connection, events, rows)
        return positions

    def subscribe(self, gt: int | None = None, topics: Sequence[str] = ()) -> Any:
        raise NotImplementedError("Follow the log with Log.head() and Log.scan(): they work on replicas too.")
