"""What Prometheus reads of every server. The writer adds the trading day's. None holds a level or a price."""

import ssl
from collections.abc import Callable
from itertools import product

from prometheus_client import CollectorRegistry, Counter, Gauge, ProcessCollector, start_http_server

from indexledger.api.server.settings import Settings
from indexledger.client.addresses import is_loopback, join_address, split_address
from indexledger.domain.checks.alerts import Alerts
from indexledger.domain.checks.findings import Check
from indexledger.domain.errors import Unavailable


class Metrics:
    def __init__(self) -> None:
        self.registry = CollectorRegistry()
        ProcessCollector(registry=self.registry)
        self.position = self._gauge("position", "The last position that this server has seen.")
        self.writer = self._gauge("writer", "1 while this server is the writer.")
        self.database_up = self._gauge("database_up", "1 while the database answers.")
        self.subscribers = self._gauge("subscribers", "Open subscriptions.")
        self.lag = self._gauge("subscriber_lag_positions", "How far the slowest subscriber is behind.")
        self.admin_until = self._gauge("admin_expiry_seconds", "When the last valid admin token expires.")
        self._alerts = Gauge(
            "indexledger_open_alerts", "Alerts that are open.", ["check", "action"], registry=self.registry
        )
        self.calls = Counter(
            "indexledger_calls", "Calls that have ended.", ["call", "outcome"], registry=self.registry
        )

    def _gauge(self, name: str, meaning: str) -> Gauge:
        return Gauge(f"indexledger_{name}", meaning, registry=self.registry)

    def count_alerts(self, alerts: Alerts) -> None:
        found = [(alert.finding.check, alert.action) for alert in alerts.open.values()]
        for labels in product(Check, ("flag", "hold")):
            self._alerts.labels(*labels).set(found.count(labels))

    def expose(self, address: str, settings: Settings) -> tuple[str, Callable[[], None]]:
        """Serve them over HTTP, or beyond loopback HTTPS. Returns the address, and how to stop."""
        host, port = split_address(address)
        files = (None, None) if is_loopback(host) else (str(settings.certificate), str(settings.private_key))
        try:
            server, _ = start_http_server(port, host, self.registry, *files)
        except (OSError, ssl.SSLError) as error:
            raise Unavailable(
                f"Cannot serve metrics on {address}: {error.strerror}. Name another port."
            ) from None

        def stop() -> None:
            server.shutdown()
            server.server_close()

        return join_address(host, server.server_port), stop
