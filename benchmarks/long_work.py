"""How late a server's rounds and acknowledgements come during long work, beside the same at rest."""

import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

import numpy as np

from benchmarks.commands import INDEXLEDGER, command, served
from benchmarks.history import LAST_YEAR, NAMES, OPS, History
from benchmarks.measure import Result
from indexledger.client import Client, File
from indexledger.client.batches import trade_batch
from indexledger.ledger.accounts import create_account
from indexledger.ledger.application import Ledger
from indexledger.ledger.calculation.calculation import calculate
from indexledger.ledger.calendars import find_calendar
from indexledger.v1.live_pb2 import IngestRequest

TRADED = [f"SIMULATED{number:02}" for number in range(1, 21)]
ROLES = {"feed1": "feed", "ops1": "operations", "design1": "design", "reader1": "reader"}
BATCH_EVERY = 0.05


class _Watch:
    """A simulated feed and a subscriber, which note each delay with the time at which it ended."""

    def __init__(self, feed: Client, reader: Client) -> None:
        self.acknowledgements: list[tuple[float, float]] = []
        self.rounds: list[tuple[float, float]] = []
        self.late = 0
        self._sent: dict[str, float] = {}
        self._stopped = threading.Event()
        self._updates = reader.subscribe("SIMULATED", kinds="levels")
        self._threads = [
            threading.Thread(target=self._feed, args=(feed,)),
            threading.Thread(target=self._read),
        ]
        for thread in self._threads:
            thread.start()

    def _batches(self) -> Iterator[IngestRequest]:
        while not self._stopped.wait(BATCH_EVERY):
            self._sent[name := f"batch-{time.time_ns()}"] = time.time()
            yield trade_batch(TRADED, [time.time_ns()] * 20, [5000] * 20, scale=2, request_id=name)

    def _feed(self, client: Client) -> None:
        for answer in client.ingest(self._batches()):
            self.late += answer.late
            self.acknowledgements.append((time.time(), time.time() - self._sent.pop(answer.request_id)))

    def _read(self) -> None:
        for update in self._updates:
            if not update.snapshot and not update.levels.close:
                self.rounds.append((time.time(), time.time() - update.levels.time.seconds))

    def worst(self, work: Callable[[], object]) -> tuple[float, float, float]:
        """The longest delay of an acknowledgement and of a round, through the first round after the work."""
        began = time.time()
        work()
        ended = time.time()
        while not self.rounds or self.rounds[-1][0] < ended:
            time.sleep(0.1)
        waits = [max(d for at, d in delays if at >= began) for delays in (self.acknowledgements, self.rounds)]
        return waits[0], waits[1], ended - began

    def close(self) -> None:
        self._stopped.set()
        self._updates.close()
        for thread in self._threads:
            thread.join()


def _closes(count: int) -> tuple[File, File]:
    """A year of them, after the history's end."""
    days = find_calendar("XAMS", LAST_YEAR + 1).days[:250]
    names = [f"NEW{number:04}" for number in range(count // len(days))]
    walks = np.exp(np.cumsum(np.random.default_rng(2).normal(0, 0.01, (len(days), len(names))), axis=0))
    rows = (
        f"{day},{name},{100 * close:.3f}\n"
        for day, closes in zip(days, walks.tolist(), strict=True)
        for name, close in zip(names, closes, strict=True)
    )
    listed = "".join(f"{name},XAMS,NL,EUR\n" for name in names)
    return (
        File("instruments.csv", f"instrument,market,country,currency\n{listed}".encode()),
        File("prices.csv", f"date,instrument,close\n{''.join(rows)}".encode()),
    )


def _prepare(path: Path, history: History) -> dict[str, str]:
    history.record(path)
    with Ledger.open(str(path)) as ledger:
        calculate(ledger, OPS, history.days[-1])
        with ledger.write(OPS) as commit:
            tokens = {name: create_account(commit, name, role) for name, role in ROLES.items()}
    command(INDEXLEDGER, "--db", path, "simulate-feed", "--prepare")
    return tokens


def _is_review(day: date) -> bool:
    return day.month % 3 == 0 and day.weekday() == 4 and 14 < day.day < 22


def _works(ops: Client, design: Client, history: History, count: int) -> dict[str, Callable[[], object]]:
    instruments, closes = _closes(count)
    # The close before the first review, so that every later level changes.
    at, day = next((at, day) for at, day in enumerate(history.days) if _is_review(day))
    wrong = f"date,instrument,close\n{day},{NAMES[0]},{history.closes[at][0] * 1.05:.3f}\n"

    def restate() -> None:
        proposal = ops.propose("prices", File("close.csv", wrong.encode()), "simulated")
        applied = design.approve(proposal.id, outcome="restate", reason="simulated")
        assert len(applied.report.levels) > 3 * len(history.days)

    def load(dry_run: bool) -> None:
        ops.import_files("instruments", instruments)
        ops.import_files("prices", closes, dry_run=dry_run)

    return {
        f"a restatement of {len(history.days):,} days": restate,
        f"a dry run of {count:,} closes": lambda: load(dry_run=True),
        f"an import of {count:,} closes": lambda: load(dry_run=False),
        "a rebuild": ops.rebuild,
    }


def run(quick: bool = False) -> list[Result]:
    if datetime.now(UTC).date() != (datetime.now(UTC) + timedelta(minutes=30)).date():
        time.sleep(40 * 60)  # The simulated index closes at midnight.
    history, results = History.of(2.2 if quick else 22), []
    with tempfile.TemporaryDirectory() as folder:
        tokens = _prepare(path := Path(folder, "ledger.db"), history)
        with served(path) as address:
            clients = {name: Client(address, token) for name, token in tokens.items()}
            works = _works(clients["ops1"], clients["design1"], history, 55_000 if quick else 1_000_000)
            watch = _Watch(clients["feed1"], clients["reader1"])
            try:
                while not watch.rounds or watch.rounds[-1][1] > 15:  # It makes up the day's earlier rounds.
                    time.sleep(0.5)
                rest = watch.worst(lambda: time.sleep(15))
                for name, work in works.items():
                    acknowledgement, round_, seconds = watch.worst(work)
                    note = (
                        f"It took {seconds:.0f} s. The latest acknowledgement: {acknowledgement:.2f} s "
                        f"({rest[0]:.2f} at rest). The latest round: {round_:.2f} s ({rest[1]:.2f} at rest). "
                        f"Trades marked late so far: {watch.late}."
                    )
                    later = max(acknowledgement - rest[0], round_ - rest[1])
                    results.append(
                        Result(f"publication during {name}", "s later", [later], at_most=2, note=note)
                    )
            finally:
                watch.close()
    return results
