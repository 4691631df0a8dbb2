"""Indices that are behind the clock, and why."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from itertools import islice
from typing import Literal

from indexledger.domain.errors import Stopped
from indexledger.domain.facts.definition import Definition
from indexledger.domain.index.events import Phase, Step
from indexledger.domain.index.state import IndexState
from indexledger.domain.intraday.session import Session
from indexledger.domain.steps.closing import CloseOrder
from indexledger.domain.steps.engine import has_ended, next_day
from indexledger.ledger.calculation.steps import outcomes_of, previewed_opening
from indexledger.ledger.live.late_trades import first_close
from indexledger.ledger.live.open_days import read_controls, read_published
from indexledger.ledger.live.rounds import next_round
from indexledger.ledger.view import LedgerView

CLOSE_DUE = timedelta(hours=2)  # After the session.
ROUND_DUE = timedelta(minutes=1)
KEPT_CURRENT = timedelta(days=7)  # A close that was made later than this after its day is back-calculated.


@dataclass(frozen=True)
class Lateness:
    index: str
    # An idle index has not been kept current, so nobody may be waiting for it.
    state: Literal["stopped", "overdue", "idle"]
    day: date | None
    description: str


def late_indices(view: LedgerView, indices: list[Definition], now: datetime) -> Iterator[Lateness]:
    for index in indices:
        state, day = view.state(index.code), None
        try:
            if has_ended(state, view.market):
                continue
            day = state.opened or next_day(state, view.market)
            if found := _lateness(
                view, index, state, Session.of(view.market.calendar(index.calendar), day), now
            ):
                yield found
        except Stopped as problem:
            if state.closed or index.code not in view.market.last_days(index.code):  # Else it was given up.
                yield Lateness(index.code, "stopped", day, str(problem))


def _lateness(
    view: LedgerView, index: Definition, state: IndexState, session: Session, now: datetime
) -> Lateness | None:
    """Raises Stopped if that is what its next step would do."""
    code, day = index.code, session.day
    if now < session.opens:
        return None
    if now >= session.ends + CLOSE_DUE:
        _try_step(view, index, day, closing=True)
        if is_kept_current(view, state):
            return Lateness(code, "overdue", day, f"{code} has not closed {day}.")
        since = f"has no close after {state.closed}" if state.closed else "has not started"
        return Lateness(code, "idle", day, f"{code} {since}. To go on: indexledger calculate --through DATE")
    latest = read_published(view, code, day)
    if latest.time or (state.closed and read_published(view, code, state.closed).time):
        number = next_round(session, latest, read_controls(view, code).get(code, ()))
        if number <= session.last_round and now >= session.time_of(number) + ROUND_DUE:
            _try_step(view, index, day, closing=False)
            text = f"{code} has not published its round of {session.time_of(number):%H:%M:%S} UTC."
            return Lateness(code, "overdue", day, text)
    return None


def _try_step(view: LedgerView, index: Definition, day: date, *, closing: bool) -> None:
    """Raises Stopped if the day would stop. It is not tried while its inputs or other indices are awaited."""
    if any((view.state(other).closed or date.min) < day for other in index.needs if closing):
        return
    has_inputs = any(priced >= day for priced in islice(view.market.priced_days(date.max), 1))
    if has_inputs or not closing or index.underlying_index:
        _, opened = previewed_opening(view, index.code)
        if closing:
            outcomes_of(
                view,
                Step(day, Phase.CLOSE),
                opened,
                CloseOrder(bool(read_published(view, index.code, day).time)),
            )


def is_kept_current(view: LedgerView, state: IndexState) -> bool:
    if state.opened or not state.closed:
        return bool(state.opened)
    made = view.reader.event(view.connection.scalar(first_close(state.code, state.closed))).recorded_at
    return made.ToDatetime().date() - state.closed <= KEPT_CURRENT
