"""Writing to the terminal. Text goes out as it is: never wrapped, and never able to steer the terminal."""

import re
import sys
from collections.abc import Iterable

_CONTROLS = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def harmless(text: str) -> str:
    return _CONTROLS.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


def one_line(text: str) -> str:
    """For words that hold users' text, in which a line break must not pass for a line of ours."""
    return harmless(text).replace("\n", "\\n")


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
