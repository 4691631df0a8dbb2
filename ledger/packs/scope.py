"""What a pack is about, and which sections of the log its recalculation reads.

Export and check run the same recalculation, one on the ledger and one on the pack. Export takes every
section that was read, and the check requires each of those to be whole.
"""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

from eventsourcing.persistence import StoredEvent
from sqlalchemy import Connection, Row, Select

from indexledger.domain.facts.kinds import Fact
from indexledger.domain.index.events import END, Step
from indexledger.domain.market.versions import PriceBlock, Version
from indexledger.ledger.events.reader import Reader
from indexledger.ledger.evidence.contents import Chapter, Contents
from indexledger.ledger.evidence.late_start import LateStartView
from indexledger.ledger.evidence.sections import (
    CORRECTED_FACTS,
    DAYS,
    OTHER_ACTIONS,
    STEP_PARTS,
    Section,
    candidates,
    sections_of,
)
from indexledger.ledger.view import LedgerView
from indexledger.projections.streams import index_stream
from indexledger.v1.events_pb2 import Event

ALL_PARTS = frozenset({DAYS, *STEP_PARTS.values()})


@dataclass(frozen=True)
class Period:
    code: str
    first: date
    last: date
    intraday: tuple[date, ...] = ()  # The days whose rounds are recalculated too.

    def holds(self, event: Event) -> bool:
        return self.first.isoformat() <= event.day <= self.last.isoformat()


class Scope:
    """Reads events for one pack, and notes the chapters and sections that they come from."""

    def __init__(self, connection: Connection, position: int, period: Period, contents: Contents) -> None:
        self.connection, self.position, self.period = connection, position, period
        self._contents = contents
        self.chapters: set[str] = set()  # Looked at, whether they exist or not.
        self.sections: set[Section] = set()  # Those that were read and have events.
        self._spans: set[tuple[str, frozenset[str], str, str]] = set()

    def view(self, position: int | None = None) -> LedgerView:
        """The ledger at a position, without the outcomes of days after the period."""
        reader = _ScopedReader(self, self.position if position is None else position)
        return LateStartView(self.connection, reader.position, reader)

    def chapter(self, name: str) -> Chapter:
        self.chapters.add(name)
        return self._contents.get(name, {})

    def need(self, section: Section) -> bool:
        """Notes that the pack must hold this section. Returns whether it has any events."""
        if exists := section.name in self.chapter(section.chapter):
            self.sections.add(section)
        return exists

    def events(self, sections: Iterable[Section]) -> list[Event]:
        """In log order."""
        reader, found = Reader(self.connection, self.position), dict[int, Event]()
        for section in filter(self.need, list(sections)):
            found |= {e.position: e for e in reader.where(candidates(section)) if section in sections_of(e)}
        return [found[position] for position in sorted(found)]

    def steps(
        self, code: str, first: date, last: date, parts: Collection[str] = ALL_PARTS
    ) -> Iterator[Section]:
        """The sections with an index's outcomes of these days."""
        for name in self.chapter(stream := index_stream(code)):
            part, _, month = name.partition(" ")
            if part in parts and _month(first) <= month <= _month(last):
                yield Section(stream, name)

    def replays(self, code: str, first: str, last: str) -> Iterator[Section]:
        """The sections with the replays that may have replaced steps from one month through another."""
        for name in self.chapter(stream := index_stream(code)):
            if name.startswith("replays ") and name[8:15] <= last and name[16:] >= first:
                yield Section(stream, name)

    def need_steps(self, code: str, first: date, last: date, parts: frozenset[str] = ALL_PARTS) -> None:
        if (span := (code, parts, _month(first), _month(last))) in self._spans:
            return
        self._spans.add(span)
        for section in self.steps(code, first, last, parts):
            month = section.name[-7:]
            self.sections.update((section, *self.replays(code, month, month)))


def _month(day: date) -> str:
    return day.isoformat()[:7]


def _parts(names: Collection[str]) -> frozenset[str]:
    return frozenset(STEP_PARTS.get(name, DAYS) for name in names)


class _ScopedReader(Reader):
    """Notes each section that it reads. What exists is told by the table of contents, not by the events."""

    def __init__(self, scope: Scope, position: int) -> None:
        super().__init__(scope.connection, position)
        self._scope, self._end = scope, Step(scope.period.last, END.phase)

    def steps(self, code: str, first: Step, last: Step, *, include_first: bool = True) -> list[StoredEvent]:
        last = min(last, self._end)
        self._scope.need_steps(code, first.day, last.day)
        return super().steps(code, first, last, include_first=include_first)

    def latest(self, code: str, names: Collection[str], through: Step, count: int = 1) -> list[Step]:
        found = super().latest(code, names, through := min(through, self._end), count)
        self._scope.need_steps(
            code, found[-1].day if len(found) == count else date.min, through.day, _parts(names)
        )
        return found

    def outcomes(self, code: str, names: Collection[str], first: date, last: date) -> list[StoredEvent]:
        self._scope.need_steps(code, first, last := min(last, self._end.day), _parts(names))
        return super().outcomes(code, names, first, last)

    def corrected_facts(self) -> list[Event]:
        self._scope.need(CORRECTED_FACTS)
        return super().corrected_facts()

    def ticks_of(self, day: date, query: Select[Any], **values: Any) -> Sequence[Row[Any]]:
        self._scope.need(Section("ticks", day.isoformat()))
        return super().ticks_of(day, query, **values)

    def first_day_of_ticks(self, since: date) -> date | None:
        return min(
            (day for day in map(date.fromisoformat, self._scope.chapter("ticks")) if day >= since),
            default=None,
        )

    def last_tick(self) -> int:
        return self._scope.position if self._scope.chapter("ticks") else 0

    def years(self, kind: str) -> list[int]:
        return sorted({int(name[:4]) for name in self._scope.chapter(f"facts/{kind}")})

    def facts(self, kind: str, year: int) -> list[Version[Fact]]:
        self._scope.need(Section(f"facts/{kind}", f"{year:04}"))
        return super().facts(kind, year)

    def prices(self, year: int, month: int) -> list[PriceBlock]:
        self._scope.need(Section("facts/prices", f"{year:04}-{month:02}"))
        return super().prices(year, month)

    def other_actions(self) -> list[Version[Fact]]:
        self._scope.need(OTHER_ACTIONS)
        return super().other_actions()
