"""A subscription's start, and its catch-up from the log."""

from dataclasses import dataclass

from indexledger.api.calls import Call
from indexledger.api.requests.fields import mark_of
from indexledger.api.subscriptions.messages import pack
from indexledger.api.subscriptions.selection import Selection
from indexledger.api.subscriptions.snapshot import snapshot
from indexledger.api.subscriptions.updates import published_updates
from indexledger.domain.errors import NotYetKnown
from indexledger.ledger.application import Ledger
from indexledger.ledger.log.marks import Mark
from indexledger.ledger.recoveries import doubt_of, require_held
from indexledger.v1 import subscriptions_pb2 as pb

PAGE = 200  # Events: all that a slow subscriber holds in the server's memory.


@dataclass
class Start:
    selection: Selection
    after: Mark
    head: int
    messages: list[pb.SubscribeResponse]  # The snapshot, if there is one.


def begin(call: Call, request: pb.SubscribeRequest) -> Start:
    log, after = call.ledger.log, mark_of(request.after_position, request.after_hash)
    with call.ledger.read() as view:
        selection, head, connection = Selection.of(call, view, request), view.position, view.connection
        if not request.HasField("after_position"):
            now = log.mark(head, connection)
            return Start(selection, now, head, pack(snapshot(view, selection), now, caught_up=True))
        if after.hash and (after.position <= head or not log.is_replica):
            require_held(log, connection, after)
        elif not after.hash and (doubt := doubt_of(log, connection, after.position)):
            raise doubt
        if after.position > head:
            raise NotYetKnown(f"Position {after.position} is not committed here: the ledger is at {head}.")
        return Start(selection, log.mark(after.position, connection), head, [])


def catch_up(ledger: Ledger, selection: Selection, after: Mark, head: int) -> tuple[list[pb.Update], Mark]:
    """A page of updates, and how far it has read."""
    with ledger.log.read() as connection:
        require_held(ledger.log, connection, after)
        head = min(head, ledger.log.head(connection).position)
        kinds, indices = selection.kinds, selection.indices
        updates, reached = published_updates(connection, after.position, head, PAGE, kinds, indices)
        return selection.choose(updates), ledger.log.mark(reached, connection)
