"""Calculates recorded days again on changed facts, in memory, to see what would differ."""

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date

from sqlalchemy import select

from indexledger.domain.errors import Stopped
from indexledger.domain.facts.definition import Definition
from indexledger.domain.facts.policy import Remedy
from indexledger.domain.index.events import END, DayClosed, Outcome, Phase, Step
from indexledger.domain.index.state import IndexState, fold
from indexledger.domain.market.market import Market
from indexledger.domain.market.versions import FactStore
from indexledger.domain.steps.closing import CloseOrder
from indexledger.domain.steps.engine import next_day, take
from indexledger.domain.steps.rebase import rebase
from indexledger.ledger.replay.peers import peers_at
from indexledger.ledger.view import LedgerView, in_running_order, last_step_before
from indexledger.projections.corrections import deferrals as deferrals_table

History = dict[Step, list[Outcome]]


@dataclass(frozen=True, slots=True)
class Deferral:
    """A correction that left an index's past alone: steps up to `through` keep the old facts."""

    correction: int
    remedy: Remedy
    first_day: date
    through: Step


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


@dataclass
class IndexReplay:
    """One index's history from `start`, as recorded and as replayed."""

    code: str
    start: date
    before: IndexState
    tip: IndexState  # As recorded.
    old: History
    deferrals: Sequence[Deferral]
    new: History = field(default_factory=dict)
    would_be: History = field(default_factory=dict)  # What each review step would give, had it not stood.
    trail: list[tuple[Step, IndexState]] = field(default_factory=list)
    redoes_reviews: bool = False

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


class Replay:
    def __init__(
        self,
        view: LedgerView,
        store: FactStore,
        starts: Mapping[str, date],
        new_deferrals: Mapping[str, Deferral] | None = None,
        until: date | None = None,
        shadow: bool = False,
    ) -> None:
        """It ends with the close of `until`. A shadow holds no `forward` back, to find its holdings."""
        self.view, self.store = view, store
        self._starts, self._new_deferrals = starts, new_deferrals or {}
        self._until, self._is_shadow = until, shadow
        self._markets: dict[frozenset[int], Market] = {}
        self._shadows: dict[date, Replay] = {}
        self.market = self._market(frozenset())
        definitions: list[Definition] = [self.market.definition(code) for code in starts]
        self.indices = {index.code: self._load(index.code) for index in in_running_order(definitions)}
        self._run()

    def _load(self, code: str) -> IndexReplay:
        start, until = self._starts[code], self._until
        deferrals = recorded_deferrals(self.view, code)
        deferrals += [self._new_deferrals[code]] if code in self._new_deferrals else []
        if until and self._is_shadow:
            deferrals = [d for d in deferrals if d.remedy is Remedy.RECORD or d.through.day > until]
        last = Step(until, Phase.CLOSE) if until else END
        before = self.view.state_at(code, last_step_before(start))
        old = self.view.steps(code, Step(start, Phase.SELECT), last)
        replayed = IndexReplay(code, start, before, self.view.state(code), old, deferrals)
        # With another base date the recorded reviews belong to an index that no longer is.
        if before.day is None and old:
            first = min(old)
            replayed.redoes_reviews = first.day != next_day(before, self.market_at(replayed, first))
        return replayed

    def _market(self, hidden: frozenset[int]) -> Market:
        if hidden not in self._markets:
            self._markets[hidden] = Market(self.store, hidden)
        return self._markets[hidden]

    def market_at(self, replayed: IndexReplay, step: Step) -> Market:
        return self._market(frozenset(d.correction for d in replayed.deferrals if step <= d.through))

    def _state_at(self, code: str, step: Step) -> IndexState:
        replayed = self.indices.get(code)
        return (
            replayed.state_at(step)
            if replayed and step.day >= replayed.start
            else self.view.state_at(code, step)
        )

    def _take(self, replayed: IndexReplay, step: Step, order: CloseOrder | None = None) -> list[Outcome]:
        market = self.market_at(replayed, step)
        peers = peers_at(replayed.code, step, market, self._state_at)
        return take(step, replayed.state, market, peers, order or CloseOrder())

    def _due(self, replayed: IndexReplay) -> date | None:
        if replayed.state.opened or replayed.tip.day is None:
            return None
        day = next_day(
            replayed.state, self.market_at(replayed, Step(replayed.state.day or replayed.start, Phase.SELECT))
        )
        return day if day <= min(replayed.tip.day, self._until or date.max) else None

    def _run(self) -> None:
        while due := {code: day for code, replayed in self.indices.items() if (day := self._due(replayed))}:
            day = min(due.values())
            today = [self.indices[code] for code in due if due[code] == day]
            for replayed in today:
                self._open_and_close(replayed, day)
            for replayed in today:
                if not replayed.state.opened and day != self._until:
                    self._rebase(replayed, day)
                    self._review(replayed, Step(day, Phase.REVIEW))

    def _open_and_close(self, replayed: IndexReplay, day: date) -> None:
        if replayed.state.day is None:
            self._review(replayed, Step(day, Phase.SELECT))
        opening, closing = Step(day, Phase.OPEN), Step(day, Phase.CLOSE)
        replayed.keep(opening, self._take(replayed, opening))
        if day != replayed.tip.opened:
            replayed.keep(closing, self._take(replayed, closing, order_of(replayed.old.get(closing, ()))))

    def _review(self, replayed: IndexReplay, step: Step) -> None:
        """A recorded review stands, because funds have traded on it."""
        if replayed.redoes_reviews:
            replayed.keep(step, self._take(replayed, step))
            return
        if not self._until and self.market.definition(replayed.code).is_reviewed:
            try:
                replayed.would_be[step] = self._take(replayed, step)
            except Stopped:
                replayed.would_be[step] = []
        replayed.keep(step, replayed.old.get(step, []))

    def _rebase(self, replayed: IndexReplay, day: date) -> None:
        if not any(d.remedy is Remedy.FORWARD and d.through.day == day for d in replayed.deferrals):
            return
        if day not in self._shadows:
            start = dict.fromkeys(self._starts, self._shadow_start(day))
            self._shadows[day] = Replay(self.view, self.store, start, self._new_deferrals, day, shadow=True)
        market = self.market_at(replayed, Step(date.max, Phase.SELECT))
        right = self._shadows[day].indices[replayed.code].state
        replayed.keep(Step(day, Phase.REBASE), rebase(replayed.state, right, market))

    def _shadow_start(self, day: date) -> date:
        """Early enough for every forward correction whose span it runs through."""
        start = min(self._starts.values())
        forwards = [
            d for replayed in self.indices.values() for d in replayed.deferrals if d.remedy is Remedy.FORWARD
        ]
        for deferral in sorted(forwards, key=lambda deferral: deferral.through, reverse=True):
            if start <= deferral.through.day <= day:
                start = min(start, deferral.first_day)
        return start


def order_of(recorded: Sequence[Outcome]) -> CloseOrder:
    """The decisions behind a recorded close. Whether it is a gap is for the facts to say again."""
    for close in recorded:
        if isinstance(close, DayClosed):
            gap = len(close.stale) == len(close.prices)
            return CloseOrder(True, close.indicative and not gap, close.trades_known_at)
    return CloseOrder(allow_gaps=True)
