"""One evening's adjustments to an index, each of which keeps the level where it was."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from indexledger.domain.actions.last_price import outsider, suspensions
from indexledger.domain.actions.treatments import LEAVING, Holdings, Issues, Terms, Treatment, treat
from indexledger.domain.arithmetic import TOLERANCE, ZERO
from indexledger.domain.errors import Stopped
from indexledger.domain.facts.kinds import Action, Judgement
from indexledger.domain.holdings.basket import Holding, in_order, market_value
from indexledger.domain.index.events import ActionApplied, Cause, CompositionChanged, DivisorChanged, Outcome


class ByHand(NamedTuple):
    judgement: Judgement
    before: Holding | None
    after: Holding | None


class Revaluation(NamedTuple):
    """A company took another price, with no change of the divisor: the next level shows the difference."""

    before: Holding
    after: Holding
    divisor: Decimal


class Evening:
    def __init__(self, day: date, holdings: Iterable[Holding], divisor: Decimal, terms: Terms) -> None:
        self.day = day
        self.terms = terms
        self.divisor = divisor
        self.holdings: Holdings = {holding.instrument: holding for holding in holdings}
        self._start = self.holdings
        self._left: dict[str, Cause] = {}
        self._issues: Issues = {}
        self.by_hand: list[ByHand] = []
        self.revaluations: list[Revaluation] = []
        self._outcomes: list[Outcome] = []

    def value(self, holdings: Holdings) -> Decimal:
        return market_value(holdings.values(), self.terms.currency, self.terms.fx)

    def weights(self) -> dict[str, Decimal]:
        currency, fx = self.terms.currency, self.terms.fx
        values = {name: self.holdings[name].value(currency, fx) for name in sorted(self.holdings)}
        total = sum(values.values(), ZERO)
        return {name: value / total for name, value in values.items()}

    def priced(self, instrument: str) -> Holding:
        """A company at the price that this index has for it, or else at its last one."""
        return self.holdings.get(instrument) or self.terms.outsider(instrument)

    def change(
        self,
        treatment: Treatment,
        cause: Cause,
        action: Action | None = None,
        judgement: Judgement | None = None,
    ) -> None:
        """The one place where an adjustment changes the divisor."""
        if treatment.revalued:
            self._revalue({treatment.revalued.instrument: treatment.revalued})
        before, after = self.value(self.holdings), self.value(treatment.holdings)
        detail = f"{action}: {treatment.description}" if action else treatment.description
        if not after or not before:
            raise Stopped(f"{detail}, which leaves nothing of value. Give the index a new composition.")
        if treatment.changes_divisor and after != before:
            previous, self.divisor = self.divisor, self.divisor * after / before
            self._outcomes.append(
                DivisorChanged(
                    self.day, self.divisor, cause, before, after, previous, action, judgement, detail
                )
            )
        elif abs(after - before) > before * TOLERANCE:
            raise Stopped(f"{detail}, which would move the level: the value goes from {before} to {after}.")
        self._left.update(dict.fromkeys(self.holdings.keys() - treatment.holdings.keys(), cause))
        self.holdings = treatment.holdings

    def _revalue(self, repriced: Holdings) -> None:
        """The one place where an evening moves the level."""
        self.revaluations += [Revaluation(self.holdings[n], h, self.divisor) for n, h in repriced.items()]
        self.holdings = {**self.holdings, **repriced}

    def revalue_leavers(self, actions: Iterable[Action]) -> None:
        """All before any is taken out, or an earlier removal would magnify a later one's gain or loss."""
        leaving = (a for a in actions if a.type in LEAVING and a.instrument in self.holdings)
        revalued = [treat(self.holdings, action, self.terms, {}).revalued for action in leaving]
        self._revalue({h.instrument: h for h in reversed(revalued) if h})

    def requote(self, day: date) -> None:
        """Convert last prices to the currencies of a day. At the close's rates, that moves no level."""
        terms = self.terms
        if not terms.market.currency_changes():
            return

        def converted(holding: Holding) -> Holding:
            currency = terms.market.currency_on(holding.instrument, day, holding.currency)
            price = terms.fx.convert(holding.price, holding.currency, currency)
            return (
                holding if currency == holding.currency else replace(holding, currency=currency, price=price)
            )

        self.holdings = {name: converted(holding) for name, holding in self.holdings.items()}
        self.terms = replace(terms, outsider=lambda name: converted(terms.outsider(name)))

    def reprice(self, day: date) -> None:
        """Take the closes of a day on which the index's own market was shut. The next level shows them."""
        market = self.terms.market
        closes = market.closes(day)
        self._revalue(
            {n: h.at(closes[n]) for n, h in self.holdings.items() if n in closes and not h.suspended_on}
        )
        self.terms = replace(self.terms, outsider=lambda name: outsider(market, name, day))

    def apply(self, action: Action) -> None:
        treatment = treat(self.holdings, action, self.terms, self._issues)
        self._outcomes.append(ActionApplied(action, treatment.description))
        self.change(treatment, Cause.ACTION, action)

    def recompose(self, holdings: Iterable[Holding], cause: Cause, description: str) -> None:
        """Take new shares and factors, at the prices of the close."""
        renewed = {}
        suspended: dict[str, date] | None = None
        for new in holdings:
            now = self.priced(new.instrument)
            since = now.suspended_on
            if new.instrument not in self.holdings:
                suspended = (
                    suspensions(self.terms.market, self.terms.close) if suspended is None else suspended
                )
                since = suspended.get(new.instrument)
            renewed[new.instrument] = Holding(
                new.instrument, now.currency, now.price, new.shares, new.free_float, new.capping, since
            )
        self.change(Treatment(renewed, description, changes_divisor=True), cause)

    def remove(self, instrument: str, cause: Cause, description: str) -> None:
        remaining = {name: holding for name, holding in self.holdings.items() if name != instrument}
        self.change(Treatment(remaining, description, changes_divisor=True), cause)

    def adjust_by_hand(self, judgement: Judgement) -> None:
        holdings, name = dict(self.holdings), judgement.instrument
        if judgement.shares == ZERO:
            holdings.pop(judgement.instrument, None)
        else:
            if judgement.shares is None and judgement.instrument not in holdings:
                raise Stopped(
                    f"the adjustment of {judgement.instrument} gives no shares, and it is not held."
                )
            fields = ("shares", "free_float", "capping", "price")
            given = {name: value for name in fields if (value := getattr(judgement, name)) is not None}
            holdings[judgement.instrument] = replace(self.priced(judgement.instrument), **given)
        self.by_hand.append(ByHand(judgement, self.holdings.get(name), holdings.get(name)))
        description = f"{judgement.instrument} adjusted by hand: {judgement.reason}"
        self.change(
            Treatment(holdings, description, changes_divisor=True), Cause.BY_HAND, judgement=judgement
        )

    def outcomes(self) -> list[Outcome]:
        if self.holdings == self._start:
            return self._outcomes
        joined = tuple(sorted(self.holdings.keys() - self._start.keys()))
        left = {name: self._left[name] for name in sorted(self._start.keys() - self.holdings.keys())}
        return [*self._outcomes, CompositionChanged(self.day, in_order(self.holdings.values()), joined, left)]
