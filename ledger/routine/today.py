"""How far an index has come with the day in hand, and its next step."""

from dataclasses import replace
from datetime import date, datetime

from indexledger.domain.checks.alerts import Alert, Effect
from indexledger.domain.errors import Stopped
from indexledger.domain.facts.definition import Definition
from indexledger.domain.facts.kinds import OutsideLevel
from indexledger.domain.index.events import Phase, Step
from indexledger.domain.steps.engine import has_ended, next_day
from indexledger.ledger.calculation import steps
from indexledger.ledger.queries.alerts import alert_of
from indexledger.ledger.queries.lateness import KEPT_CURRENT, is_kept_current
from indexledger.ledger.queries.levels import latest_closes, level_of, unconfirmed_days
from indexledger.ledger.routine.deliveries import latest_delivery
from indexledger.ledger.routine.inputs import inputs_of
from indexledger.ledger.view import LedgerView
from indexledger.v1.routine_pb2 import IndexDay

ALERTS_SHOWN = 20


def today_of(view: LedgerView, index: Definition, now: datetime) -> IndexDay | None:
    """None for an index that has ended, once there has been time to send its last file."""
    code, state = index.code, view.state(index.code)
    line = IndexDay(index=code, name=index.on(state.day or index.base_date).name, needs=_needs(view, index))
    alerts = [alert for alert in view.alerts.open.values() if code in alert.indices]
    alerts.sort(key=lambda alert: not _holds(alert, code))
    line.open_alerts = len(alerts)
    line.alerts.extend(alert_of(view, alert) for alert in alerts[:ALERTS_SHOWN])
    for history in latest_closes(view, code, date.max, 1):
        line.close.CopyFrom(level_of(history, history.latest, unconfirmed_days(view, code)))
    if state.closed and (delivery := latest_delivery(view, code, state.closed)):
        line.delivery.CopyFrom(delivery)
    try:
        if not has_ended(state, view.market):
            line.next_date = str(day := next_day(state, view.market))
            if not state.closed or _is_under_way(view, index, day, now):
                line.date = line.next_date
                _add_inputs(view, index, day, line)
        elif not state.closed or now.date() - state.closed > KEPT_CURRENT:
            return None
    except Stopped as problem:  # Its calendar has run out.
        line.stop = str(problem)
    if state.closed and not line.date:
        line.date, line.closed = str(state.closed), True
        line.inputs.extend(inputs_of(view, index, view.state_at(code, Step(state.closed, Phase.OPEN))))
    line.next_step = _next_step(line, alerts)
    return line


def _needs(view: LedgerView, index: Definition) -> list[str]:
    needed = set(index.needs)
    for other in reversed(definitions := view.definitions()):
        needed |= other.needs if other.code in needed else frozenset()
    return [other.code for other in definitions if other.code in needed]


def _holds(alert: Alert, code: str) -> bool:
    reach = alert.waits(code)
    return bool(reach and reach.effect is Effect.HELD)


def _is_under_way(view: LedgerView, index: Definition, day: date, now: datetime) -> bool:
    """In a ledger of history every session is over, so there only the day's inputs tell."""
    state, market = view.state(index.code), view.market
    if state.opened or not state.members.isdisjoint(market.closes(day)):
        return True
    if index.underlying_index and (view.state(index.underlying_index).closed or date.min) >= day:
        return True
    if index.underlying and market.get(OutsideLevel, day, index.underlying):
        return True
    return now >= market.calendar(index.calendar).session(day)[0] and is_kept_current(view, state)


def _add_inputs(view: LedgerView, index: Definition, day: date, line: IndexDay) -> None:
    try:
        _, opened = (steps.previewed_opening if index.needs else steps.opening)(view, index.code)
    except Stopped as problem:
        line.stop, opened = str(problem), replace(view.state(index.code), opened=day)
    if opened.members or index.underlying:
        line.inputs.extend(inputs_of(view, index, opened))


def _next_step(line: IndexDay, alerts: list[Alert]) -> str:
    if any(_holds(alert, line.index) for alert in alerts):
        return "alert"
    if not line.closed:
        lacks = any(each.lacking and each.kind != "close" for each in line.inputs)
        return "load" if lacks or line.stop else "close"
    if any(alert.covers(line.index, date.fromisoformat(line.date)) for alert in alerts):
        return "alert"
    return "" if line.HasField("delivery") and not line.delivery.outdated else "send"
