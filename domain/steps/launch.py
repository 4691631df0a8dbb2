"""An index's first composition and divisor, at the close of its base date."""

from dataclasses import replace
from datetime import date

from indexledger.domain.actions.last_price import last_quote, outsider, suspensions
from indexledger.domain.arithmetic import ONE, ZERO
from indexledger.domain.errors import Refusal, Stopped
from indexledger.domain.facts.definition import Definition
from indexledger.domain.facts.kinds import Composition
from indexledger.domain.holdings.allocation import allocate
from indexledger.domain.holdings.basket import Holding, in_order, market_value
from indexledger.domain.index.events import Cause, CompositionChanged, DayOpened, DivisorChanged, Outcome
from indexledger.domain.index.review_events import ReviewEffected
from indexledger.domain.index.state import IndexState
from indexledger.domain.market.currency import closing_fx
from indexledger.domain.market.market import Market
from indexledger.domain.review.context import unadjusted_result


def base_day(definition: Definition, market: Market) -> date:
    return market.calendar(definition.calendar).on_or_before(definition.base_date)


def base_composition(definition: Definition, market: Market) -> Composition | None:
    found = market.latest(Composition, definition.code, definition.base_date)
    return found if found and found.after_close >= base_day(definition, market) else None


def launch(state: IndexState, definition: Definition, market: Market) -> list[Outcome]:
    day = base_day(definition, market)
    fx = closing_fx(market, day)
    suspended = suspensions(market, day)
    pending = state.review.pending

    def priced(instrument: str) -> Holding:
        if not pending and lacks_base_price(market, instrument, day):
            raise Stopped(f"{instrument} has no price on the base date. Import its close.")
        return replace(outsider(market, instrument, day), suspended_on=suspended.get(instrument))

    given = (
        unadjusted_result(market, day, definition.code) if pending else base_composition(definition, market)
    )
    if given:
        holdings = allocate(given.rows, priced, definition, day, market, fx)
    elif pending and pending.final:
        holdings = [
            replace(priced(h.instrument), shares=h.shares, free_float=h.free_float, capping=h.capping)
            for h in pending.holdings
        ]
    else:
        raise Stopped("it has no composition for its base date, and no review rules to make one.")
    value = market_value(holdings, definition.currency, fx)
    members = tuple(sorted(holding.instrument for holding in holdings))
    detail = f"the base value of {definition.base_value}"
    return [
        DayOpened(day),
        *([ReviewEffected(pending.effective, members, (), ONE)] if pending else []),
        DivisorChanged(day, value / definition.base_value, Cause.BASE, ZERO, value, detail=detail),
        CompositionChanged(day, in_order(holdings), members),
    ]


def lacks_base_price(market: Market, instrument: str, day: date) -> bool:
    """An older price would skew the index for ever, so only a suspension or a holiday excuses it."""
    quote = last_quote(market, instrument, day)
    if quote is None or quote[0] == day or instrument in suspensions(market, day):
        return quote is None
    try:
        return market.calendar(market.instrument_on(instrument, day).market).on_or_before(day) > quote[0]
    except Refusal:
        return True
