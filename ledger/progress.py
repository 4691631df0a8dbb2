"""How long work reports on itself."""

from collections.abc import Callable

# What is being done, how much is done, and how much there is.
Progress = Callable[[str, int, int], None]


def silent(_what: str, _done: int, _total: int) -> None:
    return None
