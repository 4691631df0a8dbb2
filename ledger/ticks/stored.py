"""The stored events of the tick stream, found by time."""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import NamedTuple

from sqlalchemy import BigInteger, bindparam, select

from indexledger.domain.facts.kinds import Trade
from indexledger.domain.market.market import Market
from indexledger.domain.market.versions import Version
from indexledger.domain.timestamps import DAY_NANOS, EPOCH, utc_day
from indexledger.ledger.view import LedgerView
from indexledger.projections.catalog import catalog
from indexledger.projections.ticks import tick_events
from indexledger.v1.events_pb2 import Event

EVENTS_AT_ONCE, TICKS_AT_ONCE = 256, 300_000

_t = tick_events.c
_OF_DAY = select(_t.position, _t.name, _t["count"]).where(
    _t.day == bindparam("day"), _t.first_time <= bindparam("last")
)
_FIRST, _THROUGH = bindparam("first", type_=BigInteger), bindparam("through", type_=BigInteger)
# Adding zero keeps the database from choosing the other index, and so from going through the whole day.
_NEW = _OF_DAY.where(_t.position > bindparam("after"), _t.position <= _THROUGH, _t.last_time + 0 >= _FIRST)
_ALL = _OF_DAY.where(_t.last_time >= _FIRST, _t.position + 0 <= _THROUGH)


class Entry(NamedTuple):
    position: int
    name: str
    ticks: int


def span_of_day(day: date) -> tuple[int, int]:
    first = (day - EPOCH.date()).days * DAY_NANOS
    return first, first + DAY_NANOS - 1


def days_of(span: tuple[int, int]) -> list[date]:
    return [utc_day(day * DAY_NANOS) for day in range(span[0] // DAY_NANOS, span[1] // DAY_NANOS + 1)]


def entries(
    view: LedgerView, span: tuple[int, int], after: int = 0, through: int | None = None
) -> list[Entry]:
    """The events that may hold something stamped within a span, in log order."""
    through = view.position if through is None else min(through, view.position)
    values = {"after": after, "through": through, "first": span[0], "last": span[1]}
    found = (view.reader.ticks_of(day, _NEW if after else _ALL, **values) for day in days_of(span))
    return sorted(Entry(*row) for rows in found for row in rows)


def read(view: LedgerView, wanted: Sequence[Entry], *names: str) -> Iterator[Event]:
    """The events of these kinds, a few at a time, so that a day is never in memory whole."""
    page: list[int] = []
    ticks = 0
    for entry in wanted:
        if entry.name in names:
            page.append(entry.position)
            ticks += entry.ticks
            if len(page) >= EVENTS_AT_ONCE or ticks >= TICKS_AT_ONCE:
                yield from view.reader.where(catalog.c.position.in_(page))
                page, ticks = [], 0
    if page:
        yield from view.reader.where(catalog.c.position.in_(page))


def corrected_trades(market: Market, span: tuple[int, int]) -> list[Version[Trade]]:
    """The latest version of each trade that a correction gave or withdrew, on the days of a span."""
    if not market.store.years(Trade.kind):
        return []
    found = []
    for day in days_of(span):
        keyed = market.store.fact_year(Trade.kind, day.year).by_day.get(day, {})
        for key in sorted(keyed):
            found += [version for version in keyed[key] if version.correction not in market.hidden][-1:]
    return found
