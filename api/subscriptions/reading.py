"""A subscription's start, and its catch-up from the log."""

from dataclasses import dataclass

from indexledger.api.calls import Call
from indexledger.api.subscriptions.messages import pack
from indexledger.api.subscriptions.selection import Selection
from indexledger.api.subscriptions.snapshot import snapshot
from indexledger.api.subscriptions.updates import published_events, updates_of
from indexledger.domain.errors import NotYetKnown
from indexledger.ledger.application import Ledger
from indexledger.v1 import subscriptions_pb2 as pb

PAGE = 200  # Events: all that a slow subscriber holds in the server's memory.


@dataclass
class Start:
    selection: Selection
    after: int
    head: int
    messages: list[pb.SubscribeResponse]  # The snapshot, if there is one.


def begin(call: Call, request: pb.SubscribeRequest) -> Start:
    with call.ledger.read() as view:
        selection, head = Selection.of(call, view, request), view.position
        if not request.HasField("after_position"):
            return Start(selection, head, head, pack(snapshot(view, selection), head, caught_up=True))
    if request.after_position > head:
        raise NotYetKnown(
            f"Position {request.after_position} is not committed here: the ledger is at {head}."
        )
    return Start(selection, request.after_position, head, [])


def catch_up(ledger: Ledger, selection: Selection, after: int, head: int) -> tuple[list[pb.Update], int]:
    """A page of updates, and how far it has read."""
    with ledger.log.read() as connection:
        events, reached = published_events(connection, after, head, PAGE, selection.kinds, selection.indices)
    return selection.choose(updates_of(events)), reached
