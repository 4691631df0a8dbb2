"""Decides a review again when an input of its decision changes, and keeps what has happened since."""

from collections.abc import Callable, Iterator, Mapping, Sequence, Set
from dataclasses import replace
from datetime import date

from indexledger.domain.actions.treatments import in_evening_order, is_share_bid
from indexledger.domain.editions import Fix
from indexledger.domain.facts.kinds import Action, JudgementType
from indexledger.domain.holdings.basket import Holding, in_order
from indexledger.domain.index.membership import Peers
from indexledger.domain.index.review_events import (
    Pending,
    ReviewOutcome,
    ReviewWorkings,
    SelectionRevised,
)
from indexledger.domain.index.state import IndexState
from indexledger.domain.review.context import ReviewContext
from indexledger.domain.review.judgements import adjustments_by_hand
from indexledger.domain.review.selection.decision import CORRECTION, basis, decide, judgement_key
from indexledger.domain.review.selection.family_members import follow_actions, going_higher, pending_above
from indexledger.domain.review.selection.universe import taken_out_of_underlying
from indexledger.domain.review.weighting import Weights


def joiners_and_leavers(before: Set[str], after: Set[str]) -> tuple[tuple[str, ...], tuple[str, ...]]:
    return tuple(sorted(after - before)), tuple(sorted(before - after))


def revised(
    context: ReviewContext, state: IndexState, pending: Pending, peers: Peers, day: date
) -> Iterator[ReviewOutcome]:
    now = basis(context, peers)
    if changed := changed_keys(pending.workings.basis, now):
        reason = "; ".join(_cause(context, key, now) for key in changed)
        yield revision(context, state, pending, peers, day, reason, set_afresh(changed))


def changed_keys(before: Mapping[str, str], now: Mapping[str, str]) -> list[str]:
    changed = [key for key in sorted({*before, *now}) if before.get(key) != now.get(key)]
    # Once another index's review has taken effect it has no selection to compare.
    return [key for key in changed if key in now or not key.startswith("index ")]


def set_afresh(changed: Sequence[str]) -> Callable[[str], bool]:
    """Whose figures a revision sets again. What was set at the cut-off stands for the others."""
    waived = {key.split(" ", 3)[3] for key in changed if key.startswith(JudgementType.WAIVE_UPDATE)}
    return lambda name: "rules" in changed or CORRECTION in changed or name in waived


def revision(
    context: ReviewContext,
    state: IndexState,
    pending: Pending,
    peers: Peers,
    day: date,
    reason: str,
    afresh: Callable[[str], bool],
) -> SelectionRevised:
    decision = decide(context, peers, pending.workings, state.review.memory)
    weights = Weights(context, state, peers, day)
    holdings = revised_holdings(weights, pending, decision.selected, afresh)
    holdings, workings = after_family_moves(weights, peers, holdings, decision.workings)
    return SelectionRevised(
        pending.effective,
        context.dates,
        reason,
        decision.candidates,
        holdings,
        *joiners_and_leavers(frozenset(pending.selected), decision.selected),
        *joiners_and_leavers(state.members, {holding.instrument for holding in holdings}),
        decision.warnings,
        workings,
        pending.announced,
    )


def revised_holdings(
    weights: Weights, pending: Pending, selected: Set[str], afresh: Callable[[str], bool]
) -> tuple[Holding, ...]:
    context = weights.context
    if context.result:
        holdings = {holding.instrument: holding for holding in weights.as_corrected(context.result)}
    else:
        holdings = {holding.instrument: holding for holding in weights.at_cut_off(selected)}
    standing = {holding.instrument: holding for holding in pending.holdings}
    if context.rules.weighting.is_listed_shares and not context.result:
        holdings |= {name: standing[name] for name in holdings.keys() & standing.keys() if not afresh(name)}
    if not context.market.predates(Fix.PENDING_FOLLOWS):
        for judgement in adjustments_by_hand(context.market, context.code, context.as_of, weights.day):
            name = judgement.instrument
            if name not in standing and name not in weights.held:
                holdings.pop(name, None)
            elif name in standing and (name in holdings or name not in pending.selected):
                holdings[name] = standing[name]
    return in_order(holdings.values())


def after_family_moves(
    weights: Weights, peers: Peers, holdings: Sequence[Holding], workings: ReviewWorkings
) -> tuple[tuple[Holding, ...], ReviewWorkings]:
    """A decision is as of the cut-off. Since then, companies may have moved in or out of related indices."""
    context, market, dates = weights.context, weights.context.market, weights.context.dates
    gone = taken_out_of_underlying(
        market, peers, context.settings, context.as_of, weights.day, dates.effective
    )
    holdings = [holding for holding in holdings if holding.instrument not in gone]
    if market.predates(Fix.FAMILY) or len(context.tiers) < 2:
        return tuple(holdings), workings

    def takes_buyer(bid: Action) -> bool:
        is_share = is_share_bid(bid, market, context.settings, context.data.fx)
        return is_share and weights.takes_buyer(bid, frozenset())

    known = pending_above(context, peers, (tier.index for tier in context.rules.family.above))
    known[context.code] = frozenset(holding.instrument for holding in holdings)
    actions = in_evening_order(market.actions(context.dates.cut_off, weights.day))
    assumed = follow_actions(workings.memory.assumed, context.tiers, known, actions, takes_buyer)
    workings = replace(workings, memory=replace(workings.memory, assumed=assumed))
    higher = going_higher(context, peers, workings.memory)
    return tuple(holding for holding in holdings if holding.instrument not in higher), workings


def _cause(context: ReviewContext, key: str, now: Mapping[str, str]) -> str:
    if key == "rules":
        return "a new rule version"
    if key == CORRECTION:
        return "a correction of the review" if key in now else "its correction was withdrawn"
    if key.startswith("index "):
        return f"the selection of {key.removeprefix('index ')} changed"
    kind, _, index, instrument = key.split(" ", 3)
    what = f"{kind.replace('_', ' ')} {instrument}" + ("" if index in ("*", context.code) else f" in {index}")
    if key not in now:
        return f"{what}: withdrawn"
    return f"{what}: {next(j.reason for j in context.judgements.all if judgement_key(j) == key)}"
