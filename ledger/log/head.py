"""The log's head: the one row that changes, with its last position and its writer's fencing number."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from indexledger.domain.errors import Corrupt


@dataclass(frozen=True, slots=True)
class Head:
    """The last position, and its record time in microseconds since the epoch. Both are 0 when empty."""

    position: int
    recorded_at: int


class HeadRow(NamedTuple):
    format: int
    ledger_id: str
    position: int
    recorded_at: int
    sealed_at: int
    fence: int
    frontier: bytes

    @classmethod
    def of(cls, rows: Sequence[Sequence[Any]], name: str) -> "HeadRow":
        if len(rows) != 1 or tuple(map(type, rows[0])) != (int, str, int, int, int, int, bytes):
            raise Corrupt(f"The head of {name} is missing or damaged. Restore the ledger from a backup.")
        return cls(*rows[0])

    @property
    def sealed(self) -> int:
        """Every later commit has a record time after this."""
        return max(self.recorded_at, self.sealed_at)


SELECT_HEAD = f"SELECT {', '.join(HeadRow._fields)} FROM log_head"
