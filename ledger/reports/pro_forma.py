"""The composition that a review has announced, at a day's closes, and the trades that lead to it.

Funds trade on this, so it holds only what was public after that day's close, whoever asks.
"""

from collections.abc import Iterable
from dataclasses import replace
from datetime import date
from decimal import Decimal

from indexledger.domain.actions.last_price import last_quote, outsider, suspensions
from indexledger.domain.actions.listing import ending
from indexledger.domain.arithmetic import ZERO, exactly, plain
from indexledger.domain.errors import Stopped
from indexledger.domain.facts.definition import Definition
from indexledger.domain.holdings.allocation import allocate
from indexledger.domain.holdings.basket import Basket, Holding, in_order, market_value
from indexledger.domain.index.events import Phase, Step
from indexledger.domain.index.review_events import Pending, SelectionAnnounced, WeightsAnnounced
from indexledger.domain.index.state import IndexState
from indexledger.domain.market.currency import closing_fx
from indexledger.domain.market.market import Market
from indexledger.domain.review.context import context_for, unadjusted_result
from indexledger.domain.review.dates import open_review
from indexledger.domain.review.steps import lacks_shares
from indexledger.ledger.calculation.steps import outcomes_of
from indexledger.ledger.queries.compositions import close_on, constituents, price_source
from indexledger.ledger.reports.days import FactsAsUsed
from indexledger.ledger.view import LedgerView
from indexledger.v1 import reports_pb2 as pb
from indexledger.v1.indices_pb2 import Constituent

SELECTION, FINAL = "selection", "final"
_FIGURES = ("shares", "free_float", "capping", "value", "weight", "points")


def pro_forma(view: LedgerView, index: Definition, day: date) -> pb.GetProFormaResponse:
    """`day` is one on which the index has a close."""
    response = pb.GetProFormaResponse(
        position=view.position, index=index.code, date=str(day), currency=index.currency
    )
    if not index.is_reviewed and not view.state(index.code).review.pending:
        return response
    step = Step(day, Phase.REVIEW)
    state, market = view.state_at(index.code, step), FactsAsUsed(view, index.code).at(step)
    pending = state.review.pending
    last_day = view.market.last_days(index.code).get(index.code, date.max)
    response.awaited = day < last_day and _is_awaited(view, state, step)
    if pending and (pending.announced or pending.final) and pending.effective < last_day:
        response.stage, response.effective = FINAL if pending.final else SELECTION, str(pending.effective)
        response.final_date = str(pending.dates.weights) if pending.dates else ""
        with exactly():
            _fill(response, view, market, state, pending)
    return response


def _is_awaited(view: LedgerView, state: IndexState, step: Step) -> bool:
    """A review's step follows the close, and may have to wait for another index or for a held input."""
    tip = view.state(state.code)
    if tip.opened or tip.closed != step.day:
        return False
    dates = open_review(state.code, view.market, step.day)
    if dates is None or step.day < dates.announcement:
        return False
    try:
        due = outcomes_of(view, step, state)
    except Stopped:
        pending = state.review.pending
        return not pending or not (pending.final or (pending.announced and step.day < dates.weights))
    return any(isinstance(outcome, SelectionAnnounced | WeightsAnnounced) for outcome in due)


def _coming(market: Market, state: IndexState, pending: Pending) -> tuple[Holding, ...]:
    """As the engine would bring it in after this close: at the index's own prices, where it has them."""
    index, day, holdings = market.definition(state.code), state.closed, pending.holdings
    assert day

    def priced(name: str) -> Holding:
        return state.holding(name) if name in state.members else outsider(market, name, day)

    if pending.final and (corrected := unadjusted_result(market, pending.effective, index.code)):
        holdings = in_order(allocate(corrected.rows, priced, index, day, market, closing_fx(market, day)))
    if (
        not pending.final
        and pending.dates
        and lacks_shares(context_for(index.code, market, pending.dates), pending)
    ):
        # Target weights go to those that were selected, and to none that was spun off since.
        holdings = tuple(h for h in holdings if not h.spun_off_on or h.instrument in pending.selected)
    found = []
    for holding in holdings:
        name = holding.instrument
        if name in state.members or not ending(market, name, day):
            # A company that is spun off from a joiner keeps its estimated price until it trades.
            now = priced(name) if name in state.members or last_quote(market, name, day) else holding
            found.append(replace(holding, currency=now.currency, price=now.price))
    return tuple(found)


def _rows(
    market: Market, state: IndexState, holdings: Iterable[Holding], level: Decimal
) -> dict[str, Constituent]:
    """With the divisor at which these holdings give the day's level."""
    index, day, holdings = market.definition(state.code), state.closed, in_order(holdings)
    assert day
    value = market_value(holdings, index.currency, closing_fx(market, day, state.rates))
    prices = tuple(holding.price for holding in holdings)
    held = replace(state, basket=Basket(holdings), prices=prices, divisor=value / level)
    return {row.instrument: row for row in constituents(market, index, held, day)[0]}


def _fill(
    response: pb.GetProFormaResponse, view: LedgerView, market: Market, state: IndexState, pending: Pending
) -> None:
    day, level = state.closed, state.levels[0].exact
    assert day and level
    fx = closing_fx(market, day, state.rates)
    before, after = (
        {h.instrument: h for h in side} for side in (state.holdings, _coming(market, state, pending))
    )
    every = {**after, **before}
    present, coming = (
        _rows(market, state, (side.get(name) or replace(h, shares=ZERO) for name, h in every.items()), level)
        for side in (before, after)
    )
    _trace_prices(view, market, state, present, coming)
    worth, new_worth = (market_value(side.values(), response.currency, fx) for side in (before, after))
    for name in sorted(every):
        change = "leave" if name not in after else "stay" if name in before else "join"
        line = response.lines.add(change=change, present=present[name], coming=coming[name])
        if change == "join":
            line.present.free_float = line.present.capping = ""
        if pending.final or change == "leave":
            wanted = after[name].units * worth / new_worth if name in after else ZERO
            units = wanted - (before[name].units if name in before else ZERO)
            value = fx.convert(units * every[name].price, every[name].currency, response.currency)
            line.trade.units, line.trade.value, line.trade.weight = map(plain, (units, value, value / worth))
        else:
            for field in _FIGURES:
                setattr(line.coming, field, "")
    if pending.final:
        response.market_value, response.divisor = plain(new_worth), plain(new_worth / level)
        response.turnover = plain(sum((abs(Decimal(line.trade.weight)) for line in response.lines), ZERO) / 2)


def _trace_prices(
    view: LedgerView, market: Market, state: IndexState, *sides: dict[str, Constituent]
) -> None:
    day = state.closed
    assert day
    close = replace(close_on(view, state.code, day)[1], stale=state.stale)
    suspended = suspensions(market, day)
    for name in sides[0]:
        if name in state.members:
            source, since = price_source(state.holding(name), close), state.stale.get(name, day)
        elif quote := last_quote(market, name, day):
            source, since = "close" if name in market.closes(day) else "earlier_close", quote[0]
            source = "last_trade" if source != "close" and since == day else source
            source = "suspended" if name in suspended else source
        else:
            source, since = "estimate", day
        for rows in sides:
            rows[name].price_source, rows[name].price_date = source, str(since)
