"""The alerts aggregate: one stream holds them all, as one alert can reach many indices."""

from collections.abc import Iterable

from indexledger.domain.checks.alerts import (
    AlertConfirmed,
    AlertEvent,
    AlertRaised,
    AlertReached,
    AlertResolved,
    Alerts,
)
from indexledger.ledger.events.codec import decode, encode
from indexledger.ledger.events.events import MessageEvent
from indexledger.v1.events_pb2 import Event

ALERT_EVENTS: dict[str, type[AlertEvent]] = {
    "alert_raised": AlertRaised,
    "alert_reached": AlertReached,
    "alert_confirmed": AlertConfirmed,
    "alert_resolved": AlertResolved,
}
_NAMES = {kind: name for name, kind in ALERT_EVENTS.items()}


def encode_alert_event(happened: AlertEvent, event: Event) -> Event:
    encode(happened, getattr(event, _NAMES[type(happened)]))
    return event


def decode_alert_event(event: Event) -> AlertEvent:
    name = event.WhichOneof("payload") or ""
    return decode(getattr(event, name), ALERT_EVENTS[name])


def project_alerts(alerts: Alerts | None, events: Iterable[MessageEvent]) -> Alerts:
    alerts = alerts or Alerts()
    for event in events:
        alerts.apply(decode_alert_event(event.message), event.message.position)
    return alerts
