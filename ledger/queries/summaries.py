"""Each event in one line."""

from collections.abc import Callable, Iterable, Sequence
from datetime import UTC
from decimal import Decimal
from typing import Any

from indexledger.domain.arithmetic import plain
from indexledger.domain.facts.describe import describe
from indexledger.domain.facts.kinds import Action
from indexledger.ledger.events.codec import decode
from indexledger.ledger.events.payloads import decode_fact
from indexledger.ledger.queries.levels import rounded
from indexledger.projections.catalog import FACT_KINDS
from indexledger.v1.events_pb2 import Event
from indexledger.v1.live_pb2 import ControlKind, RoundStatus

SHOWN = 6
LONGEST = 400


def listed(items: Iterable[str]) -> str:
    names = list(items)
    return ", ".join(names[:SHOWN]) + (f" and {len(names) - SHOWN} more" if len(names) > SHOWN else "")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def control_name(kind: ControlKind.ValueType) -> str:
    return ControlKind.Name(kind).removeprefix("CONTROL_KIND_").lower()


def _levels(payload: Any) -> str:
    return listed(
        f"{level.series} {rounded(Decimal(level.exact))}" for level in payload.levels if level.exact
    )


def _moves(joiners: Sequence[str], leavers: Iterable[str]) -> str:
    parts = (
        f"{word}: {names}" for word, group in (("in", joiners), ("out", leavers)) if (names := listed(group))
    )
    return "; ".join(parts) or "no change of members"


def _review(verb: str) -> Callable[[Any], str]:
    return lambda p: f"The review of {p.effective} {verb} ({_moves(p.joiners, p.leavers)})"


def _prices(p: Any) -> str:
    closes = listed(f"{name} {close}" for name, close in zip(p.instruments, p.closes, strict=True))
    return f"{'Withdrew' if p.withdrawn else 'Recorded'} {counted(len(p.closes), 'close')}: {closes}"


def _impact(p: Any) -> str:
    return f"up to {float(p.report.max_impact_bp or 0):.2f} bp on {listed(p.report.affected) or 'no series'}"


def _round(p: Any) -> str:
    status = RoundStatus.Name(p.status).removeprefix("ROUND_STATUS_").lower()
    return f"Published at {p.time.ToDatetime(UTC):%H:%M:%S} UTC ({status}): {_levels(p)}"


_EFFECTS = {
    "noticed": "bears on {}, which has yet to close {}",
    "held": "holds {} at {}",
    "flagged": "flags {} on {}",
    "lasting": "flags {} from {}",
    "lifted": "no longer bears on {} from {}",
}
_SUMMARIES: dict[str, Callable[[Any], str]] = {
    "ledger_created": lambda p: f"Created the ledger {p.ledger_id}, in format {p.format_version}",
    "file_imported": lambda p: f"Read {p.kind} from {p.name} (SHA-256 {p.sha256[:12]})",
    "fact_recorded": lambda p: f"{'Withdrew' if p.withdrawn else 'Recorded'} {describe(decode_fact(p.fact))}",
    "prices_recorded": _prices,
    "warning_recorded": lambda p: f"Warning: {p.text}",
    "day_opened": lambda p: "Opened" + (f", with {counted(len(p.payouts), 'dividend')}" if p.payouts else ""),
    "action_applied": lambda p: f"Applied the {decode(p.action, Action)}: {p.treatment}",
    "divisor_changed": lambda p: (
        f"The divisor is {plain(Decimal(p.divisor))} from {p.effective}, for {p.detail}"
    ),
    "composition_changed": lambda p: (
        f"{counted(len(p.holdings), 'constituent')} from {p.effective} ({_moves(p.joined, sorted(p.left))})"
    ),
    "day_closed": lambda p: f"Closed{' (indicative)' if p.indicative else ''}: {_levels(p)}",
    "steps_replayed": lambda p: (
        f"Replayed {counted(len(p.steps), 'step')}, {p.steps[0].day} to {p.steps[-1].day}"
    ),
    "index_rebased": lambda p: "Took on a correction's prices and rates",
    "levels_rescaled": lambda p: f"Rebased {listed(sorted(p.factors))}, to go on from: {_levels(p)}",
    "ending_announced": lambda p: (
        f"Told subscribers that {p.ending.series} "
        + ("goes on" if p.withdrawn else f"ends after {p.ending.after_close}")
    ),
    "review_decided": _review("was decided"),
    "selection_announced": _review("was announced"),
    "selection_revised": lambda p: f"The review of {p.effective} was revised: {p.reason}",
    "shares_set": lambda p: f"The review of {p.effective} got its shares",
    "weights_announced": _review("got its final weights"),
    "pending_adjusted": lambda p: f"The review of {p.effective} was adjusted for {p.cause}",
    "family_adjusted": lambda p: "Adjusted the members that it assumes for its relatives",
    "review_effected": _review("took effect"),
    "correction_proposed": lambda p: f"Proposed a correction of {_impact(p)}: {p.reason}",
    "correction_reassessed": lambda p: f"Replayed the correction again: {_impact(p)}",
    "correction_applied": lambda p: f"Approved the correction ({p.outcome}), {_impact(p)}: {p.reason}",
    "correction_rejected": lambda p: f"Rejected the correction: {p.reason or 'no reason given'}",
    "correction_taken": lambda p: f"Took the correction ({p.outcome}), which applies from {p.applies_from}",
    "ticks_recorded": lambda p: f"Recorded {counted(p.count, 'trade')} in {listed(p.instruments)}",
    "rates_quoted": lambda p: f"Recorded quotes for {listed(sorted({q.currency for q in p.quotes}))}",
    "trades_cancelled": lambda p: (
        f"Cancelled{' or amended' * any(t.amended.price for t in p.trades)} "
        f"{listed(f'{t.instrument} {t.trade_id}' for t in p.trades)}"
    ),
    "input_disregarded": lambda p: f"Disregarded {counted(len(p.inputs), 'input')}: {p.inputs[0].reason}",
    "levels_published": _round,
    "publication_controlled": lambda p: f"Ordered {control_name(p.kind)}: {p.reason}",
    "end_of_day_sent": lambda p: (
        f"Sent the end-of-day file of {p.index}{p.recipients and ' to '}{p.recipients}"
    ),
    "alert_raised": lambda p: f"Raised alert {p.alert} ({p.finding.check}): {p.finding.description}",
    "alert_reached": lambda p: f"Alert {p.alert} ({p.check}) {_EFFECTS[p.effect].format(p.index, p.day)}",
    "alert_confirmed": lambda p: f"Confirmed the input of alert {p.alert} ({p.check}): {p.reason}",
    "alert_resolved": lambda p: f"Resolved alert {p.alert} ({p.check}): {p.reason}",
    "recovery_recorded": lambda p: f"Went on from position {p.kept_position}, after a {p.cause}",
    "recovery_confirmed": lambda p: (
        f"Confirmed that recovery {p.recovery} lost nothing beyond {p.lost_through}"
    ),
    "key_introduced": lambda p: f"Introduced the signing key {p.public_key.hex()}",
    "key_retired": lambda p: f"Retired the signing key {p.public_key.hex()}: {p.reason}",
    "account_created": lambda p: f"Created the account {p.account}, as {p.role}",
    "account_changed": lambda p: f"The account {p.account} is now {p.role}",
    "token_issued": lambda p: f"Issued the token {p.token_id} to {p.account}",
    "token_revoked": lambda p: f"Revoked the token {p.token_id} of {p.account}",
}


def summary_of(event: Event) -> str:
    name = event.WhichOneof("payload") or ""
    text = (
        _SUMMARIES[name](getattr(event, name)) if name in _SUMMARIES else name.replace("_", " ").capitalize()
    )
    line = " ".join(text.split())
    return line if len(line) <= LONGEST else f"{line[: LONGEST - 4]} ..."


def fact_kind(event: Event) -> str:
    if event.HasField("prices_recorded"):
        return "prices"
    return FACT_KINDS.get(event.fact_recorded.fact.WhichOneof("fact") or "", "")
