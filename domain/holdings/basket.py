"""What an index holds, and what that is worth."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cached_property
from operator import attrgetter, mul

from indexledger.domain.arithmetic import CONTEXT, ONE, ZERO
from indexledger.domain.market.currency import Fx


@dataclass(frozen=True, slots=True)
class Holding:
    """`price` is in the instrument's `currency`, as of the close at which the holding was last set."""

    instrument: str
    currency: str
    price: Decimal
    shares: Decimal
    free_float: Decimal = ONE
    capping: Decimal = ONE
    suspended_on: date | None = None
    spun_off_on: date | None = None  # Cleared by the next review.
    eligible: bool = True  # If not, it leaves after its first close since the spin-off.

    @property
    def units(self) -> Decimal:
        return CONTEXT.multiply(CONTEXT.multiply(self.shares, self.free_float), self.capping)

    @property
    def figures(self) -> tuple[Decimal, Decimal, Decimal]:
        """What a review sets, and announces."""
        return self.shares, self.free_float, self.capping

    def at(self, price: Decimal) -> "Holding":
        rest = self.shares, self.free_float, self.capping, self.suspended_on, self.spun_off_on, self.eligible
        return Holding(self.instrument, self.currency, price, *rest)

    def value(self, currency: str, fx: Fx) -> Decimal:
        return fx.convert(self.units * self.price, self.currency, currency)


@dataclass(frozen=True)
class Basket:
    """Holdings sorted by instrument, laid out for valuing many times over."""

    holdings: tuple[Holding, ...] = ()

    @cached_property
    def instruments(self) -> tuple[str, ...]:
        return tuple(holding.instrument for holding in self.holdings)

    @cached_property
    def members(self) -> frozenset[str]:
        return frozenset(self.instruments)

    @cached_property
    def places(self) -> Mapping[str, int]:
        return {instrument: place for place, instrument in enumerate(self.instruments)}

    @cached_property
    def units(self) -> tuple[Decimal, ...]:
        return tuple(holding.units for holding in self.holdings)

    @cached_property
    def currencies(self) -> frozenset[str]:
        return frozenset(holding.currency for holding in self.holdings)

    @cached_property
    def is_plain(self) -> bool:
        """Nothing in it is suspended, or waiting to leave after a spin-off."""
        return all(not holding.suspended_on and holding.eligible for holding in self.holdings)

    def value(self, prices: Sequence[Decimal], currency: str, fx: Fx) -> Decimal:
        values = map(mul, self.units, prices)
        if self.currencies == {currency}:
            return sum(values, ZERO)
        pairs = zip(values, self.holdings, strict=True)
        return sum((fx.convert(value, holding.currency, currency) for value, holding in pairs), ZERO)

    def at(self, prices: Sequence[Decimal]) -> tuple[Holding, ...]:
        return tuple(holding.at(price) for holding, price in zip(self.holdings, prices, strict=True))


def in_order(holdings: Iterable[Holding]) -> tuple[Holding, ...]:
    return tuple(sorted(holdings, key=attrgetter("instrument")))


def market_value(holdings: Iterable[Holding], currency: str, fx: Fx) -> Decimal:
    return sum((holding.value(currency, fx) for holding in in_order(holdings)), ZERO)


def turnover(before: Mapping[str, Decimal], after: Mapping[str, Decimal]) -> Decimal:
    """One-way: half the sum of all changes in weight."""
    names = sorted(before.keys() | after.keys())
    return sum((abs(after.get(name, ZERO) - before.get(name, ZERO)) for name in names), ZERO) / 2
