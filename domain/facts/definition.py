"""What an index is: its base, its derived series and its dated rule versions."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from enum import StrEnum
from functools import cached_property
from typing import TYPE_CHECKING, Any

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
    day_count: int | None = None

    @property
    def days_a_year(self) -> int:
        return self.day_count or 365


STATEMENTS = ("administrator", "supervisor", "rulebook_version", "esg")  # Who stands behind an index.
TERMS = ("rate", "points", "target", "cap", "rate_series", "day_count")  # Those of a variant that can change.


@dataclass(frozen=True, slots=True)
class Amendment:
    """What changes for one series from a date on. A field that is not given stays as it was."""

    start: date
    series: str
    name: str = ""
    rebase_to: Decimal | None = None
    rate: Decimal | None = None
    points: Decimal | None = None
    target: Decimal | None = None
    cap: Decimal | None = None
    rate_series: str = ""
    day_count: int | None = None
    administrator: str = ""
    supervisor: str = ""
    rulebook_version: str = ""
    esg: str = ""

    @property
    def changes(self) -> dict[str, Any]:
        given = ((name, getattr(self, name)) for name in ("name", *TERMS, *STATEMENTS))
        return {name: value for name, value in given if value not in (None, "")}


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
    administrator: str = ""
    supervisor: str = ""  # Who it is. A rule version says whether there is one.
    rulebook_version: str = ""
    esg: str = ""
    amendments: tuple[Amendment, ...] = ()  # Oldest first.
    underlying: str = ""  # The series that it follows, in place of a composition.
    underlying_index: str = ""  # The index of that series. If empty, its levels are imported.

    @property
    def identity(self) -> tuple[date, str]:
        return UNDATED, self.code

    @cached_property
    def series(self) -> tuple[str, ...]:
        return self.code, *(variant.code for variant in self.variants)

    @cached_property
    def needs(self) -> frozenset[str]:
        named = frozenset().union(*(version.rules.needs for version in self.versions))
        return (named | {self.underlying_index}) - {self.code, ""}

    @cached_property
    def reads(self) -> frozenset[str]:
        return self.needs.union(*(version.rules.reads for version in self.versions)) - {self.code}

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

    def on(self, day: date) -> "Definition":
        """With the names and terms that are in force on a day."""
        if not self.amendments:
            return self
        return self._amended[bisect_right(self.amendments, day, key=lambda amendment: amendment.start)]

    @cached_property
    def _amended(self) -> list["Definition"]:
        """After none, one and more of its amendments."""
        found = [replace(self, amendments=())]
        for amendment in self.amendments:
            index, changes = found[-1], amendment.changes
            if amendment.series != self.code:
                variants = (
                    replace(v, **changes) if v.code == amendment.series else v for v in index.variants
                )
                changes = {"variants": tuple(variants)}
            found.append(replace(index, **changes))
        return found

    def amended_between(self, after: date, through: date) -> list[Amendment]:
        return [amendment for amendment in self.amendments if after < amendment.start <= through]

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
