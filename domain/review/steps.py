"""The steps of a review, as they fall due."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date

from indexledger.domain.facts.calendar import CalendarDay
from indexledger.domain.index.membership import Peers
from indexledger.domain.index.review_events import (
    Pending,
    ReviewDates,
    ReviewDecided,
    ReviewOutcome,
    ReviewWorkings,
    SelectionAnnounced,
    SharesSet,
    TierMembers,
    fold_review,
)
from indexledger.domain.index.state import IndexState
from indexledger.domain.market.market import Market
from indexledger.domain.review.context import ReviewContext, context_for
from indexledger.domain.review.dates import open_review
from indexledger.domain.review.revisions import (
    after_family_moves,
    changed_keys,
    joiners_and_leavers,
    revised,
    revision,
    set_afresh,
)
from indexledger.domain.review.selection.decision import CORRECTION, basis, decide
from indexledger.domain.review.selection.family import find_incumbents
from indexledger.domain.review.weighting import Weights


def review_step(state: IndexState, market: Market, peers: Peers) -> list[ReviewOutcome]:
    """What is due after the latest close and not yet done. Before the first close: the launch review."""
    pending, day = state.review.pending, state.closed
    if day is None:
        definition = market.definition(state.code)
        day = market.calendar(definition.calendar).on_or_before(definition.base_date)
        dates: ReviewDates | None = ReviewDates(day, day, day, day, day)
    else:
        dates = (
            _on_open_days(pending.dates, state.code, market) if pending else _beginning(state, market, day)
        )
    if dates is None or (pending and pending.final and day > dates.weights):
        return []
    return take_steps(context_for(state.code, market, dates).on(day), state, peers, day)


def _on_open_days(dates: ReviewDates | None, code: str, market: Market) -> ReviewDates | None:
    """A step that is due on a day which was removed after the review began is taken the day before."""
    if dates is None or not market.store.years(CalendarDay.kind):
        return dates
    calendar = market.calendar(market.definition(code).calendar)
    announcement, shares, weights = map(
        calendar.on_or_before, (dates.announcement, dates.shares, dates.weights)
    )
    return replace(dates, announcement=announcement, shares=shares, weights=weights)


def _beginning(state: IndexState, market: Market, day: date) -> ReviewDates | None:
    dates = open_review(state.code, market, day)
    if dates is None or dates.effective <= (state.review.last_effective or date.min):
        return None
    # An index launched after a cut-off still has that review, unless the prices start later too.
    launched_since = dates.cut_off < day and dates.cut_off < market.definition(state.code).base_date
    return None if launched_since and not market.closes(dates.cut_off) else dates


def take_steps(
    context: ReviewContext, state: IndexState, peers: Peers, day: date, first: ReviewOutcome | None = None
) -> list[ReviewOutcome]:
    """`first` is a decision that the caller has made."""
    review = state.review
    first = first or (_decided(context, state, peers, day) if review.pending is None else None)
    outcomes = [first] if first else []
    review = fold_review(review, first) if first else review
    for step in (revised, _announced, _weighted):
        assert review.pending
        for outcome in step(context, state, review.pending, peers, day):
            outcomes.append(outcome)
            review = fold_review(review, outcome)
    return outcomes


def decide_again(
    state: IndexState,
    market: Market,
    peers: Peers,
    day: date,
    reason: str,
    afresh: bool,
    incumbents: tuple[TierMembers, ...] | None,
) -> list[ReviewOutcome]:
    """A revision that a correction calls for, and the steps that follow it. Nothing if it changes nothing."""
    pending = state.review.pending
    assert pending and pending.dates
    context = context_for(state.code, market, pending.dates).on(day)
    workings = replace(pending.workings, incumbents=incumbents or pending.workings.incumbents)
    changed = changed_keys(workings.basis, basis(context, peers))
    is_changed = set_afresh(changed)
    new = revision(
        context,
        state,
        replace(pending, workings=workings),
        peers,
        day,
        reason,
        lambda n: afresh or is_changed(n),
    )
    was, now = ({h.instrument: h.figures for h in version.holdings} for version in (pending, new))
    stands = pending.announced or (pending.workings, was) == (new.workings, now)
    if stands and not (new.added or new.removed or CORRECTION in changed):
        return []
    return take_steps(context, state, peers, day, new)


def _decided(context: ReviewContext, state: IndexState, peers: Peers, day: date) -> ReviewDecided:
    """By the rules alone, so that a revision that is already on record still shows as one."""
    by_rules = replace(context, judgements=context.judgements.without_revisions(), result=None)
    decision = decide(
        by_rules, peers, ReviewWorkings(find_incumbents(context, state, peers)), state.review.memory
    )
    weights = Weights(by_rules, state, peers, day)
    holdings, workings = after_family_moves(
        weights, peers, weights.at_cut_off(decision.selected), decision.workings
    )
    changes = joiners_and_leavers(state.members, decision.selected)
    return ReviewDecided(
        context.dates.effective,
        context.dates,
        decision.candidates,
        holdings,
        *changes,
        decision.warnings,
        workings,
    )


def _announced(
    context: ReviewContext, state: IndexState, pending: Pending, peers: Peers, day: date
) -> Iterator[ReviewOutcome]:
    if not pending.announced and day >= context.dates.announcement:
        names = {holding.instrument for holding in pending.holdings}
        if lacks_shares(context, pending):
            names -= {h.instrument for h in pending.holdings if h.spun_off_on} - set(pending.selected)
        yield SelectionAnnounced(
            pending.effective, context.dates, tuple(sorted(names)), *joiners_and_leavers(state.members, names)
        )


def _weighted(
    context: ReviewContext, state: IndexState, pending: Pending, peers: Peers, day: date
) -> Iterator[ReviewOutcome]:
    dates, holdings = context.dates, pending.holdings
    unset = lacks_shares(context, pending)
    if pending.final or day < (dates.shares if unset else dates.weights):
        return
    weights = Weights(context, state, peers, day)
    if unset:
        holdings = weights.with_shares(pending)
    yield SharesSet(pending.effective, holdings) if day < dates.weights else weights.final(holdings)


def lacks_shares(context: ReviewContext, pending: Pending) -> bool:
    """Its holdings are still to get their shares from target weights."""
    return not (pending.shares_set or context.rules.weighting.is_listed_shares or context.result)
