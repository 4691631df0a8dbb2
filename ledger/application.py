"""The eventsourcing application: reads as known at a position or time, and writes one commit at a time."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from datetime import datetime
from typing import Self

from eventsourcing.application import Application
from eventsourcing.persistence import EventStore, Mapper
from eventsourcing.utils import Environment, EnvType
from sqlalchemy import Connection, select

from indexledger.domain.editions import LATEST
from indexledger.domain.errors import Corrupt, Invalid, NotWriter, NotYetKnown, ReadOnly, Unavailable
from indexledger.domain.facts.policy import DEFAULT_POLICY
from indexledger.domain.market.tax import default_table
from indexledger.domain.timestamps import microseconds
from indexledger.ledger.aggregates.repository import CurrentRepository
from indexledger.ledger.aggregates.snapshots import SnapshotRecorder
from indexledger.ledger.clock import Clock, system_clock
from indexledger.ledger.commit import Caller, Commit
from indexledger.ledger.editions import adopted, adoption, require_known_edition
from indexledger.ledger.events.fact_events import fact_event
from indexledger.ledger.events.mapper import MAPPER
from indexledger.ledger.fair_lock import FairLock
from indexledger.ledger.log import FORMAT_VERSION, Append, Log
from indexledger.ledger.log.head import HeadRow
from indexledger.ledger.log.marks import Mark
from indexledger.ledger.log.recorder import Recorder
from indexledger.ledger.log.transfer import private_copy
from indexledger.ledger.progress import Progress, silent
from indexledger.ledger.rebuild import catch_up
from indexledger.ledger.recoveries import record_recovery, recoveries
from indexledger.ledger.view import LedgerView
from indexledger.projections import registry
from indexledger.projections.catalog import catalog
from indexledger.projections.follower import APPLICATION
from indexledger.projections.streams import LEDGER, TICKS
from indexledger.v1.events_pb2 import Event, LedgerCreated

KnownAt = int | datetime | None


class Ledger(Application[str]):
    """Commands record events through `write`, and queries look through `read`."""

    name = APPLICATION
    is_snapshotting_enabled = True
    log_section_size = 4096
    snapshots: EventStore[str]

    def __init__(self, log: Log, clock: Clock = system_clock) -> None:
        self._log = log
        self.clock = clock
        self.listeners: list[Callable[[int], None]] = []  # Each gets the new position after a commit.
        self._write_lock = FairLock()
        # Work that is drafted holds it, to keep other commands from overtaking it.
        self.commands = FairLock()
        self._view: LedgerView | None = None
        # The writer's view is kept from one commit to the next. These tell whether it is still current.
        self._left: HeadRow | None = None  # The log's head after our last commit.
        self._left_on: Connection | None = None  # That commit's. A new one may lead to another database.
        self._seen = Mark(0, b""), 0  # The last event then, and the version of the stream of ticks.
        self._written: tuple[Mark, int] | None = None  # Our last event, and its record time.
        super().__init__()

    @property
    def log(self) -> Log:  # type: ignore[override]
        """The hashed storage under the recorder. The library has deprecated its own use of this name."""
        return self._log

    def construct_env(self, name: str, env: EnvType | None = None) -> Environment:
        """Without the process's variables: a stray CIPHER_KEY must not change how a ledger is kept."""
        return Environment(name, {"IS_SNAPSHOTTING_ENABLED": "y"})

    def construct_mapper(self) -> Mapper[str]:
        return MAPPER

    def construct_recorder(self) -> Recorder:
        return Recorder(self.log.database.ask)

    def construct_snapshot_store(self) -> EventStore[str]:
        return EventStore(self.mapper, SnapshotRecorder(self.log.database.ask))

    def construct_repository(self) -> CurrentRepository:
        return CurrentRepository(self.events, self.log)

    @classmethod
    def open(cls, target: str, *, create: bool = True, clock: Clock = system_clock) -> Self:
        """A read-only ledger whose projections must be made again is read through a private copy."""
        log = Log.open(target, create=create, setup=registry.create)
        with ExitStack() as on_failure:
            on_failure.callback(log.close)
            ledger = cls(log, clock)
            try:
                ledger._bring_projections_up_to_date()
            except (ReadOnly, NotWriter):
                with ledger:
                    ledger = cls(private_copy(log), clock)
                on_failure.callback(ledger.close)
                ledger._bring_projections_up_to_date()
                ledger.log.read_only = True
            on_failure.pop_all()
        return ledger

    @classmethod
    def scratch(cls, clock: Clock = system_clock) -> Self:
        """A private ledger that is gone when closed."""
        return cls(Log.scratch(registry.create), clock)

    def close(self) -> None:
        if not self.closing.is_set():
            super().close()
            self.log.close()

    def _bring_projections_up_to_date(self) -> None:
        with self.log.read() as connection:
            positions, head = registry.positions(connection).values(), self.log.head(connection).position
        if (furthest := max(position or 0 for position in positions)) > head:
            raise Corrupt(
                f"The log ends at position {head}, but was once at {furthest}: its tail is missing."
            )
        if set(positions) != {head}:
            if self.log.is_replica:
                raise Unavailable("This replica's projections are out of date. Start the writer first.")
            self.rebuild(afresh=False)

    def rebuild(self, progress: Progress = silent, *, afresh: bool = True) -> int:
        """Makes the projections again in one transaction, and gives the position that they reach."""
        with self.repair() as append:
            catch_up(append.connection, append.position, self.snapshots, progress, afresh=afresh)
        return append.position

    @contextmanager
    def repair(self, *, snapshots_only: bool = False) -> Iterator[Append]:
        """A transaction that changes projections and adds no event."""
        with self._write_lock, self.log.write() as append:
            if snapshots_only and self._view:
                self._view.forget_indices()  # The day's ticks would be slow to read again.
            else:
                self._view = None
            yield append

    @property
    def is_served(self) -> bool:
        """Whether a server has ever led it, and so may be publishing now."""
        head = self.log.head_row()
        return bool(head.fence and head.position)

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
        return _position_at(connection, time)

    @contextmanager
    def write(self, caller: Caller) -> Iterator[Commit]:
        """Durable once the block is left. An exception leaves the ledger as it was."""
        with self._write_lock:
            left, self._left = self._left, None  # A failed commit leaves its view ahead of the log.
            with self.log.write() as append:
                start, row = append.head.position, append.row
                is_kept = bool(
                    self._view and left and (left.position, left.frontier) == (start, row.frontier)
                )
                view = self._view = self._view if self._view and is_kept else self._fresh_view(append)
                view.reader.move(append.connection)
                commit = Commit(self, append, view, caller, self.clock())
                view.reader.catch_up = commit.flush
                if not start:
                    self._begin(commit)
                if not is_kept or append.connection is not self._left_on:
                    self._record_recovery(commit)
                if not is_kept:
                    self.adopt_edition(commit)
                yield commit
                commit.flush()
                position, seen = view.position, self._seen
                if position > start or not is_kept:
                    seen = append.mark(position), append.version(TICKS)
            self._left, self._left_on, self._seen = append.row, append.connection, seen
            if position > start:
                self._written = seen[0], append.row.recorded_at
        if position > start:
            for listener in self.listeners:
                listener(position)

    def _fresh_view(self, append: Append) -> LedgerView:
        """A feed must not wait for the day to be read again after a refusal, or another process's write."""
        mark, ticks = self._seen
        if self._view and append.version(TICKS) == ticks and self.log.holds(mark, append.connection):
            self._view.restart(append.connection, append.position, mark.position)
            return self._view
        return LedgerView(append.connection, append.position)

    def _record_recovery(self, commit: Commit) -> None:
        append = commit.log
        if cause := self.log.settle(append):
            record_recovery(commit, cause, append.head.position)
        elif (kept := self._rolled_back_to(append.connection)) is not None:
            record_recovery(commit, "rollback", kept)

    def has_unrecorded_recovery(self) -> bool:
        """Whether the next write will record a restore, a promotion or a rollback."""
        with self.log.read() as connection:
            return bool(self.log.how_moved(connection)) or self._rolled_back_to(connection) is not None

    def _rolled_back_to(self, connection: Connection) -> int | None:
        """The last position kept, if our own last commit is gone and no recovery on record explains it."""
        if not self._written or self.log.holds(self._written[0], connection):
            return None
        time, known = self._written[1], recoveries(connection, self.log.head(connection).position)
        if any(recovery.recorded_at.ToMicroseconds() > time for recovery in known):
            return None
        return _position_at(connection, time)

    def _begin(self, commit: Commit) -> None:
        created = LedgerCreated(format_version=FORMAT_VERSION, ledger_id=self.log.ledger_id)
        commit.append(LEDGER, Event(day=commit.now.date().isoformat(), ledger_created=created))
        commit.record_facts(fact_event(fact) for fact in (DEFAULT_POLICY, *default_table()))

    def adopt_edition(self, commit: Commit) -> None:
        require_known_edition(commit.view)
        if adopted(commit.view) < LATEST:
            commit.record_facts([fact_event(adoption(commit.view))])


def _position_at(connection: Connection, time: int) -> int:
    last = select(catalog.c.position).where(catalog.c.recorded_at <= time)
    order = (catalog.c.recorded_at.desc(), catalog.c.position.desc())
    return connection.scalar(last.order_by(*order).limit(1)) or 0
