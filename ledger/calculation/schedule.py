"""The unattended day: opening, rounds, the close and the evening's reviews, day after day."""

import logging
import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import Literal, NamedTuple, Self

from prometheus_client import CollectorRegistry

from indexledger.domain.checks.wording import with_remedies
from indexledger.domain.errors import Corrupt, Refusal, Unavailable
from indexledger.domain.facts.definition import Definition
from indexledger.domain.intraday.session import INTERVAL, Session
from indexledger.domain.steps.engine import has_ended, next_day
from indexledger.ledger.alerts.gate import watch
from indexledger.ledger.alerts.resolving import resolve_trades
from indexledger.ledger.application import Ledger
from indexledger.ledger.calculation import steps
from indexledger.ledger.calculation.calculation import Calculation
from indexledger.ledger.calculation.metrics import DayMetrics
from indexledger.ledger.clock import trouble_with
from indexledger.ledger.commit import Caller, Commit
from indexledger.ledger.live.closing import lacking_closes, ticks_of
from indexledger.ledger.live.late_trades import record_late_trades
from indexledger.ledger.live.open_days import OpenDays, read_published
from indexledger.ledger.live.rounds import next_round, publish
from indexledger.projections.streams import index_of
from indexledger.v1.events_pb2 import Event

SERVER = Caller("server", "operations")
ROUNDS_A_COMMIT = 500  # While catching up, others get their turn to write.
MOST_COMMITS = 100_000
LOOK_AGAIN = timedelta(seconds=1)
SOON = timedelta(milliseconds=10)

logger = logging.getLogger("indexledger.live")


@dataclass(frozen=True)
class Schedule:
    # "fed" runs an index that has ticks today or had rounds on its last day, so a ledger that is only
    # used at the end of the day is left alone. "always" runs every index whose next day is today.
    run: Literal["fed", "always", "never"] = "fed"
    open_before: timedelta = timedelta(minutes=30)
    grace: timedelta = timedelta(seconds=1)  # For ticks in flight.
    close_after: timedelta = timedelta()  # After the auction.
    close_by: timedelta = timedelta()  # Until this long after it, a close waits for every official close.
    catch_up: timedelta = timedelta(days=7)  # An older day that was never opened is left to `calculate`.


class LiveDay:
    def __init__(
        self,
        ledger: Ledger,
        schedule: Schedule | None = None,
        registry: CollectorRegistry | None = None,
        caller: Caller = SERVER,
        backlog_since: Callable[[], datetime | None] = lambda: None,
    ) -> None:
        """`backlog_since` gives the arrival time of the oldest ticks that are not recorded yet."""
        self._backlog_since = backlog_since
        self.problems: Mapping[str, str] = {}  # Why an index or a series is stopped, as of the last step.
        self._ledger, self._schedule, self._caller = ledger, schedule or Schedule(), caller
        self._metrics, self._stopping = DayMetrics(registry), threading.Event()
        self._thread: threading.Thread | None = None

    def read_ticks(self) -> None:
        """For a new writer, before it takes feeds: they would wait while its first round read the day."""
        if self._ledger.log.head().position:
            with self._ledger.write(self._caller) as commit:
                open_days = commit.view.kept(OpenDays)
                for index in open_days.definitions():
                    with _Alone(index.code, {}):
                        day = commit.view.state(index.code).opened
                        if day and (playback := ticks_of(open_days, index.code, day)):
                            playback.traded()

    def step(self) -> datetime:
        """Do all that is due by the ledger's clock. Returns when to call again."""
        if self._schedule.run == "never" or not self._ledger.log.head().position:
            return self._ledger.clock() + INTERVAL
        for _ in range(MOST_COMMITS):
            with self._ledger.write(self._caller) as commit:
                if trouble_with(self._ledger.clock):
                    return commit.now + LOOK_AGAIN
                tasks = _Tasks(commit, self._schedule, self.problems, self._backlog_since() or commit.now)
                tasks.run()
            self._report(tasks)
            if not tasks.has_more or self._stopping.is_set():
                break
        return tasks.wake

    def _report(self, tasks: "_Tasks") -> None:
        now = self._ledger.clock().timestamp()
        for event in tasks.rounds:
            published = event.levels_published
            self._metrics.delay.observe(now - published.time.seconds)
            if not published.on_time:
                self._metrics.late.inc()
            self._metrics.stale.labels(index_of(event.stream)).set(published.untraded)
        for level, text, code in tasks.log_lines:
            logger.log(level, text, extra={"index": code})
        for code, problem in tasks.problems.items():
            if self.problems.get(code) != problem:
                logger.error(problem, extra={"index": code})
        self.problems = tasks.problems
        self._metrics.problems.set(len(self.problems))

    def start(self, speed: float = 1) -> Self:
        """Run on a thread. `speed` is how much faster than real time the ledger's clock goes."""
        self._stopping.clear()
        self._thread = threading.Thread(target=self._run, args=(speed,), name="live-day", daemon=True)
        self._thread.start()
        return self

    def stop(self) -> None:
        self._stopping.set()
        if self._thread:
            self._thread.join()

    def _run(self, speed: float) -> None:
        failure = ""
        while not self._stopping.is_set():
            try:
                wake, failure = self.step(), ""
            except Exception as error:
                if failure != str(error):
                    logger.error("The day cannot go on: %s", error, exc_info=not isinstance(error, Refusal))
                failure = str(error)
                self._stopping.wait(1)
                continue
            # In short naps, so that a clock which is set forward is noticed.
            while (left := (wake - self._ledger.clock()).total_seconds()) > 0:
                if self._stopping.wait(min(left / speed, 0.25)):
                    return


class _Alone(NamedTuple):
    """Notes an index's refusal, so that the others go on. As a generator it would slow every round."""

    code: str
    problems: dict[str, str]

    def __enter__(self) -> None:
        return None

    def __exit__(self, _kind: object, problem: BaseException | None, _trace: object) -> bool:
        if not isinstance(problem, Refusal) or isinstance(problem, Unavailable | Corrupt):
            return False
        self.problems[self.code] = str(problem)
        return True


class _Tasks:
    """One commit's worth of what is due."""

    def __init__(
        self, commit: Commit, schedule: Schedule, earlier: Mapping[str, str], complete_to: datetime
    ) -> None:
        """All ticks that arrived before `complete_to` are on record, so it goes no further in the day."""
        self._commit, self._view, self._schedule, self._earlier = commit, commit.view, schedule, earlier
        self._open_days, self._now = commit.view.kept(OpenDays), min(commit.now, complete_to)
        self.wake, self.has_more = commit.now + INTERVAL, False
        self.rounds: list[Event] = []
        self.problems: dict[str, str] = {}
        self.log_lines: list[tuple[int, str, str]] = []

    def _alone(self, code: str) -> "_Alone":
        return _Alone(code, self.problems)

    def _is_due(self, moment: datetime) -> bool:
        if moment > self._now:
            self.wake = min(
                self.wake, max(moment, self._commit.now + SOON) if moment <= self._commit.now else moment
            )
        return moment <= self._now

    def run(self) -> None:
        running = self._running()
        for code in running:
            with self._alone(code):
                self._open(code, running[code])
        opened = {code: session for code, session in running.items() if code not in self.problems}
        self._publish(opened)
        if not self.has_more:
            self._close({code: session for code, session in opened.items() if code not in self.problems})

    def _running(self) -> dict[str, Session]:
        """The indices to run now, each after those that it needs."""
        definitions, running, needed = self._open_days.definitions(), {}, set[tuple[str, date]]()
        for index in reversed(definitions):
            with self._alone(index.code):
                state = self._view.state(index.code)
                self.problems.update(state.stops)
                if index.underlying or has_ended(state, self._view.market):
                    continue
                if index.code in self._earlier and not state.opened:
                    steps.review(self._commit, index.code)
                session = self._open_days.session(index.calendar, next_day(state, self._view.market))
                if state.opened or (
                    self._is_due(session.opens - self._schedule.open_before)
                    and ((index.code, session.day) in needed or self._is_wanted(index, session))
                ):
                    running[index.code] = session
                    needed.update(() if state.opened else ((code, session.day) for code in index.needs))
        return dict(reversed(running.items()))

    def _is_wanted(self, index: Definition, session: Session) -> bool:
        state, schedule = self._view.state(index.code), self._schedule
        age = self._now - session.ends - max(schedule.close_after, schedule.close_by)
        is_today = age < timedelta(hours=1)
        if not is_today and (state.closed is None or age > schedule.catch_up):
            return False
        if is_today and schedule.run == "always":
            return True
        if is_today and state.closed and read_published(self._view, index.code, state.closed).time:
            return True
        playback = ticks_of(self._open_days, index.code, session.day)
        return bool(playback and not (state.closed and state.members.isdisjoint(playback.traded())))

    def _open(self, code: str, session: Session) -> None:
        state = self._view.state(code)
        if state.closed and not state.opened:  # On its base date an index has only a close.
            # A feed may have cancelled a trade overnight.
            resolve_trades(self._commit, self._view.alerts.position)
            steps.open_day(self._commit, code)
            self.log_lines.append((logging.INFO, f"{code} opened {session.day}.", code))

    def _publish(self, opened: Mapping[str, Session]) -> None:
        due, controls = [], self._open_days.controls()
        for code, session in opened.items():
            if self._view.state(code).closed:
                through = session.round_at(self._now - self._schedule.grace)
                if through < session.last_round:
                    self._is_due(session.time_of(max(0, through + 1)) + self._schedule.grace)
                first = next_round(
                    session, self._open_days.published(code, session.day), controls.get(code, ())
                )
                with self._alone(code):
                    if first <= through:
                        record_late_trades(self._commit, self._open_days, self._view.state(code))
                    for series, problem in self._open_days.opened(self._view.state(code)).left_out.items():
                        self.problems[series] = f"{series} has no levels on {session.day}: {problem}"
                    due += [(code, session, first, through)] if first <= through else []
        # Every read comes before the first write, so that the rounds are written out together.
        playbacks = {
            session: self._open_days.playback(session) for session in dict.fromkeys(d[1] for d in due)
        }
        for code, session, first, through in due:
            with self._alone(code):
                last = min(through, first + ROUNDS_A_COMMIT // len(due))
                state, known = self._view.state(code), len(self._view.alerts.by_id)
                self.rounds += (rounds := publish(self._commit, state, playbacks[session], last))
                self.has_more |= last < through
                if rounds:
                    watch(self._commit, state, playbacks[session], rounds[-1].levels_published)
                for number in range(known + 1, len(self._view.alerts.by_id) + 1):
                    text = f"Alert {number}: {with_remedies(self._view.alerts.by_id[number])}"
                    self.log_lines.append((logging.WARNING, text, code))

    def _may_close(self, code: str, session: Session) -> bool:
        schedule, state = self._schedule, self._view.state(code)
        if not self._is_due(session.ends + schedule.grace + schedule.close_after):
            return False
        if self._is_due(session.ends + schedule.close_by):
            return True
        self._is_due(self._commit.now + LOOK_AGAIN)
        return bool(state.opened) and not lacking_closes(state, self._view.market)

    def _close(self, opened: Mapping[str, Session]) -> None:
        by_day: dict[date, set[str]] = {}
        for code, session in opened.items():
            if self._may_close(code, session):
                by_day.setdefault(session.day, set()).add(code)
        for day in sorted(by_day):
            for index in self._open_days.definitions():  # One that follows another has only closes.
                if index.underlying_index in by_day[day]:
                    by_day[day].add(index.code)
            calculation = Calculation(day, codes=by_day[day])
            calculation.advance(self._commit)
            self.log_lines += [(logging.WARNING, warning, "") for warning in calculation.warnings]
            for code, run in calculation.runs.items():
                self.problems.update(run.series_stops)
                if run.stop:
                    self.problems[code] = run.stop
                if run.days:
                    self.has_more = True
                    self.log_lines.append((logging.INFO, f"{code} closed {day}.", code))
