"""Replays a correction, and works out what `restate`, `forward` or `record` does to each index."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from indexledger.domain.editions import Fix
from indexledger.domain.errors import Invalid
from indexledger.domain.facts.kinds import Ending, Fact
from indexledger.domain.facts.policy import Remedy
from indexledger.domain.index.events import Phase, Step
from indexledger.domain.market.market import Market
from indexledger.domain.market.versions import FactStore
from indexledger.ledger.editions import predates
from indexledger.ledger.events.codec import encode
from indexledger.ledger.replay.differences import Differences, differences
from indexledger.ledger.replay.history import Deferral, IndexReplay
from indexledger.ledger.replay.replay import Replay
from indexledger.ledger.replay.review_differences import ReviewDifference, review_differences
from indexledger.ledger.replay.reviews import ChangedFacts
from indexledger.ledger.replay.scope import replay_starts
from indexledger.ledger.view import LedgerView
from indexledger.v1.corrections_pb2 import CorrectionTaken

UNNUMBERED = -1  # A correction that is not on record yet.


@dataclass(frozen=True)
class Settlement:
    """What approving a correction records: the replay under its outcome, and how each index takes it."""

    replay: Replay
    taken: dict[str, CorrectionTaken]  # By index.


class Trial:
    """History replayed as if the facts had always been right."""

    def __init__(
        self, view: LedgerView, store: FactStore, facts: Sequence[Fact], *, correcting: bool = True
    ) -> None:
        self.view, self.store = view, store
        self._market = Market(store)
        self._ended = {fact.index for fact in facts if isinstance(fact, Ending)}
        self._of_edition_1 = predates(view, self._market, Fix.REVIEWS_IN_REPLAYS)
        self.starts = replay_starts(view, self._market, facts)
        self._changed = ChangedFacts(self._market, facts, correcting=correcting)
        self.replay = Replay(view, store, self.starts, None if self._of_edition_1 else self._changed)

    def replay_on(self, store: FactStore, deferrals: Mapping[str, Deferral] | None = None) -> Replay:
        """Another replay of the same days. It follows the selections that the first one revised."""
        changed = None if self._of_edition_1 else self._changed.copy()
        return Replay(self.view, store, self.starts, changed, deferrals)

    @cached_property
    def affected(self) -> dict[str, Differences]:
        """The indices of which something published differs."""
        found = {code: differences(replayed) for code, replayed in self.replay.indices.items()}
        return {code: difference for code, difference in found.items() if difference.first_day}

    @cached_property
    def reviews(self) -> list[ReviewDifference]:
        return review_differences(self.replay, lambda: Replay(self.view, self.view.market.store, self.starts))

    @cached_property
    def why_only_restated(self) -> str:
        """Published levels can stand only if the index would have had the same days."""
        for code in self.affected:
            replayed = self.replay.indices[code]
            old, new = (
                {s.day for s in steps if s.phase is Phase.OPEN} for steps in (replayed.old, replayed.new)
            )
            if replayed.redoes_reviews or old != new:
                return f"this changes which days {code} has"
            if code in self._ended:
                return f"this changes when a series of {code} ends"
            if replayed.state.members != replayed.tip.members and self._market.definition(code).underlying:
                return f"this changes what {code} follows"
        return ""

    def settle(self, correction: int, remedy: Remedy) -> Settlement:
        """An index that has not used the facts yet takes them whatever the outcome."""
        replay, deferrals = self.replay, dict[str, Deferral]()
        affected = set(self.affected) if remedy is not Remedy.RESTATE else set()
        if affected and (why := self.why_only_restated):
            raise Invalid(f"{why}, so it can only be restated.")
        while affected:
            deferrals |= {
                code: self._defer(self.replay.indices[code], correction, remedy) for code in affected
            }
            replay = self.replay_on(self.store, deferrals)
            # An index can also come out differently because another now keeps the old facts.
            others = () if self._of_edition_1 else replay.indices.keys() - deferrals.keys()
            affected = {code for code in others if self._needs_deferral(replay.indices[code], remedy)}
        taken = [code for code in replay.indices if code in deferrals or code in self.affected]
        return Settlement(replay, {code: self._taken(code, remedy, deferrals.get(code)) for code in taken})

    def _needs_deferral(self, replayed: IndexReplay, remedy: Remedy) -> bool:
        """Its past would move, or only a rebase can give it the right announced composition."""
        right = self.replay.indices[replayed.code]
        misses = remedy is Remedy.FORWARD and _announced(replayed) != _announced(right)
        return misses or bool(differences(replayed).first_day)

    def _taken(self, code: str, remedy: Remedy, deferral: Deferral | None) -> CorrectionTaken:
        applies_from = None if deferral else self.affected[code].first_day
        taken = CorrectionTaken(outcome=remedy, first_day=str(self.starts[code]))
        if deferral:
            market = self.replay.market
            applies_from = market.calendar(market.definition(code).calendar).after(deferral.through.day)
            encode(deferral.through, taken.unseen_through)
        taken.applies_from = str(applies_from)
        return taken

    def _defer(self, replayed: IndexReplay, correction: int, remedy: Remedy) -> Deferral:
        tip = replayed.tip
        # A review's step comes after the rebase, and goes on from it with the right facts.
        phase = Phase.REBASE if remedy is Remedy.FORWARD and not self._of_edition_1 else Phase.REVIEW
        if tip.closed and (remedy is Remedy.FORWARD or not tip.opened):
            return Deferral(correction, remedy, replayed.start, Step(tip.closed, phase))
        assert tip.opened
        return Deferral(correction, Remedy.RECORD, replayed.start, Step(tip.opened, Phase.OPEN))


def _announced(replayed: IndexReplay) -> dict[str, object]:
    pending = replayed.state.review.pending
    is_public = pending and (pending.announced or pending.final)
    return (
        {holding.instrument: holding.figures for holding in pending.holdings} if pending and is_public else {}
    )
