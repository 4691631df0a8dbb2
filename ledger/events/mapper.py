"""Maps domain events to stored events and back. A topic is the payload's name, never a Python path."""

from typing import Any

from eventsourcing.persistence import Mapper, StoredEvent, Transcoder

from indexledger.domain.index.state import IndexState
from indexledger.ledger.events.codec import decode, encode
from indexledger.ledger.events.events import DomainEvent, MessageEvent, OutcomeEvent, Snapshot
from indexledger.ledger.events.payloads import OUTCOMES, decode_outcome, encode_outcome, step_of
from indexledger.v1 import snapshots_pb2
from indexledger.v1.events_pb2 import Event

SNAPSHOT = "snapshot"


class ProtobufTranscoder(Transcoder):
    def encode(self, obj: Event) -> bytes:
        return obj.SerializeToString(deterministic=True)

    def decode(self, data: bytes) -> Event:
        return Event.FromString(data)


class EventMapper(Mapper[str]):
    def to_stored_event(self, domain_event: Any) -> StoredEvent:
        stream, version = domain_event.originator_id, domain_event.originator_version
        if isinstance(domain_event, Snapshot):
            state = encode(domain_event.state, snapshots_pb2.IndexState())
            return StoredEvent(stream, version, SNAPSHOT, state.SerializeToString())
        message = domain_event.message if isinstance(domain_event, MessageEvent) else _message(domain_event)
        return StoredEvent(
            stream, version, message.WhichOneof("payload") or "", self.transcoder.encode(message)
        )

    def to_domain_event(self, stored_event: StoredEvent) -> DomainEvent | Snapshot:
        stream, version = str(stored_event.originator_id), stored_event.originator_version
        if stored_event.topic == SNAPSHOT:
            state = decode(snapshots_pb2.IndexState.FromString(stored_event.state), IndexState)
            return Snapshot(stream, version, state)
        message = self.transcoder.decode(stored_event.state)
        if stored_event.topic not in OUTCOMES:
            return MessageEvent(stream, version, message)
        step, outcome = step_of(message), decode_outcome(message)
        message.ClearField("payload")
        return OutcomeEvent(stream, version, message.position, step, outcome, message)


def _message(event: OutcomeEvent) -> Event:
    message = Event()
    message.CopyFrom(event.envelope)
    message.stream, message.version, message.position = event[:3]
    message.day, message.phase = event.step.day.isoformat(), event.step.phase  # type: ignore[assignment]
    return encode_outcome(event.outcome, message)


MAPPER = EventMapper(ProtobufTranscoder())
