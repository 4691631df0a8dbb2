"""Shares, free float and capping factors for a selection."""

from collections.abc import Iterable, Mapping, Sequence, Set
from dataclasses import replace
from datetime import date
from decimal import Decimal

from indexledger.domain.actions.last_price import outsider, quoted
from indexledger.domain.actions.listing import ending
from indexledger.domain.actions.treatments import Holdings, Issues, Terms, in_evening_order, treat
from indexledger.domain.arithmetic import ONE, TOLERANCE, ZERO
from indexledger.domain.editions import Fix
from indexledger.domain.errors import Stopped
from indexledger.domain.facts.kinds import ORDINARY, Action, JudgementType, ReviewResult
from indexledger.domain.holdings.allocation import allocate, shares_for_weight
from indexledger.domain.holdings.basket import Holding, in_order, turnover
from indexledger.domain.index.membership import Peers
from indexledger.domain.index.review_events import Pending, WeightsAnnounced
from indexledger.domain.index.state import IndexState
from indexledger.domain.market.currency import closing_fx
from indexledger.domain.review.capping import capping_factors, weights_of
from indexledger.domain.review.context import ReviewContext
from indexledger.domain.review.selection.buyers import admits_buyer

WEIGHT = Decimal("1e-12")


class Weights:
    """Weighs one review's selection after the close of `day`."""

    def __init__(self, context: ReviewContext, state: IndexState, peers: Peers, day: date) -> None:
        self.context = context
        self._peers = peers
        self.day = day
        self.held = {holding.instrument: holding for holding in state.basket.holdings}
        self._prices = dict(zip(state.basket.instruments, state.prices, strict=True))
        self._closed = state.closed

    def price(self, name: str, day: date) -> Decimal:
        if day == self._closed and name in self._prices:
            return self._prices[name]
        return self.context.market.closes(day).get(name) or outsider(self.context.market, name, day).price

    def at_cut_off(self, names: Iterable[str]) -> tuple[Holding, ...]:
        """Holdings on the cut-off's figures, brought up to date for corporate actions since."""
        context = self.context
        data, listed = context.data, context.rules.weighting.is_listed_shares
        holdings = []
        for name in sorted(names):
            shares, free_float = ONE, ONE
            if listed:
                shares, free_float = (
                    data.shares(name),
                    context.measurements.known(name, ["free_float"])["free_float"],
                )
            currency = context.data.instrument(name).currency
            holdings.append(Holding(name, currency, data.price(name), shares, free_float))
        carried = self._carried(holdings, data.day)
        return tuple(map(self._updated, carried)) if listed and not context.dates.full else carried

    def as_corrected(self, result: ReviewResult) -> tuple[Holding, ...]:
        """A correction's shares and factors, brought up to date for corporate actions since."""
        context, market, day = self.context, self.context.market, result.as_of
        assert day

        def priced(name: str) -> Holding:
            return Holding(name, market.currency_on(name, day), self.price(name, day), ZERO)

        rows = [row for row in result.rows if not ending(market, row.instrument, day)]
        return self._carried(
            allocate(rows, priced, context.definition, day, market, closing_fx(market, day)), day
        )

    def _updated(self, new: Holding) -> Holding:
        """At an interim review a member keeps its shares and free float, unless one has moved far."""
        held, rules = self.held.get(new.instrument), self.context.rules.weighting
        if held is None:
            return new
        if new.instrument in self.context.judgements.of(JudgementType.WAIVE_UPDATE, self.context.code):
            new = replace(new, shares=held.shares)
        floated = abs(new.free_float - held.free_float) >= rules.free_float_change
        # Adjusted shares may end in a recurring decimal, whose last digit must not tip the test.
        beyond = abs(new.shares - held.shares) - held.shares * rules.shares_change
        if floated or beyond > held.shares * TOLERANCE:
            return new
        return replace(new, shares=held.shares, free_float=held.free_float)

    def _carried(self, holdings: Sequence[Holding], since: date) -> tuple[Holding, ...]:
        if since >= self.day:
            return tuple(holdings)
        carried: Holdings = {holding.instrument: holding for holding in holdings}
        issues: Issues = {}
        priced: set[tuple[str, date]] = set()
        for action in in_evening_order(self.context.market.actions(since, self.day)):
            if action.type not in ORDINARY and action.instrument in carried:
                if self.context.market.predates(Fix.SAME_DAY_RATIOS):
                    priced.clear()
                # Each ex-date starts from the close before it, and its actions adjust that in turn.
                names = [n for n in action.instruments if n in carried and (n, action.ex_date) not in priced]
                priced.update((name, action.ex_date) for name in names)
                carried = self._treated(carried, action, names, issues)
        return in_order(holding for holding in carried.values() if holding.eligible)

    def takes_buyer(self, bid: Action, members: Set[str]) -> bool:
        context = self.context
        return admits_buyer(context.code, context.market, self._peers, bid, members, context.dates.effective)

    def _treated(
        self, holdings: Holdings, action: Action, unpriced: Sequence[str], issues: Issues
    ) -> Holdings:
        context, market = self.context, self.context.market
        day_before = context.data.calendar.before(action.ex_date)
        fx, currency = closing_fx(market, day_before), context.definition.currency
        terms = Terms(
            market,
            context.settings,
            day_before,
            currency,
            fx,
            lambda name: outsider(market, name, day_before),
            lambda bid: self.takes_buyer(bid, holdings.keys()),
        )
        priced = {n: quoted(market, holdings[n], self.price(n, day_before), day_before) for n in unpriced}
        return treat({**holdings, **priced}, action, terms, issues).holdings

    def with_shares(self, pending: Pending, among: Sequence[str] = ()) -> tuple[Holding, ...]:
        """Target weights as whole shares. A company spun off since the cut-off was not selected.

        `among` names the companies that shared out the whole, where their shares stand beside these.
        """
        context, day = self.context, min(self.day, self.context.dates.shares)
        names = [
            h.instrument for h in pending.holdings if not h.spun_off_on or h.instrument in pending.selected
        ]
        fx, notional = closing_fx(context.market, day), context.settings.notional
        holdings = []
        scores = self._scores(names, pending.workings.scores)
        weights = weights_of(scores)
        if among and (whole := self._scores(sorted(among), pending.workings.scores)):
            weights = {name: scores[name] / sum(whole.values(), ZERO) for name in weights}
        for name, weight in weights.items():
            currency, price = context.market.currency_on(name, day), self.price(name, day)
            unset = Holding(name, currency, price, ZERO)
            shares = shares_for_weight(unset, weight, notional, context.definition.currency, fx)
            holdings.append(Holding(name, currency, price, shares))
        return self._carried(holdings, day)

    def _scores(self, names: Sequence[str], recorded: Mapping[str, Decimal]) -> dict[str, Decimal]:
        rules = self.context.rules.weighting
        if rules.by == "equal":
            return dict.fromkeys(names, ONE)
        # A buyer that replaced a selected company has no score on record.
        figures = {
            name: recorded.get(name) or self.context.measurements.figure(name, rules.by) for name in names
        }
        scores = {name: figure for name, figure in figures.items() if isinstance(figure, Decimal) and figure}
        return {name: 1 / score for name, score in scores.items()} if rules.inverse else scores

    def final(self, holdings: Sequence[Holding]) -> WeightsAnnounced:
        """With capping factors, at the day's closes."""
        context = self.context
        fx, currency = closing_fx(context.market, self.day), context.definition.currency
        holdings = [quoted(context.market, h, self.price(h.instrument, self.day), self.day) for h in holdings]
        values = {
            h.instrument: fx.convert(h.shares * h.free_float * h.price, h.currency, currency)
            for h in holdings
        }
        if not any(values.values()):
            raise Stopped(f"nothing is left of the selection effective {context.dates.effective}.")
        factors = self._factors(holdings, values)
        after = weights_of({name: value * factors[name] for name, value in values.items()})
        before = weights_of(
            {
                n: fx.convert(h.units * self.price(n, self.day), h.currency, currency)
                for n, h in self.held.items()
            }
        )
        return WeightsAnnounced(
            context.dates.effective,
            tuple(
                Holding(
                    h.instrument,
                    h.currency,
                    h.price,
                    h.shares,
                    h.free_float,
                    factors[h.instrument],
                )
                for h in holdings
            ),
            {name: weight.quantize(WEIGHT) for name, weight in after.items()},
            tuple(sorted(values.keys() - self.held.keys())),
            tuple(sorted(self.held.keys() - values.keys())),
            (turnover(before, after) if before else ONE).quantize(WEIGHT),
        )

    def _factors(self, holdings: Sequence[Holding], values: Mapping[str, Decimal]) -> dict[str, Decimal]:
        rules = self.context.rules
        if self.context.result:
            return {holding.instrument: holding.capping for holding in holdings}
        if rules.capping is None:
            return dict.fromkeys(values, ONE)
        limit, trigger = rules.capping.limit, rules.capping.interim_trigger
        if trigger and rules.weighting.is_listed_shares and not self.context.dates.full:
            kept = {holding.instrument: self._kept_factor(holding) for holding in holdings}
            standing = {name: value * kept[name] for name, value in values.items()}
            if max(weights_of(standing).values()) <= trigger:
                entrants = capping_factors(standing, limit, values.keys() - self.held.keys())
                if (
                    max(weights_of({n: value * entrants[n] for n, value in standing.items()}).values())
                    <= trigger
                ):
                    return {name: kept[name] * entrants[name] for name in values}
        return capping_factors(values, limit)

    def _kept_factor(self, new: Holding) -> Decimal:
        """A capped member's factor offsets an update, so that the index holds as much of it as before."""
        held = self.held.get(new.instrument)
        if held is None or held.capping == ONE:
            return ONE
        if (new.shares, new.free_float) == (held.shares, held.free_float):
            return held.capping
        return min(ONE, held.units / (new.shares * new.free_float))
