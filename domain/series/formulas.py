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
from indexledger.domain.index.events import Payout
from indexledger.domain.index.state import IndexState
from indexledger.domain.market.currency import Fx, NoEcbRate
from indexledger.domain.market.market import Market
from indexledger.domain.market.tax import withholding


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


def _value(payout: Payout, closed: date) -> Decimal:
    if payout.lacks:
        raise Stopped(f"the {payout.action} cannot be converted: {NoEcbRate(payout.lacks, closed)}")
    return payout.value


def _gross_xd(previous: PreviousClose) -> Decimal:
    state = previous.state
    if not state.payouts:
        return ZERO
    return sum((_value(payout, previous.closed) for payout in state.payouts), ZERO) / state.divisor


def _total_return(previous: PreviousClose, xd: Decimal) -> Formula:
    return Formula(
        lambda price, _: previous.level * (price + xd) / previous.underlying, {"xd": xd} if xd else {}
    )


def _gross_return(variant: Variant, previous: PreviousClose) -> Formula:
    return _total_return(previous, _gross_xd(previous))


def _net_return(variant: Variant, previous: PreviousClose) -> Formula:
    net = ZERO
    for payout in previous.state.payouts:
        value = _value(payout, previous.closed)
        try:
            net += value * (1 - withholding(previous.market, payout.country, payout.action))
        except Stopped as problem:
            raise Stopped(f"it cannot take the {payout.action}: {problem}") from None
    return _total_return(previous, net / previous.state.divisor if net else ZERO)


def _decrement(variant: Variant, previous: PreviousClose) -> Formula:
    assert variant.rate is not None
    charge = variant.rate * previous.days / variant.days_a_year
    return Formula(
        lambda underlying, _: max(ZERO, previous.level * (previous.growth(underlying) - charge)), {}
    )


def _decrement_points(variant: Variant, previous: PreviousClose) -> Formula:
    assert variant.points is not None
    charge = variant.points * previous.days / variant.days_a_year
    return Formula(lambda underlying, _: max(ZERO, previous.level * previous.growth(underlying) - charge), {})


def _rate(previous: PreviousClose, series: str) -> tuple[Decimal, tuple[str, ...]]:
    rate = previous.market.latest(Rate, series, previous.closed)
    if rate is None:
        raise Stopped(f"it needs {series} on or before {previous.closed}. Import it with the rates.")
    notes = (
        () if rate.date == previous.closed else (f"{series} of {rate.date} stands in for {previous.closed}",)
    )
    return rate.value, notes


def _volatility_target(variant: Variant, previous: PreviousClose) -> Formula:
    weight = previous.terms["previous_weight"]
    percent, notes = _rate(previous, variant.rate_series)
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
        legs = [(ONE, ()) if c == "EUR" else _rate(previous, f"FWD1M:{c}") for c in (variant.hedge, home)]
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
    xd = _gross_xd(previous)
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
