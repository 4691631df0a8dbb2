"""The close of a trading day."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from indexledger.domain.actions.last_price import close_while_shut, last_quote
from indexledger.domain.errors import Stopped
from indexledger.domain.facts.definition import Definition
from indexledger.domain.index.events import DayClosed
from indexledger.domain.index.state import IndexState
from indexledger.domain.intraday.late_trades import late_prices
from indexledger.domain.market.currency import closing_fx
from indexledger.domain.market.market import Market
from indexledger.domain.series.closes import closing_levels


@dataclass(frozen=True, slots=True)
class CloseOrder:
    """What the one who closes a day decides. A close records it, so that it can be done again."""

    allow_gaps: bool = False
    indicative: bool = False
    trades_known_at: int = 0
    silent: bool = False


def close_day(state: IndexState, definition: Definition, market: Market, order: CloseOrder) -> DayClosed:
    day = state.opened
    assert day is not None
    stale: dict[str, date] = {}
    from_trades: list[str] = []
    prices = (
        market.closes_of(day, state.basket.instruments) if state.closed and state.basket.is_plain else None
    )
    if prices is None:
        prices = _mixed_prices(state, definition, market, order, stale, from_trades)
    gap = len(stale) == len(prices)
    if gap and not order.allow_gaps:
        raise Stopped(
            "no constituent has a price on that trading day. Import the day's prices, or close it on the "
            f"last ones with: indexledger calculate --through {day} --allow-gaps"
        )
    fx = closing_fx(market, day)
    value = state.basket.value(prices, definition.currency, fx)
    level = value / state.divisor if state.closed else definition.base_value
    levels = closing_levels(state, definition, market, level, fx)
    silent = order.silent and bool(from_trades) and not order.indicative
    indicative = gap or order.indicative or silent
    return DayClosed(
        day,
        prices,
        value,
        levels,
        indicative,
        stale,
        tuple(from_trades),
        fx.used,
        order.trades_known_at,
        silent,
    )


def _mixed_prices(
    state: IndexState,
    definition: Definition,
    market: Market,
    order: CloseOrder,
    stale: dict[str, date],
    from_trades: list[str],
) -> tuple[Decimal, ...]:
    """Each constituent's official close, else its last trade, else the newest earlier price."""
    day = state.opened
    assert day is not None
    closes = market.closes(day)
    prices, late = [], late_prices(state, market)
    for holding, price in zip(state.basket.holdings, state.prices, strict=True):
        name = holding.instrument
        if holding.suspended_on:
            stale[name] = state.stale.get(name) or state.closed or day
        elif name in closes:
            price = closes[name]
        elif trade := market.last_trade(day, definition.calendar, name, order.trades_known_at):
            price = trade.price
            from_trades.append(name)
        elif state.closed is None:
            quote = last_quote(market, name, day)
            if quote and quote[0] < day:
                stale[name] = quote[0]
        elif between := close_while_shut(market, name, state.closed, day) or late.get(name):
            stale[name], price = between
        else:
            stale[name] = state.stale.get(name, state.closed)
        prices.append(price)
    return tuple(prices)
