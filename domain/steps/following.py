"""An index that follows another series. It holds one unit of it, so its divisor works as any other's."""

from datetime import date
from decimal import Decimal
from typing import NamedTuple

from indexledger.domain.arithmetic import ONE, ZERO
from indexledger.domain.errors import Stopped
from indexledger.domain.facts.definition import Definition
from indexledger.domain.facts.kinds import OutsideLevel
from indexledger.domain.holdings.basket import Holding
from indexledger.domain.index.events import (
    Cause,
    CompositionChanged,
    DayClosed,
    DayOpened,
    DivisorChanged,
    Outcome,
)
from indexledger.domain.index.membership import Peers
from indexledger.domain.index.state import IndexState
from indexledger.domain.market.currency import closing_fx
from indexledger.domain.market.market import Market
from indexledger.domain.series.closes import closing_levels
from indexledger.domain.steps.closing import CloseOrder


class Quote(NamedTuple):
    """The underlying's latest level."""

    day: date
    level: Decimal
    is_due: bool  # If not, a newer one is missing.


def _imported(index: Definition, market: Market, day: date) -> Quote | None:
    found = market.latest(OutsideLevel, index.underlying, day)
    return Quote(found.date, found.level, found.date == day) if found else None


def _calculated(index: Definition, market: Market, peers: Peers, day: date) -> Quote:
    """Its rebasings are undone, so that they do not move this index."""
    code, series = index.underlying_index, index.underlying
    if day > (last := market.last_days(code).get(series, day)):
        raise Stopped(
            f"{series} has ended. To end this too: indexledger index end {index.code} --after {last}"
        )
    peer = peers(code)
    if peer and (peer.opened or not peer.closed):
        raise Stopped(f"it waits for {code}, which has not closed that day.")
    level = peer.level(series) if peer else None
    if not (peer and peer.closed and level) or level.exact is None:
        why = "which is stopped" if level and level.stopped_on else "which starts later"
        raise Stopped(f"it waits for {series}, {why}.")
    return Quote(peer.closed, level.exact / (level.scale or ONE), is_due=True)


def _quote(index: Definition, market: Market, peers: Peers, day: date, allow_gaps: bool) -> Quote:
    quote = (
        _calculated(index, market, peers, day) if index.underlying_index else _imported(index, market, day)
    )
    if quote and (quote.is_due or allow_gaps):
        return quote
    advice = "Import it with the levels"
    if quote:
        advice += f", or close it on the last one with: indexledger calculate --through {day} --allow-gaps"
    raise Stopped(f"{index.underlying} has no level on that trading day. {advice}")


def launch(index: Definition, market: Market, peers: Peers, day: date) -> list[Outcome]:
    if not index.underlying_index and not market.get(OutsideLevel, day, index.underlying):
        if any(index.underlying in other.series for other in market.all(Definition)):
            raise Stopped(
                f"{index.underlying} was created after it. To follow that: indexledger index update FILE"
            )
        raise Stopped(f"{index.underlying} has no level on the base date. Import it with the levels.")
    currency = (
        market.definition(index.underlying_index).currency if index.underlying_index else index.currency
    )
    holding = Holding(index.underlying, currency, _quote(index, market, peers, day, False).level, ONE)
    if not (value := holding.value(index.currency, closing_fx(market, day))):
        raise Stopped(f"{index.underlying} stands at zero.")
    detail = f"the base value of {index.base_value}"
    return [
        DayOpened(day),
        DivisorChanged(day, value / index.base_value, Cause.BASE, ZERO, value, detail=detail),
        CompositionChanged(day, (holding,), (index.underlying,)),
    ]


def close_day(
    state: IndexState, index: Definition, market: Market, peers: Peers, order: CloseOrder
) -> DayClosed:
    day = state.opened
    assert day
    quote, fx = _quote(index, market, peers, day, order.allow_gaps), closing_fx(market, day)
    value = state.basket.value((quote.level,), index.currency, fx)
    levels = closing_levels(
        state, index, market, value / state.divisor if state.closed else index.base_value, fx
    )
    stale = {} if quote.day == day else {index.underlying: quote.day}
    return DayClosed(
        day, (quote.level,), value, levels, order.indicative or not quote.is_due, stale, (), fx.used
    )
