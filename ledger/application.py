"""An open ledger: reads as known at a position or time, and writes one commit at a time."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from threading import Lock
from typing import Self

from sqlalchemy import Connection, select

from indexledger.domain.errors import Corrupt, Invalid, NotYetKnown, Unavailable
from indexledger.domain.facts.policy import DEFAULT_POLICY
from indexledger.domain.market.tax import default_table
from indexledger.domain.timestamps import microseconds
from indexledger.ledger.commit import Caller, Commit, fact_event
from indexledger.ledger.log import FORMAT_VERSION, Log
from indexledger.ledger.progress import Progress, silent
from indexledger.ledger.rebuild import rebuild
from indexledger.ledger.view import LedgerView
from indexledger.projections import registry
from indexledger.projections.catalog import catalog
from indexledger.projections.streams import LEDGER
from indexledger.v1.events_pb2 import Event, LedgerCreated

Clock = Callable[[], datetime]
KnownAt = int | datetime | None


def system_clock() -> datetime:
    return datetime.now(UTC)


class Ledger:
    def __init__(self, log: Log, clock: Clock = system_clock) -> None:
        self.log = log
        self.clock = clock
        self.listeners: list[Callable[[int], None]] = []  # Each gets the new position after a commit.
        self._writing, self._next_to_write = Lock(), Lock()
        self._view: LedgerView | None = None

    @classmethod
    def open(cls, target: str, *, create: bool = True, clock: Clock = system_clock) -> Self:
        ledger = cls(Log.open(target, create=create, setup=registry.create), clock)
        try:
            ledger._bring_projections_up_to_date()
        except BaseException:
            ledger.close()
            raise
        return ledger

    @classmethod
    def scratch(cls, clock: Clock = system_clock) -> Self:
        """A private ledger that is gone when closed."""
        log = Log.scratch()
        with log.write() as append:
            registry.create(append.connection)
        return cls(log, clock)

    def close(self) -> None:
        self.log.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _bring_projections_up_to_date(self) -> None:
        with self.log.read() as connection:
            projected, head = registry.position(connection), self.log.head(connection).position
        if projected is not None and projected > head:
            raise Corrupt(
                f"The log ends at position {head}, but was once at {projected}: its tail is missing."
            )
        if projected != head:
            if self.log.is_replica:
                raise Unavailable("This replica's projections are out of date. Start the writer first.")
            self.rebuild()

    def rebuild(self, progress: Progress = silent) -> int:
        """Make the projections and snapshots again from the log. Returns its position."""
        with self._turn():
            self._view = None
            return rebuild(self.log, progress)

    @contextmanager
    def read(self, known_at: KnownAt = None) -> Iterator[LedgerView]:
        """A position inside a commit stands for that commit's end: a command is seen whole or not at all."""
        if isinstance(known_at, datetime):
            self._seal(known_at)
        with self.log.read() as connection:
            yield LedgerView(connection, self._resolve(connection, known_at))

    def _seal(self, moment: datetime) -> None:
        if microseconds(moment) <= self.log.sealed():
            return
        if moment >= self.clock() or self.log.is_replica:
            raise NotYetKnown(f"{moment.isoformat()} is not safely in the past here. Give an earlier time.")
        self.log.seal(microseconds(moment))

    def _resolve(self, connection: Connection, known_at: KnownAt) -> int:
        head = self.log.head(connection).position
        if known_at is None:
            return head
        if isinstance(known_at, datetime):
            time = microseconds(known_at)
        elif known_at < 0:
            raise Invalid(f"{known_at} is not a position: they count from 1.")
        elif known_at > head:
            raise NotYetKnown(f"Position {known_at} is not committed here: the ledger is at {head}.")
        else:
            time = connection.scalar(select(catalog.c.recorded_at).where(catalog.c.position == known_at)) or 0
        last = select(catalog.c.position).where(catalog.c.recorded_at <= time)
        order = (catalog.c.recorded_at.desc(), catalog.c.position.desc())
        return connection.scalar(last.order_by(*order).limit(1)) or 0

    @contextmanager
    def _turn(self) -> Iterator[None]:
        """A plain lock can go back to the thread that just left it, so a busy feed would starve rounds."""
        with self._next_to_write:
            self._writing.acquire()
        try:
            yield
        finally:
            self._writing.release()

    @contextmanager
    def write(self, caller: Caller) -> Iterator[Commit]:
        """Durable once the block is left. An exception leaves the ledger as it was."""
        with self._turn():
            view, self._view = self._view, None  # A failed commit leaves its view ahead of the log.
            with self.log.write() as append:
                start = append.head.position
                if view is None or view.position != start:
                    view = LedgerView(append.connection, start)
                view.reader.move(append.connection)
                commit = Commit(append, view, caller, self.clock())
                view.reader.catch_up = commit.flush
                if not start:
                    self._begin(commit)
                yield commit
                commit.flush()
            self._view, position = view, view.position
        if position > start:
            for listener in self.listeners:
                listener(position)

    def _begin(self, commit: Commit) -> None:
        created = LedgerCreated(format_version=FORMAT_VERSION, ledger_id=self.log.ledger_id)
        commit.append(LEDGER, Event(day=commit.now.date().isoformat(), ledger_created=created))
        commit.record_facts(fact_event(fact) for fact in (DEFAULT_POLICY, *default_table()))
