"""Checks that each stored event is the one that its row says it is."""

from google.protobuf.message import DecodeError

from indexledger.domain.errors import Corrupt
from indexledger.ledger.log import Notification
from indexledger.v1.events_pb2 import Event


def parse(position: int, state: bytes) -> Event:
    try:
        event = Event.FromString(state)
    except DecodeError:
        raise Corrupt(f"The event at position {position} cannot be read.") from None
    if event.position != position:
        raise Corrupt(f"The event at position {position} was moved there: it says it is {event.position}.")
    if event.WhichOneof("payload") is None:
        raise Corrupt(f"The event at position {position} is of no known kind.")
    return event


class Envelopes:
    def __init__(self, ledger_id: str, recorded_at: int = 0) -> None:
        """`recorded_at` is the record time of the event before the first to be checked."""
        self._ledger_id, self.recorded_at = ledger_id, recorded_at

    def check(self, row: Notification) -> None:
        event = parse(row.id, row.state)
        stated = (event.stream, event.version, event.WhichOneof("payload"))
        if stated != (row.originator_id, row.originator_version, row.topic):
            raise Corrupt(
                f"The row at position {row.id} was altered: its stream, version or name is not its event's."
            )
        if (recorded_at := event.recorded_at.ToMicroseconds()) < self.recorded_at:
            raise Corrupt(f"The event at position {row.id} was recorded before the one that precedes it.")
        self.recorded_at = recorded_at
        if not event.actor.account:
            raise Corrupt(f"The event at position {row.id} has no actor.")
        if row.id == 1 and event.ledger_created.ledger_id != self._ledger_id:
            raise Corrupt("The event at position 1 is not the creation of this ledger.")
