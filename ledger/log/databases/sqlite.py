"""A ledger in one SQLite file."""

import os
import sqlite3
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any
from weakref import WeakSet

from sqlalchemy import Connection, QueuePool, create_engine, event
from sqlalchemy.engine import ExceptionContext

from indexledger.domain.errors import Corrupt, Invalid, ReadOnly, Refusal, Unavailable
from indexledger.ledger.log.databases.database import Database, Rows, T
from indexledger.ledger.log.databases.leadership import SELECT_FENCE, TAKE_OVER, Leadership, fenced_off
from indexledger.ledger.log.databases.wal_lock import WalLock
from indexledger.ledger.log.head import HeadRow

_SMALLEST_DATABASE = 512


class _Driver(sqlite3.Connection):
    """Closes its cursors with each transaction: a half-read one would hold the next in an old snapshot."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.cursors: WeakSet[sqlite3.Cursor] = WeakSet()
        self.undone = False
        self.has_written = False
        self.wal_lock = WalLock()
        self.fixed_at: tuple[int, int] | None = None  # The file's time and size, if it is read as immutable.

    def cursor(self, *args: Any, **kwargs: Any) -> Any:
        cursor = super().cursor(*args, **kwargs)
        self.cursors.add(cursor)
        return cursor

    def commit(self) -> None:
        self._close_cursors()
        try:
            super().commit()
        finally:
            self._unlock()

    def rollback(self) -> None:
        self._close_cursors()
        try:
            super().rollback()
        finally:
            self._unlock()

    def close(self) -> None:
        super().close()
        self.wal_lock.release()

    def _unlock(self) -> None:
        if not self.in_transaction:
            self.wal_lock.release()

    def _close_cursors(self) -> None:
        while self.cursors:
            self.cursors.pop().close()


def _driver(connection: Connection) -> _Driver:
    driver = connection.connection.driver_connection
    assert isinstance(driver, _Driver)
    return driver


def _note_rollback(context: ExceptionContext) -> None:
    # On a full disk SQLite may undo the whole transaction, and would let later statements start a new one.
    if context.connection is not None and not context.connection.invalidated:
        driver = _driver(context.connection)
        driver.undone |= not driver.in_transaction


def _code(error: BaseException) -> int:
    return int(getattr(error, "sqlite_errorcode", 0)) & 0xFF


def _identity(path: Path) -> tuple[int, int] | None:
    try:
        status = os.stat(path)
    except OSError:
        return None
    return status.st_dev, status.st_ino


class Sqlite(Database):
    def __init__(self, path: str, *, create: bool, wait: float, durable: bool = True) -> None:
        self.name, self.wait = path, wait
        self.path = Path(os.path.realpath(os.path.expanduser(path)))
        self._durable = durable
        self._mode = "rwc" if create else "rw"
        self._file: tuple[int, int] | None = None
        self._check_path()
        self.engine = create_engine(
            "sqlite://", creator=self._connect, poolclass=QueuePool, pool_size=8, max_overflow=-1
        )
        event.listen(self.engine, "handle_error", _note_rollback)

    def _check_path(self) -> None:
        try:
            if not self.path.parent.is_dir():
                raise Invalid(f"The folder of {self.name} does not exist. Create it, or name another file.")
            if self.path.is_dir():
                raise Invalid(f"{self.name} is a folder, not a ledger. Name a file, such as ledger.db.")
            # SQLite would take the shortest files for empty ones, and overwrite them.
            if self.path.exists() and (
                not self.path.is_file() or 0 < self.path.stat().st_size < _SMALLEST_DATABASE
            ):
                raise self._not_a_ledger()
        except OSError as error:
            raise Invalid(f"Cannot use {self.name}: {error.strerror}. Name another file.") from error

    def _not_a_ledger(self) -> Invalid:
        return Invalid(f"{self.name} is not a ledger. Name a ledger, or a file that does not exist yet.")

    def _connect(self) -> _Driver:
        try:
            driver = self._open(f"mode={self._mode}")
        except sqlite3.OperationalError as error:
            # WAL needs side files. Where they cannot be made and there are none, nobody is writing.
            if (
                _code(error) not in (sqlite3.SQLITE_READONLY, sqlite3.SQLITE_CANTOPEN)
                or os.access(self.path.parent, os.W_OK)
                or os.path.exists(f"{self.path}-wal")
            ):
                raise
            before, driver = self._stamp(), self._open("mode=ro&immutable=1")
            driver.fixed_at = before
        self._mode = "rw"  # Never make an empty file in place of one that has been moved away.
        self._file = self._file or _identity(self.path)
        return driver

    def _stamp(self) -> tuple[int, int]:
        status = self.path.stat()
        return status.st_mtime_ns, status.st_size

    def _require_unchanged(self, connection: Connection) -> None:
        """An immutable connection takes no lock, so a writer may have changed pages under it."""
        if (fixed_at := _driver(connection).fixed_at) and fixed_at != self._stamp():
            raise Unavailable(f"{self.name} was written while it was being read without locks. Try again.")

    def ask(self, question: Callable[[Connection], T]) -> T:
        def checked(connection: Connection) -> T:
            answer = question(connection)
            self._require_unchanged(connection)
            return answer

        return super().ask(checked)

    def _open(self, options: str) -> _Driver:
        uri = f"{self.path.as_uri()}?{options}"
        driver = sqlite3.connect(
            uri, uri=True, timeout=self.wait, check_same_thread=False, factory=_Driver, cached_statements=256
        )
        try:
            driver.executescript(
                f"PRAGMA synchronous = {'FULL' if self._durable else 'OFF'}; PRAGMA fullfsync = ON;"
                "PRAGMA journal_size_limit = 67108864; SELECT count(*) FROM sqlite_master;"
            )
        except BaseException:
            driver.close()
            raise
        return driver

    def run(self, driver: Any, sql: str, values: Sequence[Any] = ()) -> Rows:
        rows: Rows = driver.execute(sql, values).fetchall()
        return rows

    def tables(self, connection: Connection) -> set[str]:
        rows = self.fetch(connection, "SELECT name FROM sqlite_master WHERE type IN ('table', 'view')")
        return {name for (name,) in rows if not name.startswith("sqlite_")}

    def begin_read(self, connection: Connection) -> None:
        driver = _driver(connection)
        driver.execute("BEGIN")
        driver.execute("SELECT 1 FROM log_head").fetchall()

    def allow_idling(self, connection: Connection) -> None:
        return None

    def end_read(self, connection: Connection) -> None:
        self._require_unchanged(connection)
        connection.rollback()

    def begin_migration(self, connection: Connection) -> None:
        driver = _driver(connection)
        if _identity(self.path) != self._file:
            raise Unavailable(f"{self.name} was moved, replaced or deleted while in use. Open it again.")
        if not driver.has_written:
            self._use_wal(driver)
            driver.execute("PRAGMA cache_size = -16384")
            driver.execute(
                "SELECT 1 FROM sqlite_master"
            ).fetchall()  # It makes the WAL, which is locked next.
            driver.has_written = True
        if not driver.wal_lock.acquire(self.path, self.wait):
            raise self.busy()
        driver.execute("BEGIN IMMEDIATE")
        driver.undone = False

    def _use_wal(self, driver: _Driver) -> None:
        # Two connections that change the journal at once get no wait from SQLite.
        deadline = time.monotonic() + self.wait
        while True:
            try:
                driver.execute("PRAGMA journal_mode = WAL").fetchall()
                return
            except sqlite3.OperationalError as error:
                if _code(error) != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                    raise
            time.sleep(0.01)

    def begin_write(self, connection: Connection, leadership: Leadership | None) -> HeadRow:
        self.begin_migration(connection)
        if isinstance(leadership, FileLeadership) and not leadership.has_lock():
            raise fenced_off(self.name)
        return self.head(connection)

    def is_intact(self, connection: Connection) -> bool:
        return (
            not connection.invalidated
            and (driver := _driver(connection)).in_transaction
            and not driver.undone
        )

    def is_broken(self, connection: Connection) -> bool:
        # An immutable connection would never see a later commit, so it serves one read only.
        return connection.invalidated or _driver(connection).fixed_at is not None

    def is_replica(self) -> bool:
        return False

    def home(self, connection: Connection) -> str:
        return ""  # A file that is moved to another disk loses nothing. A backup is marked as one.

    def is_conflict(self, error: BaseException) -> bool:
        return isinstance(error, sqlite3.IntegrityError) and "NOT NULL" not in str(error)

    def explain(self, error: BaseException) -> Refusal | None:
        match _code(error):
            case sqlite3.SQLITE_BUSY | sqlite3.SQLITE_PROTOCOL:
                return self.busy()
            case sqlite3.SQLITE_NOTADB if self._file is None:
                return self._not_a_ledger()
            case sqlite3.SQLITE_CORRUPT | sqlite3.SQLITE_NOTADB:
                return Corrupt(f"{self.name} is damaged ({error}). Restore it from a backup.")
            case sqlite3.SQLITE_FULL | sqlite3.SQLITE_IOERR:
                return Unavailable(
                    f"The disk of {self.name} is full or failing ({error}). Free some space and try again."
                )
            case sqlite3.SQLITE_READONLY | sqlite3.SQLITE_PERM:
                return ReadOnly(f"{self.name} is read-only. Check its permissions and its folder's.")
            case sqlite3.SQLITE_CANTOPEN:
                return Unavailable(f"Cannot open {self.name}. Check its permissions and its folder's.")
            case sqlite3.SQLITE_TOOBIG:
                return Invalid(f"A value is too large for {self.name}. Send it in smaller parts.")
        return None

    def try_lead(self, lease: float) -> Leadership | None:
        import fcntl

        path = Path(f"{self.path}-writer")
        try:
            leadership = FileLeadership(self, path)
        except OSError as error:
            raise Unavailable(f"Cannot open {path}: {error.strerror}. Check its folder.") from error
        try:
            fcntl.flock(leadership.file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            with self.session(self.begin_migration) as connection:
                self.fetch(connection, TAKE_OVER)
                leadership.number = self.head(connection).fence
                self.commit(connection)
        except BaseException as error:
            leadership.release()
            if isinstance(error, BlockingIOError):
                return None
            raise
        return leadership


class FileLeadership(Leadership):
    """A lock on a file beside the ledger, which the system frees when its process ends."""

    def __init__(self, database: Sqlite, path: Path) -> None:
        self._database, self._path = database, path
        self.file = path.open("ab")
        status = os.fstat(self.file.fileno())
        self._identity = status.st_dev, status.st_ino

    def has_lock(self) -> bool:
        return not self.file.closed and _identity(self._path) == self._identity

    def held(self) -> bool:
        database = self._database
        try:
            if self.has_lock() and database.ask(lambda c: database.fetch(c, SELECT_FENCE)) == [
                (self.number,)
            ]:
                return True
        except Refusal:
            return self.has_lock()  # A failing disk gives nobody else the lead.
        self.release()
        return False

    def release(self) -> None:
        self.file.close()
