"""A trade that came after its day had closed counts on a later day, if the index has nothing newer."""

from collections.abc import Iterator
from datetime import date, timedelta
from decimal import Decimal
from itertools import takewhile

from indexledger.domain.facts.kinds import LateTrade
from indexledger.domain.index.state import IndexState
from indexledger.domain.market.market import Market


def is_newest(trade: LateTrade, state: IndexState, market: Market) -> bool:
    """It is the last of its day, so only that day's official close or a later price outranks it."""
    from indexledger.domain.actions.last_price import (
        suspensions,  # It loads pydantic, which reads do without.
    )

    name = trade.instrument
    assert state.closed
    if name not in state.members or state.holding(name).suspended_on:
        return False
    days = (trade.date + timedelta(days=n) for n in range((trade.counts_on - trade.date).days))
    return (
        trade.date >= state.stale.get(name, state.closed)
        and not any(name in market.closes(day) for day in days)
        and name not in suspensions(market, trade.date)
    )


def late_prices(
    state: IndexState, market: Market, known_at: int | None = None
) -> dict[str, tuple[date, Decimal]]:
    """The true date and the adjusted price of each late trade that counts on the opened day."""
    from indexledger.domain.actions.last_price import adjusted_close

    found = {}
    for trade in _recorded(state, market, known_at):
        if is_newest(trade, state, market):
            price = adjusted_close(market, trade.instrument, (trade.date, trade.price), trade.counts_on)
            found[trade.instrument] = trade.date, price
    return found


def _recorded(state: IndexState, market: Market, known_at: int | None) -> Iterator[LateTrade]:
    """A correction's version counts for as long as the one that it replaced did."""
    if not (state.opened and state.closed and market.store.years(LateTrade.kind)):
        return
    for versions in (
        market.store.fact_year(LateTrade.kind, state.opened.year).by_day.get(state.opened, {}).values()
    ):
        known = takewhile(lambda v: known_at is None or v.correction or v.position <= known_at, versions)
        for version in [v for v in known if v.correction not in market.hidden][-1:]:
            if not version.withdrawn and version.fact.index == state.code:
                yield version.fact
