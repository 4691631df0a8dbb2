"""What a running day shows to Prometheus."""

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram

_DELAYS = (0.1, 0.25, 0.5, 1, 1.5, 2, 3, 5, 10, 15, 60, 300)


class DayMetrics:
    def __init__(self, registry: CollectorRegistry | None) -> None:
        self.delay = Histogram(
            "indexledger_publication_delay_seconds",
            "From a round's own time until it was durable.",
            buckets=_DELAYS,
            registry=registry,
        )
        self.late = Counter("indexledger_late_rounds", "Rounds not published on time.", registry=registry)
        self.stale = Gauge(
            "indexledger_stale_prices", "Constituents with no trade today.", ["index"], registry=registry
        )
        self.problems = Gauge(
            "indexledger_stopped", "Indices and series that are stopped.", registry=registry
        )
