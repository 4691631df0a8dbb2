"""The application's domain events, as the event store takes and gives them.

`originator_id` is the stream, such as `index/AEX`, and `originator_version` the event's place in it.
"""

from typing import NamedTuple

from indexledger.domain.index.events import Outcome, Step
from indexledger.domain.index.state import IndexState
from indexledger.v1.events_pb2 import Event


class OutcomeEvent(NamedTuple):
    """An event of the index aggregate: one outcome of one of its steps."""

    originator_id: str
    originator_version: int
    position: int
    step: Step
    outcome: Outcome
    envelope: Event  # Its actor, request id and record time, and its correction if it is part of a replay.


class MessageEvent(NamedTuple):
    """Any other event: a fact, ticks, a round, a correction or an account. The API gives these as stored."""

    originator_id: str
    originator_version: int
    message: Event


class Snapshot(NamedTuple):
    """An index's state after the close that has this version."""

    originator_id: str
    originator_version: int
    state: IndexState


DomainEvent = OutcomeEvent | MessageEvent
