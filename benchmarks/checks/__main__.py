"""Prints the measurements of the checks: python -m benchmarks.checks [--seed N]"""

import argparse

from benchmarks.checks.detection import ERRORS, detect
from benchmarks.checks.false_alarms import MARKETS, false_alarms
from benchmarks.checks.tables import errors_table, false_alarms_table, happenings_table


def _count(text: str) -> int:
    if (count := int(text)) < 1:
        raise argparse.ArgumentTypeError("it must be 1 or more")
    return count


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.checks")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--errors", type=_count, default=40, help="errors of each kind")
    parser.add_argument("--years", type=_count, default=20, help="index-years of each market of closes")
    parser.add_argument("--trade-days", type=_count, default=128, help="days of each market with trades")
    options = parser.parse_args()
    print(f"Simulated markets, seed {options.seed}, with the default checks.\n", flush=True)
    print(errors_table({kind: detect(kind, options.errors, options.seed) for kind in ERRORS}), flush=True)
    alarms = {
        name: false_alarms(name, 1, options.seed, options.trade_days)
        if profile.trades
        else false_alarms(name, options.years, options.seed)
        for name, profile in MARKETS.items()
    }
    print(f"\n{false_alarms_table(alarms)}\n\n{happenings_table(alarms)}")


if __name__ == "__main__":
    main()
