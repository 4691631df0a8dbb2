"""Ticks on their way into the log: checked, sifted for repeats, marked if late, and stored as blocks."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, date, datetime, timedelta, tzinfo

import numpy as np

from indexledger.domain.errors import Invalid, Refusal
from indexledger.domain.facts.kinds import Trade
from indexledger.domain.facts.validity import LONGEST_ID
from indexledger.domain.intraday.ticks import NO_ID, Condition, Ticks
from indexledger.domain.intraday.trades import ALL_ROWS, MOST_ROWS, Column, Mask, Trades, first_equal
from indexledger.domain.timestamps import DAY_NANOS, nanoseconds, utc_day
from indexledger.ledger.commit import Commit
from indexledger.ledger.imports.naming import Names
from indexledger.ledger.live.open_days import OpenDays
from indexledger.ledger.ticks import stored
from indexledger.ledger.ticks.packing import pack
from indexledger.ledger.ticks.register import Registers
from indexledger.ledger.view import LedgerView
from indexledger.projections.streams import TICKS
from indexledger.v1.events_pb2 import Event

MOST_AHEAD = timedelta(minutes=5)  # Clocks differ. Such a tick waits for the round of its own time.
EARLIEST = 365 * DAY_NANOS  # Seconds, milliseconds or microseconds taken for nanoseconds fall in 1970.
TO_CHANGE = 'To change it: indexledger correction propose ticks FILE --reason "..."'


@dataclass
class Admitted:
    recorded: int = 0
    unchanged: int = 0
    late: int = 0
    superseded: int = 0  # Unchanged ones whose values a correction has replaced.
    rejected: dict[int, str] = field(default_factory=dict)  # Why, by place.
    conflicts: int = 0  # Rejected ones that only a correction can bring in.


class Directory:
    """Ids for the names that feeds use. Kept with a view."""

    def __init__(self, view: LedgerView) -> None:
        self._market, self._revision, self._unknown = view.market, -1, 0
        self._recent: tuple[Sequence[str], list[str], Column | None, dict[int, str]] | None = None

    def id_of(self, name: str, day: date | None = None) -> str:
        if self._revision != self._market.store.revision:
            self._names, self._revision = Names(self._market), self._market.store.revision
            self._recent = None
        try:
            return self._names.id_of(name, day)
        except Invalid:
            self._unknown += 1
            if not self._unknown % 10_000:  # `Names` remembers every unknown name.
                self._revision = -1
            raise

    def resolve(self, names: Sequence[str]) -> tuple[list[str], Column | None, dict[int, str]]:
        """Distinct ids, each name's place among them unless that is its own, and the names' problems."""
        if not self._recent or self._recent[0] != names or self._revision != self._market.store.revision:
            ids: dict[str, int] = {}
            places, problems = [], {}
            for place, name in enumerate(names):
                try:
                    places.append(ids.setdefault(self.id_of(name), len(ids)))
                except Invalid as problem:
                    places.append(0)
                    problems[place] = str(problem)
            self._recent = (names, list(ids), None if len(ids) == len(names) else np.array(places), problems)
        return self._recent[1:]

    def by_time(self, given: Sequence[str], places: Column, trades: Trades) -> Trades:
        """The trades under a ticker that has passed on go to the company that had it on their local day."""
        if not given or self._names.passed_on.keys().isdisjoint(given):
            return trades
        ids, instrument = (
            {name: at for at, name in enumerate(trades.names)},
            trades.instrument.astype(np.int64),
        )
        for place, name in enumerate(given):
            for turn, (day, company) in enumerate(self._names.passed_on.get(name, ())):
                since = self._start_of(day, company) if turn else 0
                instrument[(places == place) & (trades.time >= since)] = ids.setdefault(company, len(ids))
        return replace(trades, names=list(ids), instrument=instrument)

    def _start_of(self, day: date, company: str) -> int:
        try:
            zone: tzinfo = self._market.calendar(self._names.on(company, day).market).zone(day)
        except Refusal:
            zone = UTC
        return nanoseconds(datetime.combine(day, datetime.min.time(), zone))


class Admission:
    """For one commit, during which no level is published."""

    def __init__(self, commit: Commit) -> None:
        self.commit, self.view = commit, commit.view
        self.directory, self.registers = self.view.kept(Directory), self.view.kept(Registers)
        self._latest_time = nanoseconds(commit.now + MOST_AHEAD)
        self._published = list(self._published_through())
        self._horizon = max((time for time, _ in self._published), default=0)
        self._horizons: dict[str, int] | None = None

    def _published_through(self) -> Iterator[tuple[int, frozenset[str]]]:
        open_days = self.view.kept(OpenDays)
        for index in open_days.definitions():
            state = self.view.state(index.code)
            if state.opened and (time := open_days.published(index.code, state.opened).time):
                yield nanoseconds(time), state.members
            elif state.closed:
                yield open_days.session(index.calendar, state.closed).span[1], state.members

    def time_problem(self, time: int) -> str | None:
        if time < EARLIEST:
            return "the time is before 1971. Give nanoseconds since 1970."
        if time > self._latest_time:
            return f"the time is in the future: it is now {self.commit.now:%Y-%m-%d %H:%M:%S} UTC."
        return None

    def admit(self, ticks: Ticks, file: Callable[[], int] = int, again: bool = False) -> Admitted:
        """`again` says that this file was imported before, so that trades without ids are repeats too."""
        result = Admitted()
        if not len(ticks):
            return result
        trades, places = self.checked(ticks, result.rejected)
        for day, rows in by_day(trades):
            part = trades.take(rows)
            if not self._are_plainly_new(day, part):
                part = part.take(self._sift(day, part, places[rows], again, result))
            self._store(day, part, file, result)
        return result

    def checked(self, ticks: Ticks, rejected: dict[int, str]) -> tuple[Trades, Column]:
        """The sound trades under the ledger's ids, and their places among the ticks."""
        names, renamed, unknown = self.directory.resolve(ticks.names)
        trades, places = replace(Trades.of(ticks), names=names), np.arange(len(ticks))
        self._check(trades, len(ticks.names), unknown, rejected)
        given = trades.instrument
        if renamed is not None:
            trades = replace(trades, instrument=renamed[trades.instrument])
        trades = self.directory.by_time(ticks.names, given, trades)
        if rejected:
            places = np.delete(places, list(rejected))
            trades = trades.take(places)
        return trades, places

    def _check(self, trades: Trades, listed: int, unknown: dict[int, str], rejected: dict[int, str]) -> None:
        def reject(bad: Mask, reason: Callable[[int], str | None]) -> None:
            for row in np.flatnonzero(bad).tolist():
                rejected.setdefault(row, reason(row) or "")

        if trades.instrument.min() < 0 or trades.instrument.max() >= listed:
            outside = (trades.instrument < 0) | (trades.instrument >= listed)
            reject(outside, lambda _: "the instrument is not a place in the batch's list of instruments.")
            trades.instrument[outside] = 0
        if unknown:
            reject(
                np.isin(trades.instrument, list(unknown)), lambda row: unknown[int(trades.instrument[row])]
            )
        if trades.price.min() <= 0:
            reject(trades.price <= 0, lambda _: "the price must be above zero.")
        if trades.span[0] < EARLIEST or trades.span[1] > self._latest_time:
            odd = (trades.time < EARLIEST) | (trades.time > self._latest_time)
            reject(odd, lambda row: self.time_problem(int(trades.time[row])))
        if trades.size.min() < 0:
            reject(trades.size < 0, lambda _: "the size must be zero or more.")
        if trades.condition is not None:
            odd = (trades.condition < 0) | (trades.condition > max(Condition))
            reject(odd, lambda _: "the condition is not one of TradeCondition.")
        if trades.number.min() < NO_ID:
            reject(trades.number < NO_ID, lambda _: "a trade id cannot be negative.")
        if odd_ids := [
            at for at, text in enumerate(trades.prefixes) if len(text) > LONGEST_ID or not text.isprintable()
        ]:
            reason = f"the trade id holds a control character, or more than {LONGEST_ID} characters."
            reject(np.isin(trades.prefix, odd_ids), lambda _: reason)

    def _are_plainly_new(self, day: date, trades: Trades) -> bool:
        """As an ordinary feed's are: their ids go on rising, and no correction has touched the day."""
        return (
            _rising(trades)
            and not self.registers.of(day).doubtful(trades).any()
            and not stored.corrected_trades(self.view.market, stored.span_of_day(day))
        )

    def _sift(self, day: date, trades: Trades, places: Column, again: bool, result: Admitted) -> Mask:
        """Which of the trades are new."""
        register, has_id = self.registers.of(day), trades.has_id
        repeated, differs = np.zeros(len(trades), bool), np.zeros(len(trades), bool)
        rows = np.flatnonzero(register.doubtful(trades) & (has_id | again))
        if len(rows):
            found = register.find(trades.take(rows))
            repeated[rows], differs[rows] = found.same, (found.origin > 0) & ~found.same
        for version in stored.corrected_trades(self.view.market, stored.span_of_day(day)):
            for row in trades.rows_of(version.fact).tolist():
                given: Trade | None = None if version.withdrawn else version.fact
                result.superseded += bool(repeated[row]) and trades.trade(row) != given
                repeated[row] |= trades.trade(row) == version.fact
                differs[row] = not repeated[row]
        if not _rising(trades):
            rows = np.flatnonzero(has_id & ~repeated & ~differs)
            first = rows[first_equal(trades.number[rows], trades.instrument[rows], trades.prefix[rows])]
            rows, first = rows[first != rows], first[first != rows]
            repeated[rows] = trades.same_content(rows, trades, first)
            differs[rows] = ~repeated[rows]
        for row in np.flatnonzero(differs).tolist():
            trade = trades.trade(row)
            name = f"trade {trade.trade_id}" if trade.trade_id else f"the trade at {trade.time.isoformat()}"
            reason = f"{name} of {trade.instrument} on {day} came before with other values. {TO_CHANGE}"
            result.rejected[int(places[row])] = reason
            result.conflicts += 1
        result.unchanged += int(np.count_nonzero(repeated))
        return ~(repeated | differs)

    def _late(self, trades: Trades) -> Mask | None:
        if trades.span[0] > self._horizon:
            return None
        if self._horizons is None:
            ordered = sorted(self._published, key=lambda pair: pair[0])
            self._horizons = {name: time for time, members in ordered for name in members}
        horizons = np.array([self._horizons.get(name, 0) for name in trades.names], np.int64)
        return trades.time <= horizons[trades.instrument]

    def _store(self, day: date, trades: Trades, file: Callable[[], int], result: Admitted) -> None:
        for start in range(0, len(trades), MOST_ROWS):
            part = trades.take(slice(start, start + MOST_ROWS)) if len(trades) > MOST_ROWS else trades
            event, late = Event(day=day.isoformat()), self._late(part)
            pack(part, event.ticks_recorded, late)
            event.ticks_recorded.file = file()
            self.registers.of(day).note(self.append(event), part)
            result.recorded += len(part)
            result.late += 0 if late is None else int(np.count_nonzero(late))

    def append(self, event: Event) -> int:
        self.view.kept(OpenDays).note_ticks(event)
        return self.commit.append(TICKS, event)


def by_day(trades: Trades) -> Iterator[tuple[date, Column | slice]]:
    if not len(trades):
        return
    first, last = trades.span
    if first // DAY_NANOS == last // DAY_NANOS:
        yield utc_day(first), ALL_ROWS
        return
    days = trades.time // DAY_NANOS
    for day in np.unique(days).tolist():
        yield utc_day(day * DAY_NANOS), np.flatnonzero(days == day)


def _rising(trades: Trades) -> bool:
    return bool((trades.number[1:] > trades.number[:-1]).all())
