"""Subscriptions and feeds on a ledger in this process. The server has quicker ways, under the same roles."""

import time
from collections.abc import Iterator

from indexledger.api.access import authority
from indexledger.api.calls import Call, method
from indexledger.domain.roles import AUDIENCE
from indexledger.v1.live_pb2 import IngestRequest, IngestResponse
from indexledger.v1.subscriptions_pb2 import SubscribeRequest, SubscribeResponse

POLL_SECONDS = 0.1
HEARTBEAT_SECONDS = 1.0  # Also how long it takes to notice that the subscription was closed.


@method("SubscriptionService/Subscribe", AUDIENCE)
def subscribe(call: Call, request: SubscribeRequest) -> Iterator[SubscribeResponse]:
    from indexledger.api.subscriptions.messages import pack
    from indexledger.api.subscriptions.reading import begin, catch_up

    start = begin(call, request)
    yield from start.messages
    reached, head, told, sent = start.after, start.head, bool(start.messages), time.monotonic()
    while not (told and request.until_caught_up):
        if told:
            time.sleep(POLL_SECONDS)
            head = call.ledger.log.head().position
        updates, reached = catch_up(call.ledger, start.selection, reached, head)
        current = reached.position == head
        if updates or current != told or time.monotonic() - sent > HEARTBEAT_SECONDS:
            yield from pack(updates, reached, current)
            told, sent = current, time.monotonic()


@method("FeedService/Ingest", {"feed"}, writes=True)
def ingest(call: Call, requests: Iterator[IngestRequest]) -> Iterator[IngestResponse]:
    from indexledger.ledger.ingest.ingestor import ingest_now

    authority.require_kinds(call, ["ticks"])
    for request in requests:
        yield ingest_now(call.ledger, call.caller, request)
