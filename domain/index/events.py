"""The index aggregate's events: the outcomes that the rules make of the facts."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from enum import IntEnum, StrEnum
from typing import NamedTuple

from indexledger.domain.facts.kinds import Action, Judgement
from indexledger.domain.holdings.basket import Holding
from indexledger.domain.market.currency import RateUsed


class Phase(IntEnum):
    """The steps of a day, in order."""

    SELECT = 1  # The review from which an index starts, on its base date.
    OPEN = 2  # The adjustments since the previous close.
    CLOSE = 3
    REBASE = 4  # A correction carried forward.
    REVIEW = 5


class Step(NamedTuple):
    day: date
    phase: Phase


BEGINNING, END = Step(date.min, Phase.SELECT), Step(date.max, Phase.REVIEW)


class Outcome:
    """Fields with `compare=False` are wording: two outcomes with the same figures are equal."""

    __slots__ = ()


class Cause(StrEnum):
    BASE = "base"
    COMPOSITION = "composition"
    REVIEW = "review"
    ACTION = "action"
    INELIGIBLE = "ineligible_spin_off"
    UNDERLYING = "left_underlying"
    FAMILY = "joined_higher_index"
    BY_HAND = "by_hand"
    CORRECTION = "correction"
    REBASING = "rebasing"


@dataclass(frozen=True, slots=True)
class Payout:
    """An ordinary dividend going ex. `value` is for all the index's `units`, in its currency."""

    action: Action
    country: str
    units: Decimal
    value: Decimal
    rates: tuple[RateUsed, ...] = ()
    lacks: str = ""  # The exchange rate without which it has no value yet.


@dataclass(frozen=True, slots=True)
class DayOpened(Outcome):
    day: date
    payouts: tuple[Payout, ...] = ()


@dataclass(frozen=True, slots=True)
class ActionApplied(Outcome):
    action: Action
    treatment: str = field(compare=False)


@dataclass(frozen=True, slots=True)
class DivisorChanged(Outcome):
    effective: date
    divisor: Decimal
    cause: Cause
    value_before: Decimal
    value_after: Decimal
    previous: Decimal | None = None
    action: Action | None = None
    judgement: Judgement | None = None
    detail: str = field(default="", compare=False)

    @property
    def label(self) -> str:
        """The cause in a word or two: an action goes by its type."""
        return self.action.type if self.action else self.cause


@dataclass(frozen=True, slots=True)
class CompositionChanged(Outcome):
    """The whole new composition at adjusted closes, and why each leaver left."""

    effective: date
    holdings: tuple[Holding, ...]
    joined: tuple[str, ...] = ()
    left: Mapping[str, Cause] = field(default_factory=dict)


@dataclass(frozen=True, slots=True)
class SeriesLevel:
    """`exact` is None while a series gathers history before its base date, or is stopped."""

    series: str
    exact: Decimal | None
    terms: Mapping[str, Decimal] = field(default_factory=dict)  # The figures in its formula.
    notes: tuple[str, ...] = field(default=(), compare=False)
    stopped_on: date | None = None  # The first day for which it lacks a rate. The notes say which.
    scale: Decimal | None = None  # What all its rebasings have multiplied it by.


@dataclass(frozen=True, slots=True)
class DayClosed(Outcome):
    """`prices` follow the order of the holdings. `stale` dates the ones that are not the day's own."""

    day: date
    prices: tuple[Decimal, ...]
    market_value: Decimal
    levels: tuple[SeriesLevel, ...]
    indicative: bool = False
    stale: Mapping[str, date] = field(default_factory=dict)
    from_trades: tuple[str, ...] = ()
    rates: tuple[RateUsed, ...] = ()
    trades_known_at: int = 0
    silent: bool = False  # It is indicative because it rests on trades, and those had stopped coming.

    @property
    def is_gap(self) -> bool:
        """Nothing had a price, so it was closed on the last ones."""
        return self.indicative and len(self.stale) == len(self.prices)


@dataclass(frozen=True, slots=True)
class IndexRebased(Outcome):
    """A correction was carried forward: the index goes on from the replay's prices and rates."""

    stale: Mapping[str, date]
    rates: tuple[RateUsed, ...]


@dataclass(frozen=True, slots=True)
class LevelsRescaled(Outcome):
    """A rebasing: the previous closes from which the day's levels go on. Published closes stand."""

    levels: tuple[SeriesLevel, ...]
    factors: Mapping[str, Decimal]  # By series.
