"""What an index's checks need on every day of a year. Working it out for each step would be slow."""

from collections.abc import Iterator
from datetime import date
from functools import cached_property

from indexledger.domain.checks.notices import may_repeat
from indexledger.domain.checks.rates import calm_days
from indexledger.domain.facts.definition import ON_DIVIDENDS, Definition, SeriesKind
from indexledger.domain.market.market import Market
from indexledger.domain.rulebook.check_rules import CheckRules


class Plan:
    def __init__(self, index: Definition, rules: CheckRules, market: Market, year: int) -> None:
        self._index, self._rules, self._market, self._year = index, rules, market, year
        self.calendar = market.calendar(index.calendar)
        limit = min(rules.jump_limit, rules.action_limit, rules.split_limit)
        self.plain_moves = 1 - limit, 1 + limit  # Between these factors no check on a close fires.
        self.on_dividends = [variant.code for variant in index.variants if variant.kind in ON_DIVIDENDS]

    @classmethod
    def of(cls, index: Definition, rules: CheckRules, market: Market, year: int) -> "Plan":
        # A plan keeps its index and rules alive, so no other object can take their ids.
        return market.remembered(
            ("plan", id(index), id(rules), year), lambda: cls(index, rules, market, year)
        )

    @cached_property
    def may_repeat(self) -> frozenset[str]:
        market, year, rules = self._market, self._year, self._rules
        return market.remembered(
            (may_repeat, year, rules.repeat_days), lambda: may_repeat(market, year, rules)
        )

    @cached_property
    def formula_rates(self) -> list[tuple[str, str, frozenset[date]]]:
        """Each series that reads a rate, with that rate and the days on which it needs no look."""
        return [(code, rate, self._calm_days(rate)) for code, rate in self._rates_read()]

    def _calm_days(self, rate: str) -> frozenset[date]:
        market, year, rules = self._market, self._year, self._rules
        key = calm_days, rate, year, rules.interest_points
        return market.remembered(key, lambda: calm_days(market, rate, year, rules))

    def _rates_read(self) -> Iterator[tuple[str, str]]:
        for variant in self._index.variants:
            if variant.kind is SeriesKind.VOLATILITY_TARGET:
                yield variant.code, variant.rate_series
            elif variant.kind is SeriesKind.CURRENCY_HEDGED:
                currencies = variant.hedge, self._index.currency
                yield from ((variant.code, f"FWD1M:{c}") for c in currencies if c != "EUR")
