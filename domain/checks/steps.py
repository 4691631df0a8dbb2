"""Checks the inputs of an index's step, before its outcomes are published."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime
from decimal import Decimal

from indexledger.domain.actions.treatments import LEAVING
from indexledger.domain.arithmetic import ZERO, exactly
from indexledger.domain.checks import gaps, notices
from indexledger.domain.checks.alerts import Fired
from indexledger.domain.checks.closes import Use, check_close, check_level
from indexledger.domain.checks.findings import Check, Finding
from indexledger.domain.checks.plan import Plan
from indexledger.domain.checks.rates import check_rate
from indexledger.domain.facts.calendar import ONE_DAY
from indexledger.domain.facts.kinds import Action, Composition, Rate
from indexledger.domain.index.events import (
    ActionApplied,
    CompositionChanged,
    DayClosed,
    DayOpened,
    Outcome,
    Phase,
    Step,
)
from indexledger.domain.index.membership import unconfirmed_members
from indexledger.domain.index.review_events import WeightsAnnounced
from indexledger.domain.index.state import IndexState
from indexledger.domain.market.currency import closing_fx, major
from indexledger.domain.market.market import Market
from indexledger.domain.review.judgements import adjustments_by_hand


def check_step(
    step: Step, outcomes: Sequence[Outcome], state: IndexState, market: Market, now: datetime | None = None
) -> list[Fired]:
    """`state` is the index before the step, and `market` is for its day. Only a fresh step has a `now`."""
    first = outcomes[0] if outcomes else None
    if first is None or (step.phase is Phase.OPEN and (not state.closed or _is_plain(first, outcomes))):
        return []
    with exactly():
        checks = _StepChecks(step, state, market)
        if isinstance(first, DayClosed):
            checks.close(first, now)
        elif isinstance(first, DayOpened):
            checks.opening(first, outcomes)
        elif step.phase is Phase.REVIEW:
            checks.review(outcomes)
    return checks.fired


def _is_plain(first: Outcome, outcomes: Sequence[Outcome]) -> bool:
    return len(outcomes) == 1 and isinstance(first, DayOpened) and not first.payouts


class _StepChecks:
    def __init__(self, step: Step, state: IndexState, market: Market) -> None:
        self.fired: list[Fired] = []
        self._step, self._day, self._state, self._market = step, step.day, state, market
        index = self._index = market.definition(state.code)
        rules = self._rules = index.rules_on(step.day).checks
        self._plan = Plan.of(index.on(step.day), rules, market, step.day.year)
        self._calendar = self._plan.calendar

    def _fire(self, finding: Finding | None, series: Sequence[str] = (), day: date | None = None) -> None:
        """`series` are those that read the input themselves, unless all do."""
        if finding:
            holds = self._rules.holds(finding.check, finding.is_contradiction)
            resting = self._index.resting_on(series) if series else ()
            self.fired.append(Fired(finding, self._step.phase, day or self._day, holds, resting))

    def opening(self, opened: DayOpened, outcomes: Sequence[Outcome]) -> None:
        market, rules, index, closed = self._market, self._rules, self._index, self._state.closed
        assert closed
        for payout in opened.payouts:
            series = self._plan.on_dividends
            if payout.action.instrument in self._plan.may_repeat:
                for finding in notices.check_repeat(market, payout.action, index.calendar, rules):
                    self._fire(finding, series)
            for used in payout.rates:
                self._fire(check_rate(market, used.rate, rules), series)
        if len(outcomes) == 1:
            return
        changed = next((outcome for outcome in outcomes if isinstance(outcome, CompositionChanged)), None)
        held = {holding.instrument for holding in changed.holdings} if changed else set()
        for action in (outcome.action for outcome in outcomes if isinstance(outcome, ActionApplied)):
            for finding in notices.check_repeat(market, action, index.calendar, rules):
                self._fire(finding)
            # A bid whose buyer does not come in is a removal at the last price.
            if action.type in LEAVING and (not action.other or action.other in held):
                self._fire(notices.check_leaving(market, action, rules))
            for rate in self._converting(action, closed):
                self._fire(check_rate(market, rate, rules))
        for judgement in adjustments_by_hand(market, index.code, closed, self._day):
            self._fire(notices.check_adjustment(market, judgement, rules))
        given = market.latest(Composition, index.code, self._day - ONE_DAY)
        is_due = given and given.after_close >= closed and given.after_close > index.base_date
        if given and is_due and index.rules_on(self._day).review:
            self._fire(notices.check_composition(market, given, rules))

    def _converting(self, action: Action, closed: date) -> Iterator[Rate]:
        own = major(self._market.currency_on(action.instrument, action.ex_date))
        if action.currency and major(action.currency) != own:
            for currency in sorted({own, major(action.currency)} - {"EUR"}):
                if rate := self._market.latest(Rate, f"ECB:{currency}", closed):
                    yield rate

    def close(self, close: DayClosed, now: datetime | None) -> None:
        index = self._index
        if closed := self._state.closed:
            if index.underlying and not index.underlying_index:
                self._fire(check_level(self._market, index.underlying, self._day, self._rules))
            for name in () if index.underlying else self._worth_a_look(close, closed):
                if (day := close.stale.get(name, self._day)) > closed:
                    use = Use(self._rules, index.calendar, index.counts_dividends, close.trades_known_at)
                    self._fire(check_close(self._market, name, day, use))
            self._formula_rates(close, closed)
        if close.rates:
            currencies = {major(c) for c in (*self._state.basket.currencies, self._index.currency)}
            for used in close.rates:
                hedged = [v.code for v in self._index.variants if v.hedge == used.currency]
                self._rate(used.rate, self._day, () if used.currency in currencies else hedged)
        if close.stale and not index.underlying:
            self._unpriced(close)
        if now and (now.date() - self._day).days <= 1:
            self._fire(gaps.check_early(self._calendar, self._day, now, self._rules))

    def _worth_a_look(self, close: DayClosed, closed: date) -> Sequence[str]:
        """On most days no close is near a limit, and one pass over the index's own prices shows that."""
        state = self._state
        names = state.basket.instruments
        low, high = self._plan.plain_moves
        looked_at = {
            name
            for name, now, before in zip(names, close.prices, state.prices, strict=True)
            if (now > before * high if now > before else now < before * low)
        }
        if state.payouts:
            looked_at.update(self._moved_by_dividends(close, closed))
        if state.stale:
            looked_at |= (state.stale.keys() - close.stale.keys()) & state.members
        if (self._day - closed).days > 1 and (close.stale or state.stale):
            looked_at |= {name for name, since in close.stale.items() if since > closed}
        return sorted(looked_at)

    def _moved_by_dividends(self, close: DayClosed, closed: date) -> Iterator[str]:
        """The index's own prices are not lowered by a dividend, so it may take a close past the limit."""
        state, places, paid = self._state, self._state.basket.places, dict[str, Decimal]()
        for action in (payout.action for payout in state.payouts if payout.action.instrument in places):
            name, currency = action.instrument, action.currency
            if action.amount is None or (currency and currency != state.holding(name).currency):
                yield name
            else:
                paid[name] = paid.get(name, ZERO) + action.amount
        for name, amount in paid.items():
            before, now = state.prices[places[name]], close.prices[places[name]]
            high = self._plan.plain_moves[1]
            if before != self._market.close(closed, name) or now > (before - amount) * high:
                yield name

    def _rate(self, rate: Rate, day: date, series: Sequence[str]) -> None:
        self._fire(check_rate(self._market, rate, self._rules), series)
        if rate.date != day:
            self._fire(
                gaps.check_stale_rate(rate.series, rate.date, day, self._calendar, self._rules), series
            )

    def _formula_rates(self, close: DayClosed, closed: date) -> None:
        for code, series, calm in self._plan.formula_rates:
            if closed in calm or (before := self._state.level(code)) is None or before.exact is None:
                continue
            if self._day > self._market.last_days(self._index.code).get(code, self._day):
                continue
            if "forward" in before.terms and closed.month == close.day.month:
                continue  # The month's forward was checked when it was set.
            if rate := self._market.latest(Rate, series, closed):
                self._rate(rate, closed, [code])

    def _unpriced(self, close: DayClosed) -> None:
        market, basket, unpriced = self._market, self._state.basket, dict[str, tuple[date, Decimal]]()
        fx = closing_fx(market, self._day, close.rates)
        for holding, price in zip(basket.holdings, close.prices, strict=True):
            if (since := close.stale.get(name := holding.instrument)) and not holding.suspended_on:
                self._fire(
                    gaps.check_stale_price(market, name, since, self._day, self._calendar, self._rules)
                )
                if not (holding.spun_off_on and since < holding.spun_off_on):  # It has yet to be listed.
                    value = holding.at(price).value(self._index.currency, fx)
                    unpriced[name] = since, value / close.market_value
        self._fire(gaps.check_coverage(market, unpriced, self._day, self._calendar, self._rules))

    def review(self, outcomes: Sequence[Outcome]) -> None:
        for weights in (outcome for outcome in outcomes if isinstance(outcome, WeightsAnnounced)):
            first_day = self._calendar.after(weights.effective)
            if self._rules.is_on(Check.MEMBERS):
                for members in unconfirmed_members(self._market, self._index.code, weights.effective):
                    self._fire(gaps.members_missing(members, weights.effective), day=first_day)
            # An entrant's close sets its shares, and no level of this index has been made with it.
            use = Use(self._rules, self._index.calendar, counts_dividends=False)
            for name in sorted({holding.instrument for holding in weights.holdings} - self._state.members):
                if finding := check_close(self._market, name, self._day, use):
                    self._fire(finding, day=first_day)
