"""Reading a range of the log in pages that are bounded in rows and in bytes."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from indexledger.ledger.log.databases.database import Rows

Fetch = Callable[[str, Sequence[Any]], Rows]

PAGE_ROWS = 2000
PAGE_BYTES = 4 << 20

_RANGE = "FROM stored_events WHERE id > ? AND id <= ? ORDER BY id"
_SIZES = f"SELECT id, length(state) {_RANGE} LIMIT {PAGE_ROWS}"
_EVENTS = f"SELECT id, originator_id, originator_version, topic, state, hash {_RANGE}"


def pages(fetch: Fetch, after: int, through: int) -> Iterator[Rows]:
    """Rows of the events table. Both databases know an event's size without reading it."""
    while after < through and (sizes := fetch(_SIZES, (after, through))):
        filled = 0
        for position, size in sizes:
            filled += size
            if filled >= PAGE_BYTES or position == sizes[-1][0]:
                yield fetch(_EVENTS, (after, position))
                after, filled = position, 0
