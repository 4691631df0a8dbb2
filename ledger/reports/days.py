"""What the reports ask about an index's days: which close a date stands for, and which facts it rested on."""

from collections.abc import Callable
from datetime import date

from indexledger.domain.errors import NotFound
from indexledger.domain.facts.calendar import NoTradingDays
from indexledger.domain.facts.definition import Definition
from indexledger.domain.facts.kinds import UNDATED, Instrument
from indexledger.domain.index.events import Step
from indexledger.domain.market.market import Market
from indexledger.ledger.queries.levels import closed_day, latest_closes, no_close
from indexledger.ledger.replay.history import recorded_deferrals
from indexledger.ledger.view import LedgerView

MaySee = Callable[[str], bool]  # Whether the caller may read an index.


def next_session(view: LedgerView, index: Definition, day: date) -> date:
    """The trading day after a day, or the end of time if the calendar stops there."""
    try:
        return view.market.calendar(index.calendar).after(day)
    except NoTradingDays:
        return date.max


def close_as_of(view: LedgerView, index: Definition, series: str, day: date | None) -> date:
    """The series' latest close, or a day's. A day with no trading stands for the close before it."""
    tip = closed_day(view, index, None)
    closed = next((close.latest.day for close in latest_closes(view, series, day or tip, 1)), None)
    if closed and (day in (None, closed) or (day and next_session(view, index, closed) > day)):
        return closed
    day = day or tip
    if day < index.base_date and not closed:
        raise NotFound(f"{series} has no close on {day}: the base date is {index.base_date}.")
    if closed == tip and day <= view.market.last_days(index.code).get(series, day):
        raise NotFound(f"{series} has no close on {day}: it is calculated through {tip}.")
    raise no_close(view, index, series, day)


class FactsAsUsed:
    """The facts that an index's steps rested on: without the corrections that left those steps alone."""

    def __init__(self, view: LedgerView, code: str) -> None:
        self._code, self._deferrals = code, recorded_deferrals(view, code)
        self._store, self._markets = view.market.store, {frozenset[int](): view.market}

    def at(self, step: Step) -> Market:
        hidden = frozenset(deferral.correction for deferral in self._deferrals if step <= deferral.through)
        if hidden not in self._markets:
            self._markets[hidden] = Market(self._store, hidden)
        return self._markets[hidden].for_day(self._code, step.day)


def company_on(market: Market, name: str, day: date) -> Instrument | None:
    known = market.get(Instrument, UNDATED, name)
    return known and known.on(day, market.identity_changes().get(name, ()))
