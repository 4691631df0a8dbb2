"""A cache for the days under way: their sessions, controls, latest rounds and last prices."""

from datetime import date, datetime
from typing import TYPE_CHECKING, NamedTuple

from sqlalchemy import select

from indexledger.domain.facts.calendar import ONE_DAY
from indexledger.domain.facts.definition import Definition
from indexledger.domain.facts.kinds import Trade
from indexledger.domain.index.state import IndexState
from indexledger.domain.intraday.controls import Control, ControlKind
from indexledger.domain.intraday.rounds import OpenedIndex
from indexledger.domain.intraday.session import Session
from indexledger.domain.market.versions import FactStore
from indexledger.domain.timestamps import moment_of
from indexledger.ledger.ticks import stored
from indexledger.ledger.view import LedgerView
from indexledger.projections.catalog import catalog
from indexledger.projections.rounds import controls, rounds
from indexledger.projections.streams import index_of
from indexledger.v1 import live_pb2
from indexledger.v1.events_pb2 import Event

if TYPE_CHECKING:
    from indexledger.ledger.ticks.playback import Playback

DAYS_KEPT = 2  # Of each calendar.
NEVER = 1 << 63  # Later than any trade.


class Published(NamedTuple):
    """An index's latest round of a day."""

    day: date
    time: datetime | None = None
    opened: bool = False


def control_of(event: Event) -> Control:
    given = event.publication_controlled
    kind = ControlKind(live_pb2.ControlKind.Name(given.kind).removeprefix("CONTROL_KIND_").lower())
    until = moment_of(given.until.ToNanoseconds()) if given.HasField("until") else None
    since = moment_of(given.since.ToNanoseconds())
    return Control(kind, given.reason, since, until, event.position, event.actor.account)


def read_controls(view: LedgerView, code: str | None = None) -> dict[str, list[Control]]:
    wanted = select(controls.c.position)
    if code is not None:
        wanted = wanted.where(controls.c.index_code == code)
    found: dict[str, list[Control]] = {}
    for event in view.reader.where(catalog.c.position.in_(wanted)):
        found.setdefault(index_of(event.stream), []).append(control_of(event))
    return found


def read_published(view: LedgerView, code: str, day: date) -> Published:
    """As first published: a restatement does not move the official opening of a day under way."""
    query = select(rounds.c.position).where(rounds.c.index_code == code, rounds.c.day == day.isoformat())
    query = query.where(rounds.c.position <= view.position).order_by(rounds.c.time.desc(), rounds.c.position)
    position = view.connection.scalar(query.limit(1))
    if position is None:
        return Published(day)
    latest = view.reader.event(position).levels_published
    return Published(day, moment_of(latest.time.ToNanoseconds()), latest.opened)


class OpenDays:
    def __init__(self, view: LedgerView) -> None:
        self.view = view
        self._playbacks: dict[str, dict[date, Playback]] = {}
        self._start()

    def _start(self) -> None:
        self.latest: dict[str, Published] = {}
        self._controls: dict[str, list[Control]] | None = None
        self._quiet = (date.max, date.min)  # No session from the one day through the other has ticks.
        self._busy: set[date] = set()  # Days whose sessions may have some.
        self._arrived = NEVER  # The oldest time among new trades,
        self._unseen: dict[str, int] = {}  # and among those that each index has yet to ask about.
        self._facts: tuple[FactStore, int] | None = None
        self._definitions: list[Definition] | None = None
        self._sessions: dict[tuple[str, date], Session] = {}
        self._opened: dict[str, OpenedIndex] = {}

    def rewind(self, position: int) -> bool:
        self._start()
        for calendar, days in self._playbacks.items():
            self._playbacks[calendar] = {day: kept for day, kept in days.items() if kept.rewind(position)}
        return True

    def _follow_facts(self) -> None:
        store = self.view.market.store
        if self._facts != (store, store.revision):
            self._facts, self._definitions = (store, store.revision), None
            self._sessions, self._opened = {}, {}

    def definitions(self) -> list[Definition]:
        self._follow_facts()
        if self._definitions is None:
            self._definitions = self.view.definitions()
        return self._definitions

    def session(self, calendar: str, day: date) -> Session:
        self._follow_facts()
        if (calendar, day) not in self._sessions:
            self._sessions[calendar, day] = Session.of(self.view.market.calendar(calendar), day)
        return self._sessions[calendar, day]

    def opened(self, state: IndexState) -> OpenedIndex:
        self._follow_facts()
        index = self._opened.get(state.code)
        if index is None or index.state is not state:
            index = self._opened[state.code] = OpenedIndex(state, self.view.market)
        return index

    def controls(self) -> dict[str, list[Control]]:
        if self._controls is None:
            self._controls = read_controls(self.view)
        return self._controls

    def published(self, code: str, day: date) -> Published:
        latest = self.latest.get(code)
        if latest is None or latest.day != day:
            latest = self.latest[code] = read_published(self.view, code, day)
        return latest

    def may_have_ticks(self, day: date) -> bool:
        """A session reaches into the UTC days on either side. One query answers for years with no ticks."""
        if day in self._busy:
            return True
        if self.view.market.store.years(Trade.kind):
            span = stored.span_of_day(day - ONE_DAY)[0], stored.span_of_day(day + ONE_DAY)[1]
            if stored.corrected_trades(self.view.market, span):
                return True
        if not self._quiet[0] <= day <= self._quiet[1]:
            found = self.view.reader.first_day_of_ticks(day - ONE_DAY)
            self._quiet = (day, found - 2 * ONE_DAY if found else date.max)
        if day > self._quiet[1]:
            self._busy.add(day)
        return day in self._busy

    def note_ticks(self, event: Event) -> None:
        self._quiet = (date.max, date.min)
        if not event.HasField("rates_quoted"):  # A cancellation passes for the oldest of all.
            self._arrived = min(self._arrived, event.ticks_recorded.first_time)

    def oldest_arrival(self, code: str) -> int:
        """No trade that came since the last call for this index is older than this time."""
        if self._arrived != NEVER:
            self._unseen = {index: min(time, self._arrived) for index, time in self._unseen.items()}
            self._arrived = NEVER
        oldest, self._unseen[code] = self._unseen.get(code, 0), NEVER
        return oldest

    def playback(self, session: Session, at_least: int | None = None) -> "Playback":
        """With everything that is on record now, or at least up to a position."""
        from indexledger.ledger.live.screens import screen_of  # numpy is slow to load.
        from indexledger.ledger.ticks.playback import Playback

        days = self._playbacks.setdefault(session.calendar, {})
        corrected = stored.corrected_trades(self.view.market, session.span)
        playback = days.pop(session.day, None)
        if (
            playback is None
            or (playback.session, playback.corrected) != (session, corrected)
            or playback.known_at > self.view.position
        ):
            playback = Playback(self.view, session, corrected)
        playback.advance(self.view.position if at_least is None else at_least)
        if playback.through or corrected:
            playback.screen_with(screen_of(self.view, self.view.market, session))
        if len(days) >= DAYS_KEPT:
            del days[next(iter(days))]
        days[session.day] = playback
        return playback
