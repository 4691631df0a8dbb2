"""Copying a log to another database, and backing it up, while it is in use."""

import os
import sqlite3
import tempfile
from contextlib import closing
from functools import partial
from pathlib import Path

from eventsourcing.persistence import StoredEvent

from indexledger.domain.errors import AlreadyExists, Corrupt, Invalid, Unavailable
from indexledger.ledger.log import home
from indexledger.ledger.log.append import Append
from indexledger.ledger.log.databases.sqlite import Sqlite
from indexledger.ledger.log.files import new_file
from indexledger.ledger.log.integrity import check_hashes
from indexledger.ledger.log.pages import Fetch, pages
from indexledger.ledger.log.store import Log

_REQUESTS = (
    "SELECT account, request_id, digest, answer FROM log_requests {} ORDER BY account, request_id LIMIT 500"
)


def copy_log(source: Log, target: Log, *, is_move: bool = True) -> None:
    """Copy one snapshot of the source into an empty ledger, whole or not at all. Projections are left out."""
    with source.read() as connection, target.write() as append:
        if append.position or target.database.fetch(append.connection, "SELECT 1 FROM log_requests LIMIT 1"):
            raise AlreadyExists(f"{target.name} is not empty. Copy into a new ledger.")
        head = source.head_row(connection)
        fetch = partial(source.database.fetch, connection)
        for page in pages(fetch, 0, head.position):
            try:
                append.extend([StoredEvent(*row[1:5]) for row in page])
            except (TypeError, ValueError) as error:
                raise _not_copied(source) from error
        if (append.position, append.row.frontier) != (head.position, head.frontier):
            raise _not_copied(source)
        _copy_requests(fetch, append)
        if not is_move:
            home.note_home(target.database, append.connection, home.BACKUP)
        append.row = append.row._replace(
            ledger_id=head.ledger_id,
            recorded_at=head.recorded_at,
            sealed_at=max(head.sealed_at, append.row.sealed_at),
        )


def _not_copied(source: Log) -> Corrupt:
    return Corrupt(f"The events of {source.name} do not give its root. Run `indexledger verify` on it.")


def _copy_requests(fetch: Fetch, append: Append) -> None:
    rows = fetch(_REQUESTS.format(""), ())
    while rows:
        append.remember_many(rows)
        rows = fetch(_REQUESTS.format("WHERE (account, request_id) > (?, ?)"), rows[-1][:2])


def backup(log: Log, path: str | Path, *, is_move: bool = False) -> None:
    """Write a checked copy to a new SQLite file. It has the projections only if the log is in SQLite.

    Unless it `is_move`, the copy's first write records a restore.
    """
    path = Path(path)
    taken = AlreadyExists(f"{path} already exists. Name a new file for the backup.")
    if os.path.lexists(path):
        raise taken
    if os.path.lexists(f"{path}-wal"):  # SQLite would apply it to the backup.
        raise AlreadyExists(f"{path}-wal is left from another ledger. Name a new file for the backup.")
    if not os.path.isdir(path.parent):
        raise Invalid(f"The folder of {path} does not exist. Create it, or name another file.")
    try:
        with new_file(path) as draft:
            _write_backup(log, draft, is_move)
    except FileExistsError:
        raise taken from None
    except (OSError, sqlite3.OperationalError) as error:
        raise Unavailable(f"Cannot write {path}: {error}. Check its folder and the free space.") from error


def private_copy(log: Log) -> Log:
    """A checked copy under the same name, which is deleted when closed."""
    folder = tempfile.TemporaryDirectory(prefix="indexledger-")
    path = Path(folder.name, "copy.db")
    backup(log, path, is_move=True)
    database = Sqlite(str(path), create=False, wait=log.database.wait, durable=False)
    database.name = log.name
    return Log(database, folder)


def _write_backup(log: Log, draft: Path, is_move: bool) -> None:
    if isinstance(log.database, Sqlite):
        with log.read() as connection, closing(sqlite3.connect(draft)) as file:
            source = connection.connection.driver_connection
            assert source is not None
            try:
                source.backup(file)
            except sqlite3.OperationalError as error:
                raise OSError(str(error)) from error  # It is the backup's disk, not the ledger's.
        with Log.open(str(draft), create=False) as copy:
            check_hashes(copy, 0, lambda _: None)
    else:
        with Log.open(str(draft), create=True) as copy:
            copy_log(log, copy)
    if not is_move:
        with Log.open(str(draft), create=False) as copy:
            copy.mark_as_backup()
    # Closing hides a failure to move the WAL into the file; this does not.
    with closing(sqlite3.connect(draft)) as file:
        file.execute("PRAGMA journal_mode = DELETE").fetchall()
