"""An index's family in one evening: who is in a higher index, and what becomes of assumed relatives."""

from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

from indexledger.domain.actions.treatments import Terms, is_share_bid
from indexledger.domain.editions import Fix
from indexledger.domain.facts.kinds import Action, Composition, Judgement, JudgementType, Members
from indexledger.domain.index.membership import Peers, members_during
from indexledger.domain.index.review_events import FamilyAdjusted, Pending, TierMembers
from indexledger.domain.index.state import IndexState
from indexledger.domain.review.context import context_for
from indexledger.domain.review.selection.buyers import admits_buyer
from indexledger.domain.review.selection.family_members import follow_actions, going_higher, pending_above
from indexledger.domain.rulebook.review_rules import Family


@dataclass(frozen=True)
class FamilyEvening:
    state: IndexState
    terms: Terms
    peers: Peers
    day: date
    actions: Sequence[Action]
    family: Family

    @classmethod
    def of(
        cls, state: IndexState, terms: Terms, peers: Peers, day: date, actions: Sequence[Action]
    ) -> "FamilyEvening | None":
        """None where nobody can move between its indices tonight, so that none of them waits for another."""
        market, close, pending = terms.market, terms.close, state.review.pending
        family = terms.rules.review.family if terms.rules.review else None
        if not family or not (family.above or family.below) or market.predates(Fix.FAMILY):
            return None
        given = (
            market.latest(kind, tier.index, day) for tier in family.above for kind in (Composition, Members)
        )
        moves = (
            any(action.other for action in actions)
            or (pending and pending.effective < day)
            or any(j.type is JudgementType.ADJUST for j in market.between(Judgement, close, day))
            or any(fact and fact.day >= close for fact in given)
        )
        return cls(state, terms, peers, day, actions, family) if moves else None

    @property
    def _order(self) -> list[str]:
        own = [] if self.family.combined else [self.state.code]
        return [
            *(tier.index for tier in self.family.above),
            *own,
            *(tier.index for tier in self.family.below),
        ]

    @property
    def _waiting(self) -> Pending | None:
        pending = self.state.review.pending
        return pending if pending and pending.effective >= self.day else None

    @property
    def _assumed(self) -> tuple[TierMembers, ...]:
        """After a review that takes effect tonight."""
        assumed = self.state.review.assumed
        return assumed.pending if self.state.review.pending and not self._waiting else assumed.current

    def _takes_buyer(self, bid: Action) -> bool:
        terms = self.terms
        is_share = is_share_bid(bid, terms.market, terms.rules, terms.fx)
        return is_share and admits_buyer(self.state.code, terms.market, self.peers, bid, frozenset())

    def _follow(
        self, assumed: Sequence[TierMembers], known: Mapping[str, Set[str]]
    ) -> tuple[TierMembers, ...]:
        return follow_actions(assumed, self._order, known, self.actions, self._takes_buyer)

    @cached_property
    def _known_above(self) -> dict[str, frozenset[str]]:
        found = {
            t.index: members_during(self.terms.market, self.peers, t.index, self.day)
            for t in self.family.above
        }
        return {code: members for code, members in found.items() if members}

    @cached_property
    def _above(self) -> dict[str, frozenset[str]]:
        """Each higher index's members after tonight."""
        assumed = {
            tier.index: frozenset(tier.members) for tier in self._follow(self._assumed, self._known_above)
        }
        members = assumed | self._known_above
        higher = () if self.family.combined else self.family.above
        return {tier.index: members.get(tier.index, frozenset()) for tier in higher}

    def home_of(self, name: str) -> str | None:
        """The higher index that holds a company after tonight, if one does."""
        return next((code for code, members in self._above.items() if name in members), None)

    @cached_property
    def promoted(self) -> frozenset[str]:
        """Who joins a higher index tonight."""
        before = {tier.index: frozenset(tier.members) for tier in self.state.review.memory.assumed}
        joined: set[str] = set()
        for code, members in self._above.items():
            if (peer := self.peers(code)) and peer.members:
                joined.update(peer.joined if peer.day == self.day else ())
            else:
                was = members_during(self.terms.market, self.peers, code, self.terms.close)
                joined |= members - (was or before.get(code, members))
        return frozenset(joined)

    def outranked(self, name: str) -> bool:
        """Whether a higher index holds it. An imported list may be behind, so it counts as it changes."""
        home = self.home_of(name)
        is_imported = home in self._known_above and self.peers(home or "") is None
        return home is not None and (not is_imported or name in self.promoted)

    def _coming(self, own: Set[str]) -> tuple[TierMembers, ...]:
        if not (pending := self._waiting) or not pending.dates:
            return ()
        context = context_for(self.state.code, self.terms.market, pending.dates)
        known = pending_above(context, self.peers, (tier.index for tier in self.family.above))
        return self._follow(pending.workings.memory.assumed, {**known, self.state.code: own})

    def going_higher(self) -> frozenset[str]:
        """Who will be in a higher index after the review that is under way."""
        if not (pending := self._waiting) or not pending.dates:
            return frozenset()
        context = context_for(self.state.code, self.terms.market, pending.dates)
        return going_higher(
            context, self.peers, replace(pending.workings.memory, assumed=self._coming(set()))
        )

    def adjusted(self, members: Set[str], coming: Set[str]) -> list[FamilyAdjusted]:
        """Given what this index holds after tonight, and what it will hold after its review."""
        before = FamilyAdjusted(self._assumed, self.state.review.assumed.pending if self._waiting else ())
        current = self._follow(self._assumed, {**self._known_above, self.state.code: members})
        after = FamilyAdjusted(current, self._coming(coming))
        return [after] if after != before else []
