"""How much an SQLite ledger grows for each simulated tick, with everything that its day adds."""

import tempfile
from collections.abc import Iterator
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import numpy as np

from benchmarks.measure import Result
from benchmarks.trading_day import CLOSES, DAY, OPS, built_in, messages
from indexledger.domain.intraday.ticks import Ticks
from indexledger.ledger.application import Ledger
from indexledger.ledger.calculation.calculation import calculate
from indexledger.ledger.ingest.ingestor import Ingestor


def _harder(batches: Iterator[Ticks]) -> Iterator[Ticks]:
    """As a venue sends them: stamped to the nanosecond, and with gaps between the ids."""
    random = np.random.default_rng(1)
    for ticks in batches:
        time = np.sort(ticks.time + random.integers(0, 1000, len(ticks)))
        yield replace(ticks, time=time, trade_id=ticks.trade_id * 100 + random.integers(0, 100, len(ticks)))


def _size(folder: str) -> int:
    return sum(path.stat().st_size for path in Path(folder).iterdir())


def run(quick: bool = False) -> list[Result]:
    count, day_before = 2_000_000 if quick else 5_000_000, built_in()
    with tempfile.TemporaryDirectory() as folder:
        target = f"{folder}/day.db"
        day_before.ledger(target, lambda: CLOSES + timedelta(hours=1)).close()
        before = _size(folder)
        with Ledger.open(target) as ledger:
            with Ingestor(ledger) as ingestor:
                answers = [
                    ingestor.submit(OPS, batch) for batch in messages(_harder(day_before.ticks(count)))
                ]
            if (
                sum(answer.result().recorded for answer in answers) != count
                or calculate(ledger, OPS, DAY).stops
            ):
                raise RuntimeError("The day was not recorded whole.")
        grown = _size(folder) - before
    note = f"{count:,} ticks in 1,000-tick messages; with hashes, projections and 21 series' rounds"
    return [
        Result("disk for a tick, with size and trade id", "bytes", [grown / count], at_most=16, note=note)
    ]
