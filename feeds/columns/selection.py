"""`--where COLUMN=VALUE`: the rows to take from a file that covers more than is wanted."""

from collections.abc import Iterable, Sequence

from indexledger.domain.errors import Invalid
from indexledger.feeds.options import ReadOptions
from indexledger.feeds.tables import headings
from indexledger.feeds.tables.grids import composed, trimmed


class Selection:
    """A row must meet the condition on each column. Values for one column are alternatives."""

    def __init__(self, place: str, header: Sequence[str], options: ReadOptions) -> None:
        self._place, self._header, self._conditions = place, header, options.where
        self._values: dict[int, set[str]] = {}
        self._seen: dict[int, dict[str, None]] = {}
        for condition in options.where:
            heading, _, value = condition.partition("=")
            self._values.setdefault(headings.place_of(place, header, heading), set()).add(_plain(value))

    @property
    def places(self) -> list[int]:
        return list(self._values)

    def taken(self, at: int, cells: Iterable[str]) -> list[str]:
        """Of a column's distinct cells, those that meet its condition."""
        cells, seen = list(cells), self._seen.setdefault(at, {})
        if len(seen) < 20:
            seen.update(dict.fromkeys(map(trimmed, cells[:20])))
        return [cell for cell in cells if _plain(cell) in self._values[at]]

    def nothing_taken(self) -> Invalid:
        found = "; ".join(
            f"{self._header[at]!r} has {headings.listed(list(c))}" for at, c in self._seen.items()
        )
        return Invalid(
            f"{self._place}: no row meets --where {' and '.join(map(repr, self._conditions))}. {found}."
        )

    def understanding(self, count: int) -> str:
        return f"rows skipped: {count} that do not meet --where"


def _plain(cell: str) -> str:
    return composed(trimmed(cell)).casefold()
