"""Reads events by business day, kind or step, as known at a position."""

from collections.abc import Callable, Collection, Iterator, Sequence
from copy import copy
from datetime import date
from typing import Any, Self

from eventsourcing.persistence import StoredEvent
from sqlalchemy import ColumnElement, Connection, Row, Select, bindparam, func, select

from indexledger.domain.errors import NotFound
from indexledger.domain.facts.kinds import ORDINARY, Action, Fact
from indexledger.domain.index.events import BEGINNING, END, Phase, Step
from indexledger.domain.market.versions import PriceBlock, Version
from indexledger.ledger.events.payloads import fact_version, price_block
from indexledger.ledger.log import events
from indexledger.ledger.log.recorder import COLUMNS
from indexledger.projections.catalog import IS_STEP, OF_A_CORRECTION, catalog, fact_years, standing_at
from indexledger.projections.streams import index_stream
from indexledger.projections.ticks import tick_events
from indexledger.v1.events_pb2 import Event

STORED = select(events.c.state).select_from(catalog).join(events, events.c.id == catalog.c.position)
_IN_SPAN = catalog.c.day.between(bindparam("first"), bindparam("last"))
_FACTS = STORED.where(
    catalog.c.fact_kind == bindparam("kind"), _IN_SPAN, catalog.c.position <= bindparam("known_at")
).order_by(catalog.c.day, catalog.c.position)
_STEPS = (
    STORED.with_only_columns(catalog.c.position, catalog.c.day, catalog.c.phase, *COLUMNS)
    .where(IS_STEP, catalog.c.stream == bindparam("stream"), _IN_SPAN, standing_at(bindparam("known_at")))
    .order_by(catalog.c.day, catalog.c.phase, catalog.c.position)
)
_VERSION = (
    STORED.with_only_columns(catalog.c.position, catalog.c.day, catalog.c.phase)
    .where(events.c.originator_id == bindparam("stream"), events.c.originator_version <= bindparam("version"))
    .order_by(events.c.originator_version.desc())
    .limit(1)
)


class Reader:
    """It finds events through the catalog, and never reads past `position`."""

    def __init__(self, connection: Connection, position: int) -> None:
        self._connection = connection
        self.position = position
        self.catch_up: Callable[[], None] | None = None  # Writes out a commit's waiting events.
        self.seen: set[int] | None = None  # If set, gathers the positions read.

    @property
    def connection(self) -> Connection:
        """For queries on projections. It can see past `position`, so filter by that."""
        if self.catch_up:
            self.catch_up()
        return self._connection

    def here(self) -> Self:
        """Another, which stays at this position."""
        other = copy(self)
        other.catch_up = None
        return other

    def move(self, connection: Connection) -> None:
        self._connection = connection

    def rows(self, query: Select[Any], **values: Any) -> Sequence[Row[Any]]:
        """In a draft: the ledger's answer, and then the draft's own."""
        if self.catch_up:
            self.catch_up()
        return self._rows(query, values)

    def _rows(self, query: Select[Any], values: dict[str, Any]) -> Sequence[Row[Any]]:
        return self._connection.execute(query, values).all()

    def _parse(self, rows: Sequence[Row[Any]]) -> Iterator[Event]:
        for (state,) in rows:
            event = Event.FromString(state)
            if self.seen is not None:
                self.seen.add(event.position)
            yield event

    def where(
        self, *conditions: ColumnElement[bool], limit: int | None = None, newest_first: bool = False
    ) -> list[Event]:
        """The events whose catalog rows meet the conditions, in log order."""
        order = catalog.c.position.desc() if newest_first else catalog.c.position.asc()
        query = STORED.where(catalog.c.position <= self.position, *conditions).order_by(order).limit(limit)
        return list(self._parse(self.rows(query)))

    def event(self, position: int) -> Event:
        found = self.where(catalog.c.position == position)
        if not found:
            raise NotFound(f"There is no event at position {position}.")
        return found[0]

    def steps(self, code: str, first: Step, last: Step, *, include_first: bool = True) -> list[StoredEvent]:
        """An index's standing outcomes from one step through another, in the order of its days."""
        low, high = (
            (first.day.isoformat(), first.phase + (not include_first)),
            (last.day.isoformat(), last.phase),
        )
        rows = self._standing(index_stream(code), low[0], high[0])
        if self.seen is not None:
            self.seen.update(row[0] for row in rows)
        return [StoredEvent(*row[3:]) for row in rows if low <= (row[1], row[2]) <= high]

    def latest(self, code: str, names: Collection[str], through: Step, count: int = 1) -> list[Step]:
        """The steps of an index's latest standing outcomes of these kinds, newest first."""
        day, phase = catalog.c.day, catalog.c.phase
        query = (
            select(day, phase)
            .where(IS_STEP, catalog.c.stream == index_stream(code), catalog.c.name.in_(names))
            .where(day <= str(through.day), (day < str(through.day)) | (phase <= int(through.phase)))
            .where(standing_at(self.position))
            .order_by(day.desc(), phase.desc())
        )
        return [Step(date.fromisoformat(row[0]), Phase(row[1])) for row in self.rows(query.limit(count))]

    def outcomes(self, code: str, names: Collection[str], first: date, last: date) -> list[StoredEvent]:
        """As `steps`, of some kinds only."""
        span = {
            "stream": index_stream(code),
            "first": str(first),
            "last": str(last),
            "known_at": self.position,
        }
        rows = self.rows(_STEPS.where(catalog.c.name.in_(names)), **span)
        if self.seen is not None:
            self.seen.update(row[0] for row in rows)
        return [StoredEvent(*row[3:]) for row in rows]

    def corrected_facts(self) -> list[Event]:
        """All that corrections have recorded, closes aside."""
        return self.where(OF_A_CORRECTION, catalog.c.name == "fact_recorded")

    def ticks_of(self, day: date, query: Select[Any], **values: Any) -> Sequence[Row[Any]]:
        """The rows that a query of `tick_events` gives for one UTC day."""
        return self.rows(query, **values, day=str(day))

    def first_day_of_ticks(self, since: date) -> date | None:
        query = select(func.min(tick_events.c.day)).where(tick_events.c.day >= str(since))
        found = self.connection.scalar(query)
        return date.fromisoformat(found) if found else None

    def last_tick(self) -> int:
        """No ticks are recorded after this position."""
        return self.connection.scalar(select(func.max(tick_events.c.position))) or 0

    def _standing(self, stream: str, first: str, last: str) -> Sequence[Row[Any]]:
        return self.rows(_STEPS, stream=stream, first=first, last=last, known_at=self.position)

    def snapshots_through(self, code: str) -> Step:
        """The step up to which the stored snapshots are those of the history that this reads."""
        return END

    def locate(self, stream: str, version: int) -> tuple[int, Step]:
        """The position at which a stream reached a version, and that event's step if it has one."""
        row = self.connection.execute(_VERSION, {"stream": stream, "version": version}).first()
        if row is None:
            return 0, BEGINNING
        return row.position, Step(date.fromisoformat(row.day), Phase(row.phase)) if row.phase else BEGINNING

    # A commit writes its facts out at once, so these need not catch up.

    def years(self, kind: str) -> list[int]:
        query = select(fact_years.c.year).where(fact_years.c.fact_kind == kind)
        return [year for (year,) in self._rows(query, {})]

    def facts(self, kind: str, year: int) -> list[Version[Fact]]:
        span = {"first": date(year, 1, 1).isoformat(), "last": date(year, 12, 31).isoformat()}
        found = self._parse(self._rows(_FACTS, {"kind": kind, "known_at": self.position, **span}))
        return [fact_version(event) for event in found]

    def prices(self, year: int, month: int) -> list[PriceBlock]:
        span = {"first": f"{year:04}-{month:02}-01", "last": f"{year:04}-{month:02}-31"}
        found = self._parse(self._rows(_FACTS, {"kind": "prices", "known_at": self.position, **span}))
        return [price_block(event) for event in found]

    def other_actions(self) -> list[Version[Fact]]:
        span = {"first": str(date.min), "last": str(date.max)}
        rows = self._rows(_FACTS, {"kind": Action.kind, "known_at": self.position, **span})
        others = [row for row in rows if is_other_action(Event.FromString(row[0]))]
        return [fact_version(event) for event in self._parse(others)]


def is_other_action(event: Event) -> bool:
    """Whether it records an action that is no ordinary dividend."""
    fact = event.fact_recorded.fact
    return fact.HasField("action") and fact.action.type not in ORDINARY
