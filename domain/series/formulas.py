"""Derived series. At the opening each becomes a formula in its underlying, for the whole day."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from indexledger.domain.arithmetic import ONE, ZERO
from indexledger.domain.errors import Stopped
from indexledger.domain.facts.calendar import friday
from indexledger.domain.facts.definition import Definition, SeriesKind, Variant
from indexledger.domain.facts.kinds import Rate
from indexledger.domain.index.events import SeriesLevel
from indexledger.domain.index.state import IndexState
from indexledger.domain.market.currency import Fx
from indexledger.domain.market.market import Market
from indexledger.domain.market.tax import withholding
from indexledger.domain.series.volatility import volatility_terms


class Formula(NamedTuple):
    level: Callable[[Decimal, Fx], Decimal]  # From the underlying's level and the rates of the moment.
    terms: Mapping[str, Decimal]
    notes: tuple[str, ...] = ()


@dataclass(slots=True)
class PreviousClose:
    """A series on an opened day: its own and its underlying's last close."""

    state: IndexState
    definition: Definition
    market: Market
    day: date
    closed: date
    level: Decimal
    terms: Mapping[str, Decimal]
    underlying: Decimal

    @property
    def days(self) -> Decimal:
        return Decimal((self.day - self.closed).days)

    def growth(self, underlying: Decimal) -> Decimal:
        return underlying / self.underlying if self.underlying else ONE


def _gross_xd(state: IndexState) -> Decimal:
    return sum((payout.value for payout in state.payouts), ZERO) / state.divisor if state.payouts else ZERO


def _total_return(previous: PreviousClose, xd: Decimal) -> Formula:
    return Formula(
        lambda price, _: previous.level * (price + xd) / previous.underlying, {"xd": xd} if xd else {}
    )


def _gross_return(variant: Variant, previous: PreviousClose) -> Formula:
    return _total_return(previous, _gross_xd(previous.state))


def _net_return(variant: Variant, previous: PreviousClose) -> Formula:
    net = ZERO
    for payout in previous.state.payouts:
        try:
            net += payout.value * (1 - withholding(previous.market, payout.country, payout.action.ex_date))
        except Stopped as problem:
            raise Stopped(f"{variant.code} cannot take the {payout.action}: {problem}") from None
    return _total_return(previous, net / previous.state.divisor if net else ZERO)


def _decrement(variant: Variant, previous: PreviousClose) -> Formula:
    assert variant.rate is not None
    charge = variant.rate * previous.days / 365
    return Formula(
        lambda underlying, _: max(ZERO, previous.level * (previous.growth(underlying) - charge)), {}
    )


def _decrement_points(variant: Variant, previous: PreviousClose) -> Formula:
    assert variant.points is not None
    charge = variant.points * previous.days / 365
    return Formula(lambda underlying, _: max(ZERO, previous.level * previous.growth(underlying) - charge), {})


def _rate(previous: PreviousClose, variant: Variant, series: str) -> tuple[Decimal, tuple[str, ...]]:
    rate = previous.market.latest(Rate, series, previous.closed)
    if rate is None:
        raise Stopped(
            f"{variant.code} needs {series} on or before {previous.closed}. Import it with the rates."
        )
    notes = (
        () if rate.date == previous.closed else (f"{series} of {rate.date} stands in for {previous.closed}",)
    )
    return rate.value, notes


def _volatility_target(variant: Variant, previous: PreviousClose) -> Formula:
    weight = previous.terms["previous_weight"]
    percent, notes = _rate(previous, variant, variant.rate_series)
    cash = (1 - weight) * (1 + percent / 100 * previous.days / 360)
    terms = {"applied_weight": weight, "interest_percent": percent}
    return Formula(
        lambda underlying, _: previous.level * (weight * previous.growth(underlying) + cash), terms, notes
    )


def _currency_hedged(variant: Variant, previous: PreviousClose) -> Formula:
    home, notes = previous.definition.currency, tuple[str, ...]()
    if previous.closed.month == previous.day.month and "forward" in previous.terms:
        terms = {name: previous.terms[name] for name in ("month_level", "month_underlying", "forward")}
    else:
        legs = [
            (ONE, ()) if c == "EUR" else _rate(previous, variant, f"FWD1M:{c}") for c in (variant.hedge, home)
        ]
        terms = {
            "month_level": previous.level,
            "month_underlying": previous.underlying,
            "forward": legs[0][0] / legs[1][0],
        }
        notes = (*legs[0][1], *legs[1][1])

    def level(underlying: Decimal, fx: Fx) -> Decimal:
        growth = underlying / terms["month_underlying"] if terms["month_underlying"] else ONE
        return terms["month_level"] * (growth - (terms["forward"] / fx.convert(ONE, home, variant.hedge) - 1))

    return Formula(level, terms, notes)


def _dividend_points(variant: Variant, previous: PreviousClose) -> Formula:
    month = previous.definition.rules_on(previous.day).settlement_month
    settled = previous.closed <= friday(previous.closed.year, month, 3) < previous.day
    xd = _gross_xd(previous.state)
    total = (ZERO if settled else previous.level) + xd
    return Formula(lambda *_: total, {"xd": xd} if xd else {}, ("starts again from zero",) if settled else ())


FORMULAS: dict[SeriesKind, Callable[[Variant, PreviousClose], Formula]] = {
    SeriesKind.GROSS_RETURN: _gross_return,
    SeriesKind.NET_RETURN: _net_return,
    SeriesKind.DECREMENT: _decrement,
    SeriesKind.DECREMENT_POINTS: _decrement_points,
    SeriesKind.VOLATILITY_TARGET: _volatility_target,
    SeriesKind.CURRENCY_HEDGED: _currency_hedged,
    SeriesKind.DIVIDEND_POINTS: _dividend_points,
}


def formula(variant: Variant, state: IndexState, definition: Definition, market: Market) -> Formula | None:
    """The series' formula for the opened day, or None if it has had no close yet."""
    own, underlying = state.level(variant.code), state.level(variant.underlying)
    if own is None or own.exact is None or underlying is None or underlying.exact is None:
        return None
    assert state.opened and state.closed
    previous = PreviousClose(
        state, definition, market, state.opened, state.closed, own.exact, own.terms, underlying.exact
    )
    return FORMULAS[variant.kind](variant, previous)


def closing_levels(
    state: IndexState, definition: Definition, market: Market, price_level: Decimal, fx: Fx
) -> tuple[SeriesLevel, ...]:
    levels = [SeriesLevel(definition.code, price_level)]
    exact = {definition.code: price_level}
    for variant in definition.variants:
        underlying = exact.get(variant.underlying)
        if underlying is None:
            continue
        today = formula(variant, state, definition, market)
        terms = today.terms if today else {}
        ready = True
        if variant.kind is SeriesKind.VOLATILITY_TARGET:
            terms = {**terms, **volatility_terms(variant, state, underlying)}
            ready = "previous_weight" in terms
        if today:
            exact[variant.code] = today.level(underlying, fx)
        elif ready and _has_reached_base(variant, state, definition, market):
            exact[variant.code] = definition.base_value_of(variant.code)
        if variant.code in exact or terms:
            levels.append(
                SeriesLevel(variant.code, exact.get(variant.code), terms, today.notes if today else ())
            )
    return tuple(levels)


def _has_reached_base(variant: Variant, state: IndexState, definition: Definition, market: Market) -> bool:
    assert state.opened
    return (
        not variant.base_date or market.calendar(definition.calendar).after(state.opened) > variant.base_date
    )
