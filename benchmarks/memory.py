"""The peak memory of a process that takes in a whole simulated day and publishes its rounds."""

import resource
import sys
import tempfile
from collections import deque
from concurrent.futures import Future
from datetime import timedelta
from pathlib import Path

from benchmarks.measure import Result
from benchmarks.trading_day import FEED, OPENS, DayBefore, apart, built_in, messages
from indexledger.domain.timestamps import moment_of
from indexledger.ledger.application import Ledger
from indexledger.ledger.calculation.schedule import LiveDay, Schedule
from indexledger.ledger.ingest.ingestor import Ingestor
from indexledger.v1.live_pb2 import IngestResponse

IN_FLIGHT = 128


def _peak_megabytes() -> float:
    # On Linux, ru_maxrss starts at the parent's size.
    if (status := Path("/proc/self/status")).exists():
        return int(status.read_text().partition("VmHWM:")[2].split()[0]) * 1024 / 1e6
    return (
        resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
    )


def _ingest(target: str, day_before: DayBefore, count: int) -> float:
    now, recorded, answers = OPENS, 0, deque[Future[IngestResponse]]()
    with Ledger.open(target, clock=lambda: now) as ledger, Ingestor(ledger) as ingestor:
        day, due = LiveDay(ledger, Schedule(run="always", grace=timedelta(minutes=1))), OPENS
        for batch in messages(day_before.ticks(count)):
            now = moment_of(batch.time[-1])
            answers.append(ingestor.submit(FEED, batch))
            if len(answers) > IN_FLIGHT:
                recorded += answers.popleft().result().recorded
            if now >= due:
                due = day.step()
        recorded += sum(answer.result().recorded for answer in answers)
        now += timedelta(hours=1)
        day.step()
    if recorded != count or day.problems:
        raise RuntimeError(f"{recorded:,} of {count:,} ticks were recorded. {day.problems}")
    return _peak_megabytes()


def _peak(count: int) -> float:
    with tempfile.TemporaryDirectory() as folder:
        built_in().ledger(f"{folder}/day.db", lambda: OPENS).close()
        return apart(_ingest, f"{folder}/day.db", DayBefore((), built_in().closes), count)


def run(quick: bool = False) -> list[Result]:
    few = 500_000 if quick else 5_000_000
    small, large, name = [_peak(few)], [_peak(10 * few)], f"peak memory, ingesting {10 * few:,} ticks"
    note = "1,000-tick messages, 21 series, all 2,041 rounds and the close"
    return [
        Result(name, "MB", large, f"{few:,} ticks", small, at_most=1.2, note=note),
        Result(f"{name}, in all", "MB", large, at_most=600),
    ]
