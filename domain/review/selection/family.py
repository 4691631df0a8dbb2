"""An index's family as the ledger has it: calculated, imported, or else worked out here."""

from collections.abc import Mapping, Sequence, Set
from decimal import Decimal
from itertools import groupby

from indexledger.domain.arithmetic import ZERO
from indexledger.domain.facts.kinds import JudgementType
from indexledger.domain.index.membership import Peers, members_after, members_during
from indexledger.domain.index.review_events import TierMembers
from indexledger.domain.index.state import IndexState
from indexledger.domain.review.context import Sitting
from indexledger.domain.review.selection.places import Ladder, Verdict, Verdicts
from indexledger.domain.review.selection.screens import beyond_limits
from indexledger.domain.rulebook.review_rules import Selection


def find_incumbents(sitting: Sitting, state: IndexState, peers: Peers) -> tuple[TierMembers, ...]:
    """This index's members, and those of each other one of the family as far as they are known."""
    assumed = {tier.index: tier.members for tier in state.review.memory.assumed}
    found = [TierMembers(state.code, state.basket.instruments)]
    for code in sitting.tiers:
        if code != state.code:
            members = members_during(sitting.market, peers, code, state.closed or sitting.dates.cut_off)
            if members or code in assumed:
                found.append(TierMembers(code, tuple(sorted(members or assumed[code]))))
    return tuple(found)


def selection_of(sitting: Sitting, peers: Peers, code: str) -> Set[str] | None:
    """Another index's selection before any corporate action since, or None if the ledger lacks it."""
    peer = peers(code)
    pending = peer.review.pending if peer else None
    if pending and pending.selected and pending.effective <= sitting.dates.effective:
        return frozenset(pending.selected)
    return members_after(sitting.market, peers, code, sitting.dates.effective) or None


def rank(sitting: Sitting, names: Sequence[str]) -> list[str]:
    """Ties go to the larger free-float value, then to the lower id."""
    ranking = sitting.rules.ranking
    if ranking is None:
        return sorted(names)

    def figure(name: str, measure: str) -> Decimal:
        return sitting.gauge.known(name, [measure]).get(measure, ZERO)

    scores = {name: figure(name, ranking.by) * (1 if ranking.lowest_first else -1) for name in names}
    order: list[str] = []
    for _, group in groupby(sorted(names, key=scores.__getitem__), scores.__getitem__):
        tied = list(group)
        order += sorted(tied, key=lambda n: (-figure(n, "free_float_value"), n)) if tied[1:] else tied
    return order


def build_ladder(
    sitting: Sitting, order: Sequence[str], known: Mapping[str, Set[str]], eligible: Mapping[str, str]
) -> Ladder:
    survey, family = sitting.survey, frozenset[str]().union(*known.values())

    def shortfall(name: str, tier: Selection) -> str | None:
        if not tier.minimum:
            return None
        return beyond_limits(
            sitting.gauge, name, tier.minimum | (tier.member_minimum if name in family else {})
        )

    def is_new(name: str) -> bool:
        listed_on = survey.instrument(name).listed_on
        return bool(listed_on and listed_on.year == survey.day.year) and not survey.flag(
            name, "was_on_euronext"
        )

    incumbents = {code: known.get(code, frozenset()) for code in sitting.tiers}
    if sitting.dates.full:
        return Ladder(order, sitting.tiers, incumbents, shortfall)
    new_listings = {name for name in order if name not in family and is_new(name)}
    taken = {*family, *new_listings}
    for code, tier in sitting.tiers.items():
        if code not in known:  # Nothing is known of it yet: it is taken to hold the best of the rest.
            rest = [name for name in order if name not in taken and not shortfall(name, tier)]
            incumbents[code] = frozenset(rest[: tier.count])
            taken |= incumbents[code]
    return Ladder(order, sitting.tiers, incumbents, shortfall, new_listings, eligible)


def settle(sitting: Sitting, ladder: Ladder, peers: Peers) -> tuple[Verdicts, tuple[TierMembers, ...]]:
    """This index's verdicts, and the selections of the indices that had to be worked out."""
    above = {tier.index for tier in sitting.rules.family.above}
    verdicts: dict[str, Verdicts] = {}
    assumed = []
    for code in sitting.tiers:
        given = None if code == sitting.code else selection_of(sitting, peers, code)
        if given is not None and code in above:
            ladder.settled[code] = given
            continue
        verdicts[code] = _revised(
            sitting, code, ladder.full(code) if sitting.dates.full else ladder.interim(code)
        )
        ladder.settled[code] = {name for name, verdict in verdicts[code].items() if verdict.selected}
        if given is None and code != sitting.code:
            assumed.append(TierMembers(code, tuple(sorted(ladder.settled[code]))))
    if sitting.rules.family.combined:
        verdicts[sitting.code] = _revised(sitting, sitting.code, _combined(sitting, ladder))
    return verdicts[sitting.code], tuple(assumed)


def _combined(sitting: Sitting, ladder: Ladder) -> Verdicts:
    homes = {name: code for code in reversed(sitting.tiers) for name in ladder.settled[code]}
    ranks = {name: place for place, name in enumerate(ladder.order, 1)}
    lowest, nowhere = list(sitting.tiers.values())[-1], f"in none of {', '.join(sitting.tiers)}"
    verdicts = {name: Verdict(ranks.get(name), True, f"in {code}") for name, code in homes.items()}
    for name in ranks.keys() - homes.keys():
        shortfall = ladder.shortfall(name, lowest) if sitting.dates.full else None
        verdicts[name] = Verdict(ranks[name], False, shortfall or nowhere)
    return verdicts


def _revised(sitting: Sitting, code: str, verdicts: Verdicts) -> Verdicts:
    """A judgement moves the one company that it names: nobody makes room for it or takes its place."""
    for kind, selected in ((JudgementType.SELECT, True), (JudgementType.DESELECT, False)):
        for name, judgement in sitting.judgements.of(kind, code).items():
            place = verdicts[name].rank if name in verdicts else None
            verb = "selected" if selected else "deselected"
            verdicts[name] = Verdict(place, selected, f"{verb} by judgement: {judgement.reason}")
    return verdicts
