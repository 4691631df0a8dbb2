"""Who may see which event, and how much of it. Queries and subscriptions both ask here."""

from collections.abc import Callable, MutableSequence
from typing import Any, NamedTuple

from indexledger.api.calls import Call
from indexledger.domain.roles import ACCOUNT_READERS
from indexledger.ledger.aggregates.alerts import ALERT_EVENTS
from indexledger.ledger.queries.corrections import indices_in
from indexledger.ledger.view import LedgerView
from indexledger.projections.catalog import IS_STEP, catalog
from indexledger.projections.streams import index_of, index_stream
from indexledger.v1.corrections_pb2 import Change, ImpactReport
from indexledger.v1.events_pb2 import Event
from indexledger.v1.facts_pb2 import Fact, Judgement

ACCOUNT_EVENTS = frozenset({"account_created", "account_changed", "token_issued", "token_revoked"})
# Any reader of their index sees these. A kind that is named nowhere in this file is for insiders alone.
PUBLIC_EVENTS = frozenset(
    {
        *("ledger_created", "prices_recorded", "warning_recorded", "correction_taken", "steps_replayed"),
        *("day_opened", "action_applied", "divisor_changed", "composition_changed", "day_closed"),
        *("index_rebased", "selection_announced", "weights_announced", "review_effected"),
        *("ticks_recorded", "rates_quoted", "trades_cancelled", "input_disregarded"),
        *("levels_published", "publication_controlled", "ending_announced", "levels_rescaled"),
        *("recovery_recorded", "recovery_confirmed"),
        *ALERT_EVENTS,
    }
)
FOR_ONE_REVIEW = frozenset({"select", "deselect", "waive_update"})
FOR_NEXT_REVIEW = frozenset({"exclude", "continue_eligibility", "disregard_spike"})
SELECTION, WEIGHTS = 1, 2  # How much of a review is public.
_REDACTED = ("correction_applied", "review_decided", "selection_revised", "alert_confirmed", "alert_resolved")
_ANNOUNCES = {"selection_announced": SELECTION, "weights_announced": WEIGHTS, "review_effected": WEIGHTS}


class _Announcement(NamedTuple):
    effective: str
    extent: int
    day: str
    position: int


def is_public(event: Event) -> bool:
    """From the moment that it is recorded. A review's other events become so with its announcements."""
    name = event.WhichOneof("payload")
    if name in ("selection_revised", "pending_adjusted"):
        return bool(getattr(event, name).announced)
    if name == "correction_applied":  # One that alters nothing published may be about a review to come.
        return bool(event.correction_applied.report.affected)
    return name in PUBLIC_EVENTS


def visible(call: Call, event: Event) -> bool:
    """With no view to look up announcements in, so a review's workings stay hidden from outsiders."""
    return Visibility(call).sees(event)


def _keep(items: MutableSequence[Any], wanted: Callable[[Any], bool]) -> None:
    kept = [item for item in items if wanted(item)]
    if len(kept) < len(items):
        del items[:]
        items.extend(kept)


def index_named_by(fact: Fact) -> str:
    """The index that a fact is about, or "" if it is about none in particular."""
    name = fact.WhichOneof("fact")
    index: str = getattr(getattr(fact, name), "index", "") if name else ""
    return index or fact.definition.code


class Visibility:
    """With a view, a review's workings come into view once they are announced as known there."""

    def __init__(self, call: Call, view: LedgerView | None = None) -> None:
        self._call = call
        self._view = view
        self._announcements: dict[str, list[_Announcement]] = {}

    def sees(self, event: Event) -> bool:
        call, name = self._call, event.WhichOneof("payload")
        if name in ACCOUNT_EVENTS:
            return call.caller.role in ACCOUNT_READERS
        if call.is_insider:
            return True
        index = index_of(event.stream)
        if index and not call.may_see(index):
            return False
        if name == "correction_applied":
            return self._sees_notice(event)
        if name in ALERT_EVENTS:
            return self._sees_alert(event, name)
        if is_public(event):
            return True
        match name:
            case "fact_recorded":
                return self._sees_fact(event.fact_recorded.fact, event.position)
            case "file_imported":  # A file's name can give away what is in it.
                is_discreet = event.correction or event.file_imported.kind == "judgements"
                return call.indices is None and not is_discreet
            case "review_decided" | "selection_revised":
                return self.announced(index, getattr(event, name).effective) >= SELECTION
            case "shares_set" | "pending_adjusted":
                return self.announced(index, getattr(event, name).effective) >= WEIGHTS
        return False

    def _sees_alert(self, event: Event, name: str) -> bool:
        if self._call.indices is None:
            return True
        if name == "alert_reached":
            return self._call.may_see(event.alert_reached.index)
        alert = self._view and self._view.alerts.by_id.get(getattr(event, name).alert)
        return bool(alert and not self._call.indices.isdisjoint(alert.indices))

    def _sees_notice(self, event: Event) -> bool:
        report = event.correction_applied.report
        if self._call.indices is not None:
            return not self._call.indices.isdisjoint(indices_in(report))
        return is_public(event) or all(self._sees_change(change, event.position) for change in report.changes)

    def _sees_change(self, change: Change, position: int) -> bool:
        return self._sees_fact(change.new if change.HasField("new") else change.old, position)

    def announced(self, index: str, effective: str) -> int:
        return max((found.extent for found in self._of(index) if found.effective == effective), default=0)

    def redacted(self, event: Event) -> Event:
        """A visible event, less what the caller may not know. The one given is left as it is."""
        name = event.WhichOneof("payload")
        if self._call.is_insider or name not in _REDACTED:
            return event
        copy = Event()
        copy.CopyFrom(event)
        if name == "correction_applied":
            self._cut_down(copy.correction_applied.report, event.position)
        elif name in ALERT_EVENTS:
            _keep(getattr(copy, name).spans, lambda span: self._call.may_see(span.index))
        else:
            decision = getattr(copy, name)
            decision.ClearField("workings")  # They tell of the family's other indices.
            if self.announced(index_of(event.stream), decision.effective) < WEIGHTS:
                decision.ClearField("holdings")
        return copy

    def _cut_down(self, report: ImpactReport, position: int) -> None:
        """In place: the report of a correction that was applied at that position."""
        call = self._call
        _keep(report.changes, lambda change: self._sees_change(change, position))
        _keep(report.reviews, lambda r: call.may_see(r.index) and self.announced(r.index, r.effective) > 0)
        del report.notes[:]  # They are free text for the approver, about any index or review.
        del report.alerts[:]
        if call.caller.role == "subscriber":  # The inputs are not published.
            del report.changes[:]
        if not call.sees_compositions:
            del report.divisors[:], report.holdings[:], report.reviews[:]
        if call.indices is None:
            return
        for entries in (report.series, report.divisors, report.holdings):
            _keep(entries, lambda entry: call.may_see(entry.index))
        series = {entry.series for entry in report.series}
        _keep(report.levels, lambda level: level.series in series)
        _keep(report.affected, lambda code: code in series or call.may_see(code))
        impacts = (entry.max_impact_bp for entry in report.series if entry.max_impact_bp)
        report.max_impact_bp = max(impacts, key=float, default="0")

    def _sees_fact(self, fact: Fact, position: int) -> bool:
        index = index_named_by(fact)
        if index and not self._call.may_see(index):
            return False
        if fact.HasField("edition"):  # It names every index that was running.
            return all(self._call.may_see(last.index) for last in fact.edition.after)
        if fact.HasField("review_result"):
            return self.announced(index, fact.review_result.effective) >= WEIGHTS
        return not fact.HasField("judgement") or self._judgement_is_public(fact.judgement, position)

    def _judgement_is_public(self, judgement: Judgement, position: int) -> bool:
        """One that bears on a review is public with the first announcement that shows its effect."""
        if judgement.type not in FOR_ONE_REVIEW | FOR_NEXT_REVIEW:
            return True
        extent = WEIGHTS if judgement.type == "waive_update" else SELECTION
        known = [found for found in self._of(judgement.index) if found.extent >= extent]
        if judgement.type in FOR_ONE_REVIEW:
            return any(found.effective == judgement.date for found in known)
        # Those announced later were also decided later, unless the selection was public already.
        earlier = {found.effective for found in known if found.position < position}
        return any(found.effective not in earlier and found.day >= judgement.date for found in known)

    def _of(self, index: str) -> list[_Announcement]:
        """Of one index, or with "" of all."""
        if self._view is None:
            return []
        if index not in self._announcements:
            of_index = [catalog.c.stream == index_stream(index)] if index else []
            self._announcements[index] = [
                _Announcement(getattr(event, name).effective, _ANNOUNCES[name], event.day, event.position)
                for event in self._view.reader.where(IS_STEP, *of_index, catalog.c.name.in_(_ANNOUNCES))
                if (name := event.WhichOneof("payload"))
            ]
        return self._announcements[index]
