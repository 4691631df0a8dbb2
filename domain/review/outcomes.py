"""A review's run of outcomes, and the part of an index's state that they make."""

from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal

from indexledger.domain.basket import Holding
from indexledger.domain.outcomes import Outcome


class ReviewOutcome(Outcome):
    """Every one names the review that it belongs to."""

    __slots__ = ()
    effective: date


@dataclass(frozen=True, slots=True)
class WeightsAnnounced(ReviewOutcome):
    effective: date
    holdings: tuple[Holding, ...]


@dataclass(frozen=True, slots=True)
class PendingAdjusted(ReviewOutcome):
    """Corporate actions, or a correction, changed the composition that is waiting."""

    effective: date
    holdings: tuple[Holding, ...]
    cause: str


@dataclass(frozen=True, slots=True)
class ReviewEffected(ReviewOutcome):
    """`turnover` is one-way: half the sum of all changes in weight."""

    effective: date
    joiners: tuple[str, ...]
    leavers: tuple[str, ...]
    turnover: Decimal


@dataclass(frozen=True, slots=True)
class Pending:
    """A review under way. Its holdings are `final` once the weights are announced."""

    effective: date
    holdings: tuple[Holding, ...]
    final: bool = False


@dataclass(frozen=True, slots=True)
class ReviewState:
    pending: Pending | None = None


def fold_review(state: ReviewState, outcome: ReviewOutcome) -> ReviewState:
    match outcome:
        case WeightsAnnounced():
            return replace(state, pending=Pending(outcome.effective, outcome.holdings, final=True))
        case PendingAdjusted() if state.pending:
            return replace(state, pending=replace(state.pending, holdings=outcome.holdings))
        case ReviewEffected():
            return replace(state, pending=None)
    return state
