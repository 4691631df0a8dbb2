"""Correcting, querying and starting on 22 years of history, beside the same on a tenth of it."""

import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from decimal import Decimal
from functools import partial
from pathlib import Path

from benchmarks.history import NAMES, OPS, History, filing
from benchmarks.measure import Result, seconds
from indexledger.domain.facts.kinds import Price
from indexledger.domain.facts.policy import Remedy
from indexledger.ledger.application import Ledger
from indexledger.ledger.calculation.calculation import calculate
from indexledger.ledger.commit import Caller
from indexledger.ledger.corrections import workflow
from indexledger.ledger.corrections.proposals import correction
from indexledger.projections.compositions import composition_on
from indexledger.projections.levels import closes

DESIGN = Caller("design1", "design", True)
QUERIES = 50
START = """
import sys
from indexledger.ledger.application import Ledger
from indexledger.ledger.commit import Caller
from indexledger.ledger.calculation.steps import opening
with Ledger.open(sys.argv[1]) as ledger, ledger.write(Caller("ops1", "operations")) as commit:
    assert opening(commit.view, "EW")[1].opened
"""


def _correct(path: Path, history: History) -> None:
    """The eve of a review, so that every later level changes."""
    day = next(day for day in history.days[-270:] if (day.month, day.weekday()) == (12, 4) and day.day > 14)
    with Ledger.open(str(path)) as ledger:
        proposal = workflow.propose(ledger, OPS, [filing([Price(day, NAMES[0], Decimal(100))])], "simulated")
        applied = workflow.approve(
            ledger, DESIGN, proposal.id, workflow.Approval(Remedy.RESTATE, "simulated")
        )
        assert len(applied.report.levels) > 1000


def _query(path: Path, history: History) -> None:
    """A month of levels and a composition from a year ago, as known before the correction."""
    first, last = history.days[-270], history.days[-250]
    with Ledger.open(str(path)) as ledger:
        with ledger.read() as view:
            known_at = correction(view, 1).proposal.position
        for _ in range(QUERIES):
            with ledger.read(known_at) as view:
                assert len(closes(view.connection, view.position, "EWN", first, last)) == 21
                assert composition_on(view.connection, view.position, "EW", last)


def _start(path: Path, _history: History) -> None:
    """A new process, until it is ready to open the next day."""
    subprocess.run([sys.executable, "-c", START, str(path)], check=True)


def run(quick: bool = False) -> list[Result]:
    works: dict[str, Callable[[Path, History], None]] = {
        "correcting a year-old close": _correct,
        f"{QUERIES} as-known-at queries": _query,
        "start-up": _start,
    }
    histories = [History.of(years) for years in (6 if quick else 22, 2.2)]
    samples: dict[str, list[list[float]]] = {name: [[], []] for name in works}
    with tempfile.TemporaryDirectory() as folder:
        for side, history in enumerate(histories):
            history.record(Path(folder, f"{side}.db"))
            with Ledger.open(str(Path(folder, f"{side}.db"))) as ledger:
                calculate(ledger, OPS, history.days[-1])
        for repeat in range(2 if quick else 5):
            for side, history in enumerate(histories):
                path = Path(shutil.copy(Path(folder, f"{side}.db"), Path(folder, f"{side}-{repeat}.db")))
                with open(path, "rb") as copy:  # Or the first commit would pay for syncing the whole copy.
                    os.fsync(copy.fileno())
                for name, work in works.items():
                    samples[name][side].append(seconds(partial(work, path, history)))
    return [
        Result(name, "s", long, "the same on a tenth of the history", short, at_most=1.5)
        for name, (long, short) in samples.items()
    ]
