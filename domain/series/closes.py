"""Every series of an index at a close. One that lacks a rate stops, with what rests on it."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal

from indexledger.domain.errors import Stopped
from indexledger.domain.facts.definition import Definition, SeriesKind, Variant
from indexledger.domain.index.events import SeriesLevel
from indexledger.domain.index.state import IndexState
from indexledger.domain.market.currency import Fx
from indexledger.domain.market.market import Market
from indexledger.domain.series.formulas import formula
from indexledger.domain.series.volatility import volatility_terms


def closing_levels(
    state: IndexState, definition: Definition, market: Market, price_level: Decimal, fx: Fx
) -> tuple[SeriesLevel, ...]:
    assert state.opened
    levels = {definition.code: SeriesLevel(definition.code, price_level)}
    for variant in running_variants(definition, market, state.opened):
        underlying, own = levels.get(variant.underlying), state.level(variant.code)
        level = None
        if own and own.stopped_on:
            level = own  # Only a replay, once the rate is on record, can give it the days between.
        elif underlying and underlying.stopped_on:
            why = f"it rests on {underlying.series}."
            level = SeriesLevel(variant.code, None, notes=(why,), stopped_on=state.opened)
        elif underlying and underlying.exact is not None:
            level = _level(variant, state, definition, market, underlying.exact, fx)
        if level:
            levels[variant.code] = level
    for before in state.levels:
        if before.scale and before.series in levels:
            levels[before.series] = replace(levels[before.series], scale=before.scale)
    return tuple(levels.values())


def running_variants(definition: Definition, market: Market, day: date) -> Sequence[Variant]:
    """Those that have not ended, with the terms of the day."""
    variants, last_days = definition.on(day).variants, market.last_days(definition.code)
    return [v for v in variants if day <= last_days.get(v.code, day)] if last_days else variants


def _level(
    variant: Variant, state: IndexState, definition: Definition, market: Market, underlying: Decimal, fx: Fx
) -> SeriesLevel | None:
    terms, is_ready = dict[str, Decimal](), True
    if variant.kind is SeriesKind.VOLATILITY_TARGET:
        terms = volatility_terms(variant, state, underlying)
        is_ready = "previous_weight" in terms
    try:
        if today := formula(variant, state, definition, market):
            terms = {**today.terms, **terms}
            return SeriesLevel(variant.code, today.level(underlying, fx), terms, today.notes)
    except Stopped as problem:
        return SeriesLevel(variant.code, None, notes=(str(problem),), stopped_on=state.opened)
    if is_ready and _has_reached_base(variant, state, definition, market):
        return SeriesLevel(variant.code, definition.base_value_of(variant.code), terms)
    return SeriesLevel(variant.code, None, terms) if terms else None


def _has_reached_base(variant: Variant, state: IndexState, definition: Definition, market: Market) -> bool:
    """A base date on a closed day means the trading day before it."""
    day, base = state.opened, variant.base_date
    assert day
    if base is None or base <= day:
        return True
    return market.calendar(definition.calendar).after(day) > base
