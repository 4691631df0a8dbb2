"""A month's evidence pack, and verifying one more day, on 22 years of history and on a tenth of it."""

import tempfile
from collections import defaultdict
from datetime import date
from decimal import Decimal
from pathlib import Path

from benchmarks.history import LAST_YEAR, NAMES, OPS, History, filing
from benchmarks.measure import Result, seconds
from indexledger.domain.facts.kinds import Fact, Price, Rate
from indexledger.ledger.application import Ledger
from indexledger.ledger.calculation.calculation import calculate
from indexledger.ledger.evidence.checkpoints import make_checkpoint
from indexledger.ledger.evidence.verification import verify
from indexledger.ledger.imports.importing import import_filings
from indexledger.ledger.log import Checkpoint
from indexledger.ledger.packs.checking import check_pack
from indexledger.ledger.packs.exporting import export_pack

MONTH = date(LAST_YEAR, 6, 1), date(LAST_YEAR, 6, 30)  # It has a review.
SIZE = "a month's evidence pack"


def _prepare(path: Path, history: History) -> Checkpoint:
    """The checkpoint is of the evening before the last day's inputs came."""
    History(history.days[:-1], history.closes[:-1]).record(path)
    day, closes = history.days[-1], history.closes[-1].tolist()
    prices: list[Fact] = [Price(day, n, Decimal(str(close))) for n, close in zip(NAMES, closes, strict=True)]
    with Ledger.open(str(path)) as ledger:
        calculate(ledger, OPS, history.days[-2])
        checkpoint = make_checkpoint(ledger, path.with_suffix(".key"))
        with ledger.write(OPS) as commit:
            import_filings(commit, [filing(prices), filing([Rate(day, "EURIBOR3M", Decimal(2))])])
        calculate(ledger, OPS, day)
    return checkpoint


def _measure(path: Path, since: Checkpoint) -> dict[str, float]:
    pack = path.with_suffix(".zip")

    def export() -> None:
        with Ledger.open(str(path)) as ledger, open(pack, "wb") as out:
            export_pack(ledger, "EW", *MONTH, path.with_suffix(".key"), out)

    def check() -> None:
        assert check_pack(pack, since.public_key).closes == 20

    def verify_a_day() -> None:
        with Ledger.open(str(path)) as ledger:
            assert verify(ledger, since=since).closes == 1

    return {
        "exporting it": seconds(export),
        SIZE: pack.stat().st_size / 1000,
        "checking it": seconds(check),
        "verifying one more day": seconds(verify_a_day),
    }


def run(quick: bool = False) -> list[Result]:
    samples: dict[str, list[list[float]]] = defaultdict(lambda: [[], []], {SIZE: [[], []]})
    with tempfile.TemporaryDirectory() as folder:
        ledgers = {Path(folder, f"{side}.db"): years for side, years in enumerate((6 if quick else 22, 2.2))}
        checkpoints = {path: _prepare(path, History.of(years)) for path, years in ledgers.items()}
        for _ in range(2 if quick else 5):
            for side, (path, since) in enumerate(checkpoints.items()):
                for name, figure in _measure(path, since).items():
                    samples[name][side].append(figure)
    return [
        Result(
            name,
            "kB" if name == SIZE else "s",
            long,
            "the same on a tenth of the history",
            short,
            at_most=1.5,
        )
        for name, (long, short) in samples.items()
    ]
