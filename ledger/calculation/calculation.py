"""Runs indices day by day, side by side. One that stops holds up only those that need it."""

import time
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date

from indexledger.domain.checks.alerts import Alert, Effect
from indexledger.domain.checks.wording import with_remedies
from indexledger.domain.errors import NotFound, Stopped
from indexledger.domain.facts.definition import Definition
from indexledger.domain.index.events import DayClosed, Outcome, Phase, Step
from indexledger.domain.index.review_events import ReviewDecided, SelectionRevised
from indexledger.domain.steps.engine import has_ended, next_day
from indexledger.ledger.application import Ledger
from indexledger.ledger.calculation import steps
from indexledger.ledger.collector import collector_paused
from indexledger.ledger.commit import Caller, Commit
from indexledger.ledger.progress import Progress, silent
from indexledger.ledger.view import LedgerView

COMMIT_SECONDS = 0.5  # An interrupted run loses no more than this, and others get their turn to write.


@dataclass
class IndexRun:
    code: str
    days: int = 0  # Closed in this run.
    closed: date | None = None
    stop: str = ""
    stopped_on: date = date.max
    series_stops: Mapping[str, str] = field(default_factory=dict)  # They hold up no other series.


@dataclass
class Calculation:
    through: date
    allow_gaps: bool = False
    codes: Collection[str] = ()  # All, if none is named.
    runs: dict[str, IndexRun] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    alerts: dict[int, Alert] = field(default_factory=dict)  # The open ones that its steps have met.
    position: int = 0
    _warned: set[tuple[str, str, date]] = field(default_factory=set)

    @property
    def stops(self) -> list[str]:
        return [stop for run in self.runs.values() for stop in (run.stop, *run.series_stops.values()) if stop]

    def advance(self, commit: Commit, seconds: float = float("inf")) -> date | None:
        """Work for about that long. Returns the day to go on with, or None when all is done."""
        day = self._advance(commit, seconds)
        self._note_alerts(commit)
        return day

    def _note_alerts(self, commit: Commit) -> None:
        still_open = commit.view.alerts.open
        for number in sorted(commit.alerts_met & still_open.keys()):
            alert = still_open[number]
            # One that holds is named by the stop.
            if number not in self.alerts and all(reach.effect is not Effect.HELD for reach in alert.waiting):
                self.warnings.append(f"Alert {number}: {with_remedies(alert)}")
            self.alerts[number] = alert

    def _advance(self, commit: Commit, seconds: float) -> date | None:
        view, deadline = commit.view, time.monotonic() + seconds
        for code in self.codes:
            view.market.definition(code)
        indices = [d for d in view.definitions() if not self.codes or d.code in self.codes]
        due: dict[str, date] = {}
        owed: dict[str, date] = {}  # A review's step may wait for an index that has yet to close that day.
        for index in indices:
            run = self.runs.setdefault(index.code, IndexRun(index.code))
            had_stopped = bool(run.stop)
            self._review(commit, index, due)
            if run.stop and run.closed and run.closed <= self.through and not had_stopped:
                run.stop, owed[index.code] = "", run.closed
        while (due or owed) and (day := min((*due.values(), *owed.values()))) <= self.through:
            if time.monotonic() > deadline:
                return day
            today = [index for index in indices if day in (due.get(index.code), owed.get(index.code))]
            for index in today:
                if not owed.pop(index.code, None):
                    self._close(commit, index.code, day)
            for index in today:
                self._review(commit, index, due)
        self._conclude(view, indices)
        return None

    def _conclude(self, view: LedgerView, indices: Sequence[Definition]) -> None:
        latest: dict[str, date] = {}
        for index in indices:
            run = self.runs[index.code]
            run.series_stops = view.state(index.code).stops
            ends = index.code in view.market.last_days(index.code)
            if ends and run.stop and not run.closed:  # It was given up before it could start.
                self.warnings.append(f"{index.code} has an ending, and never started. {run.stop}")
                run.stop = ""
            if run.days and run.closed and not run.stop and not ends:
                latest[index.calendar] = max(run.closed, latest.get(index.calendar, date.min))
        self.warnings += filter(
            None, (view.market.calendar(name).warning(day) for name, day in latest.items())
        )
        self.position = view.position

    def _stop(self, code: str, day: date | None, problem: object) -> None:
        self.runs[code].stop, self.runs[code].stopped_on = str(problem), day or date.min

    def _close(self, commit: Commit, code: str, day: date) -> None:
        launching = commit.view.state(code).day is None
        try:
            close = steps.close_day(commit, code, self.allow_gaps)
        except Stopped as problem:
            self._stop(code, day, problem)
        else:
            self.runs[code].days += 1
            if launching:
                for outcomes in commit.view.steps(code, last=Step(day, Phase.SELECT)).values():
                    self._warn_of_review(code, outcomes)
            if close.stale:
                self._warn(commit, code, close)

    def _review(self, commit: Commit, index: Definition, due: dict[str, date]) -> None:
        """Take the review's step, and note the day that is due next unless the index has stopped."""
        view, run = commit.view, self.runs[index.code]
        due.pop(index.code, None)
        run.closed = view.state(index.code).closed
        if run.stop or view.market.last_days(index.code).get(index.code, date.max) <= (
            run.closed or date.min
        ):
            return
        try:
            for other in self.runs.values():
                if other.stop and run.closed and other.stopped_on <= run.closed and other.code in index.needs:
                    raise Stopped(f"{index.code} stops at {run.closed}: it waits for {other.code}.")
            outcomes = steps.review(commit, index.code)
            if outcomes:
                self._warn_of_review(index.code, outcomes)
            state = view.state(index.code)
            # The next day is not asked for unless it is wanted, as the calendar may end before it.
            if (not run.closed or run.closed < self.through) and not has_ended(state, view.market):
                due[index.code] = next_day(state, view.market)
        except Stopped as problem:
            self._stop(index.code, run.closed, problem)

    def _warn_of_review(self, code: str, outcomes: list[Outcome]) -> None:
        for outcome in outcomes:
            if isinstance(outcome, ReviewDecided | SelectionRevised):
                self.warnings += (
                    f"{code}, review of {outcome.effective}: {text}" for text in outcome.warnings
                )

    def _warn(self, commit: Commit, code: str, close: DayClosed) -> None:
        if close.is_gap:
            self.warnings.append(
                f"{code}: no constituent has a price on {close.day}. Its close is indicative."
            )
            return
        closes = commit.view.market.closes(close.day)
        for instrument, since in close.stale.items():
            if instrument in closes and (code, instrument, since) not in self._warned:
                self._warned.add((code, instrument, since))
                self.warnings.append(
                    f"{code}: on {close.day}, {instrument} is suspended, so its closes do not count. "
                    f"That of {since} stands."
                )


def require_an_index(view: LedgerView) -> None:
    if not view.definitions():
        raise NotFound("There is no index to calculate. Define one: indexledger index create FILE")


def calculate(
    ledger: Ledger,
    caller: Caller,
    through: date,
    allow_gaps: bool = False,
    codes: Collection[str] = (),
    progress: Progress = silent,
    require: Callable[[Commit, int], None] = lambda *_: None,
) -> Calculation:
    """The days before a stop stay recorded: look at the result's `stops`.

    `require` may refuse each commit. It also gets the position after the one before, or at first 0.
    """
    calculation = Calculation(through, allow_gaps, codes)
    start, position = None, 0
    while True:
        # A day leaves no cycles behind, and looking for them takes a tenth of the time.
        with ledger.commands, collector_paused(wholly=True), ledger.write(caller) as commit:
            require_an_index(commit.view)
            require(commit, position)
            day = calculation.advance(commit, COMMIT_SECONDS if start else 0)
            position = commit.position
        if day is None:
            return calculation
        start = start or day
        progress("Calculating", (day - start).days, (through - start).days + 1)
