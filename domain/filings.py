"""Facts as they were handed in, with the place that each came from."""

from dataclasses import dataclass
from typing import NamedTuple

from indexledger.domain.facts import Fact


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

    def place(self, entry: Entry) -> str:
        return f"{self.name}, line {entry.line}" if entry.line else self.name
