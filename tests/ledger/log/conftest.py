import subprocess
import sys
from pathlib import Path

import pytest

from indexledger.ledger.log import Log


@pytest.fixture
def log(db):
    with Log.open(db, create=True) as opened:
        yield opened


@pytest.fixture
def spawn():
    """Start one of the programs in writers.py, and kill it afterwards."""
    started = []

    def start(*arguments):
        command = [sys.executable, "-m", "tests.ledger.log.writers", *map(str, arguments)]
        root = Path(__file__).parents[3]
        started.append(subprocess.Popen(command, cwd=root, stdin=-1, stdout=-1, text=True))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.communicate()
