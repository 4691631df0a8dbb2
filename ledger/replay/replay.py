"""Calculates recorded days again on changed facts, in memory, to see what would differ."""

from collections.abc import Mapping, Sequence, Set
from datetime import date
from math import inf

from indexledger.domain.errors import Stopped
from indexledger.domain.facts.definition import Definition
from indexledger.domain.facts.kinds import Action, Judgement
from indexledger.domain.facts.policy import Remedy
from indexledger.domain.index.events import END, DayClosed, Outcome, Phase, Step
from indexledger.domain.index.state import IndexState
from indexledger.domain.market.market import Market
from indexledger.domain.market.versions import FactStore
from indexledger.domain.steps.closing import CloseOrder
from indexledger.domain.steps.engine import has_ended, next_day, take
from indexledger.domain.steps.rebase import rebase
from indexledger.ledger.events.payloads import fact_version
from indexledger.ledger.replay.history import Deferral, IndexReplay, recorded_deferrals
from indexledger.ledger.replay.peers import following_order, peers_at
from indexledger.ledger.replay.reviews import (
    ChangedFacts,
    ReviewStep,
    decided_on_right_facts,
    followed,
    reworked,
)
from indexledger.ledger.replay.scope import linked_indices
from indexledger.ledger.view import LedgerView, in_running_order, last_step_before


class Replay:
    """Calculates each index in `starts` again from its day, on the facts in `store`."""

    def __init__(
        self,
        view: LedgerView,
        store: FactStore,
        starts: Mapping[str, date],
        changed: ChangedFacts | None = None,
        new_deferrals: Mapping[str, Deferral] | None = None,
        until: date | None = None,
    ) -> None:
        """It ends with the close of `until`. With nothing `changed`, every recorded review stands whole."""
        self.view, self.store = view, store
        self._starts, self._changed, self._new_deferrals = starts, changed, new_deferrals or {}
        self._until = until
        self._markets: dict[frozenset[int], Market] = {}
        self._right: dict[tuple[date, date, frozenset[str]], Replay] = {}
        self._right_states: dict[str, IndexState] = {}  # At each index's latest rebase.
        self.market = self._market(frozenset())
        definitions: list[Definition] = [self.market.definition(code) for code in starts]
        self.indices = {index.code: self._load(index.code) for index in in_running_order(definitions)}
        self._last_days = {code: replayed.tip.day or date.min for code, replayed in self.indices.items()}
        for index in reversed(in_running_order(definitions)):
            # A session may be added on a day that only its follower has closed so far.
            if (followed_index := index.underlying_index) in self._last_days:
                days = self._last_days[followed_index], self._last_days[index.code]
                self._last_days[followed_index] = max(days)
        self._run()

    def deferrals(self, code: str) -> list[Deferral]:
        new = [self._new_deferrals[code]] if code in self._new_deferrals else []
        return recorded_deferrals(self.view, code) + new

    def _load(self, code: str) -> IndexReplay:
        start, last = self._starts[code], Step(self._until, Phase.CLOSE) if self._until else END
        before, tip = self.view.state_at(code, last_step_before(start)), self.view.state(code)
        old = self.view.steps(code, Step(start, Phase.SELECT), last)
        replayed = IndexReplay(code, start, before, tip, old, self.deferrals(code))
        replayed.last_review_day = tip.closed or date.max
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

    def state_at(self, code: str, step: Step) -> IndexState:
        replayed = self.indices.get(code)
        return (
            replayed.state_at(step)
            if replayed and step.day >= replayed.start
            else self.view.state_at(code, step)
        )

    def _outcomes(self, code: str, step: Step) -> Sequence[Outcome]:
        replayed = self.indices.get(code)
        history = (
            replayed.new if replayed and step.day >= replayed.start else self.view.steps(code, step, step)
        )
        return history.get(step, ())

    def _take(self, replayed: IndexReplay, step: Step, order: CloseOrder | None = None) -> list[Outcome]:
        market = self.market_at(replayed, step)
        peers = peers_at(replayed.code, step, market, self.state_at)
        return take(step, replayed.state, market, peers, order or CloseOrder())

    def _due(self, replayed: IndexReplay) -> date | None:
        state, last = replayed.state, min(self._last_days[replayed.code], self._until or date.max)
        if state.opened or (state.closed or date.min) >= last:
            return None
        market = self.market_at(replayed, Step(state.day or replayed.start, Phase.SELECT))
        day = None if has_ended(state, market) else next_day(state, market)
        return day if day and day <= last else None

    def _run(self) -> None:
        while due := {code: day for code, replayed in self.indices.items() if (day := self._due(replayed))}:
            day = min(due.values())
            today = [self.indices[code] for code in due if due[code] == day]
            for replayed in today:
                self._open_and_close(replayed, day)
            closed = [replayed for replayed in today if not replayed.state.opened and day != self._until]
            for replayed in closed:
                self._rebase(replayed, day)
            for replayed in closed:
                self._review(replayed, Step(day, Phase.REVIEW))

    def _open_and_close(self, replayed: IndexReplay, day: date) -> None:
        if replayed.state.day is None:
            self._review(replayed, Step(day, Phase.SELECT))
        opening, closing = Step(day, Phase.OPEN), Step(day, Phase.CLOSE)
        replayed.keep(opening, self._take(replayed, opening))
        if day != replayed.tip.opened:
            recorded = replayed.old.get(closing, ())
            order = order_of(recorded)
            if followed_index := self.market.definition(replayed.code).underlying_index:
                order = following_order(order, self._outcomes(followed_index, closing))
            replayed.keep(closing, self._take(replayed, closing, order))
            _require_published_series(recorded, replayed.state)

    def _review(self, replayed: IndexReplay, step: Step) -> None:
        market = self.market_at(replayed, step)
        at = ReviewStep(replayed, step, market, peers_at(replayed.code, step, market, self.state_at))
        if replayed.redoes_reviews:
            replayed.keep(step, self._take(replayed, step))
            return
        if not self.market.definition(replayed.code).is_reviewed:
            replayed.keep(step, at.recorded)
            return
        deferral = self._new_deferrals.get(replayed.code)
        changed = None if deferral and step <= deferral.through else self._changed
        # A replay that ends in the past looks at a review as it stood then, and leaves its selection alone.
        decides_again = bool(self._changed and not self._until and at.is_confidential)
        if not self._until:
            try:
                replayed.would_be[step] = self._take(replayed, step)
            except Stopped:
                if changed and decides_again and at.recorded:
                    raise
                replayed.would_be[step] = []
        outcomes = at.recorded
        if changed:
            outcomes = replayed.would_be[step] if decides_again else reworked(at, changed)
            outcomes = [*outcomes, *followed(at, changed, outcomes)]
        if decides_again and step.day == replayed.last_review_day:
            outcomes = [*outcomes, *self._on_right_facts(at, outcomes)]
        replayed.keep(step, outcomes)

    def _on_right_facts(self, at: ReviewStep, outcomes: list[Outcome]) -> list[Outcome]:
        linked = linked_indices(self.market, at.replayed.code)
        deferrals = [deferral for code in sorted(linked) for deferral in self.deferrals(code)]
        return decided_on_right_facts(
            at._replace(market=self.market), outcomes, deferrals, self._right_states
        )

    def _rebase(self, replayed: IndexReplay, day: date) -> None:
        forwards = [d for d in replayed.deferrals if d.remedy is Remedy.FORWARD and d.through.day == day]
        if forwards:
            right = self._right_states[replayed.code] = self._right_state(replayed.code, day, forwards)
            market = self.market_at(replayed, Step(date.max, Phase.SELECT))
            replayed.keep(Step(day, Phase.REBASE), rebase(replayed.state, right, market))

    def _right_state(self, code: str, day: date, forwards: Sequence[Deferral]) -> IndexState:
        """The state at that close, had the corrections that are carried forward been restated."""
        of_edition_1 = all(deferral.is_of_edition_1 for deferral in forwards)
        codes = linked_indices(self.market, code)
        if of_edition_1:  # That release took the indices which it was replaying anyway, and no others.
            carried = {deferral.correction for deferral in forwards} if self._changed else set()
            codes = {c for c in codes if carried & {d.correction for d in self.deferrals(c)}} | {
                *self._starts
            }
        deferrals = {other: self.deferrals(other) for other in codes}
        start = min(self._starts.values() if of_edition_1 else (d.first_day for d in forwards))
        start, restated = _overlapping(deferrals, start, day)
        if not of_edition_1:
            codes = {other for other in codes if restated & {d.correction for d in deferrals[other]}}
        key = day, start, frozenset(codes)
        if key not in self._right:
            changed = None if of_edition_1 else self._facts_of(restated, set(deferrals))
            base = self if changed or self._changed else None
            self._right[key] = _Restated(self, base, dict.fromkeys(codes, start), changed, restated, day)
        return self._right[key].indices[code].state

    def _facts_of(self, carried: Set[int], linked: Set[str]) -> ChangedFacts:
        """The facts of the `carried` corrections, and the actions restated since on the old facts."""
        recorded = self.view.reader.corrected_facts()
        deferred = {deferral.correction for code in linked for deferral in self.deferrals(code)}
        first = min((event.position for event in recorded if event.correction in carried), default=inf)
        facts = [fact_version(event).fact for event in recorded if event.correction in carried]
        since = [
            fact_version(e).fact for e in recorded if e.position > first and e.correction not in deferred
        ]
        new = {deferral.correction for code, deferral in self._new_deferrals.items() if code in linked}
        if self._changed and new & carried:
            facts += self._changed.facts
        elif self._changed and self._changed.correcting and not new:
            since += self._changed.facts
        facts += [fact for fact in since if isinstance(fact, Action | Judgement)]
        return ChangedFacts(self.market, facts, correcting=True)


class _Restated(Replay):
    """Another replay's days once more, as if corrections that were carried forward had been restated."""

    def __init__(
        self,
        outer: Replay,
        base: Replay | None,
        starts: Mapping[str, date],
        changed: ChangedFacts | None,
        restated: Set[int],
        until: date,
    ) -> None:
        """It starts from the history that `base` has given so far, or else from the recorded one."""
        self._outer, self._base, self._restated, self._last = outer, base, restated, Step(until, Phase.CLOSE)
        super().__init__(outer.view, outer.store, starts, changed, until=until)

    def deferrals(self, code: str) -> list[Deferral]:
        return [
            deferral
            for deferral in self._outer.deferrals(code)
            if deferral.remedy is Remedy.RECORD
            or (
                deferral.through.day > self._last.day
                and not (self._changed and deferral.correction in self._restated)
            )
        ]

    def _load(self, code: str) -> IndexReplay:
        replayed = super()._load(code)
        if base := self._base:
            replayed.before = base.state_at(code, last_step_before(replayed.start))
            replayed.tip = base.state_at(code, self._last)
            if newer := base.indices.get(code):
                earlier = {step: old for step, old in replayed.old.items() if step.day < newer.start}
                replayed.old = earlier | {s: new for s, new in newer.new.items() if s.day >= replayed.start}
            if replayed.tip.closed:
                calendar = self.market.calendar(self.market.definition(code).calendar)
                replayed.last_review_day = calendar.before(replayed.tip.closed)
        return replayed

    def state_at(self, code: str, step: Step) -> IndexState:
        replayed = self.indices.get(code)
        if self._base and not (replayed and step.day >= replayed.start):
            return self._base.state_at(code, step)
        return super().state_at(code, step)


def _require_published_series(recorded: Sequence[Outcome], state: IndexState) -> None:
    """A series may stop for want of a rate, but not on a day that it has published."""
    for series, stop in state.stops.items():
        levels = (level for close in recorded if isinstance(close, DayClosed) for level in close.levels)
        if any(level.series == series and level.exact is not None for level in levels):
            raise Stopped(stop)


def _overlapping(
    deferrals: Mapping[str, Sequence[Deferral]], start: date, day: date
) -> tuple[date, set[int]]:
    """The corrections carried forward on a day of this span, which grows to hold each one's own days."""
    forwards = [d for some in deferrals.values() for d in some if d.remedy is Remedy.FORWARD]
    found = set()
    for deferral in sorted(forwards, key=lambda deferral: deferral.through, reverse=True):
        if start <= deferral.through.day <= day:
            start = min(start, deferral.first_day)
            found.add(deferral.correction)
    return start, found


def order_of(recorded: Sequence[Outcome]) -> CloseOrder:
    """The decisions behind a recorded close. Whether it is a gap is for the facts to say again."""
    for close in recorded:
        if isinstance(close, DayClosed):
            ordered = close.indicative and not (close.is_gap or close.silent)
            return CloseOrder(True, ordered, close.trades_known_at, close.silent)
    return CloseOrder(allow_gaps=True)
