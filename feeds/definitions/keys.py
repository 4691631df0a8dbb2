"""The keys of a definition that are not rules: the index's identity, its base and its variants."""

import re
from collections.abc import Iterator, Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from indexledger.domain.facts.definition import ON_DIVIDENDS, SeriesKind, Variant
from indexledger.domain.facts.isin import is_valid_isin

# For each kind, the keys that it requires and those that it may have.
KIND_KEYS: dict[SeriesKind, tuple[tuple[str, ...], tuple[str, ...]]] = {
    SeriesKind.DECREMENT: (("rate",), ("day_count",)),
    SeriesKind.DECREMENT_POINTS: (("points",), ("day_count",)),
    SeriesKind.VOLATILITY_TARGET: (("target",), ("cap", "rate_series")),
    SeriesKind.CURRENCY_HEDGED: (("hedge",), ()),
}
EURO_RATE = "EURIBOR3M"


def as_date(value: Any) -> date:
    try:
        day = date.fromisoformat(value.strip()) if isinstance(value, str) else value
    except ValueError:
        day = None
    if not isinstance(day, date) or isinstance(day, datetime) or not 1900 < day.year < 2200:
        raise ValueError(f"{value} is not a date between 1901 and 2199. Write it like 2020-06-19")
    return day


def _code(code: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,39}", code):
        raise ValueError(
            f"{code!r} is not a code. Use up to 40 letters, digits, _ . and -, a letter or digit first"
        )
    return code


def _isin(isin: str) -> str:
    if isin and not is_valid_isin(isin):
        raise ValueError(f"{isin} is not an ISIN: its form or its check digit is wrong")
    return isin


def _currency(currency: str) -> str:
    if not re.fullmatch(r"[A-Z]{3}", currency):
        raise ValueError(f"{currency!r} is not a currency code. Use three capitals, such as EUR")
    return currency


def _fraction(value: Decimal) -> Decimal:
    if value >= 1:
        raise ValueError(f"{value} would be {value:%} a year. Write it as a fraction: 0.045 for 4.5%")
    return value


Day = Annotated[date, BeforeValidator(as_date)]
Code = Annotated[str, AfterValidator(_code)]
Isin = Annotated[str, AfterValidator(_isin)]
Currency = Annotated[str, AfterValidator(_currency)]
Amount = Annotated[Decimal, Field(ge=0, lt=10**15)]
Positive = Annotated[Decimal, Field(gt=0, lt=10**15)]


Statement = Annotated[str, Field(max_length=2000)]


class Statements(BaseModel):
    """What an index is called, and who stands behind it."""

    model_config = ConfigDict(extra="forbid")

    name: str = ""
    administrator: Statement = ""
    supervisor: Statement = ""
    rulebook_version: Statement = ""
    esg: Statement = ""


class IndexKeys(Statements):
    code: Code
    isin: Isin = ""
    currency: Currency
    calendar: str = Field(min_length=1)
    base_date: Day
    base_value: Positive
    composition: str = ""
    underlying: str = Field("", max_length=100)


class IndexChanges(Statements):
    """Those keys of a [[version]] that are not rules."""

    rebase_to: Positive | None = None


class VariantTerms(BaseModel):
    model_config = ConfigDict(extra="forbid")

    code: Code
    name: str = ""
    rate: Annotated[Amount, AfterValidator(_fraction)] | None = None
    points: Amount | None = None
    target: Annotated[Positive, AfterValidator(_fraction)] | None = None
    cap: Annotated[Decimal, Field(gt=0, le=10)] | None = None
    rate_series: str = ""
    day_count: Annotated[int, Field(ge=360, le=366)] | None = None

    def foreign_keys(self, kind: SeriesKind) -> Iterator[tuple[str, str]]:
        """Each key that is not for this kind, and why."""
        for key in sorted(self.model_fields_set):
            kinds = [other for other, keys in KIND_KEYS.items() if key in (*keys[0], *keys[1])]
            if kinds and kind not in kinds:
                yield key, f"{key} belongs to a {kinds[0]} variant, not to {kind}. Take it out."


class VariantChanges(VariantTerms):
    rebase_to: Positive | None = None


class VariantKeys(VariantTerms):
    kind: SeriesKind
    underlying: str = ""
    isin: Isin = ""
    base_date: Day | None = None
    base_value: Amount | None = None
    hedge: Currency = ""

    def variant(self, index: IndexKeys) -> Variant:
        keys = {**self.model_dump(), "underlying": self.underlying or index.code}
        if self.kind is SeriesKind.VOLATILITY_TARGET:
            keys["rate_series"] = self.rate_series or EURO_RATE
        return Variant(**keys)

    def faults(self, index: IndexKeys, others: Sequence["VariantKeys"]) -> Iterator[tuple[str, str]]:
        """Each key that is wrong for this kind or this index, and why."""
        yield from self.foreign_keys(self.kind)
        for key in KIND_KEYS.get(self.kind, ((), ()))[0]:
            if key not in self.model_fields_set:
                yield "kind", f"{self.code} is a {self.kind} variant, which requires {key}."
        if self.kind is SeriesKind.VOLATILITY_TARGET and not self.rate_series and index.currency != "EUR":
            yield "kind", f"{self.code} requires rate_series: the default, {EURO_RATE}, is for EUR."
        if self.kind in ON_DIVIDENDS and index.underlying:
            yield (
                "kind",
                f"{self.code} needs constituents' dividends, and this index follows {index.underlying}.",
            )
        if self.code == index.underlying:
            yield "code", f"{self.code} is the series that this index follows."
        if self.hedge == index.currency:
            yield "hedge", f"{self.hedge} is the index's own currency, so there is nothing to hedge."
        if self.base_value == 0 and self.kind is not SeriesKind.DIVIDEND_POINTS:
            yield "base_value", "base_value should be greater than 0."
        yield from self._underlying_faults(index, {other.code: other for other in others})

    def _underlying_faults(
        self, index: IndexKeys, by_code: dict[str, "VariantKeys"]
    ) -> Iterator[tuple[str, str]]:
        chain, below = [self.code], self.underlying or index.code
        if self.kind in ON_DIVIDENDS and below != index.code:
            yield "underlying", f"a {self.kind} series runs on the price index, {index.code}, not on {below}."
            return
        start = index.base_date
        while below in by_code and below not in chain and below != index.code:
            chain.append(below)
            start = max(start, by_code[below].base_date or start)
            below = by_code[below].underlying or index.code
        if below == self.code != index.code:
            yield "underlying", f"the underlyings go round in a circle: {' on '.join([*chain, below])}."
        elif len(chain) == 1 and below != index.code:
            known = ", ".join(code for code in (index.code, *by_code) if code != self.code)
            yield "underlying", f"{below} is not a series of this index. Use one of: {known}."
        elif len(chain) > 1 and by_code[chain[1]].kind is SeriesKind.DIVIDEND_POINTS:
            yield "underlying", f"{chain[1]} starts again from zero each year, so nothing can run on it."
        elif self.base_date and self.base_date < start:
            yield "base_date", f"{self.code} cannot start before its underlying does, on {start}."


def after_underlyings(variants: Sequence[Variant], code: str) -> tuple[Variant, ...]:
    """In the file's order, except that each waits for its underlying. There must be no circle."""
    ordered: dict[str, Variant] = {}
    for _ in variants:
        ready = next(v for v in variants if v.code not in ordered and v.underlying in (code, *ordered))
        ordered[ready.code] = ready
    return tuple(ordered.values())
