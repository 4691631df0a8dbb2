"""Runs the benchmarks, each in a process of its own: python -m benchmarks [--quick] [NAME...]"""

import argparse
import multiprocessing
import os
import platform
import statistics
import sys
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor

from benchmarks.measure import Result, run_one

BENCHMARKS = (
    "ingest",
    "long_work",
    "from_files",
    "close_files",
    "back_calculation",
    "day_replay",
    "simple_query",
    "long_history",
    "evidence",
    "subscribers",
    "many_indices",
    "whole_day",
    "memory",
    "disk",
)


def _figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 1000 else f"{value:.3g}"


def _spread(samples: Sequence[float]) -> str:
    span = f" ({_figure(min(samples))} to {_figure(max(samples))})" if len(samples) > 1 else ""
    return _figure(statistics.median(samples)) + span


def report(result: Result) -> str:
    lines = [result.name, f"  ours      {_spread(result.ours)} {result.unit}"]
    if result.baseline:
        lines.append(f"  baseline  {_spread(result.baseline)} {result.unit}: {result.baseline_name}")
        lines.append(f"  ratio     {_spread(result.ratios)}")
    if result.met is not None:
        target = (
            f"at least {result.at_least:g}" if result.at_least is not None else f"at most {result.at_most:g}"
        )
        lines.append(f"  target    {target}: {'met' if result.met else 'MISSED'}")
    return "\n".join(lines + [f"  {result.note}"] * bool(result.note))


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks")
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of: {', '.join(BENCHMARKS)}")
    parser.add_argument("--quick", action="store_true", help="smaller sizes, which do not test the targets")
    options = parser.parse_args()
    if unknown := set(options.names) - set(BENCHMARKS):
        parser.error(f"no benchmark is called {', '.join(sorted(unknown))}")
    machine = f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}"
    print(f"{machine}. Medians, with their range.")
    missed = []
    for name in options.names or BENCHMARKS:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            for result in pool.submit(run_one, name, options.quick).result():
                print(f"\n{report(result)}", flush=True)
                missed += [result.name] * (result.met is False)
    print(f"\nMissed: {'; '.join(missed)}" if missed else "\nEvery target is met.")
    return int(bool(missed) and not options.quick)


if __name__ == "__main__":
    sys.exit(main())
