"""Facts as they were handed in, with the place that each came from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

from indexledger.domain.facts.kinds import Action, Fact


class Entry(NamedTuple):
    fact: Fact
    line: int = 0


@dataclass(frozen=True, slots=True)
class Filing:
    """One file's facts. Instruments are still as the file names them: by id or by ISIN."""

    name: str
    sha256: str
    entries: tuple[Entry, ...]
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
        return bool(self.entries) and isinstance(self.entries[0].fact, kind)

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
