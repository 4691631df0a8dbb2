"""Selects for a family from its highest index down. One that the ledger lacks is worked out by its rules."""

from collections.abc import Mapping, Sequence, Set
from datetime import date
from decimal import Decimal
from itertools import groupby

from indexledger.domain.actions.treatments import LEAVING, in_evening_order
from indexledger.domain.arithmetic import ZERO
from indexledger.domain.editions import Fix
from indexledger.domain.facts.kinds import JudgementType, ReviewResult
from indexledger.domain.index.membership import Peers, members_after, members_during
from indexledger.domain.index.review_events import TierMembers
from indexledger.domain.index.state import IndexState
from indexledger.domain.review.context import ReviewContext
from indexledger.domain.review.selection.places import Places, Verdict, Verdicts
from indexledger.domain.review.selection.screens import beyond_limits
from indexledger.domain.rulebook.review_rules import Selection


def find_incumbents(context: ReviewContext, state: IndexState, peers: Peers) -> tuple[TierMembers, ...]:
    """This index's members, and those of each other one of the family as far as they are known."""
    assumed = {tier.index: tier.members for tier in state.review.memory.assumed}
    found = [TierMembers(state.code, state.basket.instruments)]
    higher: set[str] = set()
    for code in context.tiers:
        if code == state.code:
            higher |= state.members
            continue
        members = members_during(context.market, peers, code, state.closed or context.dates.cut_off)
        if not members and code in assumed:
            taken = set() if context.market.predates(Fix.FAMILY) else higher
            members = frozenset(assumed[code]) - taken
        if members or code in assumed:
            found.append(TierMembers(code, tuple(sorted(members or ()))))
            higher |= members or frozenset()
    return tuple(found)


def selection_of(context: ReviewContext, peers: Peers, code: str) -> Set[str] | None:
    """Another index's selection before any corporate action since, or None if the ledger lacks it."""
    peer = peers(code)
    pending = peer.review.pending if peer else None
    if pending and pending.selected and pending.effective <= context.dates.effective:
        return frozenset(pending.selected)
    return members_after(context.market, peers, code, context.dates.effective) or None


def rank(context: ReviewContext, names: Sequence[str]) -> list[str]:
    """Ties go to the larger free-float value, then to the lower id."""
    ranking = context.rules.ranking
    if ranking is None:
        return sorted(names)

    def figure(name: str, measure: str) -> Decimal:
        return context.measurements.known(name, [measure]).get(measure, ZERO)

    scores = {name: figure(name, ranking.by) * (1 if ranking.lowest_first else -1) for name in names}
    order: list[str] = []
    for _, group in groupby(sorted(names, key=scores.__getitem__), scores.__getitem__):
        tied = list(group)
        order += sorted(tied, key=lambda n: (-figure(n, "free_float_value"), n)) if tied[1:] else tied
    return order


def family_places(
    context: ReviewContext, order: Sequence[str], known: Mapping[str, Set[str]], eligible: Mapping[str, str]
) -> Places:
    data, family = context.data, frozenset[str]().union(*known.values())

    def shortfall(name: str, tier: Selection) -> str | None:
        if not tier.minimum:
            return None
        return beyond_limits(context.measurements, name, tier.minimum_for(name in family))

    def is_new(name: str) -> bool:
        listed_on = data.instrument(name).listed_on
        return bool(listed_on and listed_on.year == data.day.year) and not data.flag(name, "was_on_euronext")

    incumbents = {code: known.get(code, frozenset()) for code in context.tiers}
    if context.dates.full:
        return Places(order, context.tiers, incumbents, shortfall)
    new_listings = {name for name in order if name not in family and is_new(name)}
    taken = {*family, *new_listings}
    for code, tier in context.tiers.items():
        if code not in known:  # Nothing is known of it yet: it is taken to hold the best of the rest.
            rest = [name for name in order if name not in taken and not shortfall(name, tier)]
            incumbents[code] = frozenset(rest[: tier.count])
            taken |= incumbents[code]
    return Places(order, context.tiers, incumbents, shortfall, new_listings, eligible)


def settle(context: ReviewContext, places: Places, peers: Peers) -> tuple[Verdicts, tuple[TierMembers, ...]]:
    """This index's verdicts, and the selections of the indices that had to be worked out."""
    above = {tier.index for tier in context.rules.family.above}
    verdicts: dict[str, Verdicts] = {}
    assumed = []
    for code in context.tiers:
        given = None if code == context.code else selection_of(context, peers, code)
        if given is not None and code in above:
            places.settled[code] = given
            continue
        verdicts[code] = _revised(
            context, code, places.full(code) if context.dates.full else places.interim(code)
        )
        places.settled[code] = {name for name, verdict in verdicts[code].items() if verdict.selected}
        if given is None and code != context.code:
            assumed.append(TierMembers(code, tuple(sorted(places.settled[code]))))
    if context.rules.family.combined:
        verdicts[context.code] = _revised(context, context.code, _combined(context, places))
    return verdicts[context.code], tuple(assumed)


def _combined(context: ReviewContext, places: Places) -> Verdicts:
    homes = {name: code for code in reversed(context.tiers) for name in places.settled[code]}
    ranks = {name: place for place, name in enumerate(places.order, 1)}
    lowest, nowhere = list(context.tiers.values())[-1], f"in none of {', '.join(context.tiers)}"
    verdicts = {name: Verdict(ranks.get(name), True, f"in {code}") for name, code in homes.items()}
    for name in ranks.keys() - homes.keys():
        shortfall = places.shortfall(name, lowest) if context.dates.full else None
        verdicts[name] = Verdict(ranks[name], False, shortfall or nowhere)
    return verdicts


def _revised(context: ReviewContext, code: str, verdicts: Verdicts) -> Verdicts:
    """A judgement moves the one company that it names: nobody makes room for it or takes its place."""
    for kind, selected in ((JudgementType.SELECT, True), (JudgementType.DESELECT, False)):
        for name, judgement in context.judgements.of(kind, code).items():
            place = verdicts[name].rank if name in verdicts else None
            verb = "selected" if selected else "deselected"
            verdicts[name] = Verdict(place, selected, f"{verb} by judgement: {judgement.reason}")
    return (
        _corrected(context, context.result, verdicts) if context.result and code == context.code else verdicts
    )


def _corrected(context: ReviewContext, result: ReviewResult, verdicts: Verdicts) -> Verdicts:
    """Its rows already show the actions since the cut-off, and those are no change to the selection."""
    selected = {name for name, verdict in verdicts.items() if verdict.selected}
    expected = set(selected)
    for action in in_evening_order(context.market.actions(context.dates.cut_off, result.as_of or date.min)):
        if action.instrument in expected:
            expected.update([action.other] if action.other in result.instruments else [])
            expected.difference_update([action.instrument] if action.type in LEAVING else [])
    version = context.market.version(ReviewResult, *result.identity)
    by = f"by correction {version.correction}" if version and version.correction > 0 else "by a correction"
    for name in expected ^ set(result.instruments):
        was = verdicts.get(name, Verdict(None, False, "not considered"))
        verdicts[name] = Verdict(
            was.rank, name not in expected, f"{'out' if was.selected else 'in'} {by}; was {was.reason}"
        )
    return verdicts
