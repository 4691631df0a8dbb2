"""A benchmark's result: our figure beside a baseline from the same run."""

import importlib
import statistics
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Result:
    """One sample of each a repeat. With no baseline, the target is for our own figure."""

    name: str
    unit: str
    ours: Sequence[float]
    baseline_name: str = ""
    baseline: Sequence[float] = ()
    at_least: float | None = None
    at_most: float | None = None
    note: str = ""

    @property
    def ratios(self) -> list[float]:
        if not self.baseline:
            return list(self.ours)
        return [ours / baseline for ours, baseline in zip(self.ours, self.baseline, strict=True)]

    @property
    def met(self) -> bool | None:
        ratio = statistics.median(self.ratios)
        if self.at_least is not None:
            return ratio >= self.at_least
        return None if self.at_most is None else ratio <= self.at_most


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def run_one(name: str, quick: bool) -> list[Result]:
    results: list[Result] = importlib.import_module(f"benchmarks.{name}").run(quick)
    return results
