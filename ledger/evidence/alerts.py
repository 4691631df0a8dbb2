"""Works out the alerts again, so that none can be dropped, settled or overridden unseen."""

from collections.abc import Sequence
from datetime import date

from indexledger.domain.checks.alerts import AlertConfirmed, AlertRaised, AlertResolved
from indexledger.domain.checks.findings import Check
from indexledger.domain.checks.raising import unmet
from indexledger.domain.errors import Refusal
from indexledger.domain.index.events import DayClosed, Outcome
from indexledger.domain.index.state import IndexState
from indexledger.domain.timestamps import moment_of
from indexledger.ledger.aggregates.alerts import decode_alert_event
from indexledger.ledger.alerts.checking import fired_at
from indexledger.ledger.alerts.decisions import require_second_person
from indexledger.ledger.alerts.resolving import is_answered, stands
from indexledger.ledger.commit import Caller
from indexledger.ledger.corrections.proposals import correction
from indexledger.ledger.events.payloads import step_of
from indexledger.ledger.live.closing import silence_at_close, ticks_of
from indexledger.ledger.live.open_days import OpenDays
from indexledger.ledger.view import LedgerView
from indexledger.projections.streams import index_of
from indexledger.v1.events_pb2 import Event


def follow_alert(view: LedgerView, event: Event, *, check: bool = True) -> None:
    """Move the view, which stands just before it, past an event of the alerts."""
    alerts, happened = view.alerts, decode_alert_event(event)
    if isinstance(happened, AlertRaised):
        if happened.alert != len(alerts.by_id) + 1:
            raise Refusal(f"alert {len(alerts.by_id) + 1} comes next.")
    elif (alert := alerts.by_id.get(happened.alert)) is None:
        raise Refusal(f"nobody raised alert {happened.alert}.")
    elif isinstance(happened, AlertConfirmed | AlertResolved) and check:
        if not alert.is_open or not happened.reason.strip() or happened.spans != alert.spans:
            raise Refusal(f"it does not settle alert {alert.id} as it stood, with a reason.")
        if isinstance(happened, AlertConfirmed):
            actor = event.actor
            if not event.correction:  # An approval is a second person's already.
                require_second_person(view, alert, Caller(actor.account, actor.role, actor.declared_locally))
        else:
            answered = event.correction and is_answered(alert, correction(view, event.correction).report)
            if alert.spans and not answered and stands(view, alert):
                raise Refusal(f"the input of alert {alert.id} was neither superseded nor corrected.")
    alerts.apply(happened, event.position)


def require_alerts(
    view: LedgerView, first: Event, outcomes: Sequence[Outcome], state: IndexState, *, ticks: bool
) -> None:
    """Each check that fires on a step must have its alert. Without `ticks`, no trades are read."""
    step, code = step_of(first), state.code
    # A record time is never behind the clock, so a close that is early by it was early.
    fired = fired_at(view, step, outcomes, state, moment_of(first.recorded_at.ToNanoseconds()), ticks=ticks)
    early = [each for each in fired if each.finding.check is Check.EARLY]
    flagged = (alert for alert in view.alerts.by_id.values() if alert.covers(code, step.day))
    if early and any(alert.finding.check is Check.EARLY for alert in flagged):
        # The clock's date, in its group, is not on record.
        fired = [each for each in fired if each not in early]
    if problem := unmet(view.alerts, code, fired):
        raise Refusal(problem)
    if isinstance(close := outcomes[0], DayClosed):
        require_marks(view, first)
        playback = ticks_of(view.kept(OpenDays), code, step.day) if close.from_trades else None
        silent = playback and close.trades_known_at and silence_at_close(view.kept(OpenDays), state, playback)
        if silent and silent.is_certain and not close.indicative:
            raise Refusal("its trades had stopped coming, so it is indicative.")


def require_marks(view: LedgerView, event: Event) -> None:
    """Fresh levels name the series that are unconfirmed."""
    code = index_of(event.stream)
    expected = view.alerts.unconfirmed_now(
        code, date.fromisoformat(event.day), view.market.definition(code).series
    )
    if list(event.unconfirmed) != expected:
        raise Refusal(f"the series that rest on an open alert are: {', '.join(expected) or 'none'}.")
