"""A pack's tables, made from its own events. Their columns and wording are part of its format."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from itertools import zip_longest
from typing import Any

from indexledger.domain.arithmetic import ONE, exactly, plain, published
from indexledger.domain.checks.alerts import Alert
from indexledger.domain.facts.describe import describe
from indexledger.domain.facts.kinds import UNDATED, Edition
from indexledger.domain.market.currency import Fx, RateUsed
from indexledger.domain.text import guarded
from indexledger.domain.timestamps import moment_at
from indexledger.ledger.events.payloads import fact_version
from indexledger.ledger.evidence.sections import Section
from indexledger.ledger.live.reads import levels_of
from indexledger.ledger.packs.closes import CloseVersion
from indexledger.ledger.packs.completeness import Findings
from indexledger.ledger.packs.scope import Period, Scope
from indexledger.ledger.view import LedgerView
from indexledger.projections.catalog import catalog
from indexledger.projections.divisors import divisor_history
from indexledger.projections.levels import closes
from indexledger.projections.streams import index_stream
from indexledger.v1.events_pb2 import Event

Rows = Iterator[Sequence[Any]]


def readable_tables(scope: Scope, found: Findings) -> dict[str, bytes]:
    view, period, versions = scope.view(), scope.period, found.versions
    tables = {
        "levels": level_rows(view, period),
        "constituents": _constituents([version for version in versions if version.stands]),
        "replaced_constituents": _constituents([version for version in versions if not version.stands]),
        "rates": _rates(versions),
        "dividends": _dividends(versions),
        "divisors": _divisors(view, period),
        "facts": fact_rows(view, period),
        "corrections": _corrections(found),
        "alerts": alert_rows(view, period),
        "editions": _editions(view, period),
        "keys": _keys(found),
    }
    if period.intraday:
        tables["rounds"] = _rounds(scope)
    with exactly():
        return {f"tables/{name}.csv": as_csv(rows) for name, rows in tables.items()}


def heading(columns: str) -> list[str]:
    return columns.split()


def _cell(value: Any) -> str:
    if isinstance(value, Decimal):
        return plain(value)
    if isinstance(value, bool):
        return str(value).lower()
    return guarded(value) if isinstance(value, str) else "" if value is None else str(value)


def as_csv(rows: Iterable[Sequence[Any]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_cell, row) for row in rows)
    return text.getvalue().encode()


def differing_row(found: bytes, expected: bytes) -> int | None:
    """The first in which their cells differ, counting the heading as row 1."""

    def rows(table: bytes) -> Iterator[list[str]]:
        for row in csv.reader(io.StringIO(table.decode(), newline="")):
            # A guard's apostrophe is no part of a value, and 1.0.0 put it in other places.
            yield [cell.lstrip("'") for cell in row]

    pairs = zip_longest(rows(found), rows(expected)) if found != expected else ()
    return next((number for number, (one, other) in enumerate(pairs, 1) if one != other), None)


def level_rows(view: LedgerView, period: Period) -> Rows:
    yield "series", "date", "level", "exact", "status", "stands", "correction", "position", "recorded_at"
    for series in view.market.definition(period.code).series:
        for day in closes(view.connection, view.position, series, period.first, period.last):
            for close in day.versions:
                figures = (str(published(close.exact)), close.exact, close.status)
                origin = (close.correction or "", close.position, moment_at(close.recorded_at).isoformat())
                yield series, close.day, *figures, str(day.stands and close is day.latest).lower(), *origin


def _fx(source: str, target: str, rates: Sequence[RateUsed]) -> Decimal:
    """What one unit of a currency is worth in another."""
    return Fx({used.currency: used for used in rates}.__getitem__).convert(ONE, source, target)


def _constituents(versions: Sequence[CloseVersion]) -> Rows:
    yield heading(
        "date instrument shares free_float capping price currency price_date divisor fx close_position"
    )
    for version in versions:
        state = version.state
        for h in state.holdings:
            price = h.price, h.currency, state.stale.get(h.instrument, version.day)
            rest = state.divisor, _fx(h.currency, version.index.currency, state.rates), version.event.position
            yield version.day, h.instrument, h.shares, h.free_float, h.capping, *price, *rest


def _rates(versions: Sequence[CloseVersion]) -> Rows:
    yield heading("date use series rate_date value stand_in close_position stands")
    for version in versions:
        uses = [("close", used) for used in version.close.rates]
        uses += [("adjustment", used) for adjustment in version.adjustments for used in adjustment.rates]
        uses += [("dividend", used) for dividend in version.dividends for used in dividend.payout.rates]
        close = version.event.position, version.stands
        for use, used in dict.fromkeys(uses):
            yield version.day, use, used.rate.series, used.rate.date, used.rate.value, used.stand_in, *close
        for use, rate in version.series_rates:
            yield version.day, use, rate.series, rate.date, rate.value, None, *close


def _dividends(versions: Sequence[CloseVersion]) -> Rows:
    terms = "date instrument type ex_date amount currency fx units country tax_rate"
    yield heading(f"{terms} value divisor close_position stands")
    for version in versions:
        for payout, amount, currency, tax_rate in version.dividends:
            action, fx = payout.action, _fx(currency, version.index.currency, payout.rates)
            paid = action.instrument, action.type, action.ex_date, amount, currency, fx, payout.units
            close = version.state.divisor, version.event.position, version.stands
            yield version.day, *paid, payout.country, tax_rate, payout.value, *close


def _divisors(view: LedgerView, period: Period) -> Rows:
    """The divisors that stand, from the one with which the period begins."""
    changes = divisor_history(view.connection, view.position, period.code, last=period.last)
    start = max((at for at, change in enumerate(changes) if change.effective < period.first), default=0)
    yield heading("effective divisor cause detail value_before value_after position instrument")
    for d in changes[start:]:
        yield (
            d.effective,
            d.divisor,
            d.cause,
            d.detail,
            d.value_before,
            d.value_after,
            d.position,
            d.instrument,
        )


def fact_rows(view: LedgerView, period: Period) -> Rows:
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


def _who_and_when(event: Event | None) -> tuple[str, str]:
    return (event.actor.account, event.recorded_at.ToJsonString()) if event else ("", "")


def _corrections(found: Findings) -> Rows:
    decided = "approved_by approved_at outcome reason approver_reason change"
    yield heading(f"correction {decided} proposed_by proposed_at status rejected_by rejected_at")
    for correction in found.corrections:
        last, status = correction.events[-1], correction.status
        reasons = (
            correction.proposal.correction_proposed.reason,
            last.correction_applied.approver_reason or last.correction_rejected.reason,
        )
        approval = *_who_and_when(last if status == "applied" else None), last.correction_applied.outcome
        rest = (
            *_who_and_when(correction.proposal),
            status,
            *_who_and_when(last if status == "rejected" else None),
        )
        for change in correction.report.changes:
            yield correction.id, *approval, *reasons, change.description, *rest


def _editions(view: LedgerView, period: Period) -> Rows:
    yield heading("edition after_close position recorded_at account correction")
    editions = view.market.store.fact_year(Edition.kind, UNDATED.year).by_day.get(UNDATED, {})
    versions = sorted((v for some in editions.values() for v in some), key=lambda version: version.position)
    for version in versions:
        after = next((last.day for last in version.fact.after if last.index == period.code), None)
        account, time = _who_and_when(view.reader.event(version.position))
        yield version.fact.number, after, version.position, time, account, version.correction or None


def _keys(found: Findings) -> Rows:
    retirement = "retired_position retired_by retired_reason"
    yield heading(f"public_key state endorsed_by position introduced_by reason {retirement}")
    for key in found.keys.by_key.values():
        introduced = key.endorsed_by.hex(), key.position, key.introduced_by, key.reason
        yield (
            key.public_key.hex(),
            key.state,
            *introduced,
            key.retired_position or None,
            key.retired_by,
            key.retired_reason,
        )


def _rounds(scope: Scope) -> Rows:
    """Every version of each intraday level."""
    stream = index_stream(scope.period.code)
    yield heading("series time level exact status correction position")
    for event in scope.events(Section(stream, f"rounds {day}") for day in scope.period.intraday):
        for level in levels_of(event):
            figures = str(published(level.exact)), level.exact, level.status
            yield level.series, level.time.isoformat(), *figures, level.correction or None, level.position


def alerts_of(view: LedgerView, period: Period) -> list[Alert]:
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


def alert_rows(view: LedgerView, period: Period) -> Rows:
    yield heading("id check action instrument date state description position settled_by reason")
    for alert in alerts_of(view, period):
        found = alert.finding
        account = view.reader.event(alert.settled_at).actor.account if alert.settled_at else ""
        head = alert.id, found.check, alert.action, found.instrument, found.day, alert.state
        yield *head, found.description, alert.position, account, alert.reason
