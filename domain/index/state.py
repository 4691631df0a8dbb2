"""An index's state, as a fold over its outcomes."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import Any

from indexledger.domain.arithmetic import ZERO
from indexledger.domain.holdings.basket import Basket, Holding
from indexledger.domain.index.events import (
    Cause,
    CompositionChanged,
    DayClosed,
    DayOpened,
    DivisorChanged,
    IndexRebased,
    LevelsRescaled,
    Outcome,
    Payout,
    SeriesLevel,
)
from indexledger.domain.index.review_events import (
    FamilyAdjusted,
    ReviewOutcome,
    ReviewState,
    fold_family,
    fold_review,
)
from indexledger.domain.market.currency import RateUsed

LONG_WINDOW = 60


@dataclass(frozen=True, slots=True)
class Window:
    """A volatility target's latest squared log returns, oldest first."""

    series: str
    squares: tuple[Decimal, ...]


@dataclass(frozen=True)
class IndexState:
    code: str
    closed: date | None = None  # The last day closed.
    opened: date | None = None  # The day under way, if any.
    basket: Basket = field(default_factory=Basket)
    prices: tuple[Decimal, ...] = ()  # The last closes, adjusted for actions since.
    stale: Mapping[str, date] = field(default_factory=dict)
    rates: tuple[RateUsed, ...] = ()
    divisor: Decimal = ZERO
    levels: tuple[SeriesLevel, ...] = ()  # At the last close; the price index comes first.
    windows: tuple[Window, ...] = ()
    payouts: tuple[Payout, ...] = ()
    left: Mapping[str, Cause] = field(default_factory=dict)  # At the latest opening.
    review: ReviewState = field(default_factory=ReviewState)
    joined: tuple[str, ...] = ()  # At the latest opening.

    @property
    def holdings(self) -> tuple[Holding, ...]:
        return self.basket.at(self.prices)

    @property
    def members(self) -> frozenset[str]:
        return self.basket.members

    @property
    def day(self) -> date | None:
        """The latest day of which anything is published."""
        return self.opened or self.closed

    def holding(self, instrument: str) -> Holding:
        at = self.basket.places[instrument]
        return self.basket.holdings[at].at(self.prices[at])

    def level(self, series: str) -> SeriesLevel | None:
        for level in self.levels:
            if level.series == series:
                return level
        return None

    @property
    def stops(self) -> dict[str, str]:
        """Why each series that lacks a rate has no levels."""
        return {
            level.series: f"{level.series} stops at {level.stopped_on}: {level.notes[0]}"
            for level in self.levels
            if level.stopped_on
        }

    def window(self, series: str) -> tuple[Decimal, ...]:
        for window in self.windows:
            if window.series == series:
                return window.squares
        return ()


def _with(state: IndexState, **changes: Any) -> IndexState:
    # dataclasses.replace costs five times as much, and this runs for every outcome.
    changed = object.__new__(IndexState)
    object.__setattr__(changed, "__dict__", state.__dict__ | changes)
    return changed


def _closed(state: IndexState, close: DayClosed) -> IndexState:
    windows = tuple(
        Window(level.series, (*state.window(level.series), level.terms["squared_return"])[-LONG_WINDOW:])
        for level in close.levels
        if "squared_return" in level.terms
    )
    return _with(
        state,
        closed=close.day,
        opened=None,
        prices=close.prices,
        stale=close.stale,
        rates=close.rates,
        levels=close.levels,
        windows=windows,
    )


def fold(state: IndexState, outcomes: Iterable[Outcome]) -> IndexState:
    for outcome in outcomes:
        match outcome:
            case DayOpened():
                state = _with(state, opened=outcome.day, payouts=outcome.payouts, left={}, joined=())
            case DayClosed():
                state = _closed(state, outcome)
            case DivisorChanged():
                state = _with(state, divisor=outcome.divisor)
            case CompositionChanged():
                prices = tuple(holding.price for holding in outcome.holdings)
                state = _with(
                    state,
                    basket=Basket(outcome.holdings),
                    prices=prices,
                    left=outcome.left,
                    joined=outcome.joined,
                )
            case IndexRebased():
                state = _with(state, stale=outcome.stale, rates=outcome.rates)
            case LevelsRescaled():
                state = _with(state, levels=outcome.levels)
            case FamilyAdjusted():
                state = _with(state, review=fold_family(state.review, outcome))
            case ReviewOutcome():
                state = _with(state, review=fold_review(state.review, outcome))
    return state
