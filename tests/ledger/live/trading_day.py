"""The worked example on Tuesday 2024-01-09: A, B and C closed at 100, and a level is their sum / 0.3."""

from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from indexledger.client.batches import trade_batch
from indexledger.domain.arithmetic import published
from indexledger.domain.intraday.ticks import Ticks
from indexledger.ledger.application import Ledger
from indexledger.ledger.calculation.schedule import LiveDay, Schedule
from indexledger.ledger.commit import Caller
from indexledger.ledger.ingest.batches import ticks_in
from indexledger.ledger.ingest.ingestor import ingest_now
from indexledger.ledger.ingest.tick_files import import_ticks
from indexledger.ledger.live.consumed import index_ticks
from indexledger.ledger.live.controls import control
from indexledger.ledger.live.reads import intraday_levels
from tests.desk import OPS, Desk
from tests.scenario import MON, TUE, worked_example

FEED = Caller("feed1", "feed")
AMSTERDAM = ZoneInfo("Europe/Amsterdam")


def at(clock: str, day: date = TUE) -> datetime:
    return datetime.combine(day, time.fromisoformat(clock), AMSTERDAM).astimezone(ZoneInfo("UTC"))


def batch(*trades, day=TUE, **more):
    """A trade is (time, instrument, price[, id])."""
    ids = [trade[3] if len(trade) > 3 else "" for trade in trades]
    times = [at(trade[0], day) if isinstance(trade[0], str) else trade[0] for trade in trades]
    return trade_batch([t[1] for t in trades], times, [t[2] for t in trades], None, ids, **more)


def ticks(*trades, day=TUE):
    lines = np.arange(2, len(trades) + 2)
    return Ticks(**{**vars(ticks_in(batch(*trades, day=day))), "line": lines})


class TradingDay(Desk):
    def __init__(self, db=None, facts=None, through=MON, run="always", now=None):
        self.db, self.now = db, now or at("08:00")
        self.schedule = Schedule(run=run, grace=timedelta())
        super().__init__(db, lambda: self.now)
        self.record(*(facts or worked_example()))
        if through:
            assert self.calculate(through).stops == []
        self.day = LiveDay(self.ledger, self.schedule)

    def restart(self):
        self.ledger.close()
        self.ledger = Ledger.open(self.db, clock=lambda: self.now)
        self.day = LiveDay(self.ledger, self.schedule)

    def step(self, clock, day=TUE):
        self.now = at(clock, day)
        return self.day.step()

    def send(self, *trades, day=TUE, **more):
        return ingest_now(self.ledger, FEED, batch(*trades, day=day, **more))

    def trade(self, *trades, day=TUE):
        """Each arrives at its own time."""
        for trade in trades:
            self.now = max(self.now, at(trade[0], day))
            assert not self.send(trade, day=day).rejected

    def load(self, *batches, sha256="1" * 64):
        with self.ledger.write(OPS) as commit:
            return import_ticks(commit, "ticks.csv", sha256, batches)

    def control(self, clock, kind, until=None):
        self.now = at(clock)
        with self.ledger.write(OPS) as commit:
            return control(commit, "X", kind, "the feed is in doubt", until and at(until))

    def intraday(self, series="X", day=TUE, known_at=None, **options):
        with self.ledger.read(known_at) as view:
            return intraday_levels(view, series, day, **options)

    def rounds(self, series="X", day=TUE, **options):
        return {
            f"{level.time.astimezone(AMSTERDAM):%T}": (str(published(level.exact)), level.status)
            for level in self.intraday(series, day, **options)
        }

    def listed(self, day=TUE, **options):
        with self.ledger.read() as view:
            return index_ticks(view, "X", day, **options)
