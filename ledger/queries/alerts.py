"""Alerts, as they are shown."""

from collections.abc import Callable

from indexledger.domain.checks.alerts import Alert
from indexledger.domain.checks.wording import with_remedies
from indexledger.ledger.events.codec import encode
from indexledger.ledger.view import LedgerView
from indexledger.v1 import alerts_pb2 as pb


def alert_of(view: LedgerView, alert: Alert, may_see: Callable[[str], bool] = bool) -> pb.Alert:
    finding = alert.finding
    shown = pb.Alert(
        id=alert.id,
        check=finding.check,
        action=alert.action,
        instrument=finding.instrument,
        date=str(finding.day),
        state=alert.state,
        description=with_remedies(alert),
        indices=sorted(filter(may_see, alert.indices)),
        spans=[encode(span, pb.AlertSpan()) for span in alert.spans if may_see(span.index)],
        figures=finding.figures,
        position=alert.position,
        reason=alert.reason,
        finding=finding.description,
        kinds=finding.kinds,
    )
    if alert.settled_at:
        event = view.reader.event(alert.settled_at)
        shown.settled_by = event.actor.account
        shown.settled_at.CopyFrom(event.recorded_at)
    return shown
