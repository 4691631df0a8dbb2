"""What Prometheus reads of every server. The writer adds the trading day's. None holds a level or a price."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import product

from prometheus_client import CollectorRegistry, Counter, Gauge, ProcessCollector
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from indexledger.domain.checks.alerts import Alerts
from indexledger.domain.checks.findings import Check
from indexledger.domain.errors import Unavailable
from indexledger.ledger.application import Ledger
from indexledger.ledger.queries.lateness import late_indices
from indexledger.ledger.recoveries import recoveries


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
        self.writes_up = self._gauge("writes_up", "0 while this server is the writer, and cannot write.")
        self.clock_trusted = self._gauge("clock_trusted", "0 while the clock has jumped.")
        self.certificate_until = self._gauge("certificate_expiry_seconds", "When it expires. 0 without TLS.")
        self.token_until = Gauge(
            "indexledger_token_expiry_seconds",
            "When its last token expires.",
            ["account"],
            registry=self.registry,
        )
        self.inbox = Counter(
            "indexledger_inbox_files", "Files taken in.", ["outcome"], registry=self.registry
        )
        for outcome in ("done", "refused"):  # An increase shows only from a sample before it.
            self.inbox.labels(outcome)
        self.outbox = self._gauge("outbox_waiting", "Files that cannot be made or delivered yet.")
        self.folder_up = Gauge(
            "indexledger_folder_up",
            "0 while the inbox or outbox cannot do its work.",
            ["folder"],
            registry=self.registry,
        )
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


class LedgerMetrics(Collector):
    """Read from the ledger at each scrape, so that any server can tell of a writer that has stopped."""

    def __init__(self, ledger: Ledger, is_up: Callable[[], bool]) -> None:
        self._ledger, self._is_up = ledger, is_up

    def collect(self) -> Iterator[GaugeMetricFamily]:
        late = GaugeMetricFamily(
            "indexledger_late_index",
            "1 while an index is stopped, overdue or idle.",
            labels=["index", "state"],
        )
        unconfirmed = GaugeMetricFamily(
            "indexledger_unconfirmed_recoveries", "Restores and promotions that no admin has confirmed."
        )
        if not self._is_up():
            return
        with suppress(Unavailable), self._ledger.read() as view:
            for found in late_indices(view, view.definitions(), self._ledger.clock()):
                late.add_metric([found.index, found.state], 1)
            known = recoveries(view.connection, view.position)
            unconfirmed.add_metric([], sum(not recovery.HasField("lost_through") for recovery in known))
        yield from (late, unconfirmed)
