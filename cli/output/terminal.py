"""Writing to the terminal. Text goes out as it is: never wrapped, and never able to steer the terminal."""

import sys
from collections.abc import Iterable

from indexledger.domain.text import harmless, one_line


def say(text: str = "") -> None:
    """A result, on standard output."""
    sys.stdout.write(harmless(text) + "\n")


def note(text: str) -> None:
    """Progress, a warning or an error, on standard error."""
    sys.stdout.flush()  # In a shared pipe, what was said first comes first.
    print(harmless(text), file=sys.stderr, flush=True)


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        note(f"Warning: {one_line(warning)}")
