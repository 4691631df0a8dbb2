"""What a ledger says of its alerts."""

from indexledger.ledger.alerts import decisions
from indexledger.ledger.evidence.verification import verify
from indexledger.ledger.queries.alerts import alert_of
from indexledger.ledger.queries.levels import unconfirmed_days
from tests.desk import OPS
from tests.scenario import prices


def closes(day, **given):
    return prices(day, **{"A": 100, "B": 100, "C": 100} | given)


def alerts(desk, known_at=None):
    with desk.ledger.read(known_at) as view:
        return [alert_of(view, alert) for alert in view.alerts.by_id.values()]


def brief(desk, known_at=None):
    """`verify` must come to the same alerts."""
    verify(desk.ledger)
    return [f"{a.check} {a.action} {a.instrument or '-'} {a.state}" for a in alerts(desk, known_at)]


def unconfirmed(desk, series="X", known_at=None):
    with desk.ledger.read(known_at) as view:
        days = unconfirmed_days(view, series)
    return [day for day in desk.exact(series, known_at) if day in days]


def confirm(desk, *numbers, by=OPS, reason="the exchange agrees"):
    with desk.ledger.write(by) as commit:
        decisions.confirm(commit, numbers, reason)


def investigate(desk, first, series="X"):
    with desk.ledger.write(OPS) as commit:
        return decisions.investigate(commit, series, first, "a client doubts it")
