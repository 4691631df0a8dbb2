"""How long a person waits for one day's level at the command line, from a server and from a file."""

import os
import tempfile
from pathlib import Path

from benchmarks.commands import INDEXLEDGER, command, served
from benchmarks.history import OPS, History
from benchmarks.measure import Result
from indexledger.ledger.accounts import create_account
from indexledger.ledger.application import Ledger
from indexledger.ledger.calculation.calculation import calculate


def _ask(name: str, where: tuple[str, str | Path], day: str, repeats: int) -> Result:
    runs = [command(INDEXLEDGER, *where, "levels", "EW", "--from", day) for _ in range(repeats)]
    assert all(day in each.printed for each in runs)
    return Result(f"one day's level {name}", "s", [each.seconds for each in runs], at_most=1 / 3)


def run(quick: bool = False) -> list[Result]:
    history, repeats = History.of(2.2 if quick else 22), 3 if quick else 15
    day = str(history.days[-1])
    with tempfile.TemporaryDirectory() as folder:
        history.record(path := Path(folder, "ledger.db"))
        with Ledger.open(str(path)) as ledger:
            calculate(ledger, OPS, history.days[-1])
            with ledger.write(OPS) as commit:
                os.environ["INDEXLEDGER_TOKEN"] = create_account(commit, "reader1", "reader")
        with served(path) as address:
            from_server = _ask("from a server", ("--server", address), day, repeats)
        del os.environ["INDEXLEDGER_TOKEN"]
        return [from_server, _ask("from a file, with --db", ("--db", path), day, repeats)]
