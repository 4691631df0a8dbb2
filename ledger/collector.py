"""Keeps Python's cycle collector out of work that makes many objects."""

import gc
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_USUAL = gc.get_threshold()
_NEVER = (1 << 31) - 1
_lock = threading.Lock()
_pauses: list[bool] = []  # Those under way, on any thread.


@contextmanager
def collector_paused(*, wholly: bool) -> Iterator[None]:
    """A full collection among a million closes stops every thread for seconds, so none is made.

    Paused `wholly`, it leaves young objects alone too. That is for short work that leaves no cycles behind.
    """
    with _lock:
        _pauses.append(wholly)
        _apply()
    try:
        yield
    finally:
        with _lock:
            _pauses.remove(wholly)
            _apply()


def _apply() -> None:
    gc.set_threshold(0 if any(_pauses) else _USUAL[0], _USUAL[1], _NEVER if _pauses else _USUAL[2])
