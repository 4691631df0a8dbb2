"""What the two databases and their drivers do not do by themselves."""

import fcntl
import sqlite3

import psycopg
import pytest

from indexledger.domain.errors import Unavailable
from indexledger.ledger.log import Log
from indexledger.ledger.log.databases import deadlines, sqlite
from indexledger.ledger.log.databases.postgres_names import parse
from tests.desk import Desk
from tests.scenario import instrument


def test_libpqs_keywords_and_several_hosts_name_a_postgres_ledger(
    postgres, postgres_db, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    name, place = postgres_db.rpartition("/")[2], f"127.0.0.1:{postgres.port}"
    with Log.open(
        f"host=127.0.0.1 port={postgres.port} user=postgres password=hush dbname={name}", create=True
    ) as log:
        assert log.name == postgres_db and not list(tmp_path.iterdir())
    with Log.open(
        f"postgresql://postgres@{place},{place}/{name}?target_session_attrs=primary", create=False
    ) as again:
        assert again.ledger_id == log.ledger_id


@pytest.mark.parametrize(
    ("url", "settings"),
    [
        (
            "postgresql+psycopg://u:a/b c%@h/d",
            {"user": "u", "password": "a/b c%", "host": "h", "dbname": "d"},
        ),
        ("postgres:///d?host=a:1&host=b:2", {"dbname": "d", "host": "a,b", "port": "1,2"}),
        ("postgresql:///d?options=-c+search_path=s", {"dbname": "d", "options": "-c search_path=s"}),
    ],
)
def test_the_urls_that_the_first_release_took_mean_the_same(url, settings):
    assert parse(url) == settings


def test_ledgers_in_two_schemas_each_have_a_writer(postgres_db):
    with psycopg.connect(postgres_db) as connection:
        connection.execute("CREATE SCHEMA one; CREATE SCHEMA two")
    urls = [f"{postgres_db}?options=-csearch_path%3D{schema}" for schema in ("one", "two", "two")]
    with Log.open(urls[0], create=True) as one, Log.open(urls[1], create=True) as two:
        assert one.try_lead() and two.try_lead()
        with Log.open(urls[2], create=False) as rival:
            assert rival.try_lead() is None


def test_a_long_read_may_lie_idle_and_others_may_not(postgres_db):
    with Log.open(postgres_db, create=True) as log:
        for long, limit in ((True, "0"), (False, "10min")):
            with log.read(long=long) as connection:
                assert log.database.fetch(connection, "SHOW idle_in_transaction_session_timeout") == [
                    (limit,)
                ]


def test_a_slow_statement_is_waited_for_while_the_database_works_on_it(postgres_db, monkeypatch):
    monkeypatch.setattr(deadlines, "SILENT_SECONDS", 0.1)
    with Log.open(postgres_db, create=True) as log:
        assert log.fetch("SELECT 7 FROM pg_sleep(1)") == [(7,)]


def test_a_reader_that_cannot_make_the_wal_sees_later_commits(sqlite_db, monkeypatch):
    def write(name):
        with monkeypatch.context() as patched:
            patched.setattr(sqlite.Sqlite, "_open", opening)
            with Desk(sqlite_db) as desk:
                desk.record(instrument(name))
                return desk.position

    def read_only(database, options):  # Permissions would not stop root.
        if "immutable" not in options:
            error = sqlite3.OperationalError("attempt to write a readonly database")
            error.sqlite_errorcode = sqlite3.SQLITE_READONLY
            raise error
        return opening(database, options)

    opening = sqlite.Sqlite._open
    write("A")
    monkeypatch.setattr(sqlite.Sqlite, "_open", read_only)
    monkeypatch.setattr(sqlite.os, "access", lambda *_: False)
    with Log.open(sqlite_db, create=False) as reader:
        assert reader.head().position < write("B") == reader.head().position
        with pytest.raises(Unavailable, match="written while it was being read"), reader.read():
            write("C")


def test_no_other_writer_can_begin_until_a_commit_and_its_checkpoint_are_over(sqlite_db, monkeypatch):
    def is_locked():
        with open(f"{sqlite_db}-wal", "rb") as wal:
            try:
                fcntl.flock(wal, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                return True
        return False

    with Desk(sqlite_db) as desk, Log.open(sqlite_db, create=False, wait=0.05) as other:
        after_commit, unlock = [], sqlite._Driver._unlock
        monkeypatch.setattr(
            sqlite._Driver, "_unlock", lambda self: (after_commit.append(is_locked()), unlock(self))
        )
        with desk.ledger.log.write():
            after_commit.clear()
        assert after_commit == [True] and not is_locked()
        with open(f"{sqlite_db}-wal", "rb") as wal:
            fcntl.flock(wal, fcntl.LOCK_EX)
            with pytest.raises(Unavailable, match="Another writer"), other.write():
                pass
