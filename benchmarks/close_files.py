"""Importing a long file of closes: the time beside pandas reading it, and the memory as it grows tenfold."""

import sys
import tempfile
from pathlib import Path

from benchmarks.commands import INDEXLEDGER, Ran, command
from benchmarks.folders import write_folder
from benchmarks.history import History
from benchmarks.measure import Result

NAMES = 1000
PANDAS = """
import sys
import pandas as pd

pd.read_csv(sys.argv[1], parse_dates=["date"]).pivot(index="date", columns="instrument", values="close")
"""


def _folder(place: str, closes: int) -> Path:
    whole = History.of(22, NAMES)
    days = closes // NAMES
    return write_folder(Path(place, str(closes)), History(whole.days[-days:], whole.closes[-days:]))


def _import(folder: Path, repeat: int = 0) -> Ran:
    ledger = INDEXLEDGER, "--db", folder / f"{repeat}.db"
    command(*ledger, "import", "instruments", folder / "instruments.csv")
    return command(*ledger, "import", "prices", folder / "prices.csv")


def run(quick: bool = False) -> list[Result]:
    million = 100_000 if quick else 1_000_000
    with tempfile.TemporaryDirectory() as place:
        folder = _folder(place, million)
        pairs = [
            (
                _import(folder, repeat).seconds,
                command(sys.executable, "-c", PANDAS, folder / "prices.csv").seconds,
            )
            for repeat in range(2 if quick else 5)
        ]
        few, many = (_import(_folder(place, closes)) for closes in (million // 2, million * 5))
    ours, theirs = zip(*pairs, strict=True)
    name, note = (
        f"peak memory, importing {million * 5:,} closes",
        f"{many.seconds:.1f} s; a tenth took {few.seconds:.1f} s",
    )
    return [
        Result(f"importing {million:,} closes", "s", ours, "pandas reading and pivoting", theirs, at_most=6),
        Result(name, "MB", [many.megabytes], "a tenth of them", [few.megabytes], at_most=1.5, note=note),
        Result(f"{name}, in all", "MB", [many.megabytes], at_most=600),
    ]
