"""What a session keeps from one page to the next: files not yet recorded, closes under way, and notes."""

from concurrent.futures import Future
from dataclasses import dataclass, field
from threading import Lock
from typing import Generic, TypeVar

from indexledger.v1.operations_pb2 import Calculation

T = TypeVar("T")
LARGEST_UPLOAD = 64 << 20
MOST_KEPT = 20


class Recent(Generic[T]):
    """By the request id of the form that made it, so that a form sent twice makes one. The oldest go."""

    def __init__(self, room: int = 0) -> None:
        self._room, self._kept, self._lock = room, dict[str, tuple[T, int]](), Lock()

    def keep(self, key: str, value: T, size: int = 0) -> T:
        """Returns what is kept under the key, which may be an earlier value."""
        with self._lock:
            kept, _ = self._kept.setdefault(key, (value, size))
            while len(self._kept) > MOST_KEPT or sum(size for _, size in self._kept.values()) > self._room:
                del self._kept[next(iter(self._kept))]
            return kept

    def get(self, key: str) -> T | None:
        return self._kept.get(key, (None,))[0]

    def take_all(self) -> list[T]:
        with self._lock:
            taken, self._kept = self._kept, {}
            return [value for value, _ in taken.values()]


@dataclass(frozen=True)
class Note:
    """What became of a form. The next page shows it, once."""

    text: str
    tone: str = "good"
    warnings: tuple[str, ...] = ()
    token: str = ""


@dataclass
class Closing:
    trial: dict[str, str]  # The arguments of the page that it was published from.
    result: Future[Calculation] = field(default_factory=Future)
    done: int = 0
    total: int = 0

    def report(self, _: str, done: int, total: int) -> None:
        self.done, self.total = done, total


@dataclass
class Unfinished:
    uploads: Recent[list[tuple[str, bytes]]] = field(default_factory=lambda: Recent(2 * LARGEST_UPLOAD))
    closings: Recent[Closing] = field(default_factory=Recent)
    notes: Recent[Note] = field(default_factory=Recent)
    downloads: dict[str, tuple[str, int]] = field(default_factory=dict)  # By index: its day and position.
