"""Trades that came after their day had closed, put on record for the day on which they count."""

from collections.abc import Collection, Iterator
from datetime import date
from typing import Any

from sqlalchemy import Select, func, select

from indexledger.domain.facts.calendar import ONE_DAY
from indexledger.domain.facts.kinds import LateTrade
from indexledger.domain.index.events import Phase
from indexledger.domain.index.state import IndexState
from indexledger.domain.intraday.late_trades import is_newest
from indexledger.domain.intraday.session import Session
from indexledger.ledger.commit import Commit
from indexledger.ledger.events.fact_events import fact_event
from indexledger.ledger.live.open_days import NEVER, OpenDays
from indexledger.ledger.ticks import stored
from indexledger.projections.catalog import IS_STEP, catalog
from indexledger.projections.streams import index_stream


def first_close(code: str, day: date) -> Select[Any]:
    """The position at which a day's close was first published."""
    step = catalog.c.day == str(day), catalog.c.phase == int(Phase.CLOSE)
    return select(func.min(catalog.c.position + 0)).where(
        IS_STEP, catalog.c.stream == index_stream(code), *step
    )


def record_late_trades(commit: Commit, open_days: OpenDays, state: IndexState) -> None:
    """Before the opened day's next round, or its close."""
    new, gone = unrecorded_late_trades(open_days, state)
    if events := [*map(fact_event, new), *(fact_event(trade, withdrawn=True) for trade in gone)]:
        commit.record_calendars()
        commit.record_facts(events)


def unrecorded_late_trades(open_days: OpenDays, state: IndexState) -> tuple[list[LateTrade], list[LateTrade]]:
    """Those that count and are not on record, and those on record that no longer count."""
    if not state.closed or (oldest := open_days.oldest_arrival(state.code)) == NEVER:
        return [], []
    market, day = open_days.view.market, state.opened
    assert day
    calendar = market.definition(state.code).calendar
    if oldest > open_days.session(calendar, state.closed).span[1]:
        return [], []
    known = {trade.instrument: trade for trade in market.on(LateTrade, day) if trade.index == state.code}
    late = {trade.instrument: trade for trade in _late_trades(open_days, state, calendar, known.values())}
    new = [trade for name, trade in late.items() if known.get(name) != trade]
    return new, [trade for name, trade in known.items() if name not in late]


def _late_trades(
    open_days: OpenDays, state: IndexState, calendar: str, known: Collection[LateTrade]
) -> Iterator[LateTrade]:
    """Oldest first. What came before the last close has had its turn."""
    view = open_days.view
    assert state.opened and state.closed
    sessions = list(_sessions(open_days, state, calendar, [trade.date for trade in known]))
    if not sessions or not (latest := view.reader.last_tick()):
        return
    closed_at = next((at for (at,) in view.reader.rows(first_close(state.code, state.closed)) if at), 0)
    if not closed_at or latest < closed_at:
        return
    for session in sessions:
        if stored.entries(view, session.span, closed_at):
            playback = open_days.playback(session)
            arrived = playback.last_recorded_after(closed_at)
            for name, last in playback.last_trades().items():
                trade = LateTrade.of(last, state.code, state.opened)
                if trade in known or (name in arrived and is_newest(trade, state, view.market)):
                    yield trade


def _sessions(open_days: OpenDays, state: IndexState, calendar: str, days: list[date]) -> Iterator[Session]:
    """From that of the oldest price that a trade could replace, through the last one closed."""
    assert state.closed
    market = open_days.view.market
    closes = market.closes(state.closed)
    waiting = (h.instrument for h in state.basket.holdings if not h.suspended_on)
    days = days + [state.stale.get(name, state.closed) for name in waiting if name not in closes]
    day = min(days, default=date.max)
    while day <= state.closed:
        if market.calendar(calendar).is_open(day):
            yield open_days.session(calendar, day)
        day += ONE_DAY
