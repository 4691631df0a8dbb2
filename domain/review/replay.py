"""Replays a recorded review after a correction: its selection stands, and its figures are set again."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal

from indexledger.domain.actions.listing import ending
from indexledger.domain.holdings.basket import Holding, in_order
from indexledger.domain.index.events import Outcome
from indexledger.domain.index.membership import Peers
from indexledger.domain.index.review_events import (
    Pending,
    PendingAdjusted,
    ReviewDates,
    ReviewDecided,
    ReviewWorkings,
    SelectionRevised,
    SharesSet,
    WeightsAnnounced,
)
from indexledger.domain.index.state import IndexState, fold
from indexledger.domain.market.market import Market
from indexledger.domain.review.context import ReviewContext, context_for
from indexledger.domain.review.judgements import Judgements
from indexledger.domain.review.revisions import after_family_moves, changed_keys, revised_holdings, set_afresh
from indexledger.domain.review.selection.decision import CORRECTION, judgement_key
from indexledger.domain.review.selection.family import find_incumbents
from indexledger.domain.review.steps import lacks_shares
from indexledger.domain.review.weighting import Weights

Reworked = Callable[[str], bool]  # Whether a company's figures are to be set again.


def rework(
    recorded: Sequence[Outcome],
    state: IndexState,
    market: Market,
    peers: Peers,
    day: date,
    reworked: Reworked,
) -> list[Outcome]:
    """The weights stay on record as announced. Where they no longer hold, an adjustment follows them."""
    outcomes: list[Outcome] = []
    for outcome, following in zip(recorded, (*recorded[1:], None), strict=True):
        pending, new = state.review.pending, [outcome]
        if isinstance(outcome, ReviewDecided | SelectionRevised):
            context = _context(state, market, day, outcome.dates, outcome.workings)
            new = [_decision(outcome, Weights(context, state, peers, day), state, peers, reworked)]
        elif isinstance(outcome, PendingAdjusted):
            continue  # An earlier replay's, which is taken along with the weights before it.
        elif isinstance(outcome, SharesSet | WeightsAnnounced) and pending and pending.dates:
            weights = Weights(
                _context(state, market, day, pending.dates, pending.workings), state, peers, day
            )
            stood = following.holdings if isinstance(following, PendingAdjusted) else outcome.holdings
            new = _weights(outcome, stood, weights, pending, reworked)
        outcomes += new
        state = fold(state, new)
    return outcomes


def _context(
    state: IndexState, market: Market, day: date, dates: ReviewDates, workings: ReviewWorkings
) -> ReviewContext:
    """With the judgements and the correction that the decision had."""
    context = context_for(state.code, market, dates)
    known = Judgements(tuple(j for j in context.judgements.all if judgement_key(j) in workings.basis))
    context = replace(context, judgements=known)
    return context.on(day) if CORRECTION in workings.basis else context


def _merged(stood: Sequence[Holding], fresh: Sequence[Holding], reworked: Reworked) -> tuple[Holding, ...]:
    was = {holding.instrument: holding for holding in stood}
    merged = [holding for name, holding in was.items() if not reworked(name)]
    for holding in fresh:
        if reworked(holding.instrument):
            old = was.get(holding.instrument)
            merged.append(old if old and old.figures == holding.figures else holding)
    return in_order(merged)


def _decision(
    decided: ReviewDecided | SelectionRevised,
    weights: Weights,
    state: IndexState,
    peers: Peers,
    reworked: Reworked,
) -> Outcome:
    context, workings, pending = weights.context, decided.workings, state.review.pending
    selected = {candidate.instrument for candidate in decided.candidates if candidate.selected}
    selected -= {name for name in selected if ending(context.market, name, context.dates.cut_off)}
    lacking = {name for name in selected if not context.result and context.unweighable(name)}
    if isinstance(decided, SelectionRevised) and pending:
        afresh = set_afresh(changed_keys(pending.workings.basis, workings.basis))
        fresh = revised_holdings(weights, pending, selected - lacking, afresh)
        incumbents = pending.workings.incumbents
    else:
        fresh, incumbents = weights.at_cut_off(selected - lacking), find_incumbents(context, state, peers)
    fresh, workings = after_family_moves(weights, peers, fresh, workings)
    by = context.rules.weighting.by
    figures = {name: context.measurements.figure(name, by) for name in workings.scores if reworked(name)}
    scores = {
        **workings.scores,
        **{n: figure for n, figure in figures.items() if isinstance(figure, Decimal)},
    }
    return replace(
        decided,
        holdings=_merged(decided.holdings, fresh, lambda name: reworked(name) and name not in lacking),
        workings=replace(workings, incumbents=incumbents, scores=scores),
    )


def _weights(
    outcome: SharesSet | WeightsAnnounced,
    stood: Sequence[Holding],
    weights: Weights,
    pending: Pending,
    reworked: Reworked,
) -> list[Outcome]:
    fresh = pending.holdings
    if lacks_shares(weights.context, pending):
        names = [holding.instrument for holding in outcome.holdings]
        fresh = weights.with_shares(pending, among=() if all(map(reworked, names)) else names)
    if isinstance(outcome, SharesSet):
        return [replace(outcome, holdings=_merged(stood, fresh, reworked))]
    holdings = _merged(stood, weights.final(_merged(stood, fresh, reworked)).holdings, reworked)
    if holdings == outcome.holdings:
        return [outcome]
    return [
        outcome,
        PendingAdjusted(outcome.effective, holdings, "a corrected corporate action", announced=True),
    ]
