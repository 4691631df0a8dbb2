"""A position with its event's hash. After a restore the same position can hold another event."""

from typing import NamedTuple

SELECT_HASH = "SELECT hash FROM stored_events WHERE id = ?"


class Mark(NamedTuple):
    position: int
    hash: bytes  # Or its first bytes. Empty at position 0.

    @property
    def digits(self) -> str:
        """As clients get it."""
        return self.hash[:8].hex()
