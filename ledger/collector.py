"""Keeps Python's cycle collector out of work that makes many objects and no cycles.

Looking for cycles takes a tenth of a calculation's time. Among a million closes it stops every thread for
seconds.
"""

import gc
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_lock = threading.Lock()
_pauses: list[bool] = []  # For each that is under way: whether the collector was on before the first.


@contextmanager
def collector_paused() -> Iterator[None]:
    with _lock:
        _pauses.append(_pauses[0] if _pauses else gc.isenabled())
        gc.disable()
    try:
        yield
    finally:
        with _lock:
            if _pauses.pop() and not _pauses:
                gc.enable()
