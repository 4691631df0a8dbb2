"""A review as people look at it: one on record, or the next one on today's data."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from enum import StrEnum

from indexledger.domain.arithmetic import exactly
from indexledger.domain.errors import NotFound, Stopped
from indexledger.domain.facts.kinds import ReviewResult
from indexledger.domain.holdings.basket import Holding
from indexledger.domain.index.membership import Peers
from indexledger.domain.index.review_events import (
    Candidate,
    PendingAdjusted,
    ReviewDates,
    ReviewDecided,
    ReviewEffected,
    ReviewOutcome,
    SelectionAnnounced,
    SelectionRevised,
    SharesSet,
    WeightsAnnounced,
    fold_review,
)
from indexledger.domain.index.state import IndexState
from indexledger.domain.market.market import Market
from indexledger.domain.review.context import context_for
from indexledger.domain.review.dates import coming_reviews
from indexledger.domain.review.steps import take_steps


class Stage(StrEnum):
    PREVIEW = "preview"
    DECIDED = "decided"
    ANNOUNCED = "announced"
    WEIGHTED = "weighted"
    EFFECTIVE = "effective"


@dataclass(frozen=True, slots=True)
class ReviewSummary:
    """`holdings`, `weights` and `turnover` are empty until the weights are announced."""

    dates: ReviewDates
    stage: Stage
    candidates: tuple[Candidate, ...] = ()
    joiners: tuple[str, ...] = ()
    leavers: tuple[str, ...] = ()
    holdings: tuple[Holding, ...] = ()
    weights: Mapping[str, Decimal] = field(default_factory=dict)  # As announced.
    turnover: Decimal | None = None
    revisions: tuple[str, ...] = ()  # The reason for each.
    adjustments: tuple[str, ...] = ()  # The corporate actions and corrections since the cut-off.
    warnings: tuple[str, ...] = ()


def corrected(summary: ReviewSummary, result: ReviewResult, correction: int, *, brief: bool) -> ReviewSummary:
    """The selection as a correction gave it. The announced shares and weights no longer hold."""
    members, by = frozenset(result.instruments), f"correction {correction}"
    known = {candidate.instrument for candidate in summary.candidates}
    outsiders = (Candidate(name, None, False, "not considered") for name in sorted(members - known))
    candidates = tuple(
        c
        if c.selected == (c.instrument in members)
        else replace(
            c, selected=not c.selected, reason=f"{'out' if c.selected else 'in'} by {by}; was {c.reason}"
        )
        for c in (*summary.candidates, *outsiders)
    )
    adjustments = (*summary.adjustments, f"{by} gave it another outcome")
    return replace(
        summary, candidates=() if brief else candidates, holdings=(), weights={}, adjustments=adjustments
    )


def summarise(outcomes: Iterable[ReviewOutcome]) -> ReviewSummary:
    """From one review's outcomes, oldest first."""
    summary: ReviewSummary | None = None
    for outcome in outcomes:
        day = outcome.effective
        summary = _after(
            summary or ReviewSummary(ReviewDates(day, day, day, day, day), Stage.DECIDED), outcome
        )
    if summary is None:
        raise NotFound("There is no such review. To list the dates: indexledger review calendar")
    return summary


def _after(summary: ReviewSummary, outcome: ReviewOutcome) -> ReviewSummary:
    if isinstance(outcome, SharesSet):
        return summary
    if isinstance(outcome, PendingAdjusted):
        holdings = outcome.holdings if summary.holdings else ()
        return replace(summary, holdings=holdings, adjustments=(*summary.adjustments, outcome.cause))
    assert isinstance(
        outcome, ReviewDecided | SelectionRevised | SelectionAnnounced | WeightsAnnounced | ReviewEffected
    )
    summary = replace(summary, joiners=outcome.joiners, leavers=outcome.leavers)
    match outcome:
        case ReviewDecided():
            return replace(
                summary, dates=outcome.dates, candidates=outcome.candidates, warnings=outcome.warnings
            )
        case SelectionRevised():
            return ReviewSummary(
                outcome.dates,
                Stage.ANNOUNCED if outcome.announced else Stage.DECIDED,
                outcome.candidates,
                outcome.joiners,
                outcome.leavers,
                revisions=(*summary.revisions, outcome.reason),
                adjustments=summary.adjustments,
                warnings=outcome.warnings,
            )
        case SelectionAnnounced():
            return replace(summary, dates=outcome.dates, stage=Stage.ANNOUNCED)
        case WeightsAnnounced():
            summary = replace(summary, holdings=outcome.holdings, weights=outcome.weights)
            return replace(summary, stage=Stage.WEIGHTED, turnover=outcome.turnover)
    return replace(summary, stage=Stage.EFFECTIVE, turnover=outcome.turnover)


def preview(state: IndexState, market: Market, peers: Peers) -> ReviewSummary:
    """The next review as if all its steps fell on the latest close. Nothing of it is recorded."""
    day = state.closed
    if day is None:
        raise Stopped(f"{state.code} has no close yet. Run: indexledger calculate --through DATE")
    dates = _next(state, market, day)
    if dates is None:
        raise NotFound(f"{state.code} has no review to come: its rules have no [review].")
    try:
        with exactly():
            outcomes = _previewed_steps(state, market, peers, day, dates, {state.code: state})
    except Stopped as problem:
        raise Stopped(f"The review of {state.code} cannot be previewed on {day}: {problem}") from None
    summary = replace(summarise(outcomes), dates=dates, stage=Stage.PREVIEW)
    if state.review.pending:
        decided = (
            f"This review is already decided, on the data of {dates.cut_off}, and the preview may differ. "
            f"For the decision: indexledger review show {state.code} --effective {dates.effective}"
        )
        return replace(summary, warnings=(decided, *summary.warnings))
    return summary


def _next(state: IndexState, market: Market, day: date) -> ReviewDates | None:
    if state.review.pending and state.review.pending.dates:
        return state.review.pending.dates
    after = max(day, state.review.last_effective or day)
    return next(iter(coming_reviews(market.definition(state.code), market, after, 1)), None)


def _previewed_steps(
    state: IndexState,
    market: Market,
    peers: Peers,
    day: date,
    dates: ReviewDates,
    seen: dict[str, IndexState],
) -> list[ReviewOutcome]:
    """The indices that this review depends on are previewed first, unless theirs is already decided."""
    context = context_for(state.code, market, ReviewDates(dates.effective, day, day, day, day, dates.full))
    for code in sorted(context.rules.needs):
        peer = peers(code)
        if code in seen or peer is None or peer.closed is None or peer.review.pending:
            continue
        seen[code], theirs = peer, _next(peer, market, day)
        if theirs and theirs.effective <= dates.effective:
            review = peer.review
            for outcome in _previewed_steps(peer, market, peers, day, theirs, seen):
                review = fold_review(review, outcome)
            seen[code] = replace(peer, review=review)
    afresh = replace(state, review=replace(state.review, pending=None))
    return take_steps(context, afresh, lambda code: seen.get(code) or peers(code), day)
