"""Rounds of levels, as events. Live publication, back-calculation, restatement and audit all come here."""

from collections.abc import Sequence
from datetime import datetime
from typing import TYPE_CHECKING

from indexledger.domain.arithmetic import plain
from indexledger.domain.index.state import IndexState
from indexledger.domain.intraday.controls import Control, ControlKind, in_force
from indexledger.domain.intraday.rounds import OpenedIndex, Status
from indexledger.domain.intraday.session import INTERVAL, Session
from indexledger.ledger.commit import Commit
from indexledger.ledger.live.open_days import OpenDays, Published
from indexledger.projections.streams import index_stream
from indexledger.v1.events_pb2 import Event
from indexledger.v1.live_pb2 import RoundStatus

if TYPE_CHECKING:
    from indexledger.ledger.ticks.playback import Playback

STORED_STATUS = {status: RoundStatus.Value(f"ROUND_STATUS_{status.name}") for status in Status}
STATUS_OF = {stored: status for status, stored in STORED_STATUS.items()}


def is_on_time(time: datetime, now: datetime) -> bool:
    return now < time + INTERVAL


def next_round(session: Session, latest: Published, controls: Sequence[Control]) -> int:
    """The next that is neither suspended nor in the lunch break. It may be past the session's last."""
    number = session.round_at(latest.time) + 1 if latest.time else 0
    while (controls or number in session.lunch) and number <= session.last_round:
        control = in_force(controls, session.time_of(number))
        if number not in session.lunch and (control is None or control.kind is not ControlKind.SUSPEND):
            break
        number += 1
    return number


def round_event(
    index: OpenedIndex,
    playback: "Playback",
    number: int,
    opened: bool,
    controls: Sequence[Control],
    silent: bool,
) -> Event:
    """With everything but `on_time`."""
    session = playback.session
    time = session.time_of(number)
    control = in_force(controls, time)
    kind = control.kind if control else None
    result = index.round(playback.prices_at(number), time - session.opens, opened, kind, silent)
    event = Event(day=session.day.isoformat())
    published = event.levels_published
    published.time.seconds = int(time.timestamp())
    published.ticks_since.seconds = int(session.starts.timestamp())
    published.ticks_first, published.ticks_through = playback.first, playback.through
    published.status = STORED_STATUS[result.status]
    published.opened, published.untraded = result.opened, result.untraded
    if silent:
        published.silent = True
    for series, level in result.levels.items():
        published.levels.add(series=series, exact=plain(level))
    return event


def publish(commit: Commit, state: IndexState, playback: "Playback", through: int) -> list[Event]:
    """The opened day's rounds that are still missing, through the one with this number."""
    from indexledger.ledger.live.silence import Silence  # numpy is slow to load.

    open_days, session, code = commit.view.kept(OpenDays), playback.session, state.code
    controls, latest = open_days.controls().get(code, ()), open_days.published(code, session.day)
    index, stream, events = open_days.opened(state), index_stream(code), []
    silence, alerts = Silence(open_days, index, playback), commit.view.alerts
    series = commit.view.market.definition(code).series if alerts.open else ()
    unconfirmed = series and alerts.unconfirmed_now(code, session.day, series)
    while (number := next_round(session, latest, controls)) <= through:
        silent, time = latest.opened and bool(silence.at_round(number)), session.time_of(number)
        event = round_event(index, playback, number, latest.opened, controls, silent)
        if unconfirmed:
            event.unconfirmed.extend(unconfirmed)
        event.levels_published.on_time = is_on_time(time, commit.now)
        commit.append(stream, event)
        latest = open_days.latest[code] = Published(session.day, time, event.levels_published.opened)
        events.append(event)
    return events
