"""The handlers of the ledger service. Importing this registers them all; slow modules load on first use."""

from indexledger.api.handlers import (
    accounts,
    alerts,
    attention,
    compositions,
    corrections,
    events,
    evidence,
    imports,
    levels,
    overview,
    recoveries,
    reports,
    reviews,
    running,
    streams,
)

__all__ = [
    "accounts",
    "alerts",
    "attention",
    "compositions",
    "corrections",
    "events",
    "evidence",
    "imports",
    "levels",
    "overview",
    "recoveries",
    "reports",
    "reviews",
    "running",
    "streams",
]
