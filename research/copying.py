"""Copies the facts that an index rests on to a temporary ledger, so that it can be calculated again there."""

from collections.abc import Iterator, Mapping, Set
from itertools import islice

from indexledger.domain.facts.definition import Definition
from indexledger.domain.facts.kinds import UNDATED, LastTrade, Price
from indexledger.domain.market.market import Market
from indexledger.ledger.application import Ledger
from indexledger.ledger.commit import Caller
from indexledger.ledger.events.fact_events import NewVersion, fact_event, fact_events
from indexledger.ledger.queries.search import scan
from indexledger.ledger.view import LedgerView
from indexledger.projections.catalog import catalog
from indexledger.projections.streams import index_stream
from indexledger.research.ledgers import DESIGNER
from indexledger.v1.events_pb2 import Event

# Definitions are given apart, and the copy runs under today's edition. Trades count only as last trades.
_NOT_COPIED = ("definition", "edition", "policy", "ticks", "last_trades")
_AT_ONCE = 500


def with_dependencies(market: Market, index: Definition) -> dict[str, Definition]:
    """The index, and every one in the ledger whose members or levels it reads, however indirectly."""
    found, wanted = {index.code: index}, set(index.reads)
    while wanted:
        if (code := wanted.pop()) not in found and (other := market.get(Definition, UNDATED, code)):
            found[code] = other
            wanted |= other.reads
    return found


def copy_facts(
    source: LedgerView, target: Ledger, indices: Mapping[str, Definition], fresh: Set[str]
) -> None:
    """`fresh` indices have new rules. A corrected review would overrule those, so it is left out."""
    with target.write(Caller(*DESIGNER, declared_locally=True)) as commit:
        commit.record_facts(fact_event(index) for index in indices.values())
        events = _facts(source, indices.keys(), fresh)
        while some := list(islice(events, _AT_ONCE)):
            commit.record_facts(some)
        calendars = {index.calendar for index in indices.values()}
        commit.record_facts(fact_events(map(NewVersion, _last_trades(source.market, calendars))))


def _facts(source: LedgerView, codes: Set[str], fresh: Set[str]) -> Iterator[tuple[str, Event]]:
    """Every version in turn, so that the latest stands. A corrected value counts as if it had come first."""
    is_shared = catalog.c.stream.not_like(index_stream("%"))
    is_theirs = catalog.c.stream.in_([index_stream(code) for code in codes])
    is_overruling = (catalog.c.fact_kind == "review") & catalog.c.stream.in_([*map(index_stream, fresh)])
    for event in scan(source, catalog.c.fact_kind.not_in(_NOT_COPIED), is_shared | is_theirs, ~is_overruling):
        event.ClearField("correction")
        # These name events of the other ledger.
        if event.HasField("prices_recorded"):
            event.prices_recorded.ClearField("files")
        else:
            event.fact_recorded.ClearField("file")
        yield event.stream, event


def _last_trades(market: Market, calendars: Set[str]) -> list[Price]:
    """As closes, where there is no official one: the copy has no ticks to take them from."""
    trades = (trade for trade in market.all(LastTrade) if trade.calendar in calendars)
    prices = (
        Price(t.date, t.instrument, t.price) for t in trades if t.instrument not in market.closes(t.date)
    )
    return list({price.identity: price for price in prices}.values())
