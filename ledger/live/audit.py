"""Rounds and last trades, worked out again from the ticks that were known when they were recorded."""

from datetime import date

import numpy as np

from indexledger.domain.errors import Refusal
from indexledger.domain.facts.kinds import LastTrade, LateTrade
from indexledger.domain.index.events import DayClosed
from indexledger.domain.index.state import IndexState
from indexledger.domain.intraday.controls import Control
from indexledger.domain.timestamps import moment_of, utc_day
from indexledger.ledger.events.codec import decode
from indexledger.ledger.live.closing import ticks_of
from indexledger.ledger.live.late_trades import first_close, unrecorded_late_trades
from indexledger.ledger.live.open_days import OpenDays, Published, read_controls
from indexledger.ledger.live.rounds import STATUS_OF, is_on_time, next_round, round_event
from indexledger.ledger.live.silence import Silence
from indexledger.ledger.ticks.packing import is_narrow, unpack
from indexledger.ledger.view import LedgerView
from indexledger.projections.streams import index_of
from indexledger.v1.events_pb2 import Event
from indexledger.v1.live_pb2 import LevelsPublished


class LiveAudit:
    """The view stands just before each event that is checked."""

    def __init__(self, view: LedgerView) -> None:
        self._view, self._open_days = view, view.kept(OpenDays)
        self._controls: dict[str, tuple[int, list[Control]]] = {}
        self._last_trades: tuple[object, dict[str, LastTrade]] | None = None

    def check(self, event: Event) -> str | None:
        """What differs, if anything."""
        try:
            match event.WhichOneof("payload"):
                case "levels_published":
                    return self._round(event)
                case "ticks_recorded":
                    self._open_days.note_ticks(event)
                    return _block(event)
                case "trades_cancelled":
                    self._open_days.note_ticks(event)
                    return self._cancellations(event)
                case "fact_recorded" if event.fact_recorded.fact.HasField("last_trade"):
                    return self._last_trade(event)
                case "fact_recorded" if event.fact_recorded.fact.HasField("late_trade"):
                    return self._late_trade(event)
        except (Refusal, ValueError, IndexError, ArithmeticError) as problem:
            return f"it cannot be worked out again: {problem}"
        return None

    def _round(self, event: Event) -> str | None:
        code, day, recorded = index_of(event.stream), date.fromisoformat(event.day), event.levels_published
        open_days, state, time = (
            self._open_days,
            self._view.state(code),
            moment_of(recorded.time.ToNanoseconds()),
        )
        name = f"the round of {code} at {time.isoformat()}"
        if state.opened != day or not state.closed:
            return f"{name} is of a day that was not open"
        if problem := _late_trade_left_out(open_days, state):
            return problem
        session = open_days.session(self._view.market.definition(code).calendar, day)
        controls, latest = self._controls_at(code, event.version), open_days.published(code, day)
        open_days.latest[code] = Published(day, time, recorded.opened)
        number = next_round(session, latest, controls)
        if number > session.last_round or time != session.time_of(number):
            return f"{name} is not the one that was due next"
        index, playback = open_days.opened(state), open_days.playback(session)
        silent = latest.opened and bool(Silence(open_days, index, playback).at_round(number))
        expected = round_event(index, playback, number, latest.opened, controls, silent)
        # A record time can run ahead of the clock that set `on_time`, but never behind it.
        recorded_at = moment_of(event.recorded_at.ToNanoseconds())
        if recorded_at < time:
            return f"{name} was recorded before its time"
        expected.levels_published.on_time = recorded.on_time or is_on_time(time, recorded_at)
        return (
            None
            if recorded == expected.levels_published
            else _difference(name, recorded, expected.levels_published)
        )

    def _controls_at(self, code: str, version: int) -> list[Control]:
        """They are read again only if something stands between two rounds in the index's stream."""
        earlier, controls = self._controls.get(code, (-1, []))
        if earlier != version - 1:
            controls = read_controls(self._view, code).get(code, [])
        self._controls[code] = (version, controls)
        return controls

    def _last_trade(self, event: Event) -> str | None:
        trade = decode(event.fact_recorded.fact.last_trade, LastTrade)
        playback = self._open_days.playback(self._open_days.session(trade.calendar, trade.date))
        basis = playback, playback.through, playback.screened_origins()
        if self._last_trades is None or self._last_trades[0] != basis:
            self._last_trades = basis, playback.last_trades()
        expected = self._last_trades[1].get(trade.instrument)
        if expected == (None if event.fact_recorded.withdrawn else trade):
            return None
        found = f"one at {expected.price} at {expected.time.isoformat()}" if expected else "none"
        name = f"the last trade of {trade.instrument} on {trade.date}"
        return f"{name} is at {trade.price}, but the ticks give {found}"

    def _late_trade(self, event: Event) -> str | None:
        trade = decode(event.fact_recorded.fact.late_trade, LateTrade)
        name = f"the late trade of {trade.instrument} on {trade.date}"
        closed = self._view.connection.scalar(first_close(trade.index, trade.counts_on))
        if trade.date >= trade.counts_on or (closed and closed < event.position):
            return f"{name} cannot count on {trade.counts_on}"
        playback = self._open_days.playback(self._open_days.session(trade.calendar, trade.date))
        last = playback.last_trades().get(trade.instrument)
        is_last = last is not None and LateTrade.of(last, trade.index, trade.counts_on) == trade
        if is_last == event.fact_recorded.withdrawn:
            return f"{name} at {trade.price} is {'still' if is_last else 'not'} the last that the ticks give"
        return None

    def _cancellations(self, event: Event) -> str | None:
        for given in event.trades_cancelled.trades:
            trades = unpack(self._view.reader.event(given.block).ticks_recorded)
            trade, time = trades.trade(given.row), trades.time[given.row]
            if (trade.instrument, trade.trade_id, time) != (given.instrument, given.trade_id, given.time):
                return f"the cancelled trade {given.trade_id} of {given.instrument} is not where it says"
        return None


def trade_left_out(view: LedgerView, state: IndexState, close: DayClosed) -> str | None:
    """A close reads its trades from facts, so it recalculates just as well with one of those missing."""
    open_days = view.kept(OpenDays)
    if problem := _late_trade_left_out(open_days, state):
        return problem
    if not (close.stale or close.from_trades) or not (playback := ticks_of(open_days, state.code, close.day)):
        return None
    closes, trades = view.market.closes(close.day), playback.last_trades()
    for holding, price in zip(state.basket.holdings, close.prices, strict=True):
        name = holding.instrument
        if not holding.suspended_on and name not in closes:
            traded = trades[name].price if name in trades else None
            if traded != (price if name in close.from_trades else None):
                return (
                    f"{name} has no official close, and the last trade in its ticks is: {traded or 'none'}."
                )
    return None


def _late_trade_left_out(open_days: OpenDays, state: IndexState) -> str | None:
    new, gone = unrecorded_late_trades(open_days, state)
    for trade in (*new, *gone):
        fault = "is left out" if new else "no longer counts"
        return f"the late trade of {trade.instrument} on {trade.date} at {trade.price} {fault}."
    return None


def _block(event: Event) -> str | None:
    block = event.ticks_recorded
    trades = unpack(block)
    if trades.span != (block.first_time, block.last_time):
        return "its ticks are not of the times that it states"
    if {str(utc_day(block.first_time)), str(utc_day(block.last_time))} != {event.day}:
        return "its ticks are not of the day that it states"
    floor = np.asarray(block.floors, np.int64)[trades.instrument]
    if block.narrow and not ((trades.price >= floor).all() and is_narrow(trades.price - floor, floor)):
        return "its prices lie further apart than it states"
    return "it holds a price that is not above zero" if trades.price.min() <= 0 else None


def _difference(name: str, recorded: LevelsPublished, expected: LevelsPublished) -> str:
    ours, theirs = ({level.series: level.exact for level in p.levels} for p in (expected, recorded))
    for series in {**ours, **theirs}:
        if ours.get(series) != theirs.get(series):
            given, found = theirs.get(series, "no level"), ours.get(series, "none")
            return f"{name} has {given} for {series}, but the ticks give {found}"
    if recorded.status != expected.status:
        return (
            f"{name} is {STATUS_OF.get(recorded.status)}, but the rules make it {STATUS_OF[expected.status]}"
        )
    fields = [
        f.name for f in expected.DESCRIPTOR.fields if getattr(recorded, f.name) != getattr(expected, f.name)
    ]
    return f"{name} differs from its recalculation in {', '.join(fields) or 'its encoding'}"
