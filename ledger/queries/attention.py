"""What operations should look at."""

from collections.abc import Iterable, Iterator, Set
from contextlib import suppress
from datetime import datetime, timedelta

from indexledger.domain.checks.findings import Check
from indexledger.domain.facts.calendar import NoTradingDays
from indexledger.domain.facts.definition import Definition
from indexledger.domain.facts.describe import describe
from indexledger.domain.facts.kinds import ActionType, Price
from indexledger.domain.review.dates import coming_reviews
from indexledger.domain.steps.decisions import decisions_due
from indexledger.domain.steps.engine import has_ended
from indexledger.ledger.aggregates.accounts import Accounts
from indexledger.ledger.corrections.proposals import correction, correction_ids
from indexledger.ledger.live.controls import current_control
from indexledger.ledger.queries.actions import notices
from indexledger.ledger.queries.alerts import alert_of
from indexledger.ledger.queries.corrections import indices_in
from indexledger.ledger.queries.lateness import late_indices
from indexledger.ledger.recoveries import recoveries, what_to_do
from indexledger.ledger.view import LedgerView
from indexledger.v1.indices_pb2 import AttentionItem

ACTIONS_AHEAD = timedelta(days=14)
OWN = ("publication_control", "coming_review")  # Each index has its own, however alike they are.


def open_alerts(view: LedgerView, codes: Set[str]) -> Iterator[AttentionItem]:
    """Those that hold come first."""
    for alert in sorted(view.alerts.open.values(), key=lambda alert: not alert.has_held):
        if indices := sorted(codes & set(alert.indices)):
            shown = alert_of(view, alert)
            yield AttentionItem(
                kind="alert",
                index=indices[0],
                indices=indices,
                instrument=shown.instrument,
                date=shown.date,
                description=f"Alert {alert.id} ({shown.check}, {shown.action}): {shown.description}",
                alert=alert.id,
            )


def late(
    view: LedgerView, indices: list[Definition], now: datetime, with_causes: bool
) -> Iterator[AttentionItem]:
    """The late indices that no alert holds. Causes are optional: one can tell of an unannounced review."""
    held = {code for alert in view.alerts.open.values() if alert.has_held for code in alert.indices}
    for found in late_indices(view, [index for index in indices if index.code not in held], now):
        is_told = with_causes or found.state != "stopped"
        yield AttentionItem(
            kind=f"{found.state}_index",
            index=found.index,
            date=str(found.day or ""),
            description=found.description
            if is_told
            else f"{found.index} is stopped. Operations can see why.",
        )


def unconfirmed_recoveries(view: LedgerView) -> Iterator[AttentionItem]:
    for recovery in recoveries(view.connection, view.position):
        if not recovery.HasField("lost_through"):
            day = recovery.recorded_at.ToDatetime().date()
            yield AttentionItem(kind="recovery", date=str(day), description=what_to_do(recovery))


def ending_tokens(accounts: Accounts, now: datetime, only: str = "") -> Iterator[AttentionItem]:
    for name, token in accounts.last_tokens(now).items():
        if token.is_ending(now) and only in ("", name):
            text = (
                f"The token of {name} {'is' if token.expires_at > now else 'was'} valid until "
                f"{token.expires_at:%Y-%m-%d %H:%M} UTC. An admin can use: indexledger account rotate {name}"
            )
            yield AttentionItem(kind="expiry", date=str(token.expires_at.date()), description=text)


def one_for_each_cause(view: LedgerView, items: Iterable[AttentionItem]) -> list[AttentionItem]:
    """The same item of several indices becomes one, and an old price is left to what explains it."""
    merged: dict[object, AttentionItem] = {}
    for item in items:
        key = item.kind, item.instrument, item.date, item.description, item.index if item.kind in OWN else ""
        first = merged.setdefault(key, item)
        if item.index and item.index not in first.indices:
            first.indices.append(item.index)
    explained = {item.instrument for item in merged.values() if item.kind == "decision_due"}
    for finding in (view.alerts.by_id[item.alert].finding for item in merged.values() if item.alert):
        if finding.check in (Check.STALE, Check.COVERAGE) and finding.kinds[0] == Price.kind:
            explained |= {finding.instrument, *finding.figures}

    def is_told(item: AttentionItem) -> bool:
        is_halt = item.kind == "coming_action" and item.description.startswith(ActionType.SUSPENSION)
        return item.instrument in explained and (item.kind == "stale_price" or is_halt)

    return [item for item in merged.values() if not is_told(item)]


def open_proposals(view: LedgerView, code: str = "") -> Iterator[AttentionItem]:
    for number in correction_ids(view, "open"):
        found = correction(view, number)
        report, proposal = found.report, found.proposal
        if not code or code in indices_in(report):
            yield AttentionItem(
                kind="open_proposal",
                index=code,
                date=proposal.day,
                description=f"Correction {number} by {proposal.actor.account} waits for {report.approver} "
                f"({report.outcome}, up to {float(report.max_impact_bp):.2f} bp): "
                f"{proposal.correction_proposed.reason}",
                correction=number,
            )


def _is_over(view: LedgerView, index: Definition) -> bool:
    with suppress(NoTradingDays):
        return has_ended(view.state(index.code), view.market)
    return False


def decisions(view: LedgerView, index: Definition) -> Iterator[AttentionItem]:
    for due in () if _is_over(view, index) else decisions_due(view.state(index.code), view.market):
        yield AttentionItem(
            kind="decision_due",
            index=due.index,
            instrument=due.instrument,
            date=str(due.due),
            description=due.description,
            decision=due.kind,
        )


def outlook(view: LedgerView, index: Definition, now: datetime) -> Iterator[AttentionItem]:
    """What holds an index back, and what is ahead of it. None of it is confidential."""
    code, state = index.code, view.state(index.code)
    if _is_over(view, index):
        return
    if control := current_control(view, code, now):
        text = f"{control.kind.replace('_', ' ')}: {control.reason}"
        yield AttentionItem(
            kind="publication_control", index=code, date=str(control.since.date()), description=text
        )
    if state.day is None:
        return
    for level in state.levels:
        if level.stopped_on:
            text = state.stops[level.series]
            yield AttentionItem(
                kind="stopped_series", index=code, date=str(level.stopped_on), description=text
            )
    for name, since in state.stale.items():
        if name in state.members and not index.underlying:
            text = f"{name} still stands at its price of {since}"
            yield AttentionItem(
                kind="stale_price", index=code, instrument=name, date=str(since), description=text
            )
    if warning := view.market.calendar(index.calendar).warning(state.day, now.date()):
        yield AttentionItem(kind="calendar_ends", index=code, description=warning)
    with suppress(NoTradingDays):
        for dates in coming_reviews(index, view.market, state.day - timedelta(days=1), index.is_reviewed):
            text = f"The review effective {dates.effective} has its cut-off on {dates.cut_off}"
            yield AttentionItem(kind="coming_review", index=code, date=str(dates.effective), description=text)
    for action, _, _ in notices(view, [code], state.day, state.day + ACTIONS_AHEAD, held=True, coming=True):
        yield AttentionItem(
            kind="coming_action",
            index=code,
            instrument=action.instrument,
            date=str(action.ex_date),
            description=describe(action).removeprefix("the "),
        )
