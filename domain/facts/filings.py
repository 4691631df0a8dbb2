"""Facts as they were handed in, with the place that each came from."""

from abc import abstractmethod
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from functools import cached_property
from itertools import compress
from typing import Any, NamedTuple

from indexledger.domain.facts.kinds import Action, Fact, Price


class Entry(NamedTuple):
    fact: Fact
    line: int = 0


class DayOfCloses(NamedTuple):
    """In the file's order. Figures are text as it is stored, and "" where one is not given."""

    day: date
    instruments: list[str]
    closes: list[str]
    volumes: list[str]
    turnovers: list[str]
    lines: list[int]

    def only(self, wanted: Collection[object] | None) -> "DayOfCloses":
        """`wanted` has a truth for each row. None is all."""
        if wanted is None:
            return self
        columns: list[Any] = [list(compress(column, wanted)) for column in self[1:]]
        return DayOfCloses(self.day, *columns)

    def entries(self) -> Iterator[Entry]:
        for name, close, *others, line in zip(*self[1:], strict=True):
            volume, turnover = (Decimal(text) if text else None for text in others)
            yield Entry(Price(self.day, name, Decimal(close), volume, turnover), line)


class CloseColumns(Sequence[Entry]):
    """A long file's closes: all valid, and none twice. Asking for one as an entry makes them all."""

    @property
    @abstractmethod
    def days(self) -> Sequence[date]: ...

    @abstractmethod
    def by_day(self) -> Iterator[DayOfCloses]:
        """Oldest first."""

    @cached_property
    def _entries(self) -> list[Entry]:
        return sorted((entry for closes in self.by_day() for entry in closes.entries()), key=lambda e: e.line)

    def __getitem__(self, at: Any) -> Any:
        return self._entries[at]

    def __iter__(self) -> Iterator[Entry]:
        return iter(self._entries)


@dataclass(frozen=True, slots=True)
class Filing:
    """One file's facts. Instruments are still as the file names them: by id or by ISIN."""

    name: str
    sha256: str
    entries: Sequence[Entry]
    withdraw: bool = False
    warnings: tuple[str, ...] = ()
    understanding: tuple[str, ...] = ()  # How the file was read, for a dry run.
    # For a fact that spans rows: from its first line and a row's name, that row's line.
    row_lines: Mapping[tuple[int, str], int] = field(default_factory=dict)
    of_definition: bool = False  # An index's own composition file, which lists all its dates up to the last.
    skipped: int = 0  # Rows that the options left out.
    cancelled: frozenset[int] = frozenset()  # The lines that take their fact back, if it is on record.
    actions_beside: tuple[Entry, ...] = ()  # The dividends and splits that a file of prices also holds.
    adjusted_on: date | None = None  # If set, its vendor adjusted it for the splits up to this day.

    def holds(self, kind: type[Fact]) -> bool:
        if isinstance(self.entries, CloseColumns):
            return kind is Price
        return bool(self.entries) and isinstance(self.entries[0].fact, kind)

    @property
    def kinds(self) -> Collection[str]:
        if isinstance(self.entries, CloseColumns):
            return [Price.kind]
        return dict.fromkeys(entry.fact.kind for entry in self.entries)

    @property
    def days(self) -> Collection[date]:
        if isinstance(self.entries, CloseColumns):
            return self.entries.days
        return {entry.fact.day for entry in self.entries}

    @property
    def standing(self) -> Sequence[Entry]:
        """The entries that it does not take back."""
        return () if self.withdraw else [entry for entry in self.entries if entry.line not in self.cancelled]

    def place(self, entry: Entry, row: str = "") -> str:
        line = self.row_lines.get((entry.line, row), entry.line)
        return f"{self.name}, line {line}" if line else self.name


def cancels(notice: Action, action: Action) -> bool:
    """Whether a cancelled notice is about an action of the same day, instrument and type, or id."""
    if notice.action_id and notice.action_id == action.action_id:
        return True
    terms = ((notice.amount, action.amount), (notice.ratio, action.ratio), (notice.price, action.price))
    return all(not ours or ours == theirs for ours, theirs in terms)
