"""The composition that a review has announced, at a day's closes, and the trades that lead to it.

Funds trade on this, so it holds only what was public after that day's close, whoever asks.
"""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import date

from indexledger.domain.actions.last_price import last_quote, outsider, suspensions
from indexledger.domain.actions.listing import ending
from indexledger.domain.actions.treatments import Holdings
from indexledger.domain.arithmetic import ONE, ZERO, exactly, plain
from indexledger.domain.errors import Stopped
from indexledger.domain.facts.definition import Definition
from indexledger.domain.holdings.allocation import allocate
from indexledger.domain.holdings.basket import Basket, Holding, in_order, market_value
from indexledger.domain.index.events import DayClosed, Phase, Step
from indexledger.domain.index.review_events import Pending, SelectionAnnounced, WeightsAnnounced
from indexledger.domain.index.state import IndexState
from indexledger.domain.market.currency import Fx, closing_fx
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
            _add_lines(response, market, state, pending, close_on(view, index.code, day)[1])
    return response


def _is_awaited(view: LedgerView, state: IndexState, step: Step) -> bool:
    """Whether an announcement is due and not yet made, as when it waits for another index or a held input."""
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


def _add_lines(
    response: pb.GetProFormaResponse, market: Market, state: IndexState, pending: Pending, close: DayClosed
) -> None:
    before = {holding.instrument: holding for holding in state.holdings}
    after = {holding.instrument: holding for holding in _coming(market, state, pending)}
    every = {**after, **before}
    sources = _price_sources(market, state, close, every)
    present, coming = (_rows(market, state, side, every, sources) for side in (before, after))
    for name in sorted(every):
        change = "leave" if name not in after else "stay" if name in before else "join"
        line = response.lines.add(change=change, present=present[name], coming=coming[name])
        if change == "join":
            line.present.free_float = line.present.capping = ""
        if not pending.final and change != "leave":
            for field in _FIGURES:
                setattr(line.coming, field, "")
    _add_trades(response, state, before, after, closing_fx(market, close.day, state.rates))


def _rows(
    market: Market,
    state: IndexState,
    side: Holdings,
    every: Holdings,
    sources: Mapping[str, tuple[str, date]],
) -> dict[str, Constituent]:
    """One side's holdings and no shares of the others, over the divisor that gives the day's level."""
    index, day, level = market.definition(state.code), state.closed, state.levels[0].exact
    assert day and level
    holdings = in_order(side.get(name) or replace(holding, shares=ZERO) for name, holding in every.items())
    value = market_value(holdings, index.currency, closing_fx(market, day, state.rates))
    prices = tuple(holding.price for holding in holdings)
    held = replace(state, basket=Basket(holdings), prices=prices, divisor=value / level or ONE)
    rows, _ = constituents(market, index, held, day)
    for row in rows:
        row.price_source, row.price_date = map(str, sources[row.instrument])
    return {row.instrument: row for row in rows}


def _add_trades(
    response: pb.GetProFormaResponse, state: IndexState, before: Holdings, after: Holdings, fx: Fx
) -> None:
    """The coming shares are scaled to the present market value: a fund buys only with what it sells."""
    currency, level, traded = response.currency, state.levels[0].exact, ZERO
    worth, new_worth = (market_value(side.values(), currency, fx) for side in (before, after))
    scale = worth / new_worth if new_worth else ZERO
    for line in response.lines:
        if response.stage == FINAL or line.change == "leave":
            old, new = before.get(line.coming.instrument), after.get(line.coming.instrument)
            units, priced = (new.units * scale if new else ZERO) - (old.units if old else ZERO), new or old
            assert priced
            value = fx.convert(units * priced.price, priced.currency, currency)
            line.trade.units, line.trade.value, line.trade.weight = map(plain, (units, value, value / worth))
            traded += abs(value)
    if response.stage == FINAL:
        assert level
        response.market_value, response.divisor = plain(new_worth), plain(new_worth / level)
        response.turnover = plain(traded / worth / 2)


def _price_sources(
    market: Market, state: IndexState, close: DayClosed, names: Iterable[str]
) -> dict[str, tuple[str, date]]:
    """Where each price is from, in a composition's words, and its day."""
    day, close, found = close.day, replace(close, stale=state.stale), dict[str, tuple[str, date]]()
    suspended = suspensions(market, day)
    for name in names:
        if name in state.members:
            found[name] = price_source(state.holding(name), close), state.stale.get(name, day)
        elif not (quote := last_quote(market, name, day)):
            found[name] = "estimate", day
        elif name in suspended:
            found[name] = "suspended", quote[0]
        elif name in market.closes(day):
            found[name] = "close", day
        else:
            found[name] = "last_trade" if quote[0] == day else "earlier_close", quote[0]
    return found
