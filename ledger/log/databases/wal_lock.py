"""Keeps one connection's checkpoint apart from another's write.

A commit checkpoints after it has let go of SQLite's write lock. Before 3.51.3, a write that starts the WAL
anew just then can later be skipped, and lost: "the WAL-reset bug" in SQLite's documentation.
"""

import fcntl
import os
import time
from pathlib import Path

POLL_SECONDS = 0.001


class WalLock:
    """It is on the WAL, where SQLite has no lock of its own that closing a descriptor would drop."""

    def __init__(self) -> None:
        self._descriptor: int | None = None

    def acquire(self, ledger: Path, wait: float) -> bool:
        try:
            self._descriptor = descriptor = os.open(f"{ledger}-wal", os.O_RDONLY)
        except FileNotFoundError:  # It has another journal, which is not checkpointed.
            return True
        deadline = time.monotonic() + wait
        while True:
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
                return True
            except BlockingIOError:
                if time.monotonic() > deadline:
                    self.release()
                    return False
            time.sleep(POLL_SECONDS)

    def release(self) -> None:
        if self._descriptor is not None:
            fcntl.flock(self._descriptor, fcntl.LOCK_UN)  # A child process may share the descriptor.
            os.close(self._descriptor)
            self._descriptor = None
