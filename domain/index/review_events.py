"""The index aggregate's events for a review, and the part of its state that they fold into."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal

from indexledger.domain.holdings.basket import Holding
from indexledger.domain.index.events import Outcome


@dataclass(frozen=True, slots=True)
class ReviewDates:
    """Each step follows that day's close. The selection can be revised through `weights`."""

    effective: date
    cut_off: date
    announcement: date
    shares: date
    weights: date
    full: bool = True  # Else interim, like the AEX family's quarterly reviews.


@dataclass(frozen=True, slots=True)
class Candidate:
    """A company that a review considered. It has no rank if it was out before the ranking."""

    instrument: str
    rank: int | None
    selected: bool
    reason: str = field(compare=False)
    measures: Mapping[str, Decimal] = field(default_factory=dict)
    flags: tuple[str, ...] = field(default=(), compare=False)


@dataclass(frozen=True, slots=True)
class TierMembers:
    index: str
    members: tuple[str, ...]


@dataclass(frozen=True, slots=True)
class ReviewMemory:
    """What the next review needs of this one."""

    assumed: tuple[TierMembers, ...] = ()  # The family's indices that the ledger lacks, as worked out.
    # At the last full review: the highest index whose minimums each company met.
    eligible: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True, slots=True)
class ReviewWorkings:
    """What a review's later steps need of its decision."""

    incumbents: tuple[TierMembers, ...] = ()  # At the cut-off.
    scores: Mapping[str, Decimal] = field(default_factory=dict)  # The measure that sets target weights.
    basis: Mapping[str, str] = field(default_factory=dict)  # Digests of the inputs that can revise it.
    memory: ReviewMemory = ReviewMemory()
    underlying: tuple[str, ...] = ()  # What other indices gave its universe.


class ReviewOutcome(Outcome):
    """Every one names the review that it belongs to."""

    __slots__ = ()
    effective: date


@dataclass(frozen=True, slots=True)
class ReviewDecided(ReviewOutcome):
    """The rules' selection at the cut-off. Under target weights, the holdings' shares are not set yet."""

    effective: date
    dates: ReviewDates
    candidates: tuple[Candidate, ...]
    holdings: tuple[Holding, ...]
    joiners: tuple[str, ...] = ()
    leavers: tuple[str, ...] = ()
    warnings: tuple[str, ...] = field(default=(), compare=False)
    workings: ReviewWorkings = ReviewWorkings()


@dataclass(frozen=True, slots=True)
class SelectionAnnounced(ReviewOutcome):
    effective: date
    dates: ReviewDates
    selected: tuple[str, ...]
    joiners: tuple[str, ...] = ()
    leavers: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True)
class SelectionRevised(ReviewOutcome):
    """The whole decision again. `added` and `removed` compare it with the selection before."""

    effective: date
    dates: ReviewDates
    reason: str = field(compare=False)
    candidates: tuple[Candidate, ...]
    holdings: tuple[Holding, ...]
    added: tuple[str, ...] = ()
    removed: tuple[str, ...] = ()
    joiners: tuple[str, ...] = ()
    leavers: tuple[str, ...] = ()
    warnings: tuple[str, ...] = field(default=(), compare=False)
    workings: ReviewWorkings = ReviewWorkings()
    announced: bool = False  # It revises a selection that is already public.


@dataclass(frozen=True, slots=True)
class SharesSet(ReviewOutcome):
    """Only where target weights become shares before the day of the final weights."""

    effective: date
    holdings: tuple[Holding, ...]


@dataclass(frozen=True, slots=True)
class WeightsAnnounced(ReviewOutcome):
    """Final shares and factors. `weights` and `turnover` are at that day's closes."""

    effective: date
    holdings: tuple[Holding, ...]
    weights: Mapping[str, Decimal] = field(default_factory=dict)
    joiners: tuple[str, ...] = ()
    leavers: tuple[str, ...] = ()
    turnover: Decimal | None = None


@dataclass(frozen=True, slots=True)
class PendingAdjusted(ReviewOutcome):
    """Corporate actions, or a correction, changed the composition that is waiting."""

    effective: date
    holdings: tuple[Holding, ...]
    cause: str = field(compare=False)
    announced: bool = False  # It adjusts weights that are already public.


@dataclass(frozen=True, slots=True)
class ReviewEffected(ReviewOutcome):
    """`turnover` is one-way: half the sum of all changes in weight."""

    effective: date
    joiners: tuple[str, ...]
    leavers: tuple[str, ...]
    turnover: Decimal


@dataclass(frozen=True, slots=True)
class FamilyAdjusted(Outcome):
    """Corporate actions changed the members of relatives that the ledger lacks, now and after the review."""

    current: tuple[TierMembers, ...]
    pending: tuple[TierMembers, ...] = ()


@dataclass(frozen=True, slots=True)
class Pending:
    """A review under way. Its holdings are `final` once the weights are announced."""

    effective: date
    holdings: tuple[Holding, ...]
    final: bool = False
    dates: ReviewDates | None = None
    selected: tuple[str, ...] = ()  # As decided: corporate actions change only the holdings.
    workings: ReviewWorkings = ReviewWorkings()
    announced: bool = False
    shares_set: bool = False


@dataclass(frozen=True, slots=True)
class ReviewState:
    pending: Pending | None = None
    last_effective: date | None = None
    memory: ReviewMemory = ReviewMemory()

    @property
    def assumed(self) -> FamilyAdjusted:
        return FamilyAdjusted(
            self.memory.assumed, self.pending.workings.memory.assumed if self.pending else ()
        )


def fold_family(state: ReviewState, outcome: FamilyAdjusted) -> ReviewState:
    pending = state.pending
    if pending:
        memory = replace(pending.workings.memory, assumed=outcome.pending)
        pending = replace(pending, workings=replace(pending.workings, memory=memory))
    return ReviewState(pending, state.last_effective, replace(state.memory, assumed=outcome.current))


def fold_review(state: ReviewState, outcome: ReviewOutcome) -> ReviewState:
    if isinstance(outcome, ReviewEffected):
        memory = state.pending.workings.memory if state.pending else state.memory
        return ReviewState(None, outcome.effective, memory)
    return ReviewState(_fold_pending(state.pending, outcome), state.last_effective, state.memory)


def _fold_pending(pending: Pending | None, outcome: ReviewOutcome) -> Pending | None:
    match outcome:
        case ReviewDecided() | SelectionRevised():
            return Pending(
                outcome.effective,
                outcome.holdings,
                dates=outcome.dates,
                selected=tuple(sorted(c.instrument for c in outcome.candidates if c.selected)),
                workings=outcome.workings,
                announced=isinstance(outcome, SelectionRevised) and outcome.announced,
            )
        case SelectionAnnounced() if pending:
            return replace(pending, announced=True)
        case SharesSet() if pending:
            return replace(pending, holdings=outcome.holdings, shares_set=True)
        case WeightsAnnounced():
            pending = pending or Pending(outcome.effective, ())
            return replace(pending, holdings=outcome.holdings, shares_set=True, final=True)
        case PendingAdjusted() if pending:
            return replace(pending, holdings=outcome.holdings)
    return pending
