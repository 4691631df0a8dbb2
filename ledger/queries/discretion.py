"""Every use of judgement and every input that was disregarded, with who and why."""

from collections.abc import Iterator
from datetime import date
from typing import Any

from sqlalchemy import or_, select

from indexledger.domain.checks.findings import Check
from indexledger.domain.facts.definition import Definition
from indexledger.domain.facts.describe import describe, describe_change
from indexledger.domain.facts.kinds import Fact, Judgement, JudgementType, LastTrade, Trade
from indexledger.domain.facts.policy import DEFAULT_POLICY, Policy
from indexledger.domain.index.events import DayClosed
from indexledger.domain.market.versions import Version
from indexledger.ledger.alerts.resolving import LATER_CLOSES
from indexledger.ledger.corrections.proposals import correction
from indexledger.ledger.events.codec import decode
from indexledger.ledger.events.payloads import decode_fact, fact_version, price_block
from indexledger.ledger.queries.changes import replaced
from indexledger.ledger.queries.corrections import indices_in
from indexledger.ledger.queries.search import before_commit
from indexledger.ledger.queries.summaries import control_name
from indexledger.ledger.view import LedgerView
from indexledger.projections.catalog import catalog
from indexledger.projections.levels import levels
from indexledger.projections.streams import index_of
from indexledger.v1.audit_pb2 import AuditEntry
from indexledger.v1.events_pb2 import Event
from indexledger.v1.live_pb2 import InputKind

MAY_JUDGE = or_(
    catalog.c.fact_kind.in_((Judgement.kind, Definition.kind, Policy.kind)),
    catalog.c.name.in_(("correction_applied", "publication_controlled", "alert_raised", "alert_confirmed")),
    catalog.c.position.in_(select(levels.c.position).where(levels.c.indicative)),
)
MAY_DISREGARD = or_(
    catalog.c.name.in_(("input_disregarded", "trades_cancelled", "correction_applied", "alert_raised")),
    (catalog.c.name == "alert_resolved") & (catalog.c.correction == 0),
    catalog.c.name.in_(("fact_recorded", "prices_recorded")) & (catalog.c.correction == 0),
    catalog.c.fact_kind == Judgement.kind,
)


def _entry(event: Event, kind: str, description: str, reason: str, **own: Any) -> AuditEntry:
    shared = {"date": event.day, "index": index_of(event.stream)}
    return AuditEntry(
        position=event.position,
        recorded_at=event.recorded_at,
        actor=event.actor,
        kind=kind,
        description=description,
        reason=reason,
        correction=event.correction,
        **shared | own,
    )


def judgements_in(view: LedgerView, event: Event, code: str = "") -> Iterator[AuditEntry]:
    """With a code, those about that index or about all."""
    if code and index_of(event.stream) not in ("", code):
        return
    match event.WhichOneof("payload"):
        case "fact_recorded":
            yield from _decided(view, event, decode_fact(event.fact_recorded.fact))
        case "alert_confirmed":
            yield from _of_alert(view, event, code, event.alert_confirmed.alert, event.alert_confirmed.reason)
        case "alert_raised" if event.alert_raised.finding.check == Check.INVESTIGATION:
            raised = event.alert_raised
            yield from _of_alert(view, event, code, raised.alert, raised.finding.figures["reason"])
        case "publication_controlled":
            control = event.publication_controlled
            yield _entry(event, "control", control_name(control.kind).replace("_", " "), control.reason)
        case "day_closed" if not event.replayed and decode(event.day_closed, DayClosed).is_gap:
            yield _entry(event, "gap_close", "closed on the last prices", "no constituent had a price")
        case "correction_applied" if not code or code in indices_in(event.correction_applied.report):
            applied = event.correction_applied
            if applied.outcome != applied.report.outcome:
                text = f"chose {applied.outcome} over the policy's {applied.report.outcome}"
                yield _entry(event, "policy_override", text, applied.approver_reason)
            if applied.intraday:
                text = "had intraday levels restated"
                yield _entry(event, "policy_override", text, applied.approver_reason or applied.reason)


def _of_alert(view: LedgerView, event: Event, code: str, number: int, reason: str) -> Iterator[AuditEntry]:
    alert = view.alerts.by_id[number]
    if not code or code in alert.indices:
        kind = "confirmation" if event.HasField("alert_confirmed") else "investigation"
        text, name = f"alert {number}: {alert.finding.description}", alert.finding.instrument
        index = code or (next(iter(alert.indices)) if len(alert.indices) == 1 else "")
        yield _entry(event, kind, text, reason, instrument=name, index=index)


def _decided(view: LedgerView, event: Event, fact: Fact) -> Iterator[AuditEntry]:
    reason = event.fact_recorded.reason
    if event.correction:
        reason = correction(view, event.correction).proposal.correction_proposed.reason
    match fact:
        case Judgement() if event.fact_recorded.withdrawn:
            yield _entry(event, fact.type, describe_change(fact, None), reason, instrument=fact.instrument)
        case Judgement():
            yield _entry(event, fact.type, describe(fact), fact.reason, instrument=fact.instrument)
        case Policy() if fact.start != DEFAULT_POLICY.start:
            rows = "; ".join(f"{row}: {row.outcome}, by {row.approver}" for row in fact.rows)
            yield _entry(event, "policy", f"the correction policy from {fact.start} is: {rows}", reason)
        case Definition() if isinstance(old := replaced(view, fact, event.position), Definition):
            starts = [v.start for v in fact.versions if v.start and v not in old.versions]
            day = min(starts, default=event.recorded_at.ToDatetime().date())
            kind = "definition" if old.versions == fact.versions else "rule_version"
            yield _entry(event, kind, describe_change(old, fact), reason, date=str(day))


def disregarded_in(view: LedgerView, event: Event) -> Iterator[AuditEntry]:
    match event.WhichOneof("payload"):
        case "input_disregarded":
            for given in event.input_disregarded.inputs:
                what = InputKind.Name(given.kind).removeprefix("INPUT_KIND_").lower()
                parts = (
                    what,
                    given.trade_id,
                    given.name and f"in {given.name}",
                    given.value and f"at {given.value}",
                )
                text = " ".join(filter(None, parts))
                yield _entry(event, "rejected_input", f"the {text}", given.reason, instrument=given.name)
        case "alert_raised" if (found := event.alert_raised.finding).check == Check.TRADE:
            text = f"the trade in {found.instrument} at {found.figures['price']}"
            reason = (
                f"alert {event.alert_raised.alert}: the last accepted price was {found.figures['expected']}"
            )
            yield _entry(event, "trade_set_aside", text, reason, instrument=found.instrument)
        case "alert_resolved" if not event.correction:
            yield from _superseded_after_alert(view, event)
        case "trades_cancelled":
            for trade in event.trades_cancelled.trades:
                text = f"the trade {trade.trade_id} in {trade.instrument}"
                what = f"amended it to {trade.amended.price}" if trade.amended.price else "cancelled it"
                yield _entry(event, "cancelled_trade", text, f"its feed {what}", instrument=trade.instrument)
        case "correction_applied":
            for change in event.correction_applied.report.changes:
                if change.HasField("old") and change.old != change.new:
                    old = decode_fact(change.old)
                    gone = "cancelled_trade" if isinstance(old, Trade) else "withdrawn"
                    kind = "superseded" if change.HasField("new") else gone
                    yield _of_fact(event, kind, old, event.correction_applied.reason, change.description)
        case "prices_recorded" if event.prices_recorded.withdrawn:
            for version in _versions_in(event):
                yield _of_fact(event, "withdrawn", version.fact, "")
        case "fact_recorded" if event.fact_recorded.withdrawn:
            fact = decode_fact(event.fact_recorded.fact)
            if not event.correction and not isinstance(fact, LastTrade):
                yield _of_fact(event, "withdrawn", fact, event.fact_recorded.reason)
        case "fact_recorded" if event.fact_recorded.fact.judgement.type == JudgementType.DISREGARD_SPIKE:
            spike = event.fact_recorded.fact.judgement
            text = f"the trading in {spike.instrument} on {spike.date}"
            yield _entry(event, "disregarded_spike", text, spike.reason, instrument=spike.instrument)


def _superseded_after_alert(view: LedgerView, resolution: Event) -> Iterator[AuditEntry]:
    """The doubted values that an import replaced, which needs no correction while nothing rests on them."""
    alert = view.alerts.by_id[resolution.alert_resolved.alert]
    finding, at = alert.finding, resolution.position
    in_commit = catalog.c.position > before_commit(view.connection, at), catalog.c.position < at
    days = catalog.c.day.between(str(finding.day - LATER_CLOSES), str(finding.day))
    of_all = finding.instrument in ("", *alert.indices)
    for event in view.reader.where(*in_commit, days, catalog.c.fact_kind.in_(finding.kinds)):
        for version in _versions_in(event):
            new = version.fact
            if version.withdrawn or not (of_all or finding.instrument in (new.identity[1], *new.instruments)):
                continue
            if old := replaced(view, new, event.position):
                reason = f"alert {alert.id}: {finding.description}"
                yield _of_fact(resolution, "superseded", old, reason, describe_change(old, new))


def _versions_in(event: Event) -> list[Version[Fact]]:
    if event.HasField("fact_recorded"):
        return [fact_version(event)]
    block = price_block(event)
    return [block.version(name) for name in block.instruments]


def _of_fact(event: Event, kind: str, fact: Fact, reason: str, description: str = "") -> AuditEntry:
    day = event.recorded_at.ToDatetime().date() if fact.day == date.min else fact.day
    about = {
        "date": str(day),
        "instrument": getattr(fact, "instrument", ""),
        "index": getattr(fact, "index", ""),
    }
    return _entry(event, kind, description or describe(fact), reason, **about)
