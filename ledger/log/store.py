"""The event log: bytes in order, hashed into a tree, in SQLite or PostgreSQL."""

import os
import tempfile
import threading
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from itertools import islice
from math import inf
from typing import Any, Self

from eventsourcing.persistence import Notification
from sqlalchemy import Connection

from indexledger.domain.errors import Invalid, NotYetKnown, ReadOnly, Unavailable
from indexledger.ledger.log import answers, home, opening, schema
from indexledger.ledger.log.append import Append
from indexledger.ledger.log.databases.database import Database, Rows, cause_of
from indexledger.ledger.log.databases.leadership import Leadership, fenced_off
from indexledger.ledger.log.databases.sqlite import Sqlite
from indexledger.ledger.log.hash_tree import merkle
from indexledger.ledger.log.hash_tree.nodes import hash_spans
from indexledger.ledger.log.head import Head, HeadRow
from indexledger.ledger.log.marks import SELECT_HASH, Mark

WAIT_SECONDS = 30.0
LEASE_SECONDS = 10.0
_CACHED_STREAMS = 100_000
_ADOPTED_AT_ONCE = 100


class Log:
    """Any number of threads may read. Writers take turns, across threads and processes."""

    ledger_id: str

    def __init__(self, database: Database, folder: tempfile.TemporaryDirectory[str] | None = None) -> None:
        self.database = database
        self.name = database.name
        self.read_only = False  # It stands in for a ledger that takes no writes.
        self._scratch_folder = folder
        self._turn = threading.Lock()
        self._writing_thread: int | None = None
        self._writer: Connection | None = None
        self._leadership: Leadership | None = None
        self._versions: dict[str, int] = {}
        self._versions_at = (0, b"")
        self._written_at, self._failed_at = time.monotonic(), -inf
        self.head_row()

    @classmethod
    def open(
        cls, target: str, *, create: bool, setup: opening.Setup | None = None, wait: float = WAIT_SECONDS
    ) -> Self:
        """Open a file or URL. `setup` runs in the creating transaction; a writer waits `wait` seconds."""
        database = opening.locate(target, create=create, wait=wait)
        try:
            opening.prepare(database, create=create, setup=setup)
            return cls(database)
        except BaseException:
            database.close()
            raise

    @classmethod
    def scratch(cls, setup: opening.Setup | None = None) -> Self:
        """A private log that is never synced, and is deleted when closed."""
        folder = tempfile.TemporaryDirectory(prefix="indexledger-")
        database = Sqlite(
            os.path.join(folder.name, "scratch.db"), create=True, wait=WAIT_SECONDS, durable=False
        )
        with database.session(database.begin_migration) as connection:
            schema.metadata.create_all(connection, checkfirst=False)
            opening.begin_ledger(connection, setup)
            database.commit(connection)
        return cls(database, folder)

    def close(self) -> None:
        if self._writing_thread != threading.get_ident() and self._turn.acquire(timeout=self.database.wait):
            if self._writer is not None:
                self.database.release(self._writer)
                self._writer = None
            self._turn.release()
        if self._leadership:
            self._leadership.release()
        self.database.close()
        if self._scratch_folder:
            self._scratch_folder.cleanup()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def is_replica(self) -> bool:
        return self.database.is_replica()

    @contextmanager
    def read(self, *, long: bool = False) -> Iterator[Connection]:
        """A connection that sees the ledger as it was on entering the block. A `long` one may lie idle."""
        with self.database.session(self.database.begin_read) as connection:
            if long:
                self.database.allow_idling(connection)
            yield connection
            self.database.end_read(connection)

    def head_row(self, connection: Connection | None = None) -> HeadRow:
        row = self.database.head(connection) if connection else self.database.ask(self.database.head)
        self.ledger_id = row.ledger_id  # An empty ledger takes the id of one that is copied into it.
        return row

    def head(self, connection: Connection | None = None) -> Head:
        row = self.head_row(connection)
        return Head(row.position, row.recorded_at)

    def mark(self, position: int, connection: Connection | None = None) -> Mark:
        """Its hash is empty if the log has no such position."""
        query = SELECT_HASH, (position,)
        rows = self.database.fetch(connection, *query) if connection else self.fetch(*query)
        return Mark(position, rows[0][0] if rows else b"")

    def holds(self, mark: Mark, connection: Connection | None = None) -> bool:
        found = self.mark(mark.position, connection).hash
        return not mark.position or (bool(found) and found.startswith(mark.hash))

    def how_moved(self, connection: Connection) -> str:
        """restore or promotion, until the first write after it. A replica cannot tell."""
        return "" if self.is_replica else home.how_moved(self.database, connection)

    def kept_by_move(self, connection: Connection) -> int:
        """The last position, if a restore or promotion is not on record yet. Otherwise 0."""
        return self.head(connection).position if self.how_moved(connection) else 0

    def settle(self, append: Append) -> str:
        """Notes that the log is now written in this database. Returns what `how_moved` said until now."""
        moved = home.how_moved(self.database, append.connection)
        home.note_home(self.database, append.connection, self.database.home(append.connection))
        return moved

    def mark_as_backup(self) -> None:
        with self.write(upgrade=False) as append:
            home.note_home(self.database, append.connection, home.BACKUP)

    def sealed(self, connection: Connection | None = None) -> int:
        """The latest time up to which what was known can no longer change."""
        return self.head_row(connection).sealed

    def recall(self, account: str, request_id: str, digest: bytes) -> bytes | None:
        asked = [(account, request_id, digest)]
        return self.database.ask(lambda connection: answers.recall_many(self.database, connection, asked))[0]

    def fetch(self, sql: str, values: Sequence[Any] = ()) -> Rows:
        return self.database.ask(lambda connection: self.database.fetch(connection, sql, values))

    def write(self, *, upgrade: bool = True) -> AbstractContextManager[Append]:
        """An exclusive transaction: durable on leaving the block, undone by any exception.

        An older format is migrated inside it, so a write that fails leaves the format as it was too.
        """
        return self._transaction(fenced=True, upgrade=upgrade)

    @contextmanager
    def _transaction(self, *, fenced: bool, upgrade: bool) -> Iterator[Append]:
        database = self.database
        if self.read_only:
            raise ReadOnly(f"{self.name} is read-only. Check its permissions and its folder's.")
        if self._writing_thread == threading.get_ident():
            raise RuntimeError("This thread is already writing to the log, and would wait for itself.")
        if not self._turn.acquire(timeout=database.wait):
            raise database.busy()
        connection = None
        try:
            self._writing_thread = threading.get_ident()
            leadership = self._leadership if fenced else None
            kept, self._writer = self._writer, None
            connection, row = database.start(lambda c: database.begin_write(c, leadership), kept)
            opening.check_not_newer(self.name, row.format)
            if leadership and row.fence != leadership.number:
                raise fenced_off(self.name)
            if upgrade and row.format < schema.FORMAT_VERSION:
                opening.migrate(connection)
            if self._versions_at != (row.position, row.frontier) or len(self._versions) > _CACHED_STREAMS:
                self._versions, self._versions_at = {}, (row.position, row.frontier)
            scratch = self._scratch_folder is not None
            append = Append(database, connection, row, self._versions, scratch=scratch)
            yield append
            append.commit()
            if append.row != row:
                self._written_at = time.monotonic()
                self._failed_at = -inf if append.position > row.position else self._failed_at
            self._versions_at = (append.row.position, append.row.frontier)
            self.ledger_id = append.row.ledger_id
            self._writer, connection = connection, None
        except Exception as error:
            causes = (cause_of(cause) for cause in (error, error.__cause__) if cause)
            if any(isinstance(database.explain(cause), Unavailable) for cause in causes):
                self._failed_at = time.monotonic()
            database.refuse(error)
            raise
        finally:
            if connection is not None:
                database.release(connection)
            self._writing_thread = None
            self._turn.release()

    def seal(self, time_us: int) -> None:
        """Make sure that no commit, in flight or to come, has a record time at or before this past time."""
        if self.sealed() < time_us:
            # Any server may seal, leading or not: it adds nothing to the log.
            with self._transaction(fenced=False, upgrade=False) as append:
                if append.row.sealed < time_us:
                    append.row = append.row._replace(sealed_at=time_us)

    def has_written_within(self, seconds: float) -> bool:
        """Whether a write succeeded in that time, and none failed.

        Only a commit with events clears a failure: on a full disk, a probe may still find room.
        """
        return self._failed_at < time.monotonic() - seconds < self._written_at

    def probe(self, unless_within: float) -> None:
        """Tests the disk with the smallest write, unless another succeeded in the last so many seconds."""
        if time.monotonic() - self._written_at > unless_within:
            with self._transaction(fenced=False, upgrade=False) as append:
                append.row = append.row._replace(sealed_at=append.row.sealed_at + 1)

    def adopt(self, notifications: Iterable[Notification]) -> None:
        """Give a scratch log events at their own positions, which must rise but may have gaps."""
        remaining = iter(notifications)
        with self.write() as append:
            while batch := list(islice(remaining, _ADOPTED_AT_ONCE)):
                append.adopt(batch)

    def try_lead(self, lease: float = LEASE_SECONDS) -> Leadership | None:
        """Become the one server that writes, unless another is. From then on, writes need the lead."""
        if self._leadership and self._leadership.held():
            return self._leadership
        leadership = self.database.try_lead(lease)
        self._leadership = leadership or self._leadership
        return leadership

    def root(self, size: int) -> bytes:
        return self._hash_spans(size, [(0, size)])[0, size]

    def frontier(self, size: int) -> merkle.Frontier:
        spans = merkle.full_subtrees((0, size))
        return merkle.Frontier(size, b"".join(map(self._hash_spans(size, spans).__getitem__, spans)))

    def inclusion_proof(self, position: int, size: int) -> list[bytes]:
        return self.inclusion_proofs([position], size)[position]

    def inclusion_proofs(self, positions: Iterable[int], size: int) -> dict[int, list[bytes]]:
        paths = {}
        for position in positions:
            if not 1 <= position <= size:
                raise Invalid(f"Position {position} is not among the first {size} events.")
            paths[position] = merkle.inclusion_spans(position, size)
        hashes = self._hash_spans(size, (span for path in paths.values() for span in path))
        return {position: [hashes[span] for span in path] for position, path in paths.items()}

    def consistency_proof(self, old_size: int, new_size: int) -> list[bytes]:
        if not 0 <= old_size <= new_size:
            raise Invalid(f"A log of {new_size} events cannot begin with one of {old_size}.")
        spans = merkle.consistency_spans(old_size, new_size)
        hashes = self._hash_spans(new_size, spans)
        return [hashes[span] for span in spans]

    def _hash_spans(self, size: int, spans: Iterable[merkle.Span]) -> dict[merkle.Span, bytes]:
        if size < 0:
            raise Invalid(f"A log cannot have {size} events.")
        with self.read() as connection:
            if size > (last := self.head(connection).position):
                raise NotYetKnown(f"Position {size} is beyond the end of {self.name}, which is at {last}.")
            return hash_spans(self.database, connection, spans)
