import gzip
from pathlib import Path

import pytest

from tests.cli.running import forget_settings
from tests.formats.make_worked_ledger import WORKED


@pytest.fixture
def worked_sqlite(sqlite_db, tmp_path, monkeypatch):
    """The ledger that 1.0.0 worked on, as the command line's default."""
    Path(sqlite_db).write_bytes(gzip.decompress((WORKED / "sqlite.db.gz").read_bytes()))
    forget_settings(monkeypatch, tmp_path)
    monkeypatch.setenv("INDEXLEDGER_DB", sqlite_db)
    return sqlite_db


@pytest.fixture
def worked_postgres(postgres, postgres_db, tmp_path, monkeypatch):
    postgres.restore(postgres_db, gzip.decompress((WORKED / "postgres.sql.gz").read_bytes()))
    forget_settings(monkeypatch, tmp_path)
    monkeypatch.setenv("INDEXLEDGER_DB", postgres_db)
    return postgres_db


@pytest.fixture(params=["sqlite", "postgres"])
def worked(request):
    return request.getfixturevalue(f"worked_{request.param}")
