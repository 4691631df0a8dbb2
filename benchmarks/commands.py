"""Runs a whole command, as a user would, and measures it from outside."""

import compileall
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import NamedTuple

INDEXLEDGER = str(Path(sys.executable).with_name("indexledger"))
# A child's peak memory starts at that of its parent, so a small process in between starts and measures it.
_MEASURE = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


class Ran(NamedTuple):
    seconds: float
    megabytes: float
    printed: str


@cache
def _compile() -> None:
    """As pip does for an installed copy, and has done for the baselines."""
    for package in ("api", "cli", "client", "console", "domain", "feeds", "ledger", "projections", "protos"):
        compileall.compile_dir(Path(__file__).parent.parent / package, quiet=1)


def command(*words: str | Path) -> Ran:
    _compile()
    done = subprocess.run([sys.executable, "-c", _MEASURE, *map(str, words)], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    printed, _, last = done.stdout.rstrip().rpartition("\n")
    took, kilobytes = map(float, last.split())
    return Ran(took, kilobytes / 1024, printed)


@contextmanager
def served(path: Path) -> Iterator[str]:
    """The address of a `serve` process on that ledger."""
    _compile()
    words = [INDEXLEDGER, "--db", str(path), "--signing-key", f"{path}.key", "serve", "--port", "0"]
    with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        try:
            assert server.stdout
            yield server.stdout.readline().split()[2].rstrip(",")
        finally:
            server.terminate()
