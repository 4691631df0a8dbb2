"""One transaction's events: they land whole, with their projections, or not at all."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

from eventsourcing.persistence import StoredEvent

from indexledger.domain.facts.kinds import Fact, Price
from indexledger.domain.index.events import Outcome, Phase, Step
from indexledger.domain.index.state import IndexState, fold
from indexledger.domain.market.versions import PriceBlock
from indexledger.domain.timestamps import microseconds
from indexledger.ledger.events.codec import encode
from indexledger.ledger.events.payloads import (
    encode_fact,
    encode_outcome,
    fact_version,
    price_block,
    stream_of,
)
from indexledger.ledger.log import Append
from indexledger.ledger.view import LedgerView
from indexledger.projections import registry
from indexledger.projections.bulk import insert_rows
from indexledger.projections.snapshots import snapshots
from indexledger.projections.streams import index_stream, market_stream
from indexledger.v1 import snapshots_pb2
from indexledger.v1.events_pb2 import Actor, Event

MOST_OUTCOMES = 512
MOST_WAITING = 4096
MOST_WAITING_BYTES = 8 << 20


@dataclass(frozen=True, slots=True)
class Caller:
    account: str
    role: str
    declared_locally: bool = False
    request_id: str = ""


def wants_snapshot(before: IndexState, after: IndexState) -> bool:
    """At each month's first close."""
    return bool(after.closed and (not before.closed or before.closed.month != after.closed.month))


class Commit:
    def __init__(self, append: Append, view: LedgerView, caller: Caller, now: datetime) -> None:
        self.log = append
        self.view = view
        self.now = now
        self._recorded_at = append.record_time(microseconds(now))
        self._versions: dict[str, int] = {}
        self._waiting: list[Event] = []
        self._stored: list[StoredEvent] = []
        self._bytes = 0
        self._outcomes: list[tuple[Outcome, dict[str, Any], str, tuple[int, int]]] = []
        self._snapshots: list[tuple[IndexState, int]] = []
        self.act_as(caller)

    def act_as(self, caller: Caller) -> None:
        """Whose the next events are: one commit may hold the batches of several feeds."""
        self._encode_outcomes()
        self.caller = caller
        self._stamp = Event(
            actor=Actor(account=caller.account, role=caller.role, declared_locally=caller.declared_locally),
            request_id=caller.request_id,
        )
        self._stamp.recorded_at.FromMicroseconds(self._recorded_at)

    @property
    def position(self) -> int:
        return self.view.position

    def _place(self, stream: str) -> tuple[int, int]:
        """The next position, and the stream's next version."""
        reader = self.view.reader
        reader.position += 1
        version = self._versions[stream] = (self._versions.get(stream) or self.log.version(stream)) + 1
        return reader.position, version

    def _keep(self, event: Event, stream: str, position: int, version: int) -> None:
        event.MergeFrom(self._stamp)
        event.stream, event.position, event.version = stream, position, version
        state = event.SerializeToString(deterministic=True)
        self._waiting.append(event)
        self._stored.append(StoredEvent(stream, version, event.WhichOneof("payload") or "", state))
        self._bytes += len(state)

    def _encode_outcomes(self) -> None:
        """Many in a row cost half as much each as one between other work."""
        outcomes, self._outcomes = self._outcomes, []
        for outcome, envelope, stream, (position, version) in outcomes:
            self._keep(encode_outcome(outcome, Event(**envelope)), stream, position, version)

    def append(self, stream: str, event: Event) -> int:
        """Stamp an event that has its payload and day, and return its position."""
        if self._outcomes:
            self._encode_outcomes()
        position, version = self._place(stream)
        self._keep(event, stream, position, version)
        if len(self._waiting) >= MOST_WAITING or self._bytes >= MOST_WAITING_BYTES:
            self.flush()
        return position

    def flush(self) -> None:
        """Write out what is waiting. Nothing is visible to others until the transaction ends."""
        self._encode_outcomes()
        if self._waiting:
            waiting, stored = self._waiting, self._stored
            self._waiting, self._stored, self._bytes = [], [], 0
            self.log.insert(stored, self._recorded_at)
            registry.project(self.log.connection, waiting)
        if self._snapshots:
            states, self._snapshots = self._snapshots, []
            insert_rows(self.log.connection, snapshots, [snapshot_row(*state) for state in states])

    def record_facts(self, events: Iterable[tuple[str, Event]]) -> None:
        """Append the events of `fact_event` and `prices_event`, and let the view know them."""
        recorded = []
        for stream, event in events:
            self.append(stream, event)
            recorded.append(event)
        self.flush()
        for event in recorded:
            self.view.market.store.learn(
                price_block(event) if event.HasField("prices_recorded") else fact_version(event)
            )

    def record_calendars(self) -> None:
        """Trading days go on record before the outcomes that rest on them."""
        if unrecorded := self.view.market.store.unrecorded_calendars:
            self.record_facts([fact_event(unrecorded[key]) for key in sorted(unrecorded)])

    def record_step(self, code: str, step: Step, outcomes: Sequence[Outcome]) -> IndexState:
        """Append an index's newest step, and return its new state."""
        before = self.view.state(code)
        if not outcomes:
            return before
        self.record_calendars()
        self.append_outcomes(code, step, outcomes)
        state = fold(before, outcomes)
        self.view.advance(code, step, state)
        if step.phase is Phase.CLOSE and wants_snapshot(before, state):
            self.snapshot(state)
        return state

    def append_outcomes(self, code: str, step: Step, outcomes: Sequence[Outcome], **envelope: Any) -> None:
        stream = index_stream(code)
        envelope["day"], envelope["phase"] = step.day.isoformat(), step.phase
        for outcome in outcomes:
            self._outcomes.append((outcome, envelope, stream, self._place(stream)))
        if len(self._outcomes) >= MOST_OUTCOMES:
            self.flush()

    def snapshot(self, state: IndexState) -> None:
        self._snapshots.append((state, self.position))


def snapshot_row(state: IndexState, position: int) -> tuple[Any, ...]:
    stored = encode(state, snapshots_pb2.IndexState()).SerializeToString()
    return state.code, str(state.closed), position, None, stored


def fact_event(fact: Fact, correction: int = 0, **recorded: Any) -> tuple[str, Event]:
    """`recorded` gives the other fields of FactRecorded."""
    event = Event(day=fact.day.isoformat(), correction=correction, fact_recorded=recorded)  # type: ignore[arg-type]
    encode_fact(fact, event.fact_recorded.fact)
    return stream_of(fact), event


def prices_event(
    day: date,
    prices: Sequence[Price],
    files: Sequence[int] = (),
    correction: int = 0,
    withdrawn: bool = False,
) -> tuple[str, Event]:
    block = PriceBlock.of(prices)
    event = Event(day=day.isoformat(), correction=correction)
    recorded = event.prices_recorded
    recorded.instruments.extend(block.instruments)
    recorded.closes.extend(block.closes)
    recorded.volumes.extend(block.volumes if any(block.volumes) else ())
    recorded.turnovers.extend(block.turnovers if any(block.turnovers) else ())
    recorded.files.extend(files if len(set(files)) > 1 else files[:1])
    recorded.withdrawn = withdrawn
    return market_stream(Price.kind), event
