"""The steps of a review, as they fall due."""

from collections.abc import Iterator, Mapping, Set
from dataclasses import replace
from datetime import date

from indexledger.domain.facts.kinds import JudgementType
from indexledger.domain.holdings.basket import in_order
from indexledger.domain.index.membership import Peers
from indexledger.domain.index.review_events import (
    Pending,
    ReviewDates,
    ReviewDecided,
    ReviewOutcome,
    SelectionAnnounced,
    SelectionRevised,
    SharesSet,
    fold_review,
)
from indexledger.domain.index.state import IndexState
from indexledger.domain.market.market import Market
from indexledger.domain.review.context import ReviewContext, context_for
from indexledger.domain.review.dates import open_review
from indexledger.domain.review.selection.decision import basis, decide, judgement_key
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
        dates = pending.dates if pending else _beginning(state, market, day)
    if dates is None or (pending and pending.final and day > dates.weights):
        return []
    return take_steps(context_for(state.code, market, dates), state, peers, day)


def _beginning(state: IndexState, market: Market, day: date) -> ReviewDates | None:
    dates = open_review(state.code, market, day)
    if dates is None or dates.effective <= (state.review.last_effective or date.min):
        return None
    # An index launched after a cut-off still has that review, unless the prices start later too.
    launched_since = dates.cut_off < day and dates.cut_off < market.definition(state.code).base_date
    return None if launched_since and not market.closes(dates.cut_off) else dates


def take_steps(context: ReviewContext, state: IndexState, peers: Peers, day: date) -> list[ReviewOutcome]:
    outcomes: list[ReviewOutcome] = []
    review = state.review
    if review.pending is None:
        outcomes.append(_decided(context, state, peers, day))
        review = fold_review(review, outcomes[0])
    for step in (_revised, _announced, _weighted):
        assert review.pending
        for outcome in step(context, state, review.pending, peers, day):
            outcomes.append(outcome)
            review = fold_review(review, outcome)
    return outcomes


def _changes(before: Set[str], after: Set[str]) -> tuple[tuple[str, ...], tuple[str, ...]]:
    return tuple(sorted(after - before)), tuple(sorted(before - after))


def _decided(context: ReviewContext, state: IndexState, peers: Peers, day: date) -> ReviewDecided:
    """By the rules alone, so that a revision that is already on record still shows as one."""
    by_rules = replace(context, judgements=context.judgements.without_revisions())
    decision = decide(by_rules, peers, find_incumbents(context, state, peers), state.review.memory)
    return ReviewDecided(
        context.dates.effective,
        context.dates,
        decision.candidates,
        Weights(by_rules, state, day).at_cut_off(decision.selected),
        *_changes(state.members, decision.selected),
        decision.warnings,
        decision.workings,
    )


def _revised(
    context: ReviewContext, state: IndexState, pending: Pending, peers: Peers, day: date
) -> Iterator[ReviewOutcome]:
    before, now = pending.workings.basis, basis(context, peers)
    # Once another index's review has taken effect it has no selection to compare.
    changed = [key for key in sorted({*before, *now}) if before.get(key) != now.get(key)]
    changed = [key for key in changed if key in now or not key.startswith("index ")]
    if not changed:
        return
    decision = decide(context, peers, pending.workings.incumbents, state.review.memory)
    holdings = Weights(context, state, day).at_cut_off(decision.selected)
    if "rules" not in changed and context.rules.weighting.is_listed_shares:
        # What was set at the cut-off stands, for the companies that the revision is not about.
        waived = {key.split(" ", 3)[3] for key in changed if key.startswith(JudgementType.WAIVE_UPDATE)}
        standing = {h.instrument: h for h in pending.holdings if h.instrument not in waived}
        holdings = in_order(standing.get(holding.instrument, holding) for holding in holdings)
    yield SelectionRevised(
        pending.effective,
        context.dates,
        "; ".join(_cause(context, key, now) for key in changed),
        decision.candidates,
        holdings,
        *_changes(frozenset(pending.selected), decision.selected),
        *_changes(state.members, {holding.instrument for holding in holdings}),
        decision.warnings,
        decision.workings,
        pending.announced,
    )


def _cause(context: ReviewContext, key: str, now: Mapping[str, str]) -> str:
    if key == "rules":
        return "a new rule version"
    if key.startswith("index "):
        return f"the selection of {key.removeprefix('index ')} changed"
    kind, _, index, instrument = key.split(" ", 3)
    what = f"{kind.replace('_', ' ')} {instrument}" + ("" if index in ("*", context.code) else f" in {index}")
    if key not in now:
        return f"{what}: withdrawn"
    return f"{what}: {next(j.reason for j in context.judgements.all if judgement_key(j) == key)}"


def _announced(
    context: ReviewContext, state: IndexState, pending: Pending, peers: Peers, day: date
) -> Iterator[ReviewOutcome]:
    if not pending.announced and day >= context.dates.announcement:
        names = {holding.instrument for holding in pending.holdings}
        if not context.rules.weighting.is_listed_shares and not pending.shares_set:
            names -= {h.instrument for h in pending.holdings if h.spun_off_on} - set(pending.selected)
        yield SelectionAnnounced(
            pending.effective, context.dates, tuple(sorted(names)), *_changes(state.members, names)
        )


def _weighted(
    context: ReviewContext, state: IndexState, pending: Pending, peers: Peers, day: date
) -> Iterator[ReviewOutcome]:
    dates, holdings = context.dates, pending.holdings
    unset = not pending.shares_set and not context.rules.weighting.is_listed_shares
    if pending.final or day < (dates.shares if unset else dates.weights):
        return
    weights = Weights(context, state, day)
    if unset:
        holdings = weights.with_shares(pending)
    yield SharesSet(pending.effective, holdings) if day < dates.weights else weights.final(holdings)
