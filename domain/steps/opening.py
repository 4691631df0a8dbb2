"""The step from one close to the next opening: review, removals, dividends and the other actions."""

from collections.abc import Sequence
from datetime import date

from indexledger.domain.actions.last_price import outsider
from indexledger.domain.actions.treatments import (
    HALTS,
    LEAVING,
    ORDINARY,
    Terms,
    cash_amount,
    in_evening_order,
)
from indexledger.domain.arithmetic import plain
from indexledger.domain.errors import Stopped
from indexledger.domain.facts.calendar import ONE_DAY
from indexledger.domain.facts.definition import Definition
from indexledger.domain.facts.kinds import Action, Composition, Judgement, JudgementType, ReviewResult
from indexledger.domain.holdings.allocation import allocate
from indexledger.domain.holdings.basket import Holding, turnover
from indexledger.domain.index.events import Cause, DayOpened, Outcome, Payout
from indexledger.domain.index.membership import Peers, leavers, underlying
from indexledger.domain.index.review_events import Pending, ReviewEffected
from indexledger.domain.index.state import IndexState
from indexledger.domain.market.currency import closing_fx, dividend_fx
from indexledger.domain.market.market import Market
from indexledger.domain.steps.evening import Evening
from indexledger.domain.steps.pending import adjust_pending


def open_day(
    state: IndexState, definition: Definition, market: Market, peers: Peers, day: date
) -> list[Outcome]:
    close = state.closed
    assert close is not None
    fx = closing_fx(market, close, state.rates)
    terms = Terms(
        market,
        definition.rules_on(day),
        close,
        definition.currency,
        fx,
        lambda name: outsider(market, name, close),
    )
    actions = in_evening_order(market.actions(close, day))
    composition = _due_composition(definition, market, close, day)
    by_hand = [
        judgement
        for judgement in market.between(Judgement, close, day)
        if judgement.type is JudgementType.ADJUST and judgement.index == state.code
    ]
    pending = state.review.pending
    due = pending if pending and pending.effective < day else None
    gone = _followed_out(state, terms, peers, day)
    waiting = adjust_pending(pending, state, actions, gone, by_hand, terms) if pending and not due else []
    unfit = [] if state.basket.is_plain else _ineligible(state)
    held = [action for action in actions if action.instrument in state.members]
    if not (due or composition or by_hand or gone or unfit or any(a.type not in ORDINARY for a in held)):
        payouts = [_payout(state.holding(action.instrument), action, definition, terms) for action in held]
        return [DayOpened(day, tuple(filter(None, payouts))), *waiting]

    evening = Evening(day, state.holdings, state.divisor, terms)
    effected = [_effect_review(evening, state.code, due)] if due else []
    if composition:
        holdings = allocate(composition.rows, evening.priced, terms.rules.notional, terms.currency, fx)
        evening.recompose(holdings, Cause.COMPOSITION, f"the composition set after the close of {close}")
    for action in actions:  # First, because a suspension decides the price of a removal.
        if action.type in HALTS and action.instrument in evening.holdings:
            evening.apply(action)
    evening.revalue_leavers(actions)
    for instrument in unfit:
        if instrument in evening.holdings and not evening.holdings[instrument].eligible:
            evening.remove(instrument, Cause.INELIGIBLE, f"{instrument} is not eligible after the spin-off")
    payouts = _apply_actions(evening, actions, gone, definition)
    for judgement in by_hand:
        evening.adjust_by_hand(judgement)
    return [DayOpened(day, tuple(filter(None, payouts))), *effected, *evening.outcomes(), *waiting]


def _due_composition(definition: Definition, market: Market, close: date, day: date) -> Composition | None:
    found = market.latest(Composition, definition.code, day - ONE_DAY)
    return (
        found if found and found.after_close >= close and found.after_close > definition.base_date else None
    )


def _ineligible(state: IndexState) -> list[str]:
    return [
        holding.instrument
        for holding in state.basket.holdings
        if not holding.eligible and _traded(state, holding)
    ]


def _traded(state: IndexState, holding: Holding) -> bool:
    """Whether it has had a close of its own since it was spun off."""
    assert holding.spun_off_on
    return state.stale.get(holding.instrument, date.max) >= holding.spun_off_on


def _followed_out(state: IndexState, terms: Terms, peers: Peers, day: date) -> frozenset[str]:
    follows = terms.rules.follows
    if follows is None:
        return frozenset()
    gone = leavers(terms.market, peers, follows, terms.close, day)
    spun_off = {
        h.instrument for h in state.basket.holdings if h.spun_off_on and h.eligible and _traded(state, h)
    }
    if spun_off and follows.keep_review_leavers:
        # Tested once, as it may later leave them at a review. Elsewhere in the universe the notice decides.
        review = terms.rules.review
        elsewhere = {largest.market for largest in review.universe.largest} if review else set()
        fresh = {h.instrument for h in state.basket.holdings if h.spun_off_on == terms.close}
        spun_off = {n for n in spun_off & fresh if terms.market.instrument(n).market not in elsewhere}
    if spun_off:
        gone |= spun_off - underlying(terms.market, peers, follows, day)
    return gone


def _apply_actions(
    evening: Evening, actions: Sequence[Action], gone: frozenset[str], definition: Definition
) -> list[Payout | None]:
    # A company with a removal or takeover of its own leaves on those terms, not as a follower.
    on_own_terms = {action.instrument for action in actions if action.type in LEAVING}
    for instrument in sorted((gone - on_own_terms) & evening.holdings.keys()):
        evening.remove(instrument, Cause.UNDERLYING, f"{instrument} left the underlying indices")
    payouts = []
    for action in actions:
        if action.instrument not in evening.holdings:
            continue
        if action.type in ORDINARY:
            payouts.append(_payout(evening.holdings[action.instrument], action, definition, evening.terms))
        elif action.type not in HALTS:
            evening.apply(action)
    return payouts


def _payout(holding: Holding, action: Action, definition: Definition, terms: Terms) -> Payout | None:
    counted = definition.counts_dividends
    if not counted and action.currency not in ("", holding.currency):
        return None  # A price index does not wait for a rate that it has no use for.
    fx = dividend_fx(terms.market, terms.close)
    currency = terms.currency if counted else holding.currency
    try:
        amount = cash_amount(holding, action, currency, terms, fx)
    except Stopped as problem:
        raise Stopped(f"the {action} cannot be converted: {problem}") from None
    if amount >= terms.fx.convert(holding.price, holding.currency, currency):
        raise Stopped(
            f"the {action} is at or above the last close of {plain(holding.price)}. Amend or withdraw it."
        )
    if not counted:
        return None
    market = terms.market
    country = market.attribute(holding.instrument, "country", action.ex_date)
    country = country or market.instrument(holding.instrument).country
    return Payout(action, country, holding.units, amount * holding.units, fx.used)


def _effect_review(evening: Evening, code: str, pending: Pending) -> ReviewEffected:
    terms = evening.terms
    holdings: Sequence[Holding] = pending.holdings
    if corrected := terms.market.get(ReviewResult, pending.effective, code):
        holdings = allocate(corrected.rows, evening.priced, terms.rules.notional, terms.currency, terms.fx)
    elif not pending.final:
        raise Stopped(f"the review effective {pending.effective} has no final weights.")
    before = evening.weights()
    evening.recompose(holdings, Cause.REVIEW, f"the review effective {pending.effective}")
    after = evening.weights()
    return ReviewEffected(
        pending.effective,
        tuple(sorted(after.keys() - before.keys())),
        tuple(sorted(before.keys() - after.keys())),
        turnover(before, after),
    )
