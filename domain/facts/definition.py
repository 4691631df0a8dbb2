"""What an index is: its base, its derived series and its dated rule versions."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from enum import StrEnum
from functools import cached_property
from typing import TYPE_CHECKING

from indexledger.domain.facts.kinds import UNDATED, Fact

if TYPE_CHECKING:
    from indexledger.domain.rulebook.rules import Rules


class SeriesKind(StrEnum):
    GROSS_RETURN = "gross_return"
    NET_RETURN = "net_return"
    DECREMENT = "decrement"
    DECREMENT_POINTS = "decrement_points"
    VOLATILITY_TARGET = "volatility_target"
    CURRENCY_HEDGED = "currency_hedged"
    DIVIDEND_POINTS = "dividend_points"


ON_DIVIDENDS = frozenset({SeriesKind.GROSS_RETURN, SeriesKind.NET_RETURN, SeriesKind.DIVIDEND_POINTS})


@dataclass(frozen=True, slots=True)
class Variant:
    """A derived series. With no `base_date` it starts on the first day that it can."""

    code: str
    kind: SeriesKind
    underlying: str
    name: str = ""
    isin: str = ""
    base_date: date | None = None
    base_value: Decimal | None = None
    rate: Decimal | None = None
    points: Decimal | None = None
    target: Decimal | None = None
    cap: Decimal | None = None
    rate_series: str = ""
    hedge: str = ""


@dataclass(frozen=True)
class RuleVersion:
    """`settings` is a whole `Rules` as JSON, so that a later release's defaults cannot change the past."""

    settings: str
    start: date | None = None

    @cached_property
    def rules(self) -> "Rules":
        from indexledger.domain.rulebook.rules import parse_rules  # pydantic is slow to load.

        return parse_rules(self.settings)


@dataclass(frozen=True)
class Definition(Fact):
    """`versions` is oldest first, and the first has no start. Each variant follows its underlying."""

    kind = "definition"
    code: str
    name: str
    currency: str
    calendar: str
    base_date: date
    base_value: Decimal
    versions: tuple[RuleVersion, ...]
    variants: tuple[Variant, ...] = ()
    isin: str = ""
    rulebook: str = ""

    @property
    def identity(self) -> tuple[date, str]:
        return UNDATED, self.code

    @cached_property
    def series(self) -> tuple[str, ...]:
        return self.code, *(variant.code for variant in self.variants)

    @cached_property
    def needs(self) -> frozenset[str]:
        return frozenset().union(*(version.rules.needs for version in self.versions)) - {self.code}

    @cached_property
    def reads(self) -> frozenset[str]:
        return frozenset().union(*(version.rules.reads for version in self.versions)) - {self.code}

    @cached_property
    def is_reviewed(self) -> bool:
        return any(version.rules.review for version in self.versions)

    @cached_property
    def counts_dividends(self) -> bool:
        return any(variant.kind in ON_DIVIDENDS for variant in self.variants)

    def rules_on(self, day: date) -> "Rules":
        for version in reversed(self.versions):
            if version.start is None or version.start <= day:
                return version.rules
        return self.versions[0].rules

    def variant(self, code: str) -> Variant | None:
        return next((variant for variant in self.variants if variant.code == code), None)

    def resting_on(self, series: Sequence[str]) -> tuple[str, ...]:
        """These series, and those that are derived from them."""
        found = [self.code] if self.code in series else []
        for variant in self.variants:
            if variant.code in series or variant.underlying in found:
                found.append(variant.code)
        return tuple(found)

    def base_value_of(self, code: str) -> Decimal:
        variant = self.variant(code)
        if variant is None:
            return self.base_value
        if variant.base_value is not None:
            return variant.base_value
        if variant.kind is SeriesKind.DIVIDEND_POINTS:
            return Decimal(0)
        return self.base_value_of(variant.underlying)
