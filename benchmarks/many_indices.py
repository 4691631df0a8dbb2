"""One round of 500 indices with three series each, from stored ticks to a durable commit."""

import tempfile
from datetime import timedelta

from benchmarks.measure import Result, seconds
from benchmarks.trading_day import FEED, OPENS, custom, messages
from indexledger.domain.intraday.session import INTERVAL
from indexledger.ledger.calculation.schedule import LiveDay, Schedule
from indexledger.ledger.ingest.ingestor import ingest_now
from indexledger.ledger.live.reads import latest_levels

INDICES, INSTRUMENTS, TICKS_A_ROUND = 500, 2000, 10_000


def run(quick: bool = False) -> list[Result]:
    day_before, rounds, now, times = custom(INDICES, INSTRUMENTS), 3 if quick else 20, OPENS, []
    with (
        tempfile.TemporaryDirectory() as folder,
        day_before.ledger(f"{folder}/many.db", lambda: now) as ledger,
    ):
        day = LiveDay(ledger, Schedule(run="always", grace=timedelta()))
        day.step()
        for batch in messages(
            day_before.ticks(rounds * TICKS_A_ROUND, OPENS + rounds * INTERVAL, TICKS_A_ROUND)
        ):
            ingest_now(ledger, FEED, batch)
            now += INTERVAL
            times.append(seconds(day.step))
        with ledger.read() as view:
            published = [level for level in latest_levels(view).values() if level.time == now]
    if len(published) != 3 * INDICES:
        raise RuntimeError(f"The last round has {len(published)} levels.")
    note = f"40 of {INSTRUMENTS:,} simulated names each; {TICKS_A_ROUND:,} new ticks a round"
    interval = [INTERVAL.total_seconds()] * rounds
    return [Result("a round of 500 indices", "s", times, "the interval", interval, at_most=0.1, note=note)]
