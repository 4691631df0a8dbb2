"""Facts as they were handed in, with the place that each came from."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from indexledger.domain.facts.kinds import Fact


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

    def place(self, entry: Entry, row: str = "") -> str:
        line = self.row_lines.get((entry.line, row), entry.line)
        return f"{self.name}, line {line}" if line else self.name
