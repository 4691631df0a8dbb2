"""A lock that threads get in turn."""

from threading import Lock


class FairLock:
    """A plain lock can go back to the thread that just left it, so a busy feed would starve rounds."""

    def __init__(self) -> None:
        self._held, self._next = Lock(), Lock()

    def __enter__(self) -> None:
        with self._next:
            self._held.acquire()

    def __exit__(self, *_: object) -> None:
        self._held.release()
