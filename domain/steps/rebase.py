"""Carries a correction forward: takes the right holdings, with a divisor that keeps the published close."""

from dataclasses import replace

from indexledger.domain.arithmetic import exactly
from indexledger.domain.index.events import Cause, CompositionChanged, DivisorChanged, IndexRebased, Outcome
from indexledger.domain.index.review_events import PendingAdjusted
from indexledger.domain.index.state import IndexState
from indexledger.domain.market.currency import closing_fx
from indexledger.domain.market.market import Market


def rebase(published: IndexState, right: IndexState, market: Market) -> list[Outcome]:
    """Both states are those of the same close."""
    day, level = published.closed, published.levels[0].exact
    assert day and level is not None
    definition = market.definition(published.code)
    effective = market.calendar(definition.calendar).after(day)
    outcomes: list[Outcome] = []
    if definition.underlying_index:  # That index goes on from its own published close.
        right = replace(right, prices=published.prices)
    if (right.stale, right.rates) != (published.stale, published.rates):
        outcomes.append(IndexRebased(right.stale, right.rates))
    with exactly():
        before, after = (
            state.basket.value(state.prices, definition.currency, closing_fx(market, day, state.rates))
            for state in (published, right)
        )
        if after != before and level:
            detail = f"a correction, carried forward from the close of {day}"
            outcomes.append(
                DivisorChanged(
                    effective,
                    after / level,
                    Cause.CORRECTION,
                    before,
                    after,
                    published.divisor,
                    detail=detail,
                )
            )
    if right.holdings != published.holdings:
        joined = tuple(sorted(right.members - published.members))
        left = dict.fromkeys(sorted(published.members - right.members), Cause.CORRECTION)
        outcomes.append(CompositionChanged(effective, right.holdings, joined, left))
    waiting, was = right.review.pending, published.review.pending
    if waiting and was and waiting.holdings != was.holdings:
        outcomes.append(PendingAdjusted(was.effective, waiting.holdings, "a correction", announced=was.final))
    if right.review.assumed != published.review.assumed:
        outcomes.append(right.review.assumed)
    return outcomes
