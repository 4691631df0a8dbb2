"""What a replay does with recorded reviews.

What is not announced yet is decided again. What is announced stands, except that a corrected corporate action
sets its company's figures again, and that a corrected review is followed by its family and its followers.
"""

from collections.abc import Mapping, Sequence
from copy import copy
from datetime import date
from functools import cached_property
from typing import NamedTuple

from indexledger.domain.actions.treatments import in_evening_order
from indexledger.domain.facts.kinds import (
    ORDINARY,
    Action,
    Edition,
    Fact,
    Judgement,
    JudgementType,
    Members,
    ReviewResult,
)
from indexledger.domain.facts.policy import Remedy
from indexledger.domain.index.events import Outcome, Phase, Step
from indexledger.domain.index.membership import Peers
from indexledger.domain.index.review_events import Pending, ReviewOutcome, TierMembers
from indexledger.domain.index.state import IndexState, fold
from indexledger.domain.market.market import Market
from indexledger.domain.steps.engine import revise, take_as_recorded
from indexledger.ledger.replay.history import Deferral, IndexReplay


class ChangedFacts:
    """The facts that a replay brings into the past. `market` holds them."""

    def __init__(self, market: Market, facts: Sequence[Fact], *, correcting: bool) -> None:
        self.facts, self.correcting, self._market = facts, correcting, market
        results = (fact for fact in facts if isinstance(fact, ReviewResult))
        self.reviews = {(result.index, result.effective) for result in results}
        # By index and effective date. A replay adds those that it revises in turn.
        self.selections = {(f.index, f.after_close) for f in facts if correcting and isinstance(f, Members)}

    def copy(self) -> "ChangedFacts":
        other = copy(self)
        other.selections = set(self.selections)
        return other

    @cached_property
    def companies(self) -> dict[str, date]:
        """Those whose actions changed, each from the first day. What they pass on to others counts too."""
        since: dict[str, date] = {}
        market = self._market
        for fact in self._events():
            versions = market.versions(type(fact), *fact.identity)  # An action may change its company.
            for name in {*fact.instruments, *(name for old in versions for name in old.fact.instruments)}:
                since[name] = min(since.get(name, date.max), fact.day)
        for action in in_evening_order(a for a in market.all(Action) if a.other) if since else ():
            if since.get(action.instrument, date.max) <= action.ex_date:
                since[action.other] = min(since.get(action.other, date.max), action.ex_date)
        return since

    def _events(self) -> list[Fact]:
        facts = list(self.facts)
        if any(isinstance(fact, Edition) for fact in facts):
            facts += self._treated_otherwise()
        return [
            fact
            for fact in facts
            if (isinstance(fact, Action) and fact.type not in ORDINARY)
            or (isinstance(fact, Judgement) and fact.type is JudgementType.ADJUST)
        ]

    def _treated_otherwise(self) -> list[Fact]:
        """What an earlier edition may have treated otherwise, or kept out of a review."""
        market, found = self._market, list[Fact](self._market.all(Judgement))
        for year in market.store.years(Action.kind):
            for keyed in market.store.fact_year(Action.kind, year).by_day.values():
                actions = [versions[-1].fact for versions in keyed.values()]
                names = [action.instrument for action in actions if action.type not in ORDINARY]
                for action, versions in zip(actions, keyed.values(), strict=True):
                    if (
                        action.other
                        or names.count(action.instrument) > 1
                        or any(v.correction for v in versions)
                    ):
                        found.append(action)
        return found


class ReviewStep(NamedTuple):
    """One step of one index's review, and the facts as that step sees them."""

    replayed: IndexReplay
    step: Step
    market: Market
    peers: Peers

    @property
    def recorded(self) -> list[Outcome]:
        return self.replayed.old.get(self.step, [])

    @property
    def under_way(self) -> Pending | None:
        """The review that this step belongs to, as it stands today, unless it has taken effect since."""
        first = self.recorded[0] if self.recorded else self.replayed.state.review.pending
        today = self.replayed.tip.review.pending
        is_same = isinstance(first, ReviewOutcome | Pending) and today and today.effective == first.effective
        return today if is_same else None

    @property
    def is_confidential(self) -> bool:
        pending = self.under_way
        return bool(pending and not pending.announced and not pending.final)


def reworked(at: ReviewStep, changed: ChangedFacts) -> list[Outcome]:
    """The recorded step, with the figures that are not announced or that a corrected action reaches."""
    pending = at.under_way
    companies = {name for name, since in changed.companies.items() if since <= at.step.day}
    is_open = bool(pending and not pending.final)
    if not at.recorded or not (is_open or companies):
        return at.recorded
    state = at.replayed.state
    return take_as_recorded(
        at.step, at.recorded, state, at.market, at.peers, lambda n: is_open or n in companies
    )


def followed(at: ReviewStep, changed: ChangedFacts, outcomes: list[Outcome]) -> list[Outcome]:
    """The revision for a correction of this review, or of one that it rests on, on the last day for it."""
    state, code = fold(at.replayed.state, outcomes), at.replayed.code
    pending = state.review.pending
    if (
        not pending
        or not (dates := pending.dates)
        or at.step.day != min(dates.weights, at.replayed.last_review_day)
    ):
        return []
    needs = at.market.definition(code).needs
    causes = sorted(
        {c for c, day in changed.selections if c in needs and dates.cut_off <= day <= dates.effective}
    )
    if (code, dates.effective) in changed.reviews:
        reason = "a correction of the review"
    elif causes:
        reason = f"the selection of {' and '.join(causes)} was corrected"
    else:
        return []
    revision = revise(at.step, state, at.market, at.peers, reason)
    if (after := fold(state, revision).review.pending) and after.selected != pending.selected:
        changed.selections.add((code, dates.effective))
    return revision


def decided_on_right_facts(
    at: ReviewStep,
    outcomes: list[Outcome],
    deferrals: Sequence[Deferral],
    right_states: Mapping[str, IndexState],
) -> list[Outcome]:
    """Revises a confidential review at the last close, if it was decided on a day that keeps old facts."""
    state = fold(at.replayed.state, outcomes)
    pending = state.review.pending
    if not pending or not pending.dates or pending.announced:
        return []
    since = [d for d in deferrals if d.through >= Step(pending.dates.cut_off, Phase.REVIEW)]
    if not since:
        return []
    # A rebase has already put the figures right. Nothing has, where a correction was only recorded.
    afresh = any(deferral.remedy is Remedy.RECORD for deferral in since)
    incumbents = _right_incumbents(at.replayed.code, pending, right_states)
    return revise(at.step, state, at.market, at.peers, "a correction", afresh=afresh, incumbents=incumbents)


def _right_incumbents(
    code: str, pending: Pending, right_states: Mapping[str, IndexState]
) -> tuple[TierMembers, ...]:
    """The family at the cut-off, had the corrections that were carried forward been restated."""
    right = {
        other: state.review.pending.workings.incumbents
        for other, state in right_states.items()
        if state.review.pending and state.review.pending.dates == pending.dates
    }
    own = {tier.index: tier for other, tiers in right.items() for tier in tiers if tier.index == other}
    return tuple(own.get(tier.index, tier) for tier in right.get(code, pending.workings.incumbents))
