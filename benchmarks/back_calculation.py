"""22 years of five series, read from the ledger and stored in it, beside bt's one series in memory."""

import shutil
import tempfile
import time
from datetime import date
from pathlib import Path

import bt
import pandas as pd

from benchmarks.history import OPS, History
from benchmarks.measure import Result
from indexledger.domain.facts.calendar import friday
from indexledger.ledger.application import Ledger
from indexledger.ledger.calculation.calculation import calculate
from indexledger.projections.levels import closes


def _ours(path: Path, through: date) -> tuple[float, float]:
    start = time.perf_counter()
    with Ledger.open(str(path)) as ledger:
        stops = calculate(ledger, OPS, through).stops
        took = time.perf_counter() - start
        assert not stops, stops
        with ledger.read() as view:
            return took, float(closes(view.connection, view.position, "EW", through)[0].latest.exact)


def _theirs(history: History) -> tuple[float, float]:
    prices = pd.DataFrame(history.closes, pd.DatetimeIndex(history.days), history.names)
    fridays = [friday(year, month, 3) for year in sorted(set(prices.index.year)) for month in (3, 6, 9, 12)]
    reviews = [
        prices.index[0],
        *(prices.index.asof(pd.Timestamp(day)) for day in fridays if day > history.days[0]),
    ]
    start = time.perf_counter()
    steps = [
        bt.algos.RunOnDate(*reviews),
        bt.algos.SelectAll(),
        bt.algos.WeighEqually(),
        bt.algos.Rebalance(),
    ]
    test = bt.Backtest(bt.Strategy("equal", steps), prices, integer_positions=False, progress_bar=False)
    test.run()
    return time.perf_counter() - start, float(test.strategy.prices.iloc[-1]) * 10


def _compare(history: History, repeats: int, at_most: float | None) -> Result:
    ours, theirs = [], []
    with tempfile.TemporaryDirectory() as folder:
        history.record(facts := Path(folder, "facts.db"))
        for repeat in range(repeats):
            took, level = _ours(shutil.copy(facts, Path(folder, f"{repeat}.db")), history.days[-1])
            baseline, their_level = _theirs(history)
            assert abs(level / their_level - 1) < 1e-4, f"the two disagree: {level} and {their_level}"
            ours.append(took)
            theirs.append(baseline)
    name = f"back-calculation of {len(history.names):,} names"
    note = f"{len(history.days)} days; both end at {level:.1f}"
    return Result(name, "s", ours, "bt, one series in memory", theirs, at_most=at_most, note=note)


def run(quick: bool = False) -> list[Result]:
    if quick:
        return [_compare(History.of(4), 2, 1)]
    sizes = (40, 5, 1), (500, 3, 0.33), (3000, 1, None)
    return [_compare(History.of(22, names), repeats, at_most) for names, repeats, at_most in sizes]
