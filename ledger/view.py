"""The ledger as known at one position: its facts, and each index's state at any step."""

from collections import deque
from collections.abc import Callable, Sequence
from datetime import date
from graphlib import TopologicalSorter
from itertools import groupby
from typing import Any, TypeVar, cast

from sqlalchemy import Connection

from indexledger.domain.errors import NotFound
from indexledger.domain.facts.calendar import ONE_DAY, CalendarYear
from indexledger.domain.facts.definition import Definition
from indexledger.domain.index.events import Outcome, Phase, Step
from indexledger.domain.index.state import IndexState, fold
from indexledger.domain.market.market import Market
from indexledger.domain.market.versions import FactStore
from indexledger.ledger.calendars import find_calendar
from indexledger.ledger.events.codec import decode
from indexledger.ledger.events.payloads import decode_outcome, step_of
from indexledger.ledger.reader import Reader
from indexledger.projections import snapshots
from indexledger.v1 import snapshots_pb2

T = TypeVar("T")
BEGINNING = Step(date.min, Phase.SELECT)
END = Step(date.max, Phase.REVIEW)
RECENT_STEPS = 6  # Indices that run side by side look at most a day back at each other.


def last_step_before(day: date) -> Step:
    return Step(day - ONE_DAY, Phase.REVIEW)


class LedgerView:
    def __init__(self, connection: Connection, position: int, *, auditing: bool = False) -> None:
        """An auditing view trusts the log alone: no snapshots, and no calendar library."""
        self.reader = Reader(connection, position)
        calendars: Callable[[str, int], CalendarYear] | None = None if auditing else find_calendar
        self.market = Market(FactStore(self.reader, find_calendar=calendars))
        self._auditing = auditing
        self._recent: dict[str, deque[tuple[Step, IndexState]]] = {}
        self._cursors: dict[str, tuple[Step, IndexState]] = {}
        self._kept: dict[Any, Any] = {}

    @property
    def position(self) -> int:
        return self.reader.position

    @property
    def connection(self) -> Connection:
        return self.reader.connection

    def kept(self, make: Callable[["LedgerView"], T]) -> T:
        """A cache that lives as long as this view: for the writer, until a rollback or a foreign write."""
        if make not in self._kept:
            self._kept[make] = make(self)
        return cast(T, self._kept[make])

    def definitions(self) -> list[Definition]:
        """Each after the indices that it needs."""
        return in_running_order(self.market.all(Definition))

    def index_of(self, series: str) -> Definition:
        """The index that a series belongs to."""
        if found := self.market.get(Definition, date.min, series):
            return found
        for definition in self.market.all(Definition):
            if series in definition.series:
                return definition
        known = (code for definition in self.market.all(Definition) for code in definition.series)
        hint = next((f" Did you mean {code}?" for code in known if code.casefold() == series.casefold()), "")
        raise NotFound(f"There is no series {series}.{hint} To list them: indexledger index list")

    def steps(self, code: str, first: Step = BEGINNING, last: Step = END) -> dict[Step, list[Outcome]]:
        grouped = groupby(self.reader.steps(code, first, last), key=step_of)
        return {step: [decode_outcome(event) for event in events] for step, events in grouped}

    def state(self, code: str) -> IndexState:
        if code not in self._recent:
            self._recent[code] = deque([self._fold(code, self._snapshot(code, END), END)], RECENT_STEPS)
        return self._recent[code][-1][1]

    def state_at(self, code: str, step: Step) -> IndexState:
        """After a step, in the history that stands."""
        self.state(code)
        for taken, state in reversed(self._recent[code]):
            if taken <= step:
                return state
        start = self._cursors.get(code)
        if start is None or start[0] > step or ((step.day - start[0].day).days > 62 and not self._auditing):
            start = self._snapshot(code, step)
        self._cursors[code] = self._fold(code, start, step)
        return self._cursors[code][1]

    def advance(self, code: str, step: Step, state: IndexState) -> None:
        """Note the state after an index's newest step. Its `state` must have been read before."""
        self._recent[code].append((step, state))

    def forget(self, code: str) -> None:
        """After a replay changed its history."""
        self._recent.pop(code, None)
        self._cursors.pop(code, None)

    def _snapshot(self, code: str, step: Step) -> tuple[Step, IndexState]:
        through = step.day if step.phase >= Phase.CLOSE else step.day - ONE_DAY
        stored = None if self._auditing else snapshots.latest(self.connection, self.position, code, through)
        if stored is None:
            return BEGINNING, IndexState(code)
        state = decode(snapshots_pb2.IndexState.FromString(stored), IndexState)
        assert state.closed
        return Step(state.closed, Phase.CLOSE), state

    def _fold(self, code: str, start: tuple[Step, IndexState], last: Step) -> tuple[Step, IndexState]:
        reached, state = start
        for step, outcomes in self.steps(code, reached, last).items():
            if step > start[0]:
                reached, state = step, fold(state, outcomes)
        return reached, state


def in_running_order(definitions: Sequence[Definition]) -> list[Definition]:
    by_code = {definition.code: definition for definition in definitions}
    graph = {code: sorted(by_code[code].needs & by_code.keys()) for code in sorted(by_code)}
    return [by_code[code] for code in TopologicalSorter(graph).static_order()]
