"""A ledger in a PostgreSQL database."""

import threading
import zlib
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import psycopg
from psycopg.pq import TransactionStatus
from sqlalchemy import Connection, create_engine, event

from indexledger.domain.errors import Corrupt, Invalid, NotFound, NotWriter, ReadOnly, Refusal, Unavailable
from indexledger.ledger.log.databases.database import Database, Rows
from indexledger.ledger.log.databases.deadlines import DeadlineConnection, is_working
from indexledger.ledger.log.databases.leadership import SELECT_FENCE, TAKE_OVER, Leadership, fenced_off
from indexledger.ledger.log.databases.postgres_names import parse, shown
from indexledger.ledger.log.head import SELECT_HEAD, HeadRow

# Advisory locks: a number of our own ("ILOG"), and what each lock is for.
_LOCKS = 0x494C4F47
_MIGRATING, _LEADING, _LEADER_WRITING = 1, 2, 3

_CLIENT_DEFAULTS: dict[str, Any] = {
    "application_name": "indexledger",
    "client_encoding": "utf8",
    "connect_timeout": "4",
    "keepalives_idle": "5",
    "keepalives_interval": "2",
    "keepalives_count": "3",
    "tcp_user_timeout": "30000",
}
_SESSION = """
    SET lock_timeout = {wait}; SET idle_in_transaction_session_timeout = '10min';
    SET tcp_keepalives_idle = 5; SET tcp_keepalives_interval = 2; SET tcp_keepalives_count = 3;
    SET default_transaction_isolation = 'read committed';
    SELECT set_config('synchronous_commit', 'on', false) WHERE current_setting('synchronous_commit') = 'off'
"""
# A shared lock is granted only if nobody leads. If someone else does, the fencing number tells.
_BEGIN_AS_LEADER = f"""
    BEGIN; SELECT pg_advisory_xact_lock_shared({{locks}}, {_LEADER_WRITING}); {SELECT_HEAD} FOR UPDATE;
    SELECT pg_try_advisory_xact_lock_shared({{locks}}, {_LEADING})
"""
_END_OLD_LEADERS_WRITE = f"""
    SELECT pg_terminate_backend(pid) FROM pg_locks
    WHERE locktype = 'advisory' AND classid = {{locks}} AND objid = {_LEADER_WRITING} AND objsubid = 2
    AND database = (SELECT oid FROM pg_database WHERE datname = current_database())
"""
# The cluster, its timeline, which a promotion raises, and the ids that loading a dump gives anew.
_HOME = """
    SELECT concat_ws('/', system_identifier, left(pg_walfile_name(pg_current_wal_lsn()), 8),
        (SELECT oid FROM pg_database WHERE datname = current_database()), 'log_head'::regclass::oid)
    FROM pg_control_system()
"""

Driver = psycopg.Connection[tuple[Any, ...]]


def _driver(connection: Connection) -> Driver:
    driver = connection.connection.driver_connection
    assert isinstance(driver, psycopg.Connection)
    return driver


class Postgres(Database):
    def __init__(self, target: str, *, wait: float) -> None:
        given = parse(target)
        self.name, self.wait = shown(given), wait
        self._replica = False
        self._has_connected = False
        self._locks = _LOCKS
        self._settings = _CLIENT_DEFAULTS | given
        hosts, ports = (str(given.get(key, "")).count(",") for key in ("host", "port"))
        if ports and ports != hosts:
            raise Invalid(f"The hosts and ports in the URL of {self.name} do not match up.")
        self.engine = create_engine(
            "postgresql+psycopg://",
            creator=lambda: DeadlineConnection.connect(**self._settings, autocommit=True),
            use_native_hstore=False,
            pool_size=8,
            max_overflow=24,
            pool_timeout=wait,
        )
        event.listen(self.engine, "connect", self._prepare)

    def _prepare(self, driver: DeadlineConnection, _: object) -> None:
        self._has_connected = True
        driver.execute(_SESSION.format(wait=max(1, round(self.wait * 1000))).encode())
        [(self._replica, backend, schema)] = self.run(
            driver, "SELECT pg_is_in_recovery(), pg_backend_pid(), current_schema()::text"
        )
        place = {"host": driver.info.host, "hostaddr": driver.info.hostaddr, "port": driver.info.port}
        driver.is_working = partial(is_working, {**self._settings, **place}, backend)
        # Advisory locks are shared by a whole database, in which each schema can hold a ledger.
        self._locks = _LOCKS if schema in ("public", None) else zlib.crc32(schema.encode()) >> 1

    def run(self, driver: Any, sql: str, values: Sequence[Any] = ()) -> Rows:
        cursor = driver.execute(sql.replace("?", "%s"), values, binary=True)
        return list(cursor.fetchall()) if cursor.pgresult.nfields else []

    def tables(self, connection: Connection) -> set[str]:
        rows = self.fetch(connection, "SELECT tablename FROM pg_tables WHERE schemaname = current_schema()")
        return {name for (name,) in rows}

    def begin_read(self, connection: Connection) -> None:
        _driver(connection).execute(
            "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY; SELECT 1", prepare=False
        )

    def allow_idling(self, connection: Connection) -> None:
        _driver(connection).execute("SET LOCAL idle_in_transaction_session_timeout = 0", prepare=False)

    def end_read(self, connection: Connection) -> None:
        connection.commit()  # A rollback would make the driver drop its prepared statements.

    def begin_migration(self, connection: Connection) -> None:
        _driver(connection).execute(
            f"BEGIN; SELECT pg_advisory_xact_lock({self._locks}, {_MIGRATING})".encode()
        )

    def begin_write(self, connection: Connection, leadership: Leadership | None) -> HeadRow:
        script = (
            _BEGIN_AS_LEADER.format(locks=self._locks) if leadership else f"BEGIN; {SELECT_HEAD} FOR UPDATE"
        )
        cursor = _driver(connection).execute(script.encode(), prepare=False)
        results = []
        while cursor.nextset():
            results.append(cursor.fetchall())
        if isinstance(leadership, SessionLeadership) and (results.pop()[0][0] or leadership.ended.is_set()):
            raise fenced_off(self.name)
        return HeadRow.of(results.pop(), self.name)

    def is_intact(self, connection: Connection) -> bool:
        # COMMIT after a failed statement reports no error: it just rolls back.
        if connection.invalidated:
            return False
        return _driver(connection).pgconn.transaction_status == TransactionStatus.INTRANS

    def is_broken(self, connection: Connection) -> bool:
        return connection.invalidated or _driver(connection).closed

    def is_replica(self) -> bool:
        if self._replica:  # It may have been promoted since.
            with suppress(Unavailable):
                self._replica = self.ask(lambda c: self.fetch(c, "SELECT pg_is_in_recovery()"))[0][0]
        return self._replica

    def home(self, connection: Connection) -> str:
        return str(self.fetch(connection, _HOME)[0][0])

    def is_conflict(self, error: BaseException) -> bool:
        return isinstance(error, psycopg.errors.UniqueViolation)

    def explain(self, error: BaseException) -> Refusal | None:
        if not isinstance(error, psycopg.Error):
            return None
        state, text = error.sqlstate or "", " ".join(str(error).partition("\n")[0].split())
        if state == "25006":
            return NotWriter(f"{self.name} is read-only here, as on a replica. Send writes to the writer.")
        if state == "55P03":
            return self.busy()
        if state in ("XX001", "XX002"):
            return Corrupt(f"{self.name} is damaged ({text}). Restore it from a backup.")
        if isinstance(error, psycopg.DataError) or state.startswith("54"):
            return Invalid(f"{self.name} cannot hold a value that was sent: {text}.")
        if not self._has_connected and 'database "' in text and text.endswith("does not exist"):
            return NotFound(f"The database {self.name} does not exist. Create it first, with createdb.")
        if not self._has_connected and isinstance(error, psycopg.ProgrammingError) and not state:
            return Invalid(f"The URL of {self.name} has an option that PostgreSQL does not know.")
        if state in ("42501", "3F000"):
            return ReadOnly(f"{self.name} refused: {text}. Grant its user the rights to the schema.")
        if isinstance(error, psycopg.OperationalError | psycopg.InterfaceError) or state in (
            "25P03",
            "57P05",
        ):
            return Unavailable(f"{self.name} is unavailable: {text}. Check the database and try again.")
        return None

    def try_lead(self, lease: float) -> Leadership | None:
        if self.is_replica():
            return None
        attempt = f"SELECT NOT pg_is_in_recovery() AND pg_try_advisory_lock(?::int, {_LEADING})"
        connection, [(won,)] = self.start(lambda c: self.fetch(c, attempt, (self._locks,)))
        if not won:
            self.release(connection)
            return None
        driver = _driver(connection)
        connection.detach()  # The lock lives as long as this session, so it must never return to the pool.
        try:
            with self.explained():
                # A frozen leader may be in mid-write. Without the right to end that, wait for its timeout.
                with suppress(psycopg.errors.InsufficientPrivilege):
                    self.run(driver, _END_OLD_LEADERS_WRITE.format(locks=self._locks))
                self.run(driver, f"SET idle_session_timeout = {round(lease * 1000):d}")
                [(number,)] = self.run(driver, f"{TAKE_OVER} RETURNING fence")
        except BaseException:
            driver.close()
            raise
        return SessionLeadership(driver, number, lease)


class SessionLeadership(Leadership):
    """An advisory lock, whose session the database ends when it has heard nothing for a whole lease."""

    def __init__(self, driver: Driver, number: int, lease: float) -> None:
        self.number = number
        self.ended = threading.Event()
        self._driver = driver
        self._lock = threading.RLock()
        threading.Thread(target=self._renew, args=(lease / 5,), name="leadership", daemon=True).start()

    def _renew(self, interval: float) -> None:
        # A thread of its own, so that a long command does not cost a healthy server the lead.
        while not self.ended.wait(interval):
            self.held()

    def held(self) -> bool:
        with self._lock:
            with suppress(psycopg.Error):
                if self._driver.execute(SELECT_FENCE.encode()).fetchall() == [(self.number,)]:
                    return True
            self.release()
            return False

    def release(self) -> None:
        with self._lock:
            self.ended.set()
            with suppress(psycopg.Error):  # Closing frees the lock too, but only a moment later.
                self._driver.execute("SELECT pg_advisory_unlock_all()")
            self._driver.close()
