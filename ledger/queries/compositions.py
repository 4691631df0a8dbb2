"""What an index held at a close, and what it opens with."""

from datetime import date

from indexledger.domain.arithmetic import ONE, exactly, plain
from indexledger.domain.facts.definition import Definition
from indexledger.domain.facts.kinds import UNDATED, Instrument
from indexledger.domain.holdings.basket import Holding
from indexledger.domain.index.events import ActionApplied, DayClosed, DivisorChanged, Outcome, Phase, Step
from indexledger.domain.index.state import IndexState
from indexledger.domain.market.currency import closing_fx
from indexledger.domain.market.market import Market
from indexledger.ledger.events.codec import encode
from indexledger.ledger.events.payloads import decode_outcome
from indexledger.ledger.queries.levels import rounded
from indexledger.ledger.view import LedgerView
from indexledger.projections.compositions import composition_on
from indexledger.projections.divisors import Divisor, divisor_history
from indexledger.v1 import indices_pb2 as pb
from indexledger.v1.events_pb2 import Event


def close_on(view: LedgerView, code: str, day: date) -> tuple[IndexState, DayClosed, Event]:
    step = Step(day, Phase.CLOSE)
    event = view.reader.event(view.history(code, step, step)[0].position)
    close = decode_outcome(event)
    assert isinstance(close, DayClosed)
    return view.state_at(code, step), close, event


def constituents(
    market: Market, index: Definition, state: IndexState, day: date
) -> tuple[list[pb.Constituent], str]:
    """At the state's prices and the rates of that day's close, with their market value."""
    fx, rows = closing_fx(market, day, state.rates), []
    with exactly():
        total = state.basket.value(state.prices, index.currency, fx)
        for holding in state.holdings:
            known, value = (
                market.get(Instrument, UNDATED, holding.instrument),
                holding.value(index.currency, fx),
            )
            known = known and known.on(day, market.identity_changes().get(holding.instrument, ()))
            row = pb.Constituent(
                instrument=holding.instrument,
                name=known.name if known else "",
                isin=known.isin if known else "",
                currency=holding.currency,
                shares=plain(holding.shares),
                free_float=plain(holding.free_float),
                capping=plain(holding.capping),
                price=plain(holding.price),
                fx=plain(fx.convert(ONE, holding.currency, index.currency)),
                value=plain(value),
                weight=plain(value / total) if total else "0",
                points=plain(value / state.divisor),
                price_date=str(state.stale.get(holding.instrument, day)),
            )
            rows.append(row)
    return rows, plain(total)


def price_source(holding: Holding, close: DayClosed) -> str:
    if holding.suspended_on or holding.instrument in close.stale:
        return carried_price_source(holding, close.stale.get(holding.instrument, close.day))
    return "last_trade" if holding.instrument in close.from_trades else "close"


def carried_price_source(holding: Holding, since: date) -> str:
    if holding.suspended_on:
        return "suspended"
    return "estimate" if holding.spun_off_on and since < holding.spun_off_on else "earlier_close"


def composition(view: LedgerView, index: Definition, day: date) -> pb.GetCompositionResponse:
    state, close, _ = close_on(view, index.code, day)
    rows, value = constituents(view.market, index, state, day)
    for row, holding in zip(rows, state.basket.holdings, strict=True):
        row.price_source = "underlying" if index.underlying else price_source(holding, close)
    found, level = composition_on(view.connection, view.position, index.code, day), close.levels[0].exact
    assert found and level is not None
    return pb.GetCompositionResponse(
        position=view.position,
        index=index.code,
        date=str(day),
        constituents=rows,
        market_value=value,
        divisor=plain(state.divisor),
        level=rounded(level),
        currency=index.currency,
        effective=found[1].effective,
        event=found[0],
    )


def divisor_of(change: Divisor) -> pb.Divisor:
    return pb.Divisor(
        effective=str(change.effective),
        divisor=plain(change.divisor),
        cause=change.cause,
        instrument=change.instrument,
        detail=change.detail,
        value_before=plain(change.value_before),
        value_after=plain(change.value_after),
        position=change.position,
        correction=change.correction,
    )


def _foreseen(change: DivisorChanged) -> Divisor:
    about = change.action or change.judgement
    cause = (change.label, about.instrument if about else "", change.detail)
    return Divisor(change.effective, change.divisor, *cause, change.value_before, change.value_after, 0, 0)


def _opening_after(
    view: LedgerView, index: Definition, closed: date
) -> tuple[list[Outcome], IndexState, bool]:
    """The opening's outcomes, the state after them, and whether they are on record."""
    tip = view.state(index.code)
    if tip.day == closed:
        from indexledger.ledger.calculation.steps import previewed_opening

        steps, state = previewed_opening(view, index.code)
        return [outcome for taken in steps for outcome in taken.outcomes], state, False
    step = Step(view.market.calendar(index.calendar).after(closed), Phase.OPEN)
    return view.steps(index.code, step, step).get(step, []), view.state_at(index.code, step), True


def opening(
    view: LedgerView, index: Definition, closed: date
) -> tuple[pb.PreviewOpeningResponse, list[Outcome]]:
    """The opening after a close, and those of its outcomes that are not on record yet."""
    from indexledger.domain.steps.engine import has_ended  # It loads pydantic, which other reads do without.

    before = view.state_at(index.code, Step(closed, Phase.CLOSE))
    if has_ended(before, view.market):
        none = pb.PreviewOpeningResponse(position=view.position, index=index.code, closed=str(closed))
        none.ended, none.previous_divisor = True, plain(before.divisor)
        return none, []
    outcomes, state, recorded = _opening_after(view, index, closed)
    assert state.opened
    rows, value = constituents(view.market, index, state, closed)
    changes = divisor_history(view.connection, view.position, index.code, state.opened, state.opened)
    changes += [_foreseen(o) for o in outcomes if isinstance(o, DivisorChanged) and not recorded]
    with exactly():
        level = state.basket.value(state.prices, index.currency, closing_fx(view.market, closed, state.rates))
        level /= state.divisor
    response = pb.PreviewOpeningResponse(
        position=view.position,
        index=index.code,
        closed=str(closed),
        date=str(state.opened),
        recorded=recorded,
        divisor_changes=map(divisor_of, changes),
        constituents=rows,
        divisor=plain(state.divisor),
        previous_divisor=plain(before.divisor),
        market_value=value,
        level=rounded(level),
        joiners=sorted(state.members - before.members),
        leavers=sorted(before.members - state.members),
    )
    for outcome in outcomes:
        if isinstance(outcome, ActionApplied):
            encode(outcome, response.adjustments.add())
    for payout in state.payouts:
        encode(payout, response.dividends.add())
    return response, [] if recorded else outcomes
