"""The step from one close to the next opening: review, removals, dividends and the other actions."""

from collections.abc import Iterator, Sequence, Set
from dataclasses import replace
from datetime import date
from typing import NamedTuple

from indexledger.domain.actions.last_price import days_priced_while_shut, outsider
from indexledger.domain.actions.listing import ending, relisted_on
from indexledger.domain.actions.treatments import HALTS, LEAVING, Terms, cash_amount, in_evening_order
from indexledger.domain.arithmetic import ZERO, plain
from indexledger.domain.editions import Fix
from indexledger.domain.errors import Stopped
from indexledger.domain.facts.calendar import ONE_DAY
from indexledger.domain.facts.definition import Definition
from indexledger.domain.facts.kinds import ORDINARY, Action, ActionType, Composition, Judgement
from indexledger.domain.holdings.allocation import allocate
from indexledger.domain.holdings.basket import Holding, turnover
from indexledger.domain.index.events import Cause, DayOpened, Outcome, Payout
from indexledger.domain.index.membership import Peers, leavers, underlying
from indexledger.domain.index.review_events import Pending, ReviewEffected
from indexledger.domain.index.state import IndexState
from indexledger.domain.market.currency import NoEcbRate, closing_fx, dividend_fx, notice_currency
from indexledger.domain.market.market import Market
from indexledger.domain.review.context import unadjusted_result
from indexledger.domain.review.judgements import adjustments_by_hand
from indexledger.domain.review.selection.buyers import admits_buyer
from indexledger.domain.review.selection.universe import taken_out_of_underlying
from indexledger.domain.steps.evening import ByHand, Evening, Revaluation
from indexledger.domain.steps.family import FamilyEvening
from indexledger.domain.steps.pending import PendingEvening


def open_day(
    state: IndexState,
    definition: Definition,
    market: Market,
    peers: Peers,
    day: date,
    revaluations: list[Revaluation] | None = None,
) -> list[Outcome]:
    """No outcome records the evening's revaluations, so a caller that needs them gives a list to fill."""
    close, pending = state.closed, state.review.pending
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
    actions = in_evening_order([*market.actions(close, day), *_relistings(state, market, day)])
    family = FamilyEvening.of(state, terms, peers, day, actions)
    tonight = _Tonight(
        actions,
        pending if pending and pending.effective < day else None,
        _due_composition(definition, market, close, day),
        adjustments_by_hand(market, state.code, close, day),
        _followed_out(state, terms, peers, day),
        [] if state.basket.is_plain else _ineligible(state),
        family,
        _changes_currency(state, market, day),
    )
    outcomes: list[Outcome]
    if tonight.leaves_alone(state):
        held = (action for action in actions if action.instrument in state.members)
        payouts = [_payout(state.holding(action.instrument), action, definition, terms) for action in held]
        outcomes = [DayOpened(day, tuple(filter(None, payouts)))]
        members, by_hand = state.members, list[ByHand]()
    else:
        evening = Evening(day, state.holdings, state.divisor, terms)
        outcomes = _adjust(evening, tonight, definition, peers)
        members, by_hand = frozenset(evening.holdings), evening.by_hand
        if revaluations is not None:
            revaluations += evening.revaluations
    coming: Set[str] = frozenset()
    if pending and not tonight.review:

        def takes_buyer(bid: Action) -> bool:
            return admits_buyer(state.code, market, peers, bid, waiting.holdings.keys(), pending.effective)

        waiting: PendingEvening = PendingEvening(pending, state, replace(terms, takes_buyer=takes_buyer))
        waiting.apply(actions)
        unwanted = taken_out_of_underlying(market, peers, terms.rules, close, day, pending.effective)
        waiting.follow_underlying(tonight.gone | unwanted)
        waiting.adjust_by_hand(by_hand)
        waiting.remove(family.going_higher() if family else frozenset(), "goes to a higher index")
        outcomes += waiting.outcomes()
        coming = waiting.holdings.keys()
    return [*outcomes, *family.adjusted(members, coming)] if family else outcomes


def _relistings(state: IndexState, market: Market, day: date) -> Iterator[Action]:
    """A company that is listed anew trades again, as if its suspension had been lifted."""
    for holding in () if state.basket.is_plain else state.basket.holdings:
        back = holding.suspended_on and relisted_on(market, holding.instrument, day)
        if back and holding.suspended_on and back > holding.suspended_on:
            yield Action(back, holding.instrument, ActionType.RESUMPTION)


class _Tonight(NamedTuple):
    """All that may change an index's holdings before it opens."""

    actions: Sequence[Action]
    review: Pending | None
    composition: Composition | None
    by_hand: Sequence[Judgement]
    gone: frozenset[str]  # From the indices that it follows.
    ineligible: Sequence[str]  # After a spin-off.
    family: FamilyEvening | None
    changes_currency: bool

    def leaves_alone(self, state: IndexState) -> bool:
        return not (
            self.review
            or self.composition
            or self.by_hand
            or self.gone
            or self.ineligible
            or self.changes_currency
            or any(a.type not in ORDINARY and a.instrument in state.members for a in self.actions)
            or (self.family and self.family.promoted & state.members)
        )


def _adjust(evening: Evening, tonight: _Tonight, definition: Definition, peers: Peers) -> list[Outcome]:
    terms, family, code = evening.terms, tonight.family, definition.code
    market, close = terms.market, terms.close

    def takes_buyer(bid: Action) -> bool:
        is_higher = family and family.home_of(bid.other)
        return not is_higher and admits_buyer(code, market, peers, bid, evening.holdings.keys())

    evening.terms = replace(terms, takes_buyer=takes_buyer)
    effected = [_effect_review(evening, definition, tonight.review)] if tonight.review else []
    if composition := tonight.composition:
        holdings = allocate(composition.rows, evening.priced, definition, evening.day, market, terms.fx)
        evening.recompose(holdings, Cause.COMPOSITION, f"the composition set after the close of {close}")
    # Not for the rules to judge: it was held, or a person has put it in.
    settled = set(evening.holdings) if composition or not tonight.review else set()
    # A close made while the index was shut already shows the actions that went ex by then.
    payouts, after = [], close
    for shut in days_priced_while_shut(market, close, evening.day):
        evening.requote(shut)
        payouts += _apply_actions(
            evening, [a for a in tonight.actions if after < a.ex_date <= shut], definition
        )
        evening.reprice(shut)
        after = shut
    evening.requote(evening.day)
    payouts += _apply_actions(evening, [a for a in tonight.actions if after < a.ex_date], definition, tonight)
    for name in sorted(evening.holdings) if family else ():
        if family and (name in family.promoted or (name not in settled and family.outranked(name))):
            evening.remove(name, Cause.FAMILY, f"{name} is in {family.home_of(name)}")
    for judgement in tonight.by_hand:
        name = judgement.instrument
        if family and judgement.shares and name not in evening.holdings and family.outranked(name):
            raise Stopped(
                f"{name} cannot be added by hand: it is in {family.home_of(name)}. Take it out there."
            )
        evening.adjust_by_hand(judgement)
    return [DayOpened(evening.day, tuple(filter(None, payouts))), *effected, *evening.outcomes()]


def _due_composition(definition: Definition, market: Market, close: date, day: date) -> Composition | None:
    found = market.latest(Composition, definition.code, day - ONE_DAY)
    return (
        found if found and found.after_close >= close and found.after_close > definition.base_date else None
    )


def _changes_currency(state: IndexState, market: Market, day: date) -> bool:
    changing = market.currency_changes()
    return bool(changing) and any(
        market.currency_on(h.instrument, day) != h.currency
        for h in state.basket.holdings
        if h.instrument in changing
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
        spun_off = {n for n in spun_off & fresh if terms.market.instrument_on(n, day).market not in elsewhere}
    if spun_off:
        gone |= spun_off - underlying(terms.market, peers, follows, day)
    return gone


def _apply_actions(
    evening: Evening, actions: Sequence[Action], definition: Definition, tonight: _Tonight | None = None
) -> list[Payout | None]:
    """With `tonight`, also its removals that have no ex-date."""
    for action in actions:  # First, because a suspension decides the price of a removal.
        if action.type in HALTS and action.instrument in evening.holdings:
            evening.apply(action)
    evening.revalue_leavers(actions)
    if tonight:
        for instrument in tonight.ineligible:
            if instrument in evening.holdings and not evening.holdings[instrument].eligible:
                evening.remove(
                    instrument, Cause.INELIGIBLE, f"{instrument} is not eligible after the spin-off"
                )
        # A company with a removal or takeover of its own leaves on those terms, not as a follower.
        on_own_terms = {action.instrument for action in actions if action.type in LEAVING}
        for instrument in sorted((tonight.gone - on_own_terms) & evening.holdings.keys()):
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
    if not counted and notice_currency(terms.market, action, holding.currency) != holding.currency:
        return None  # A price index does not wait for a rate that it has no use for.
    market, fx = terms.market, dividend_fx(terms.market, terms.close)
    currency, units = terms.currency if counted else holding.currency, holding.units
    country = market.attribute(holding.instrument, "country", action.ex_date)
    country = country or market.instrument(holding.instrument).country
    try:
        amount = cash_amount(holding, action, currency, terms, fx)
    except NoEcbRate as missing:
        return Payout(action, country, units, ZERO, lacks=missing.series) if counted else None
    if amount >= terms.fx.convert(holding.price, holding.currency, currency):
        raise Stopped(
            f"the {action} is at or above the last close of {plain(holding.price)}. Amend or withdraw it."
        )
    return Payout(action, country, units, amount * units, fx.used) if counted else None


def _effect_review(evening: Evening, definition: Definition, pending: Pending) -> ReviewEffected:
    terms = evening.terms
    holdings: Sequence[Holding] = pending.holdings
    if corrected := unadjusted_result(terms.market, pending.effective, definition.code):
        holdings = allocate(corrected.rows, evening.priced, definition, evening.day, terms.market, terms.fx)
    elif not pending.final:
        raise Stopped(f"the review effective {pending.effective} has no final weights.")
    if not terms.market.predates(Fix.PENDING_FOLLOWS):
        entrants = {holding.instrument for holding in holdings} - evening.holdings.keys()
        ended = {name for name in entrants if ending(terms.market, name, terms.close)}
        holdings = [holding for holding in holdings if holding.instrument not in ended]
    before = evening.weights()
    evening.recompose(holdings, Cause.REVIEW, f"the review effective {pending.effective}")
    after = evening.weights()
    return ReviewEffected(
        pending.effective,
        tuple(sorted(after.keys() - before.keys())),
        tuple(sorted(before.keys() - after.keys())),
        turnover(before, after),
    )
