"""Applies the check `silence` to an index's day of ticks."""

from datetime import datetime, timedelta
from functools import cached_property
from typing import NamedTuple

import numpy as np

from indexledger.domain.checks.findings import Check
from indexledger.domain.checks.silence import ENOUGH_ROUNDS, ENOUGH_TRADES, Pace
from indexledger.domain.intraday.rounds import OpenedIndex
from indexledger.domain.intraday.session import INTERVAL, Session
from indexledger.domain.intraday.trades import Column
from indexledger.domain.timestamps import moment_of
from indexledger.ledger.live.open_days import OpenDays
from indexledger.ledger.ticks.playback import Playback

FIRST_MINUTES = timedelta(minutes=15)


class Silent(NamedTuple):
    since: datetime
    is_certain: bool = True  # If not, there were too few trades to tell a pace.


class Silence:
    """For the ticks that are on record now."""

    def __init__(self, open_days: OpenDays, index: OpenedIndex, playback: Playback) -> None:
        self._open_days, self._index, self._playback = open_days, index, playback
        self._table, self._session = playback.last_prices, playback.session
        self._rules = index.checks if index.checks and index.checks.is_on(Check.SILENCE) else None

    def at_round(self, number: int) -> Silent | None:
        names = self._index.trading
        if self._rules is None or self._table.has_traded(names, number):
            return None
        recent = range(number - 1, max(-1, number - self._rules.silence_seconds // INTERVAL.seconds), -1)
        if any(self._table.has_traded(names, row) for row in recent):
            return None
        times = self._table.trading_times(names, number)
        if not (last := int(times.max())):
            return None  # The index has not opened.
        session = self._session
        since = max(moment_of(last), session.opens)
        if session.lunch and number >= session.lunch.stop:
            since = max(since, session.time_of(session.lunch.stop))
        if (session.time_of(number) - since).total_seconds() < self._rules.silence_seconds:
            return None
        empty, today = session.rounds_between(self._table.row_of(last), number), _pace(session, times)
        is_unusual = bool(self._yesterday and self._yesterday.rules_out(empty))
        if not is_unusual and (today.rounds >= ENOUGH_ROUNDS or not self._yesterday):
            is_unusual = today.rules_out(empty) and self._has_enough(self._playback, times)
        return Silent(moment_of(last)) if is_unusual else None

    def at_close(self) -> Silent | None:
        if self._rules is None:
            return None
        times = self._table.trading_times(self._index.trading, self._table.auction)
        if times[-1].any() or not (last := int(times.max())):
            return None
        only_first_minutes = moment_of(last) < self._session.opens + FIRST_MINUTES
        doubt = Silent(moment_of(last), is_certain=False) if only_first_minutes else None
        return self.at_round(self._session.last_round) or doubt

    def _has_enough(self, playback: Playback, times: Column) -> bool:
        if (times > 0).sum() >= ENOUGH_TRADES:
            return True
        rows = np.flatnonzero(times.any(axis=1)).tolist()
        return sum(playback.count(self._index.trading, row) for row in rows) >= ENOUGH_TRADES

    @cached_property
    def _yesterday(self) -> Pace | None:
        closed = self._index.state.closed
        if not closed or not self._open_days.may_have_ticks(closed):
            return None
        # Only rounds have been written since, and looking past them would cost each index a query.
        session = self._open_days.session(self._session.calendar, closed)
        playback = self._open_days.playback(session, at_least=self._playback.known_at)
        times = playback.last_prices.trading_times(self._index.trading, playback.last_prices.auction)
        return _pace(playback.session, times) if self._has_enough(playback, times) else None


def _pace(session: Session, times: Column) -> Pace:
    rows = np.flatnonzero(times.any(axis=1))
    return Pace(max(len(rows), session.rounds_between(int(rows[0]), int(rows[-1])) + 1), len(rows))
