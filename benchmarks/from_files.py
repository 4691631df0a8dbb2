"""From a folder of files to stored levels in one command, beside a script that reads them and runs bt."""

import csv
import sys
import tempfile
from pathlib import Path

from benchmarks.commands import INDEXLEDGER, command
from benchmarks.folders import write_folder
from benchmarks.history import History
from benchmarks.measure import Result

BT = """
import sys
import bt
import pandas as pd

rows = pd.read_csv(sys.argv[1], parse_dates=["date"])
prices = rows.pivot(index="date", columns="instrument", values="close")
fridays = pd.date_range(prices.index[0], prices.index[-1], freq="WOM-3FRI")
reviews = [prices.index[0], *(prices.index.asof(day) for day in fridays if day.month % 3 == 0)]
steps = [bt.algos.RunOnDate(*reviews), bt.algos.SelectAll(), bt.algos.WeighEqually(), bt.algos.Rebalance()]
test = bt.Backtest(bt.Strategy("equal", steps), prices, integer_positions=False, progress_bar=False)
test.run()
print(test.strategy.prices.iloc[-1] * 10)
"""


def _compare(years: int, names: int, repeats: int) -> Result:
    ours, theirs = [], []
    with tempfile.TemporaryDirectory() as place:
        folder = write_folder(Path(place, "files"), History.of(years, names))
        for repeat in range(repeats):
            own = command(INDEXLEDGER, "--db", Path(place, f"{repeat}.db"), "run", folder, "--format", "csv")
            other = command(sys.executable, "-c", BT, folder / "prices.csv")
            level = float(next(csv.DictReader(own.printed.splitlines()))["exact"])
            assert abs(level / float(other.printed) - 1) < 1e-4, f"they disagree: {level}, {other.printed}"
            ours.append(own.seconds)
            theirs.append(other.seconds)
    name = f"files to stored levels, {years} years of {names} names"
    return Result(name, "s", ours, "a script with bt", theirs, at_most=1, note=f"both end at {level:.1f}")


def run(quick: bool = False) -> list[Result]:
    return [_compare(2, 40, 2)] if quick else [_compare(22, 40, 5), _compare(5, 500, 5)]
