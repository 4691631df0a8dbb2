"""The right of one server to write, with the fencing number that proves it."""

from abc import ABC, abstractmethod

from indexledger.domain.errors import NotWriter

TAKE_OVER = "UPDATE log_head SET fence = fence + 1"
SELECT_FENCE = "SELECT fence FROM log_head"


class Leadership(ABC):
    number: int

    @abstractmethod
    def held(self) -> bool:
        """Whether this server still leads. Once false, it stays false."""

    @abstractmethod
    def release(self) -> None:
        """Let another server lead. This log cannot write until it leads again."""


def fenced_off(name: str) -> NotWriter:
    return NotWriter(f"This server is no longer the writer of {name}. Send the request to the one that is.")
