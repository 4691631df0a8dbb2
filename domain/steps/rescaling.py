"""A rebasing: a series' previous close is rescaled to a round value, and its levels go on from there."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from decimal import Decimal

from indexledger.domain.arithmetic import ONE, plain
from indexledger.domain.errors import Stopped
from indexledger.domain.facts.definition import Definition, SeriesKind
from indexledger.domain.index.events import Cause, DivisorChanged, LevelsRescaled, Outcome, SeriesLevel
from indexledger.domain.index.state import IndexState, fold
from indexledger.domain.market.currency import closing_fx
from indexledger.domain.market.market import Market


def rescale(
    before: IndexState, opening: Sequence[Outcome], definition: Definition, market: Market
) -> list[Outcome]:
    """What follows the evening's other outcomes. A series that has no close yet has nothing to rescale."""
    state = fold(before, opening)
    assert state.closed and state.opened
    due = definition.amended_between(state.closed, state.opened)
    targets = {amendment.series: amendment.rebase_to for amendment in due if amendment.rebase_to}
    factors = {}
    for level in state.levels:
        if level.series in targets and level.exact is not None:
            if not level.exact:
                raise Stopped(f"{level.series} stands at zero, so it cannot be rebased. End it instead.")
            factors[level.series] = targets[level.series] / level.exact
    if not factors:
        return []
    outcomes: list[Outcome] = []
    if factor := factors.get(state.code):
        fx = closing_fx(market, state.closed, state.rates)
        value = state.basket.value(state.prices, definition.currency, fx)
        detail = f"the close of {state.closed} rescaled to {plain(targets[state.code])}"
        divisor = state.divisor / factor
        outcomes.append(
            DivisorChanged(state.opened, divisor, Cause.REBASING, value, value, state.divisor, detail=detail)
        )
        # Dividend points are points of the price index.
        factors |= {v.code: factor for v in definition.variants if v.kind is SeriesKind.DIVIDEND_POINTS}
    levels = tuple(_rescaled(level, definition, factors, targets) for level in state.levels)
    return [*outcomes, LevelsRescaled(levels, factors)]


def _rescaled(
    level: SeriesLevel, index: Definition, factors: Mapping[str, Decimal], targets: Mapping[str, Decimal]
) -> SeriesLevel:
    variant, factor, terms = index.variant(level.series), factors.get(level.series), dict(level.terms)
    if variant and "month_level" in terms:  # A hedge goes back to the start of the month.
        terms["month_level"] *= factor or ONE
        terms["month_underlying"] *= factors.get(variant.underlying, ONE)
    if factor is None or level.exact is None:
        return replace(level, terms=terms)
    exact = targets.get(level.series) or level.exact * factor
    return replace(level, exact=exact, terms=terms, scale=(level.scale or ONE) * factor)
