import subprocess
import sys
import threading

import pytest

from indexledger.api.local import LocalChannel
from indexledger.api.requests.progress import reported
from indexledger.client import Client, InvalidError, NotFoundError
from indexledger.v1.operations_pb2 import RebuildResponse
from tests.desk import Desk
from tests.office import closes, csv, three_days
from tests.scenario import MON, THU

INSTRUMENTS = csv("instrument,market,country,currency", "A,XAMS,NL,EUR")


def test_only_a_write_that_succeeds_creates_the_ledger(tmp_path):
    with Client.over(LocalChannel(tmp_path / "ledger.db", "ops1")) as client:
        for call in (client.status, client.rebuild, lambda: client.calculate(MON), lambda: client.reject(1)):
            with pytest.raises(NotFoundError, match="There is no ledger at"):
                call()
        with pytest.raises(InvalidError, match="unknown instrument"):
            client.import_files("prices", closes(f"{MON},A,100"))
        assert client.import_files("instruments", INSTRUMENTS, dry_run=True).summary.recorded == 1
        assert list(tmp_path.iterdir()) == []

        written = client.import_files("instruments", INSTRUMENTS)
        actor = client.event(written.position).event.actor
        assert (actor.account, actor.role, actor.declared_locally) == ("ops1", "operations", True)


@pytest.mark.parametrize(("account", "role"), [("ops1", "owner"), ("", "operations"), ("a\nb", "operations")])
def test_the_declared_identity_must_be_well_formed(tmp_path, account, role):
    with pytest.raises(InvalidError):
        Client.over(LocalChannel(tmp_path / "ledger.db", account, role)).import_files(
            "instruments", INSTRUMENTS
        )


def test_closing_a_stream_ends_its_work():
    ended = threading.Event()

    def work(progress):
        try:
            while not ended.wait(0.01):
                progress("Working", 1, 2)
        finally:
            ended.set()

    stream = reported(RebuildResponse, work)
    assert next(stream).progress.task == "Working"
    stream.close()
    assert ended.is_set()


def test_simple_queries_load_no_slow_library(sqlite_db):
    with Desk(sqlite_db) as desk:
        desk.run(three_days(), through=THU)
    script = f"""
import sys
from indexledger.client import Client
assert not any(name.startswith(("sqlalchemy", "indexledger.domain")) for name in sys.modules)
from indexledger.api.local import LocalChannel
client = Client.over(LocalChannel({sqlite_db!r}))
client.status(), client.levels("X"), client.composition("X"), client.divisors("X"), client.events("X")
client.indices(), client.changes(0), client.corrections(), client.intraday_levels("X")
slow = "pandas numpy pydantic pyarrow alembic exchange_calendars".split()
print(*(name for name in slow if name in sys.modules))
"""
    ran = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=False)
    assert (ran.stdout.strip(), ran.stderr) == ("", "")
