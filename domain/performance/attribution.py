"""Why a series moved on one day: the points that each company, and each term of its formula, gave it.

Points are on the series' original scale, with any rebasing undone, so those of all days can be added up.
Each is worked out from its own cause. None is a remainder, so a day that does not add up is refused.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from enum import StrEnum
from typing import NamedTuple

from indexledger.domain.arithmetic import ONE, ZERO, plain
from indexledger.domain.errors import Refusal
from indexledger.domain.facts.definition import Definition, SeriesKind, Variant
from indexledger.domain.index.events import Payout
from indexledger.domain.index.state import IndexState
from indexledger.domain.market.currency import Fx
from indexledger.domain.market.market import Market
from indexledger.domain.market.tax import withholding
from indexledger.domain.steps.evening import Revaluation

ROUNDING = Decimal("1e-26")  # Of a level: what the 34th digit can come to, over thousands of holdings.


class Kind(StrEnum):
    COMPANY = "company"
    SERIES = "series"  # One that is followed.
    TERM = "term"  # Of a derived series' formula.


class Effect(StrEnum):
    PRICE = "price"
    CURRENCY = "currency"
    DIVIDENDS = "dividends"
    OTHER = "other"


Part = tuple[Kind, str, Effect]
Points = dict[Part, Decimal]
DECREMENT: Part = Kind.TERM, "(decrement)", Effect.OTHER
INTEREST: Part = Kind.TERM, "(interest)", Effect.OTHER
HEDGE: Part = Kind.TERM, "(hedge)", Effect.CURRENCY


class Close(NamedTuple):
    """A series' level with its rebasings undone, and what they have multiplied it by."""

    level: Decimal
    scale: Decimal


def close_of(state: IndexState, series: str) -> Close:
    found = state.level(series)
    if found is None or found.exact is None:
        raise Refusal(f"{series} has no close on {state.closed}. Choose a period without that day.")
    return Close(found.exact / (found.scale or ONE), found.scale or ONE)


@dataclass(frozen=True, slots=True)
class TradingDay:
    """An index from one close to the next."""

    day: date
    previous: IndexState  # After the previous close, and any correction that was carried forward from it.
    opened: IndexState
    closed: IndexState
    revaluations: Sequence[Revaluation]
    previous_fx: Fx
    fx: Fx
    market: Market  # The facts as the close saw them.

    @property
    def index(self) -> Definition:
        return self.market.definition(self.closed.code).on(self.day)

    @property
    def days(self) -> int:
        assert self.previous.closed
        return (self.day - self.previous.closed).days

    def points(self, value: Decimal) -> Decimal:
        """A sum of money as points of the price index."""
        return value / self.closed.divisor / close_of(self.closed, self.closed.code).scale


def add(points: Points, more: Points, times: Decimal = ONE) -> None:
    for part, amount in more.items():
        points[part] = points.get(part, ZERO) + amount * times


def price_points(day: TradingDay, followed: Points | None = None) -> Points:
    """A price moves at the previous close's exchange rate, and then the rate moves at the new price.

    `followed` is the move of the series that the index follows, to be shown in place of that series.
    """
    index, basket, points = day.index, day.opened.basket, Points()
    kind, unit = Kind.SERIES if index.underlying else Kind.COMPANY, day.points(ONE)
    was, now = (
        {currency: fx.convert(unit, currency, index.currency) for currency in basket.currencies}
        for fx in (day.previous_fx, day.fx)
    )
    moves = zip(basket.holdings, basket.units, day.opened.prices, day.closed.prices, strict=True)
    for holding, units, opening, closing in moves:
        name, currency = holding.instrument, holding.currency
        if followed is None:
            points[kind, name, Effect.PRICE] = units * (closing - opening) * was[currency]
        else:
            add(points, followed, units * was[currency])
        if shift := now[currency] - was[currency]:
            add(points, {(kind, name, Effect.CURRENCY): units * closing * shift})
    for before, after, divisor in day.revaluations:
        gain = after.value(index.currency, day.previous_fx) - before.value(index.currency, day.previous_fx)
        scale = close_of(day.previous, index.code).scale
        add(points, {(kind, after.instrument, Effect.PRICE): gain / divisor / scale})
    return points


def series_points(series: str, day: TradingDay, of_price: Points) -> Points:
    """From those of the price index, through each series that this one rests on."""
    variant = day.index.variant(series)
    points = of_price
    if variant:
        points = DERIVED[variant.kind](variant, day, series_points(variant.underlying, day, of_price))
    before, after = close_of(day.previous, series).level, close_of(day.closed, series).level
    explained = sum(points.values(), ZERO)
    if abs(before + explained - after) > max(abs(before), abs(after)) * ROUNDING:
        raise Refusal(
            f"The move of {series} on {day.day} cannot be attributed: it is {plain(after - before)} points, "
            f"and its causes come to {plain(explained)}. Check the ledger: indexledger verify"
        )
    return points


def _passed_on(variant: Variant, day: TradingDay, underlying: Points, weight: Decimal = ONE) -> Points:
    """The underlying's points, for a series that takes this part of its return."""
    own, theirs = close_of(day.previous, variant.code).level, close_of(day.previous, variant.underlying).level
    exposure = weight * own / theirs if theirs else ZERO
    return {part: amount * exposure for part, amount in underlying.items()}


def _reinvesting(
    variant: Variant, day: TradingDay, price: Points, tax: Callable[[Payout], Decimal]
) -> Points:
    points = dict(price)
    for payout in day.opened.payouts:
        part = Kind.COMPANY, payout.action.instrument, Effect.DIVIDENDS
        add(points, {part: day.points(payout.value * (1 - tax(payout)))})
    return _passed_on(variant, day, points)


def _gross_return(variant: Variant, day: TradingDay, price: Points) -> Points:
    return _reinvesting(variant, day, price, lambda _: ZERO)


def _net_return(variant: Variant, day: TradingDay, price: Points) -> Points:
    return _reinvesting(variant, day, price, lambda paid: withholding(day.market, paid.country, paid.action))


def _charged(variant: Variant, day: TradingDay, underlying: Points, a_year: Decimal) -> Points:
    """The series stops at zero, so the charge takes no more than is left."""
    points = _passed_on(variant, day, underlying)
    left = close_of(day.previous, variant.code).level + sum(points.values(), ZERO)
    add(points, {DECREMENT: -min(a_year * day.days / variant.days_a_year, left)})
    return points


def _decrement(variant: Variant, day: TradingDay, underlying: Points) -> Points:
    assert variant.rate is not None
    return _charged(variant, day, underlying, variant.rate * close_of(day.previous, variant.code).level)


def _decrement_points(variant: Variant, day: TradingDay, underlying: Points) -> Points:
    assert variant.points is not None
    return _charged(variant, day, underlying, variant.points / close_of(day.closed, variant.code).scale)


def _volatility_target(variant: Variant, day: TradingDay, underlying: Points) -> Points:
    own = day.closed.level(variant.code)
    assert own
    weight, percent = own.terms["applied_weight"], own.terms["interest_percent"]
    points, cash = _passed_on(variant, day, underlying, weight), close_of(day.previous, variant.code).level
    add(points, {INTEREST: cash * (1 - weight) * percent / 100 * day.days / 360})
    return points


def _currency_hedged(variant: Variant, day: TradingDay, underlying: Points) -> Points:
    """Through a month it holds a fixed amount of the underlying, and a forward that was sold for it."""
    own = day.closed.level(variant.code)
    assert own
    start = own.terms["month_level"] / close_of(day.closed, variant.code).scale
    theirs = own.terms["month_underlying"] / close_of(day.closed, variant.underlying).scale
    held = start / theirs if theirs else ZERO
    invested = held * close_of(day.previous, variant.underlying).level if theirs else start
    # Yesterday's close tells what the forward was worth then, even if that day's rate was corrected since.
    was = close_of(day.previous, variant.code).level - invested
    now = start * (1 - own.terms["forward"] / day.fx.convert(ONE, day.index.currency, variant.hedge))
    points = {part: amount * held for part, amount in underlying.items()}
    add(points, {HEDGE: now - was})
    return points


# Dividend points are a running count, which has no return to attribute.
DERIVED: dict[SeriesKind, Callable[[Variant, TradingDay, Points], Points]] = {
    SeriesKind.GROSS_RETURN: _gross_return,
    SeriesKind.NET_RETURN: _net_return,
    SeriesKind.DECREMENT: _decrement,
    SeriesKind.DECREMENT_POINTS: _decrement_points,
    SeriesKind.VOLATILITY_TARGET: _volatility_target,
    SeriesKind.CURRENCY_HEDGED: _currency_hedged,
}


def has_return(index: Definition, series: str) -> bool:
    variant = index.variant(series)
    return variant is None or variant.kind in DERIVED
