"""Fixtures that every test folder shares. Under xdist, each worker has a PostgreSQL server of its own."""

import os
import shutil
import signal
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

QUIET = (
    "--disable-background-networking --disable-component-update --disable-sync --no-first-run --disable-quic"
)

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")

# A shell starts background jobs with SIGINT ignored. Children would inherit that, but not a handler.
if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def postgres():
    """A shared server. A test that stops it must start it again."""
    from tests.postgres import Postgres

    with Postgres(durable=False) as server:
        yield server


@pytest.fixture
def sqlite_db(tmp_path):
    return str(tmp_path / "ledger.db")


@pytest.fixture
def postgres_db(postgres):
    url = postgres.start().create_database()
    yield url
    postgres.start().drop_database(url)


@pytest.fixture(params=["sqlite", "postgres"])
def db(request):
    """The target of a ledger that does not exist yet, on each database in turn."""
    return request.getfixturevalue(f"{request.param}_db")


@pytest.fixture(scope="session")
def reference_data():
    folder = os.environ.get("INDEXLEDGER_REFERENCE_DATA")
    if not folder:
        pytest.skip("INDEXLEDGER_REFERENCE_DATA does not name a folder of real market data")
    if not Path(folder).is_dir():
        pytest.fail(f"INDEXLEDGER_REFERENCE_DATA names {folder}, which is not a folder")
    return Path(folder).resolve()


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import expect, sync_playwright

    from tests.servers import PATIENCE

    if not (chromium := shutil.which("chromium")):
        pytest.skip("chromium is not on PATH, so nothing is tested in a browser")
    expect.set_options(timeout=PATIENCE * 500)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=QUIET.split())
