"""Replays a correction, and works out what `restate`, `forward` or `record` does to each index."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property

from indexledger.domain.errors import Invalid
from indexledger.domain.facts.kinds import Fact
from indexledger.domain.facts.policy import Remedy
from indexledger.domain.index.events import Phase, Step
from indexledger.domain.market.market import Market
from indexledger.domain.market.versions import FactStore
from indexledger.ledger.events.codec import encode
from indexledger.ledger.replay.differences import (
    Differences,
    ReviewDifference,
    differences,
    review_differences,
    reviews_may_differ,
)
from indexledger.ledger.replay.replay import Deferral, IndexReplay, Replay
from indexledger.ledger.replay.scope import replay_starts
from indexledger.ledger.view import LedgerView
from indexledger.v1.corrections_pb2 import CorrectionTaken

UNNUMBERED = -1  # A correction that is not on record yet.


@dataclass(frozen=True)
class Settlement:
    replay: Replay
    taken: dict[str, CorrectionTaken]  # By index.


class Trial:
    """History replayed as if the facts had always been right."""

    def __init__(self, view: LedgerView, store: FactStore, facts: Sequence[Fact]) -> None:
        self.view, self.store = view, store
        self.starts = replay_starts(view, Market(store), facts)
        self.replay = Replay(view, store, self.starts)

    @cached_property
    def affected(self) -> dict[str, Differences]:
        """The indices of which something published differs."""
        found = {code: differences(replayed) for code, replayed in self.replay.indices.items()}
        return {code: difference for code, difference in found.items() if difference.first_day}

    @cached_property
    def reviews(self) -> list[ReviewDifference]:
        """The reviews that stand, and would have differed."""
        if not reviews_may_differ(self.replay):
            return []
        return review_differences(self.replay, Replay(self.view, self.view.market.store, self.starts))

    def settle(self, correction: int, remedy: Remedy) -> Settlement:
        """An index that has not used the facts yet takes them whatever the outcome."""
        deferrals = {}
        if remedy is not Remedy.RESTATE:
            deferrals = {
                code: _defer(self.replay.indices[code], correction, remedy) for code in self.affected
            }
        replay = Replay(self.view, self.store, self.starts, deferrals) if deferrals else self.replay
        return Settlement(
            replay, {code: self._taken(code, remedy, deferrals.get(code)) for code in self.affected}
        )

    def _taken(self, code: str, remedy: Remedy, deferral: Deferral | None) -> CorrectionTaken:
        applies_from: date | None = self.affected[code].first_day
        taken = CorrectionTaken(outcome=remedy, first_day=str(self.starts[code]))
        if deferral:
            market = self.replay.market
            applies_from = market.calendar(market.definition(code).calendar).after(deferral.through.day)
            encode(deferral.through, taken.unseen_through)
        taken.applies_from = str(applies_from)
        return taken


def _defer(replayed: IndexReplay, correction: int, remedy: Remedy) -> Deferral:
    tip = replayed.tip
    if replayed.redoes_reviews or {s.day for s in replayed.old if s.phase is Phase.OPEN} != {
        s.day for s in replayed.new if s.phase is Phase.OPEN
    }:
        raise Invalid(f"this changes which days {replayed.code} has, so it can only be restated.")
    if tip.closed and (remedy is Remedy.FORWARD or not tip.opened):
        return Deferral(correction, remedy, replayed.start, Step(tip.closed, Phase.REVIEW))
    assert tip.opened
    return Deferral(correction, Remedy.RECORD, replayed.start, Step(tip.opened, Phase.OPEN))
