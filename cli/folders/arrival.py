"""Whether a file has arrived whole. Half a file can end in half a price."""

import fcntl
import os
import signal
import time
from collections.abc import Callable, Iterable
from pathlib import Path

UNFINISHED = (".part", ".partial", ".filepart", ".tmp", ".crdownload", "~")
TEXT = (".csv", ".tsv", ".txt")
DOUBTED_FOR = 12  # Times the usual wait.


def _is_being_written(path: Path) -> bool | None:
    """None if the system cannot tell: a lease needs Linux, a local disk, and to own the file."""
    try:
        with path.open("rb") as file:
            fcntl.fcntl(file, fcntl.F_SETSIG, signal.SIGURG)  # The usual signal would end the process.
            fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_RDLCK)
    except BlockingIOError:
        return True
    except (OSError, AttributeError):
        return None
    return False


def _may_be_cut(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            file.seek(-2, os.SEEK_END)
            return path.suffix.lower() in TEXT and not file.read().rstrip(b"\0").endswith((b"\n", b"\r"))
    except OSError:  # It is empty, or cannot be read yet.
        return True


class Arrivals:
    def __init__(self, quiet: float, clock: Callable[[], float] = time.monotonic) -> None:
        self._quiet, self._clock = quiet, clock
        self._seen: dict[Path, tuple[tuple[int, ...], float]] = {}  # How each looked, and since when.

    def complete(self, paths: Iterable[Path]) -> list[Path]:
        before, self._seen, now = self._seen, {}, self._clock()
        for path in paths:
            if not path.name.lower().endswith(UNFINISHED):
                status = path.lstat()
                look = status.st_ino, status.st_size, status.st_mtime_ns
                self._seen[path] = before[path] if before.get(path, (None,))[0] == look else (look, now)
        return [path for path, (_, since) in self._seen.items() if self._is_whole(path, now - since)]

    def _is_whole(self, path: Path, unchanged_for: float) -> bool:
        if path.is_symlink() or unchanged_for < self._quiet:
            return path.is_symlink()
        if _is_being_written(path):
            return False
        return unchanged_for >= DOUBTED_FOR * self._quiet or not _may_be_cut(path)
