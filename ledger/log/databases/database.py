"""The interface that SQLite and PostgreSQL both give the log: transactions, locks and clear errors."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

from sqlalchemy import Connection, Engine, exc

from indexledger.domain.errors import Refusal, Unavailable
from indexledger.ledger.log.databases.leadership import Leadership
from indexledger.ledger.log.head import SELECT_HEAD, HeadRow

T = TypeVar("T")
Rows = list[tuple[Any, ...]]


class Database(ABC):
    """Statements go straight to the driver: SQLAlchemy's own work would double the cost of a commit."""

    name: str
    engine: Engine
    wait: float
    closed = False
    answered_at = 0.0  # By the monotonic clock.

    @abstractmethod
    def run(self, driver: Any, sql: str, values: Sequence[Any] = ()) -> Rows:
        """Run a statement whose parameters are marked with `?`."""

    @abstractmethod
    def tables(self, connection: Connection) -> set[str]: ...

    @abstractmethod
    def begin_read(self, connection: Connection) -> None:
        """Begin a transaction, and fix its snapshot at once."""

    @abstractmethod
    def allow_idling(self, connection: Connection) -> None:
        """For the rest of this read."""

    @abstractmethod
    def end_read(self, connection: Connection) -> None: ...

    @abstractmethod
    def begin_migration(self, connection: Connection) -> None:
        """Begin an exclusive transaction on a database that may have no tables yet."""

    @abstractmethod
    def begin_write(self, connection: Connection, leadership: Leadership | None) -> HeadRow:
        """Take the write lock, and make sure that a leader still has its own."""

    @abstractmethod
    def is_intact(self, connection: Connection) -> bool:
        """Whether the transaction that was begun still stands, with all its work."""

    @abstractmethod
    def is_broken(self, connection: Connection) -> bool: ...

    @abstractmethod
    def is_replica(self) -> bool: ...

    @abstractmethod
    def home(self, connection: Connection) -> str:
        """What tells it from a restored or promoted copy of itself. Empty if nothing does."""

    @abstractmethod
    def is_conflict(self, error: BaseException) -> bool:
        """Whether a driver's error says that a key is taken."""

    @abstractmethod
    def explain(self, error: BaseException) -> Refusal | None:
        """A driver's error in the user's terms; None if it is a fault of the program."""

    @abstractmethod
    def try_lead(self, lease: float) -> Leadership | None: ...

    def fetch(self, connection: Connection, sql: str, values: Sequence[Any] = ()) -> Rows:
        try:
            return self.run(connection.connection.driver_connection, sql, values)
        except Exception as error:
            self.refuse(error)
            raise

    def head(self, connection: Connection) -> HeadRow:
        return HeadRow.of(self.fetch(connection, SELECT_HEAD), self.name)

    def refuse(self, error: BaseException) -> None:
        """Raise the refusal that stands for this error, if there is one."""
        if isinstance(error, exc.TimeoutError):
            raise Unavailable(f"Every connection to {self.name} is in use. Try again.") from error
        if refusal := self.explain(cause_of(error)):
            raise refusal from error

    @contextmanager
    def explained(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            self.refuse(error)
            raise

    def start(self, first: Callable[[Connection], T], kept: Connection | None = None) -> tuple[Connection, T]:
        """Take a first step on a connection, and again on a new one if the database dropped it meanwhile."""
        retried = False
        while True:
            if self.closed:
                raise Unavailable(f"{self.name} has been closed.")
            connection = kept
            try:
                connection = connection or self.engine.connect()
                connection.begin()
                answer = first(connection)
                self.answered_at = time.monotonic()
                return connection, answer
            except BaseException as error:
                dropped = connection is not None and self.is_broken(connection)
                if connection is not None:
                    self.release(connection)
                if retried or not dropped or not isinstance(error, Exception):
                    self.refuse(error)
                    raise
            self.engine.pool.dispose()  # The idle connections are as old as this one.
            kept, retried = None, True

    @contextmanager
    def session(self, first: Callable[[Connection], object]) -> Iterator[Connection]:
        connection, _ = self.start(first)
        try:
            yield connection
        except Exception as error:
            self.refuse(error)
            raise
        finally:
            self.release(connection)

    def ask(self, question: Callable[[Connection], T]) -> T:
        """One statement, which needs no transaction."""
        connection, answer = self.start(question)
        self.release(connection)
        return answer

    def commit(self, connection: Connection) -> None:
        if not connection.in_transaction() or not self.is_intact(connection):
            raise Unavailable(f"A write to {self.name} failed part way, and was undone. Try again.")
        connection.commit()

    def release(self, connection: Connection) -> None:
        """Undo whatever is open and give the connection up. This never fails."""
        try:
            if self.is_broken(connection):
                connection.invalidate()
            connection.rollback()
        except Exception:
            with suppress(Exception):
                connection.invalidate()
        with suppress(Exception):
            connection.close()

    def close(self) -> None:
        self.closed = True
        self.engine.dispose()

    def busy(self) -> Unavailable:
        return Unavailable(
            f"Another writer has held {self.name} for more than {self.wait:g} seconds. "
            "Try again when it has finished, or send the command to its server with --server."
        )


def cause_of(error: BaseException) -> BaseException:
    """The driver's own error, where SQLAlchemy has wrapped one."""
    return error.orig if isinstance(error, exc.DBAPIError) and error.orig else error
