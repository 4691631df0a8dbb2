"""The tables of a pack in the first format, which is that of release 1.0.0."""

from indexledger.domain.index.events import Phase, Step
from indexledger.ledger.packs.scope import Period, Scope
from indexledger.ledger.packs.tables import (
    Rows,
    alert_rows,
    alerts_of,
    as_csv,
    fact_rows,
    heading,
    level_rows,
)
from indexledger.ledger.view import LedgerView
from indexledger.projections.catalog import catalog
from indexledger.projections.divisors import divisor_history
from indexledger.projections.levels import closes


def format_1_tables(scope: Scope) -> dict[str, bytes]:
    view, period = scope.view(), scope.period
    tables = {
        "levels": level_rows,
        "constituents": _constituents,
        "divisors": _divisors,
        "facts": fact_rows,
        "corrections": _corrections,
    }
    if alerts_of(view, period):
        tables["alerts"] = alert_rows
    return {f"tables/{name}.csv": as_csv(rows(view, period)) for name, rows in tables.items()}


def _constituents(view: LedgerView, period: Period) -> Rows:
    yield heading("date instrument shares free_float capping price currency price_date divisor")
    for day in closes(view.connection, view.position, period.code, period.first, period.last):
        state = view.state_at(period.code, Step(day.first.day, Phase.CLOSE))
        for h in state.holdings if day.stands else ():
            price = (h.price, h.currency, state.stale.get(h.instrument, state.closed))
            yield state.closed, h.instrument, h.shares, h.free_float, h.capping, *price, state.divisor


def _divisors(view: LedgerView, period: Period) -> Rows:
    yield "effective", "divisor", "cause", "detail", "value_before", "value_after", "position"
    for d in divisor_history(view.connection, view.position, period.code, last=period.last):
        yield d.effective, d.divisor, d.cause, d.detail, d.value_before, d.value_after, d.position


def _corrections(view: LedgerView, period: Period) -> Rows:
    yield "correction", "approved_by", "approved_at", "outcome", "reason", "approver_reason", "change"
    for event in view.reader.where(catalog.c.name == "correction_applied"):
        applied = event.correction_applied
        origin = (event.correction, event.actor.account, event.recorded_at.ToJsonString())
        for change in applied.report.changes:
            yield *origin, applied.outcome, applied.reason, applied.approver_reason, change.description
