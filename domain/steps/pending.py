"""Applies an evening's corporate actions and adjustments to the composition that a review will bring in."""

from collections.abc import Sequence, Set
from dataclasses import replace
from datetime import date
from decimal import Decimal

from indexledger.domain.actions.last_price import days_priced_while_shut, outsider, quoted
from indexledger.domain.actions.treatments import Issues, Terms, treat
from indexledger.domain.editions import Fix
from indexledger.domain.facts.kinds import ORDINARY, Action, ActionType
from indexledger.domain.holdings.basket import Holding, in_order, market_value
from indexledger.domain.index.review_events import Pending, PendingAdjusted
from indexledger.domain.index.state import IndexState
from indexledger.domain.steps.evening import ByHand


class PendingEvening:
    def __init__(self, pending: Pending, state: IndexState, terms: Terms) -> None:
        self.holdings = {holding.instrument: holding for holding in pending.holdings}
        self._pending, self._state, self._terms = pending, state, terms
        self._applied: list[str] = []
        self._follows_all = not terms.market.predates(Fix.PENDING_FOLLOWS)
        review = terms.rules.review
        self._is_listed = bool(review and review.weighting.is_listed_shares)

    def apply(self, actions: Sequence[Action]) -> None:
        market, close = self._terms.market, self._terms.close
        priced: dict[str, date] = {}
        issues: Issues = {}
        for action in actions:
            if action.type in ORDINARY or not self._takes_part(action):
                continue
            shut = days_priced_while_shut(market, close, action.ex_date)
            for name in action.instruments:
                day = max((day for day in shut if name in market.closes(day)), default=close)
                if name in self.holdings and priced.get(name) != day:
                    self.holdings[name] = quoted(market, self.holdings[name], self._price(name, day), day)
                    priced[name] = day
            self.holdings = dict(treat(self.holdings, action, self._terms, issues).holdings)
            self._applied.append(str(action))

    def _takes_part(self, action: Action) -> bool:
        name = action.instrument
        is_bid = action.type is ActionType.TAKEOVER and action.other in self.holdings
        if is_bid and self._follows_all and self._is_listed and name in self._state.members:
            # The buyer issues shares for a member also if that was to leave at the review.
            self.holdings.setdefault(name, self._state.holding(name))
        return name in self.holdings

    def _price(self, name: str, day: date) -> Decimal:
        if day != self._terms.close:
            return outsider(self._terms.market, name, day).price
        return (
            self._state.holding(name) if name in self._state.members else self._terms.outsider(name)
        ).price

    def remove(self, names: Set[str], cause: str) -> None:
        for name in sorted(names & self.holdings.keys()):
            del self.holdings[name]
            self._applied.append(f"{name} {cause}")

    def follow_underlying(self, gone: Set[str]) -> None:
        if self._pending.final or self._follows_all:
            self.remove(gone, "left the underlying indices")

    def adjust_by_hand(self, adjustments: Sequence[ByHand]) -> None:
        for judgement, before, after in adjustments:
            name = judgement.instrument
            if after is None:
                self.remove({name}, "was removed by hand")
            elif self._follows_all and (holding := self._after_hand(before, after)) != self.holdings.get(
                name
            ):
                assert holding
                self.holdings[name] = holding
                self._applied.append(f"{name} was adjusted by hand")

    def _after_hand(self, before: Holding | None, after: Holding) -> Holding | None:
        """A member's shares change in proportion, as in a split. A factor that is set holds as it is."""
        own = self.holdings.get(after.instrument)
        if before is None:  # It is added to the index.
            if self._is_listed:
                return after
            return own or replace(after, shares=after.shares * self._scale())
        if own is None:
            return None
        factors = {
            n: getattr(after, n) for n in ("free_float", "capping") if getattr(after, n) != getattr(before, n)
        }
        shares = own.shares if after.shares == before.shares else own.shares * after.shares / before.shares
        return replace(own, shares=after.shares if own.shares == before.shares else shares, **factors)

    def _scale(self) -> Decimal:
        """Target weights are bought for a notional sum, which is not what the index is worth."""
        terms, state = self._terms, self._state
        coming = [
            quoted(terms.market, h, self._price(h.instrument, terms.close), terms.close)
            for h in self._pending.holdings
        ]
        return market_value(coming, terms.currency, terms.fx) / market_value(
            state.holdings, terms.currency, terms.fx
        )

    def outcomes(self) -> list[PendingAdjusted]:
        self.holdings = {name: holding for name, holding in self.holdings.items() if holding.eligible}
        if not self._applied:
            return []
        holdings, pending = in_order(self.holdings.values()), self._pending
        return [PendingAdjusted(pending.effective, holdings, "; ".join(self._applied), pending.final)]
