"""Works out a round: an index's levels at one of the day's 15-second marks, and their status."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import date, timedelta
from decimal import Decimal, DecimalException
from enum import StrEnum
from functools import cached_property
from itertools import repeat
from operator import is_
from typing import NamedTuple

from indexledger.domain.arithmetic import ZERO, exactly
from indexledger.domain.checks.findings import Finding
from indexledger.domain.checks.rates import check_quote
from indexledger.domain.editions import Fix
from indexledger.domain.errors import Stopped
from indexledger.domain.facts.kinds import Rate
from indexledger.domain.index.state import IndexState
from indexledger.domain.intraday.controls import ControlKind
from indexledger.domain.intraday.late_trades import late_prices
from indexledger.domain.market.currency import Fx, RateUsed, closing_rate
from indexledger.domain.market.market import Market
from indexledger.domain.series.closes import running_variants
from indexledger.domain.series.formulas import Formula, formula


def rate_name(currency: str) -> str:
    """How an exchange rate is named among last prices. No instrument's id holds a line end."""
    return f"\n{currency}"


class Status(StrEnum):
    PRE_OPENING = "pre_opening"
    OPENING = "opening"
    LIVE = "live"
    INDICATIVE = "indicative"


class Round(NamedTuple):
    status: Status
    opened: bool
    untraded: int
    levels: Mapping[str, Decimal]
    quotes_set_aside: Sequence[Finding] = ()


def _closes_while_shut(state: IndexState, market: Market) -> dict[str, tuple[date, Decimal]]:
    from indexledger.domain.actions.last_price import (
        close_while_shut,
        days_priced_while_shut,
    )  # Loads pydantic.

    assert state.opened and state.closed
    if not days_priced_while_shut(market, state.closed, state.opened):
        return {}
    found = {name: close_while_shut(market, name, state.closed, state.opened) for name in state.members}
    return {name: close for name, close in found.items() if close}


class OpenedIndex:
    """An index on its opened day, prepared for many rounds."""

    def __init__(self, state: IndexState, market: Market, known_at: int | None = None) -> None:
        """Late trades count if they were recorded by position `known_at`."""
        assert state.opened and state.closed
        market = market.for_day(state.code, state.opened)
        self.state, self._market, self._day, self._closed = state, market, state.opened, state.closed
        self._definition = definition = market.definition(state.code)
        self._rules = definition.rules_on(state.opened)
        self.checks = None if market.predates(Fix.CHECKS) else self._rules.checks
        # The trades of a suspended constituent are never looked up.
        self._names = [
            "" if holding.suspended_on else holding.instrument for holding in state.basket.holdings
        ]
        self._closing_rates = {used.currency: used for used in state.rates}
        self.formulas: list[tuple[str, str, Formula]] = []
        self._previous_values: list[Decimal] = []
        self.left_out: dict[str, str] = {}  # Why a derived series has no formula.
        with exactly():
            self.newer_than_close = late_prices(state, market, known_at) | _closes_while_shut(state, market)
            late = {name: price for name, (_, price) in self.newer_than_close.items()}
            self._untraded_prices = list(map(late.get, self._names, state.prices))
            for variant in running_variants(definition, market, state.opened):
                try:
                    if today := formula(variant, state, definition, market):
                        self.formulas.append((variant.code, variant.underlying, today))
                except (Stopped, DecimalException) as problem:
                    self.left_out[variant.code] = str(problem)

    @cached_property
    def trading(self) -> frozenset[str]:
        return frozenset(self._names) - {""}

    def inputs(self, last: Mapping[str, Decimal], set_aside: list[Finding]) -> tuple[list[Decimal], Fx]:
        """Each constituent's price, and the rates. A quote that is asked for and fails joins `set_aside`."""
        prices = list(map(last.get, self._names, self._untraded_prices))
        return prices, Fx(lambda currency: self._rate(currency, last, set_aside))

    def round(
        self,
        last: Mapping[str, Decimal],
        elapsed: timedelta,
        opened: bool,
        control: ControlKind | None,
        silent: bool = False,
    ) -> Round:
        """`last` holds the day's last trades and rates; `elapsed` counts from the start of trading."""
        state, traded = self.state, list(map(last.get, self._names))
        untraded = sum(map(is_, traded, repeat(None)))
        set_aside: list[Finding] = []
        prices, fx = self.inputs(last, set_aside)
        with exactly():
            levels = {state.code: state.basket.value(prices, self._definition.currency, fx) / state.divisor}
            for code, underlying, today in self.formulas:
                if underlying in levels:
                    try:
                        levels[code] = today.level(levels[underlying], fx)
                    except (Stopped, DecimalException):
                        continue
            if control is ControlKind.INDICATIVE or (opened and (silent or set_aside)):
                return Round(Status.INDICATIVE, opened, untraded, levels, set_aside)
            if opened:
                return Round(Status.LIVE, True, untraded, levels)
            opens = control is None and (not untraded or self._enough_traded(traded, elapsed))
        return Round(Status.OPENING if opens else Status.PRE_OPENING, opens, untraded, levels, set_aside)

    def _enough_traded(self, traded: Sequence[Decimal | None], elapsed: timedelta) -> bool:
        if elapsed.total_seconds() < self._rules.opening_wait_seconds:
            return False
        if not self._previous_values:
            fx, currency = Fx(self._closing_rate), self._definition.currency
            self._previous_values = [holding.value(currency, fx) for holding in self.state.holdings]
        part = sum((value for value, price in zip(self._previous_values, traded, strict=True) if price), ZERO)
        return part >= self._rules.opening_share * sum(self._previous_values, ZERO)

    def _rate(self, currency: str, last: Mapping[str, Decimal], set_aside: list[Finding]) -> RateUsed:
        if not (quote := last.get(rate_name(currency))):
            return self._closing_rate(currency)
        with suppress(Stopped):  # There may be no closing rate to hold it to.
            closing = self._closing_rate(currency)
            if self.checks and (finding := check_quote(quote, closing.rate, self._day, self.checks)):
                set_aside.append(finding)
                return closing
        return RateUsed(currency, Rate(self._day, currency, quote))

    def _closing_rate(self, currency: str) -> RateUsed:
        if currency not in self._closing_rates:
            self._closing_rates[currency] = closing_rate(self._market, currency, self._closed)
        return self._closing_rates[currency]
