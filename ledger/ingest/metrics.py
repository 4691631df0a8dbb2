"""What ingest shows to Prometheus."""

from prometheus_client import CollectorRegistry, Counter, Gauge


class IngestMetrics:
    def __init__(self, registry: CollectorRegistry | None) -> None:
        self.inputs = Counter(
            "indexledger_ingested",
            "Inputs from feeds, by what became of them.",
            ["result"],
            registry=registry,
        )
        self.waiting = Gauge("indexledger_ingest_queue", "Batches waiting for a commit.", registry=registry)
