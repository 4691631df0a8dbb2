"""One index's history in a replay: as recorded, and as calculated again."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date

from sqlalchemy import select

from indexledger.domain.facts.policy import Remedy
from indexledger.domain.index.events import Outcome, Phase, Step
from indexledger.domain.index.state import IndexState, fold
from indexledger.domain.market.market import Market
from indexledger.ledger.view import LedgerView
from indexledger.projections.corrections import deferrals as deferrals_table

History = dict[Step, list[Outcome]]


@dataclass(frozen=True, slots=True)
class Deferral:
    """A correction that left an index's past alone: steps up to `through` keep the old facts."""

    correction: int
    remedy: Remedy
    first_day: date
    through: Step

    @property
    def is_of_edition_1(self) -> bool:
        """Edition 1 kept the last day's review on the old facts too, and worked no review out again."""
        return self.through.phase is Phase.REVIEW


def recorded_deferrals(view: LedgerView, code: str) -> list[Deferral]:
    table = deferrals_table
    query = select(table).where(table.c.index_code == code, table.c.position <= view.position)
    return [
        Deferral(
            *(row.correction, Remedy(row.outcome), date.fromisoformat(row.first_day)),
            Step(date.fromisoformat(row.through_day), Phase(row.through_phase)),
        )
        for row in view.connection.execute(query.order_by(table.c.position))
    ]


def market_of(view: LedgerView, code: str, step: Step) -> Market:
    """The facts that a step rests on. A correction that left it alone is on record, but not among them."""
    deferrals = recorded_deferrals(view, code)
    return Market(view.market.store, frozenset(d.correction for d in deferrals if step <= d.through))


@dataclass
class IndexReplay:
    """One index's history from `start`, as recorded and as replayed."""

    code: str
    start: date
    before: IndexState
    tip: IndexState  # The latest state, as recorded.
    old: History
    deferrals: Sequence[Deferral]
    new: History = field(default_factory=dict)
    would_be: History = field(default_factory=dict)  # What each review step would give, had it not stood.
    trail: list[tuple[Step, IndexState]] = field(default_factory=list)  # The state after each new step.
    redoes_reviews: bool = False
    last_review_day: date = date.max  # The last close after which the replay takes a review's step.

    @property
    def state(self) -> IndexState:
        return self.trail[-1][1] if self.trail else self.before

    def state_at(self, step: Step) -> IndexState:
        at = bisect_right(self.trail, step, key=lambda entry: entry[0])
        return self.trail[at - 1][1] if at else self.before

    def keep(self, step: Step, outcomes: list[Outcome]) -> None:
        if outcomes:
            self.new[step] = outcomes
            self.trail.append((step, fold(self.state, outcomes)))

    def differing(self) -> list[Step]:
        return [
            step
            for step in sorted(self.old.keys() | self.new.keys())
            if self.old.get(step) != self.new.get(step)
        ]
