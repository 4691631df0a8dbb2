"""A stored day of simulated ticks, read back and turned into 15-second levels."""

import tempfile
from collections.abc import Sequence
from datetime import timedelta

import numpy as np
import pandas as pd

from benchmarks.measure import Result, seconds
from benchmarks.trading_day import CLOSES, DAY, OPENS, OPS, custom
from indexledger.domain.intraday.ticks import Ticks
from indexledger.ledger.application import Ledger
from indexledger.ledger.calculation.calculation import calculate
from indexledger.ledger.ingest.tick_files import import_ticks
from indexledger.ledger.live.reads import intraday_levels
from indexledger.ledger.log import backup


def _frame(batches: Sequence[Ticks]) -> pd.DataFrame:
    """As pandas would read a tick file: time stamps, names and prices."""
    time, who, price = (
        np.concatenate([getattr(t, c) for t in batches]) for c in ("time", "instrument", "price")
    )
    names = pd.array(batches[0].names, "str").take(who)
    return pd.DataFrame(
        {"time": pd.to_datetime(time, utc=True), "instrument": names, "price": price / 10 ** batches[0].scale}
    )


def _grouped(frame: pd.DataFrame, closes: pd.Series, units: pd.Series) -> pd.Series:
    last = frame.groupby([frame["time"].dt.ceil("15s"), "instrument"])["price"].last().unstack()
    return last.reindex(pd.date_range(OPENS, CLOSES, freq="15s", unit="ns")).ffill().fillna(closes) @ units


def _replay(name: str, count: int, block: int, repeats: int) -> Result:
    day_before, ours, theirs = custom(1, 40), [], []
    batches = list(day_before.ticks(count, batch_size=block))
    frame = _frame(batches)
    with tempfile.TemporaryDirectory() as folder:
        with day_before.ledger(f"{folder}/day.db", lambda: CLOSES + timedelta(hours=1)) as stored:
            with stored.write(OPS) as commit:
                import_ticks(commit, "simulated", "", batches)
                state = commit.view.state("I000")
            for repeat in range(repeats):
                backup(stored.log, f"{folder}/{repeat}.db")
        closes = pd.Series([float(price) for price in state.prices], state.basket.instruments)
        units = pd.Series([float(held / state.divisor) for held in state.basket.units], closes.index)
        expected = _grouped(frame, closes, units)
        for repeat in range(repeats):
            theirs.append(seconds(lambda: _grouped(frame, closes, units)))
            with Ledger.open(f"{folder}/{repeat}.db") as ledger:
                ours.append(seconds(lambda: calculate(ledger, OPS, DAY)))
                with ledger.read() as view:
                    levels = [float(level.exact) for level in intraday_levels(view, "I000", DAY)]
            np.testing.assert_allclose(levels, expected, rtol=1e-12)
    note = f"{count:,} ticks of 40 names in SQLite; three series and the close, stored"
    return Result(name, "s", ours, "pandas group-by in memory, one series", theirs, at_most=1, note=note)


def run(quick: bool = False) -> list[Result]:
    """A short day would be all fixed costs, so a quick run only repeats less."""
    repeats = 1 if quick else 5
    return [
        _replay("day replay, ticks from a file", 5_000_000, 65_536, repeats),
        _replay("day replay, ticks from a feed's 1,000-tick messages", 5_000_000, 1000, repeats),
    ]
