"""The long run: python -m tests.histories [--seeds N] [--first N] [--only WORD]"""

import argparse
import random
import sys
import tempfile
import traceback
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from tests.histories.history import RunsOut
from tests.histories.properties import PROPERTIES


def attempt(check, seed):
    with tempfile.TemporaryDirectory(prefix="indexledger-histories-") as folder:
        try:
            return check(random.Random(seed), Path(folder)) or "held"
        except RunsOut:
            return "ran out of companies"
        except Exception as failure:
            print(
                f"{check.__name__}, seed {seed}:",
                *traceback.format_exception_only(failure),
                end="",
                flush=True,
            )
            return "FAILED"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Checks the properties on many simulated histories.")
    parser.add_argument("--seeds", type=int, default=100, help="for each property")
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--only", default="", help="a word in the property's name")
    options, failures = parser.parse_args(), 0
    with ProcessPoolExecutor() as pool:
        for check in (check for check in PROPERTIES if options.only in check.__name__):
            seeds = range(options.first, options.first + options.seeds)
            results = Counter(pool.map(partial(attempt, check), seeds))
            print(f"{check.__name__.replace('_', ' ')}: {dict(results)}", flush=True)
            failures += results["FAILED"]
    sys.exit(failures > 0)
