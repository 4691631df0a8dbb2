"""What is on record about each company as of a cut-off close."""

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from functools import cached_property

from indexledger.domain.actions.last_price import last_price
from indexledger.domain.actions.listing import actions_by_company, ending, relisted_on
from indexledger.domain.arithmetic import ONE
from indexledger.domain.editions import Fix
from indexledger.domain.errors import Stopped
from indexledger.domain.facts.calendar import ONE_DAY, Calendar, add_months
from indexledger.domain.facts.kinds import (
    UNDATED,
    Action,
    ActionType,
    Instrument,
    Reference,
    Shareholdings,
    Shares,
)
from indexledger.domain.market.currency import Fx, closing_fx
from indexledger.domain.market.market import Market
from indexledger.domain.review.measures.free_float import free_float_of
from indexledger.domain.rulebook.review_rules import Measures
from indexledger.domain.rulebook.rules import Rules


class Lacking(Exception):
    """A company lacks the data for a measure. The text says which."""


@dataclass(frozen=True)
class CutOffData:
    market: Market
    calendar: Calendar
    day: date
    currency: str
    rules: Rules
    settings: Measures
    disregarded: frozenset[tuple[str, date]] = frozenset()  # Spikes: a company and a day.

    @cached_property
    def fx(self) -> Fx:
        return closing_fx(self.market, self.day)

    @cached_property
    def period(self) -> list[date]:
        return self.calendar.between(add_months(self.day, -self.settings.period_months), self.day)

    def last_days(self, count: int) -> list[date]:
        return self.calendar.between(self.calendar.shift(self.day, -count), self.day)

    @cached_property
    def _actions(self) -> Mapping[str, Sequence[Action]]:
        return actions_by_company(self.market)

    def actions(self, name: str) -> list[Action]:
        """All up to the cut-off in which the company has a part, ordinary dividends aside."""
        return [action for action in self._actions.get(name, ()) if action.ex_date <= self.day]

    @cached_property
    def closes(self) -> Mapping[str, Decimal]:
        return self.market.closes(self.day)

    @cached_property
    def instruments(self) -> Mapping[str, Instrument]:
        """With the currency of the cut-off. One that came back counts as listed since then."""
        market = self.market
        known = market.remembered(
            "instruments", lambda: {i.instrument: i for i in market.on(Instrument, UNDATED)}
        )
        return {name: self._at_cut_off(known[name]) for name in known} if self._has_reference else known

    def _at_cut_off(self, company: Instrument) -> Instrument:
        company = company.on(self.day, self.market.currency_changes().get(company.instrument, ()))
        back = relisted_on(self.market, company.instrument, self.day)
        return replace(company, listed_on=back) if back else company

    @cached_property
    def _has_reference(self) -> bool:
        return bool(self.market.store.years(Reference.kind))

    def instrument(self, name: str) -> Instrument:
        return self.instruments.get(name) or self.market.instrument(name)

    def attribute(self, name: str, attribute: str) -> str | None:
        return self.market.attribute(name, attribute, self.day) if self._has_reference else None

    def flag(self, name: str, attribute: str, default: bool = False) -> bool:
        value = self.attribute(name, attribute)
        return value.lower() == "true" if value else default

    def main_market(self, name: str) -> str:
        return self.attribute(name, "market") or self.instrument(name).market

    def absence(self, name: str) -> str | None:
        """Why the company is not listed at the cut-off, if it is not."""
        listed_on = self.instrument(name).listed_on
        if listed_on and listed_on > self.day:
            return f"not listed until {listed_on}"
        return ending(self.market, name, self.day)

    def price(self, name: str) -> Decimal:
        price = self.closes.get(name) or last_price(self.market, name, self.day)
        if not price:
            raise Lacking("no close is on record")
        return price

    def rate(self, name: str, day: date | None = None) -> Decimal:
        """One unit of the company's currency, or of the one that it had on another day, in the index's."""
        try:
            return self.fx.convert(ONE, self.market.currency_on(name, day or self.day), self.currency)
        except Stopped as problem:
            raise Lacking(str(problem).rstrip(".")) from None

    def _share_counts(self, name: str, since: date) -> list[Shares]:
        """Oldest first, from the count in force on `since`, or else from the first one."""
        counts: list[Shares] = []
        day = self.day
        while day >= since and (count := self.market.latest(Shares, name, day)):
            counts.append(count)
            day = count.date - ONE_DAY
        if not counts:
            raise Lacking("no listed shares are on record")
        return counts[::-1]

    def listed_shares(self, name: str, days: Sequence[date]) -> list[Decimal]:
        """On each day: the latest count, else the first, carried across any split between."""
        counts = self._share_counts(name, days[0])
        dates = [count.date for count in counts]
        splits = self.splits(name)
        found = []
        for day in days:
            count = counts[max(0, bisect_right(dates, day) - 1)]
            shares = count.shares
            for ex_date, before, after in splits:
                if count.date < ex_date <= day:
                    shares = shares * after / before
                elif day < ex_date <= count.date:
                    shares = shares * before / after
            found.append(shares)
        return found

    def splits(self, name: str) -> list[tuple[date, Decimal, Decimal]]:
        """Each split or bonus issue: its ex-date, and how many shares become how many."""
        found, issued = [], dict[date, Decimal]()
        for action in self.actions(name):
            if action.type in (ActionType.SPLIT, ActionType.BONUS):
                assert action.new and action.held
                before, after = action.held, action.new
                if action.type is ActionType.BONUS:
                    before *= issued.get(action.ex_date, ONE)
                    after += before
                    if not self.market.predates(Fix.SAME_DAY_RATIOS):
                        issued[action.ex_date] = after / action.held
                found.append((action.ex_date, before, after))
        return found

    def shares(self, name: str) -> Decimal:
        return self.listed_shares(name, [self.day])[0]

    def free_float(self, name: str) -> Decimal | None:
        """From the later of a stated figure and the shareholdings. None if there is neither."""
        stated = self.market.latest(Shares, name, self.day)
        while stated and stated.free_float is None:
            stated = self.market.latest(Shares, name, stated.date - ONE_DAY)
        held = self.market.latest(Shareholdings, name, self.day)
        if held and not (stated and stated.date >= held.date):
            return free_float_of(held.stakes, self.settings)
        return stated.free_float if stated else None
