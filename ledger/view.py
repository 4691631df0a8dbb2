"""The ledger as known at one position: its facts, and each index's state at any step."""

from collections import deque
from collections.abc import Callable, Sequence
from datetime import date
from graphlib import TopologicalSorter
from itertools import groupby
from typing import Any, Protocol, TypeVar, cast, runtime_checkable

from sqlalchemy import Connection

from indexledger.domain.checks.alerts import Alerts
from indexledger.domain.errors import NotFound
from indexledger.domain.facts.calendar import ONE_DAY, CalendarYear
from indexledger.domain.facts.definition import Definition
from indexledger.domain.index.events import BEGINNING, END, Outcome, Phase, Step
from indexledger.domain.index.state import IndexState
from indexledger.domain.market.market import Market
from indexledger.domain.market.versions import FactStore
from indexledger.ledger.aggregates.index import Index, project_index
from indexledger.ledger.aggregates.repository import Repository
from indexledger.ledger.calendars import find_calendar
from indexledger.ledger.events.events import OutcomeEvent
from indexledger.ledger.events.mapper import MAPPER
from indexledger.ledger.events.reader import Reader

T = TypeVar("T")
RECENT_STEPS = 6  # Indices that run side by side look at most a day back at each other.


def last_step_before(day: date) -> Step:
    return Step(day - ONE_DAY, Phase.REVIEW)


@runtime_checkable
class TickCache(Protocol):
    def rewind(self, position: int) -> bool:
        """Forget all but the ticks up to a position. False if it cannot."""


class LedgerView:
    def __init__(
        self, connection: Connection, position: int, *, auditing: bool = False, reader: Reader | None = None
    ) -> None:
        """An auditing view trusts the log alone: no snapshots, and no calendar library."""
        self.is_auditing = auditing
        self._kept: dict[Any, Any] = {}
        self._start(reader or Reader(connection, position))

    def _start(self, reader: Reader) -> None:
        self.reader = reader
        calendars: Callable[[str, int], CalendarYear] | None = None if self.is_auditing else find_calendar
        self.market = Market(FactStore(reader, find_calendar=calendars))
        self._recent: dict[str, deque[tuple[Step, IndexState]]] = {}
        self._cursors: dict[str, Index] = {}
        self._alerts: Alerts | None = None

    def restart(self, connection: Connection, position: int, ticks_through: int) -> None:
        """Forget everything but the ticks up to a position: a day of them is slow to read again."""
        self._start(Reader(connection, position))
        of_ticks = {make: cache for make, cache in self._kept.items() if isinstance(cache, TickCache)}
        self._kept = {make: cache for make, cache in of_ticks.items() if cache.rewind(ticks_through)}

    @property
    def position(self) -> int:
        return self.reader.position

    @property
    def connection(self) -> Connection:
        return self.reader.connection

    def kept(self, make: Callable[["LedgerView"], T]) -> T:
        """A cache. The writer's last until a rollback or a foreign write, and a `TickCache` beyond."""
        if make not in self._kept:
            self._kept[make] = make(self)
        return cast(T, self._kept[make])

    @property
    def alerts(self) -> Alerts:
        """Whoever moves the view past an event of theirs applies it, or calls `forget_alerts`."""
        if self._alerts is None:
            self._alerts = self.repository().alerts()
        return self._alerts

    def forget_alerts(self) -> None:
        self._alerts = None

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

    def repository(self, through: Step = END) -> Repository:
        return Repository(self.reader, through, snapshots=None if self.is_auditing else END)

    def _index(self, code: str, through: Step = END) -> Index:
        snapshots = None if self.is_auditing else self.reader.snapshots_through(code)
        return Repository(self.reader, through, snapshots=snapshots).index(code)

    def history(self, code: str, first: Step = BEGINNING, last: Step = END) -> list[OutcomeEvent]:
        """An index's events from one step through another, less those that a replay has replaced."""
        stored = self.reader.steps(code, first, last)
        return cast(list[OutcomeEvent], list(map(MAPPER.to_domain_event, stored)))

    def steps(self, code: str, first: Step = BEGINNING, last: Step = END) -> dict[Step, list[Outcome]]:
        grouped = groupby(self.history(code, first, last), key=lambda event: event.step)
        return {step: [event.outcome for event in events] for step, events in grouped}

    def state(self, code: str) -> IndexState:
        if code not in self._recent:
            index = self._index(code)
            self._recent[code] = deque([(index.step, index.state)], RECENT_STEPS)
        return self._recent[code][-1][1]

    def state_at(self, code: str, step: Step) -> IndexState:
        """After a step, in the history that stands."""
        self.state(code)
        for taken, state in reversed(self._recent[code]):
            if taken <= step:
                return state
        # A walk through the days goes on from where it was, unless a snapshot is nearer.
        index = self._cursors.get(code)
        if (
            index is None
            or index.step > step
            or ((step.day - index.step.day).days > 62 and not self.is_auditing)
        ):
            index = self._index(code, step)
        else:
            later = (event for event in self.history(code, index.step, step) if event.step > index.step)
            index = project_index(index, later) or index
        self._cursors[code] = index
        return index.state

    def advance(self, code: str, step: Step, state: IndexState) -> None:
        """Note the state after an index's newest step. Its `state` must have been read before."""
        self._recent[code].append((step, state))

    def forget_indices(self) -> None:
        self._recent, self._cursors = {}, {}

    def forget(self, code: str) -> None:
        """After a replay changed its history."""
        self._recent.pop(code, None)
        self._cursors.pop(code, None)


def in_running_order(definitions: Sequence[Definition]) -> list[Definition]:
    by_code = {definition.code: definition for definition in definitions}
    graph = {code: sorted(by_code[code].needs & by_code.keys()) for code in sorted(by_code)}
    return [by_code[code] for code in TopologicalSorter(graph).static_order()]
