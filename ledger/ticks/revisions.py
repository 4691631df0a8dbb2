"""Cancellations and amendments of trades, to and from the events that store them."""

from collections.abc import Iterable
from decimal import Decimal

from indexledger.domain.arithmetic import plain
from indexledger.domain.intraday.revisions import Revision, Terms
from indexledger.domain.intraday.ticks import Condition
from indexledger.domain.intraday.trades import origin
from indexledger.v1.events_pb2 import Event
from indexledger.v1.live_pb2 import CancelledTrade, TradeCondition


def read_revision(stored: CancelledTrade) -> Revision:
    if not stored.HasField("amended"):
        return Revision(stored.since)
    new = stored.amended
    return Revision(stored.since, Terms(new.time, Decimal(new.price), new.size, Condition(new.condition)))


def write_revision(revision: Revision, stored: CancelledTrade) -> None:
    stored.since = revision.since
    if terms := revision.terms:
        new = stored.amended
        new.time, new.price, new.size = terms.time, plain(terms.price), terms.size
        new.condition = TradeCondition.ValueType(terms.condition)


def by_origin(events: Iterable[Event]) -> dict[int, list[Revision]]:
    """The revisions of each trade, in the order of their recording."""
    found: dict[int, list[Revision]] = {}
    for event in events:
        for stored in event.trades_cancelled.trades:
            found.setdefault(origin(stored.block, stored.row), []).append(read_revision(stored))
    return found
