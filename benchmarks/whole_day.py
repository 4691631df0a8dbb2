"""A simulated day of 3,333 indices of three series on PostgreSQL, with subscribers on two query servers.

The session lasts an hour, and the feed is down for three minutes of it.
The writer's clock is stepped, so that no time is spent waiting for a round.
"""

import resource
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from datetime import timedelta
from decimal import Decimal

from benchmarks.history import filing
from benchmarks.measure import Result, seconds
from benchmarks.trading_day import DAY, FEED, OPENS, OPS, POPULAR, DayBefore, custom, messages
from indexledger.client import Client
from indexledger.domain.facts.calendar import CalendarDay
from indexledger.domain.facts.kinds import Fact, Price
from indexledger.domain.facts.policy import Remedy
from indexledger.domain.intraday.session import INTERVAL
from indexledger.domain.timestamps import nanoseconds
from indexledger.ledger.accounts import LONGEST_LIFETIME, create_account
from indexledger.ledger.application import Ledger
from indexledger.ledger.calculation.schedule import LiveDay, Schedule
from indexledger.ledger.commit import Caller
from indexledger.ledger.corrections import workflow
from indexledger.ledger.imports.importing import import_filings
from indexledger.ledger.ingest.ingestor import ingest_now

DESIGN = Caller("design1", "design", True)
INSTRUMENTS, TICKS_A_ROUND, SERIES_EACH, PATIENCE = 2000, 10_000, 21, 60
FEED_DOWN = range(24, 36)  # Rounds: long enough for an alert on every index.


class _Subscriber(threading.Thread):
    """Notes when each level of its last index came. With no indices named, it takes all."""

    def __init__(self, client: Client, indices: list[str], last: str, after: int) -> None:
        super().__init__(daemon=True)
        self.updates = client.subscribe(indices=indices, kinds="levels", after=after)
        self.arrivals: list[float] = []
        self._last = last
        self.start()

    def run(self) -> None:
        for update in self.updates:
            if update.index == self._last:
                self.arrivals.append(time.monotonic())


class _Day:
    def __init__(self, ledger: Ledger, before: DayBefore, set_clock: Callable[[int], None]) -> None:
        self.ledger, self.before, self.set_clock = ledger, before, set_clock
        self.live = LiveDay(ledger, Schedule(run="always", grace=timedelta()))
        self.subscribers: list[_Subscriber] = []
        self.delays: list[float] = []

    def step(self, round_: int) -> float:
        """The writer's time. Then it waits for the subscribers."""
        self.set_clock(round_)
        heard = [len(each.arrivals) for each in self.subscribers]
        due, took = time.monotonic(), seconds(self.live.step)
        assert not self.live.problems, self.live.problems
        for subscriber, count in zip(self.subscribers, heard, strict=True):
            while round_ >= 0 and len(subscriber.arrivals) == count:
                assert time.monotonic() < due + took + PATIENCE, "A subscriber got nothing."
                time.sleep(0.01)
        self.delays += [max(each.arrivals[-1] for each in self.subscribers) - due] if round_ >= 0 else []
        return took

    def rounds(self, count: int) -> list[float]:
        times = []
        batches = messages(self.before.ticks(count * TICKS_A_ROUND, OPENS + count * INTERVAL))
        sent_through = 0
        for number in range(1, count + 1):
            due = 0 if number in FEED_DOWN else nanoseconds(OPENS + number * INTERVAL)
            while sent_through < due and (batch := next(batches, None)):
                ingest_now(self.ledger, FEED, batch)
                sent_through = batch.time[-1]
            times.append(self.step(number))
        return times

    def close(self, after: int) -> float:
        closes: list[Fact] = [Price(DAY, name, close) for name, close in self.before.closes.items()]
        with self.ledger.write(OPS) as commit:
            import_filings(commit, [filing(closes)])
        return self.step(after + 60)  # A quarter of an hour later, the auction is over.

    def correct(self) -> tuple[float, float, int]:
        right = filing([Price(DAY, POPULAR, self.before.closes[POPULAR] * Decimal("1.05"))])
        start = time.perf_counter()
        proposal = workflow.propose(self.ledger, OPS, [right], "simulated")
        proposed = time.perf_counter()
        applied = workflow.approve(
            self.ledger, DESIGN, proposal.id, workflow.Approval(Remedy.RESTATE, "simulated")
        )
        return proposed - start, time.perf_counter() - proposed, len(applied.report.levels)


def run(quick: bool = False) -> list[Result]:
    from tests.postgres import Postgres
    from tests.servers import Process

    count, rounds, each_server = (200, 40, 5) if quick else (3333, 240, 50)
    before, now = custom(count, INSTRUMENTS, popular=0.8), [OPENS - timedelta(hours=12)]
    hours = CalendarDay(DAY, "XAMS", True, closes_at=f"{9 + rounds // 240:02}:{rounds // 4 % 60:02}")
    before, codes = replace(before, facts=(*before.facts, hours)), [f"I{n:03}" for n in range(count)]
    with ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory())
        url = stack.enter_context(Postgres(durable=True)).create_database()
        start = time.perf_counter()
        ledger = stack.enter_context(before.ledger(url, lambda: now[0]))
        created = time.perf_counter() - start
        with ledger.write(OPS) as commit:
            token = create_account(commit, "fund1", "reader", lifetime=LONGEST_LIFETIME)
        day = _Day(ledger, before, lambda number: now.__setitem__(0, OPENS + number * INTERVAL))
        for _ in range(2):
            client = Client(stack.enter_context(Process(url, folder, "--query-only")).address, token)
            some = (codes[at * 7 % count :][: SERIES_EACH // 3] for at in range(each_server - 1))
            for indices in ([], *some):
                last = (indices or codes)[-1]
                day.subscribers.append(_Subscriber(client, indices, last, ledger.log.head().position))
                stack.callback(day.subscribers[-1].updates.close)
        opening, times, closing = day.step(-1), day.rounds(rounds), day.close(rounds)
        proposing, approving, restated = day.correct()
        with ledger.read() as view:
            assert len({code for alert in view.alerts.by_id.values() for code in alert.indices}) == count
    assert restated > 2 * count, restated
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    listeners = (
        f"{len(day.subscribers)} subscribers: two take everything, and the others {SERIES_EACH} series"
    )
    return [
        Result(f"creating {count:,} indices, with their first close", "s", [created]),
        Result("their opening", "s", [opening]),
        Result("a round", "s", times, "the interval", [INTERVAL.total_seconds()] * len(times), at_most=1),
        Result("from when it is due until the last subscriber has it", "s", day.delays, note=listeners),
        Result("their close", "s", [closing]),
        Result("proposing a correction", "s", [proposing], note=f"It restates {restated:,} closes."),
        Result("approving it", "s", [approving]),
        Result("the writer's peak memory", "MB", [memory]),
    ]
