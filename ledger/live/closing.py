"""Before a close: records each company's last trade, and publishes the rounds that are still missing."""

from dataclasses import replace
from datetime import date
from typing import TYPE_CHECKING

from indexledger.domain.errors import Refusal, Stopped
from indexledger.domain.facts.kinds import LastTrade
from indexledger.domain.index.state import IndexState
from indexledger.domain.intraday.controls import ControlKind, in_force
from indexledger.domain.intraday.session import Session
from indexledger.domain.market.market import Market
from indexledger.domain.steps.closing import CloseOrder
from indexledger.domain.steps.engine import next_day
from indexledger.ledger.commit import Commit
from indexledger.ledger.events.fact_events import fact_event
from indexledger.ledger.live.late_trades import record_late_trades
from indexledger.ledger.live.open_days import OpenDays
from indexledger.ledger.live.rounds import publish

if TYPE_CHECKING:
    from indexledger.ledger.live.silence import Silent
    from indexledger.ledger.ticks.playback import Playback

_PLAIN_ORDERS = (CloseOrder(False), CloseOrder(True))


def _session(open_days: OpenDays, code: str, day: date) -> Session:
    return open_days.session(open_days.view.market.definition(code).calendar, day)


def ticks_of(open_days: OpenDays, code: str, day: date) -> "Playback | None":
    if not open_days.may_have_ticks(day) or open_days.view.market.definition(code).underlying:
        return None
    playback = open_days.playback(_session(open_days, code, day))
    return playback if playback.through or playback.corrected else None


def _record_last_trades(commit: Commit, playback: "Playback") -> None:
    """They are those of a whole market, so the indices that close on it share the work."""
    done: set[int] = commit.view.market.remembered((LastTrade, playback), set)
    if playback.revision in done:
        return
    session, last = playback.session, playback.last_trades()
    known = {
        t.instrument: t
        for t in commit.view.market.on(LastTrade, session.day)
        if t.calendar == session.calendar
    }
    events = [fact_event(trade) for name, trade in last.items() if known.get(name) != trade]
    events += [fact_event(trade, withdrawn=True) for name, trade in known.items() if name not in last]
    if events:
        commit.record_calendars()
        commit.record_facts(events)
    done.add(playback.revision)


def before_launch(commit: Commit, state: IndexState) -> None:
    """On the base date the first divisor needs the last trades already."""
    day = next_day(state, commit.view.market)
    playback = ticks_of(commit.view.kept(OpenDays), state.code, day)
    if playback and commit.now >= playback.session.ends:
        _record_last_trades(commit, playback)


def silence_at_close(open_days: OpenDays, state: IndexState, playback: "Playback") -> "Silent | None":
    from indexledger.ledger.live.silence import Silence  # numpy is slow to load.

    return Silence(open_days, open_days.opened(state), playback).at_close() if state.closed else None


def lacking_closes(state: IndexState, market: Market) -> list[str]:
    """The constituents whose market traded on the opened day, and that have no official close for it."""
    day = state.opened
    assert day

    def has_traded(name: str) -> bool:
        try:
            return market.calendar(market.instrument_on(name, day).market).is_open(day)
        except Refusal:  # We have no calendar for that market.
            return True

    closes = market.closes(day)
    trading = (holding.instrument for holding in state.basket.holdings if not holding.suspended_on)
    return [name for name in trading if name not in closes and has_traded(name)]


def close_order(commit: Commit, state: IndexState, allow_gaps: bool) -> CloseOrder:
    open_days, day, order = commit.view.kept(OpenDays), state.opened, _PLAIN_ORDERS[allow_gaps]
    assert day
    record_late_trades(commit, open_days, state)
    if controls := open_days.controls().get(state.code):
        control = in_force(controls, min(commit.now, _session(open_days, state.code, day).ends))
        order = replace(order, indicative=bool(control and control.kind is not ControlKind.DELAY_OPENING))
    if (playback := ticks_of(open_days, state.code, day)) is None:
        return order
    if commit.now >= playback.session.ends:
        _record_last_trades(commit, playback)
        silent = silence_at_close(open_days, state, playback)
        order = replace(order, silent=bool(silent and silent.is_certain))
    elif not state.members.isdisjoint(playback.traded()):
        closes = commit.view.market.closes(day)
        if any(not h.suspended_on and h.instrument not in closes for h in state.basket.holdings):
            raise Stopped(
                f"{state.code} stops at {day}: that day's trading has not ended, and not every constituent "
                f"has an official close. Trades count until {playback.session.ends:%H:%M} UTC."
            )
    return replace(order, trades_known_at=commit.position)


def finish(commit: Commit, state: IndexState) -> None:
    """Publish the rounds of the opened day that are still missing."""
    assert state.opened
    playback = ticks_of(commit.view.kept(OpenDays), state.code, state.opened)
    if playback and state.closed and not state.members.isdisjoint(playback.traded()):
        publish(commit, state, playback, playback.session.round_at(commit.now))
