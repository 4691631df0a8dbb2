import shutil
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from indexledger.domain.errors import Corrupt, Invalid, NotFound, Refusal
from indexledger.ledger.log import Log, opening, schema
from tests.ledger.log.writers import checked_states, numbered, record, tamper


def test_a_missing_ledger_is_not_made_by_reading(db, tmp_path):
    with pytest.raises(NotFound, match="no ledger"):
        Log.open(db, create=False)
    assert not list(tmp_path.iterdir())


def test_an_empty_file_counts_as_missing(sqlite_db):
    Path(sqlite_db).touch()
    with pytest.raises(NotFound):
        Log.open(sqlite_db, create=False)
    with Log.open(sqlite_db, create=True) as log, Log.open(f"sqlite:///{sqlite_db}", create=False) as again:
        assert again.ledger_id == log.ledger_id


@pytest.mark.parametrize("content", [b"\n", b"date,close\n" * 500, None], ids=["byte", "text", "sqlite"])
def test_another_kind_of_file_is_refused_untouched(tmp_path, content):
    path = tmp_path / "other"
    path.write_bytes(content or b"")
    if content is None:
        with closing(sqlite3.connect(path)) as other:
            other.execute("CREATE TABLE recipes (name)")
    before = path.read_bytes()
    with pytest.raises(Invalid, match="is not a ledger"):
        Log.open(str(path), create=True)
    assert (path.read_bytes(), list(tmp_path.iterdir())) == (before, [path])


@pytest.mark.parametrize("name", [".", "absent/ledger.db"])
def test_a_folder_or_a_missing_one_is_refused(tmp_path, name):
    with pytest.raises(Invalid, match="folder"):
        Log.open(str(tmp_path / name), create=True)


def test_a_missing_database_says_how_to_create_it(postgres):
    with pytest.raises(Invalid, match="createdb"):
        Log.open(postgres.url("absent"), create=True)


def test_passwords_are_never_shown(postgres, postgres_db):
    with Log.open(
        postgres_db.replace("postgres@", "postgres:s3cret@") + "?password=s3cret", create=True
    ) as log:
        assert log.name == postgres_db
    server = f"127.0.0.1:{postgres.port}"
    for target in [
        f"postgresql://stranger:s3cret@{server}/x",
        f"postgresql://postgres:a@s3cret@{server}/x",
        f"postgresql://postgres:s3cret@{server}/x?colour=red",
        f"postgresql:/postgres:s3cret@{server}/x",
        f"mysql://postgres:s3cret@{server}/x",
        "dbname=x password=s3cret",
    ]:
        with pytest.raises(Refusal) as refusal:
            Log.open(target, create=False)
        assert "s3cret" not in str(refusal.value)


def test_a_failed_setup_creates_nothing(db):
    with pytest.raises(ZeroDivisionError):
        Log.open(db, create=True, setup=lambda _: 1 / 0)
    with pytest.raises(NotFound):
        Log.open(db, create=False)


def test_the_migrations_make_the_tables_that_the_code_expects(log):
    with log.read() as connection:
        assert compare_metadata(MigrationContext.configure(connection), schema.metadata) == []


def test_a_newer_format_is_refused_by_name(log, db):
    tamper(log, "UPDATE log_head SET format = 7")
    for attempt in (lambda: Log.open(db, create=False), lambda: record(log, b"x")):
        with pytest.raises(Invalid, match="format 7"):
            attempt()


def test_an_older_format_is_migrated_by_its_first_write(log, db, tmp_path, monkeypatch):
    record(log, b"kept")
    now = schema.FORMAT_VERSION
    later = shutil.copytree(opening.MIGRATIONS, tmp_path / "migrations")
    (later / "versions" / "later.py").write_text(
        f"from alembic import op\nrevision, down_revision = '{now + 1}', '{now}'\n"
        "def upgrade(): op.execute('CREATE TABLE added (id INTEGER)')\n"
    )
    monkeypatch.setattr(opening, "MIGRATIONS", later)
    monkeypatch.setattr(schema, "FORMAT_VERSION", now + 1)
    with Log.open(db, create=False) as newer:
        assert (newer.head_row().format, checked_states(newer)) == (now, [b"kept"])
        record(newer, b"more")
        assert (newer.head_row().format, checked_states(newer)) == (now + 1, [b"kept", b"more"])
        assert newer.fetch("SELECT id FROM added") == []


def test_a_truncated_file_is_corrupt(sqlite_db):
    with Log.open(sqlite_db, create=True) as log:
        record(log, *numbered(500))
    Path(sqlite_db).write_bytes(Path(sqlite_db).read_bytes()[:20_000])
    with pytest.raises(Corrupt, match="damaged"):
        Log.open(sqlite_db, create=False)


def test_a_read_only_file_can_be_read(spawn):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "ledger.db")
        with Log.open(str(path), create=True) as log:
            record(log, *numbered(3))
        path.chmod(0o444)
        path.parent.chmod(0o555)
        count, refusal = spawn("read_without_rights", path).stdout
        assert count == "3\n"
        assert "read-only" in refusal
