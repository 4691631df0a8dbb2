"""One transaction's events: they land whole, with their projections, or not at all."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

from eventsourcing.application import Application

from indexledger.domain.checks.alerts import AlertEvent, AlertRaised, AlertReached
from indexledger.domain.index.events import Outcome, Phase, Step
from indexledger.domain.index.state import IndexState, fold
from indexledger.domain.timestamps import microseconds
from indexledger.ledger.aggregates.alerts import encode_alert_event
from indexledger.ledger.aggregates.index import wants_snapshot
from indexledger.ledger.aggregates.snapshots import void_snapshots
from indexledger.ledger.events.events import DomainEvent, MessageEvent, OutcomeEvent, Snapshot
from indexledger.ledger.events.fact_events import fact_event
from indexledger.ledger.events.payloads import (
    fact_version,
    price_block,
)
from indexledger.ledger.log import Append
from indexledger.ledger.view import LedgerView
from indexledger.projections.follower import Follower
from indexledger.projections.streams import ALERTS, index_stream
from indexledger.v1.events_pb2 import Actor, Event

MOST_WAITING = 512
MOST_WAITING_BYTES = 8 << 20


@dataclass(frozen=True, slots=True)
class Caller:
    account: str
    role: str
    declared_locally: bool = False
    request_id: str = ""


class Taken(NamedTuple):
    """An index's step that is worked out, and not recorded yet."""

    step: Step
    outcomes: Sequence[Outcome]
    before: IndexState
    after: IndexState

    @classmethod
    def of(cls, step: Step, outcomes: Sequence[Outcome], before: IndexState) -> "Taken":
        return cls(step, outcomes, before, fold(before, outcomes))


class Commit:
    """Events wait here, and go to the event store and the projections in batches."""

    def __init__(
        self, application: Application[str], append: Append, view: LedgerView, caller: Caller, now: datetime
    ) -> None:
        self.log = append
        self.view = view
        self.now = now
        self._application = application
        self._projections = Follower(append.connection, append.position)
        self._recorded_at = append.record_time(microseconds(now))
        self._versions: dict[str, int] = {}
        self._waiting: list[DomainEvent] = []
        self._bytes = 0
        self._snapshots: list[Snapshot] = []
        self.alerts_met: set[int] = set()  # By its steps.
        self.act_as(caller)

    def act_as(self, caller: Caller) -> None:
        """Whose the next events are: one commit may hold the batches of several feeds."""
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
        """The stream's next version, and the next position."""
        reader = self.view.reader
        reader.position += 1
        version = self._versions[stream] = (self._versions.get(stream) or self.log.version(stream)) + 1
        return version, reader.position

    def append(self, stream: str, event: Event) -> int:
        """Stamp an event that has its payload and day, and return its position."""
        version, position = self._place(stream)
        event.MergeFrom(self._stamp)
        event.stream, event.version, event.position = stream, version, position
        self._waiting.append(MessageEvent(stream, version, event))
        self._bytes += event.ByteSize()
        if len(self._waiting) >= MOST_WAITING or self._bytes >= MOST_WAITING_BYTES:
            self.flush()
        return position

    def flush(self) -> None:
        """Write out what is waiting. Nothing is visible to others until the transaction ends."""
        if self._waiting:
            waiting, self._waiting, self._bytes = self._waiting, [], 0
            recordings = self._application.events.put(waiting, append=self.log, recorded_at=self._recorded_at)
            self._projections.process([recording.notification for recording in recordings])
        if self._snapshots and self._application.snapshots:
            taken, self._snapshots = self._snapshots, []
            self._application.snapshots.put(taken, connection=self.log.connection, position=self.position)

    def record_facts(self, events: Iterable[tuple[str, Event]]) -> None:
        """Append the events of `fact_events`, and let the view know them."""
        recorded = []
        for stream, event in events:
            self.append(stream, event)
            if not event.HasField("ending_announced"):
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

    def record_alert(self, happened: AlertEvent, correction: int = 0) -> None:
        alerts = self.view.alerts
        self.record_calendars()
        if isinstance(happened, AlertReached):
            day = happened.day
        else:
            day = (
                happened if isinstance(happened, AlertRaised) else alerts.by_id[happened.alert]
            ).finding.day
        event = encode_alert_event(happened, Event(day=day.isoformat(), correction=correction))
        alerts.apply(happened, self.append(ALERTS, event))

    def record_step(self, taken: Taken, unconfirmed: Sequence[str] = ()) -> None:
        """Append an index's newest step."""
        step, outcomes, before, after = taken
        code = before.code
        assert self.view.state(code) is before, "the step was taken from another state"
        self.record_calendars()
        self.append_outcomes(code, step, outcomes, Event(unconfirmed=unconfirmed) if unconfirmed else None)
        self.view.advance(code, step, after)
        if step.phase is Phase.CLOSE and wants_snapshot(before, after):
            stream = index_stream(code)
            self.snapshot(Snapshot(stream, self._versions[stream], after))

    def append_outcomes(
        self, code: str, step: Step, outcomes: Sequence[Outcome], marks: Event | None = None
    ) -> None:
        """`marks` has the envelope's fields that are their own, such as `replayed`."""
        stream, envelope = index_stream(code), self._stamp
        if marks is not None:
            envelope = marks
            envelope.MergeFrom(self._stamp)
        for outcome in outcomes:
            self._waiting.append(OutcomeEvent(stream, *self._place(stream), step, outcome, envelope))
        if len(self._waiting) >= MOST_WAITING:
            self.flush()

    def note_replay(self, code: str, steps: Sequence[Step], position: int) -> None:
        """The event at that position has replaced these steps."""
        void_snapshots(self.view.connection, code, steps[0].day, position)

    def snapshot(self, snapshot: Snapshot) -> None:
        self._snapshots.append(snapshot)
