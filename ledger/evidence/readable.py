"""The tables of an evidence pack, made from the pack's own events."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from typing import Any

from indexledger.domain.arithmetic import plain, published
from indexledger.domain.checks.alerts import Alert
from indexledger.domain.facts.describe import describe
from indexledger.domain.index.events import Phase, Step
from indexledger.domain.text import guarded
from indexledger.domain.timestamps import moment_at
from indexledger.ledger.events.payloads import fact_version
from indexledger.ledger.evidence.period import Period
from indexledger.ledger.view import LedgerView
from indexledger.projections.catalog import catalog
from indexledger.projections.divisors import divisor_history
from indexledger.projections.levels import closes

Rows = Iterator[Sequence[Any]]


def readable_tables(view: LedgerView, period: Period) -> dict[str, bytes]:
    tables = {
        "levels": _levels,
        "constituents": _constituents,
        "divisors": _divisors,
        "facts": _facts,
        "corrections": _corrections,
    }
    if _alerts_of(view, period):  # Packs from before there were alerts have no such table.
        tables["alerts"] = _alerts
    return {f"tables/{name}.csv": _csv(rows(view, period)) for name, rows in tables.items()}


def _cell(value: Any) -> str:
    if isinstance(value, Decimal):
        return plain(value)
    return guarded(value) if isinstance(value, str) else str(value)


def _csv(rows: Iterable[Sequence[Any]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_cell, row) for row in rows)
    return text.getvalue().encode()


def same_table(found: bytes, expected: bytes) -> bool:
    """By their cells. A guard's apostrophe is no part of a value, and 1.0.0 put it in other places."""

    def cells(table: bytes) -> list[list[str]]:
        return [
            [cell.lstrip("'") for cell in row] for row in csv.reader(io.StringIO(table.decode(), newline=""))
        ]

    try:
        return found == expected or cells(found) == cells(expected)
    except (csv.Error, UnicodeDecodeError):
        return False


def _levels(view: LedgerView, period: Period) -> Rows:
    yield "series", "date", "level", "exact", "status", "stands", "correction", "position", "recorded_at"
    for series in view.market.definition(period.code).series:
        for day in closes(view.connection, view.position, series, period.first, period.last):
            for close in day.versions:
                figures = (str(published(close.exact)), close.exact, close.status)
                origin = (close.correction or "", close.position, moment_at(close.recorded_at).isoformat())
                yield series, close.day, *figures, str(day.stands and close is day.latest).lower(), *origin


def _constituents(view: LedgerView, period: Period) -> Rows:
    yield (
        "date",
        "instrument",
        "shares",
        "free_float",
        "capping",
        "price",
        "currency",
        "price_date",
        "divisor",
    )
    for day in closes(view.connection, view.position, period.code, period.first, period.last):
        state = view.state_at(period.code, Step(day.first.day, Phase.CLOSE))
        for h in state.holdings if day.stands else ():
            price = (h.price, h.currency, state.stale.get(h.instrument, state.closed))
            yield state.closed, h.instrument, h.shares, h.free_float, h.capping, *price, state.divisor


def _divisors(view: LedgerView, period: Period) -> Rows:
    yield "effective", "divisor", "cause", "detail", "value_before", "value_after", "position"
    for d in divisor_history(view.connection, view.position, period.code, last=period.last):
        yield d.effective, d.divisor, d.cause, d.detail, d.value_before, d.value_after, d.position


def _facts(view: LedgerView, period: Period) -> Rows:
    yield "position", "recorded_at", "account", "role", "kind", "fact", "withdrawn", "correction"
    for event in view.reader.where(catalog.c.name == "fact_recorded"):
        version = fact_version(event)
        origin = (event.position, event.recorded_at.ToJsonString(), event.actor.account, event.actor.role)
        yield (
            *origin,
            version.fact.kind,
            describe(version.fact),
            str(version.withdrawn).lower(),
            event.correction or "",
        )


def _corrections(view: LedgerView, period: Period) -> Rows:
    yield "correction", "approved_by", "approved_at", "outcome", "reason", "approver_reason", "change"
    for event in view.reader.where(catalog.c.name == "correction_applied"):
        applied = event.correction_applied
        origin = (event.correction, event.actor.account, event.recorded_at.ToJsonString())
        for change in applied.report.changes:
            yield *origin, applied.outcome, applied.reason, applied.approver_reason, change.description


def _alerts_of(view: LedgerView, period: Period) -> list[Alert]:
    return [
        alert
        for alert in view.alerts.by_id.values()
        if period.code in alert.indices
        and (
            period.first <= alert.finding.day <= period.last
            or any(
                s.index == period.code and s.first <= period.last and s.last >= period.first
                for s in alert.spans
            )
        )
    ]


def _alerts(view: LedgerView, period: Period) -> Rows:
    yield (
        "id",
        "check",
        "action",
        "instrument",
        "date",
        "state",
        "description",
        "position",
        "settled_by",
        "reason",
    )
    for alert in _alerts_of(view, period):
        found = alert.finding
        account = view.reader.event(alert.settled_at).actor.account if alert.settled_at else ""
        head = alert.id, found.check, alert.action, found.instrument, found.day, alert.state
        yield *head, found.description, alert.position, account, alert.reason
