"""The companies that a review considers."""

from collections.abc import Iterable, Set
from dataclasses import dataclass, field
from datetime import date

from indexledger.domain.actions.listing import ending
from indexledger.domain.actions.treatments import LEAVING
from indexledger.domain.editions import Fix
from indexledger.domain.errors import Stopped
from indexledger.domain.facts.kinds import JudgementType
from indexledger.domain.index.membership import Peers, members_after
from indexledger.domain.market.market import Market
from indexledger.domain.review.context import ReviewContext
from indexledger.domain.review.judgements import adjustments_by_hand
from indexledger.domain.review.selection.screens import not_a_company
from indexledger.domain.rulebook.review_rules import Largest, Universe
from indexledger.domain.rulebook.rules import Rules


@dataclass
class Considered:
    """The universe, and why each member that is outside it is so."""

    companies: set[str] = field(default_factory=set)
    outside: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    underlying: set[str] = field(default_factory=set)  # The part that other indices give.


def gather(
    context: ReviewContext, peers: Peers, members: Set[str], earlier: Set[str] = frozenset()
) -> Considered:
    """In a revision, `earlier` is what other indices gave the decision before it."""
    universe, data, found = context.rules.universe, context.data, Considered()
    listed: list[str] = []
    if universe.markets or universe.largest or universe == Universe():
        listed = [name for name in data.instruments if not data.absence(name)]
    if universe == Universe():
        found.companies.update(listed)
    if universe.markets:
        found.companies.update(name for name in listed if data.main_market(name) in universe.markets)
    for code in universe.indices:
        found.underlying |= _index_members(context, peers, code, earlier)
    found.companies |= found.underlying
    for largest in universe.largest:
        _add_largest(found, context, largest, listed)
    found.companies.update(universe.instruments)
    for name in sorted(members - found.companies):
        if reason := data.absence(name) or _moved_out(context, name):
            found.outside[name] = reason
        else:
            found.companies.add(name)
    return found


def _index_members(context: ReviewContext, peers: Peers, code: str, earlier: Set[str]) -> frozenset[str]:
    effective = context.dates.effective
    members = members_after(context.market, peers, code, effective)
    if not members:
        raise Stopped(
            f"its review needs the members of {code} after {effective}, and none are on record. Create "
            f"{code} with a base date no later than that, or import them: indexledger import members FILE"
        )
    peer = peers(code)
    if peer is None:
        return members
    market, pending, today = context.market, peer.review.pending, peer.day or context.dates.cut_off
    selected = pending.selected if pending and pending.effective <= effective else None
    if market.predates(Fix.VACANCIES):
        return members.union(selected or ())
    # What happened since the cut-off is applied to the selection afterwards. So one that has left still
    # takes its place, and nobody fills the vacancy; and its buyer gets no place of its own.
    since = market.actions(context.dates.cut_off, today) if earlier else ()
    members -= {action.other for action in since} - earlier
    if selected is not None:
        return members.union(name for name in selected if name in earlier or ending(market, name, today))
    left = {action.instrument for action in since if action.type in LEAVING}
    return members | (earlier & (left | _removed_by_hand(market, [code], context.dates.cut_off, today)))


def _removed_by_hand(market: Market, codes: Iterable[str], after: date, through: date) -> set[str]:
    by_hand = (j for code in codes for j in adjustments_by_hand(market, code, after, through))
    return {judgement.instrument for judgement in by_hand if judgement.shares == 0}


def taken_out_of_underlying(
    market: Market, peers: Peers, rules: Rules, after: date, through: date, effective: date
) -> set[str]:
    """Who was removed by hand from the indices that one follows, and will be in none after `effective`."""
    codes = rules.follows.indices if rules.follows and not market.predates(Fix.PENDING_FOLLOWS) else ()
    removed = _removed_by_hand(market, codes, after, through)
    for code in codes if removed else ():
        removed -= members_after(market, peers, code, effective) or set()
    return removed


def _add_largest(found: Considered, context: ReviewContext, largest: Largest, listed: Iterable[str]) -> None:
    data = context.data
    there = {name for name in listed if data.main_market(name) == largest.market}
    values = []
    for name in sorted(there):
        if not_a_company(data, name, there | found.companies):
            continue
        value = context.measurements.figure(name, "free_float_value")
        if isinstance(value, str):
            found.warnings.append(f"{name} is not among the largest on {largest.market}: {value}.")
        else:
            values.append((-value, name))
    found.companies.update(name for _, name in sorted(values)[: largest.count])
    if len(values) < largest.count:
        found.warnings.append(
            f"The universe takes the {largest.count} largest on {largest.market}, and found {len(values)}."
        )


def _moved_out(context: ReviewContext, name: str) -> str | None:
    """A member whose market of reference moved stays until a full review, and then needs a decision."""
    data = context.data
    if not context.rules.universe.markets:
        return "no longer in the universe"
    if not context.dates.full:
        return None
    moved = f"its market of reference is {data.main_market(name)}"
    if not data.flag(name, "moved_by_merger"):
        return moved
    decided = (
        context.judgements.of(JudgementType.CONTINUE_ELIGIBILITY, code)
        for code in (context.code, *context.tiers)
    )
    if any(name in judgements for judgements in decided):
        return None
    return f"{moved} since a merger, and no decision continues its eligibility"
