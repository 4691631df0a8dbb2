"""Walks the log, and recalculates every outcome from what was known at the time."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date

from indexledger.domain.checks.raising import unmet
from indexledger.domain.editions import Fix
from indexledger.domain.errors import Corrupt, Refusal
from indexledger.domain.facts.kinds import Edition, Fact, LastTrade
from indexledger.domain.facts.policy import Remedy
from indexledger.domain.index.events import Step
from indexledger.domain.market.versions import PriceBlock, Version
from indexledger.ledger.aggregates.alerts import ALERT_EVENTS
from indexledger.ledger.alerts.replays import FiredByIndex, fired_in_catching_up
from indexledger.ledger.corrections import intraday
from indexledger.ledger.corrections.checks import newly_fired, to_raise
from indexledger.ledger.corrections.proposals import correction
from indexledger.ledger.corrections.settlement import Settlement, Trial
from indexledger.ledger.editions import adopted, adoption, predates
from indexledger.ledger.events.codec import decode
from indexledger.ledger.events.payloads import OUTCOMES, decode_fact, fact_version, price_block, step_of
from indexledger.ledger.evidence.keys import KEY_EVENTS, Keys
from indexledger.ledger.evidence.recalculation import (
    check_live,
    compare,
    follow_alert_event,
    follow_step,
    grouped_by_step,
    is_live,
    outcomes_in,
    unsupported,
)
from indexledger.ledger.imports.changes import recordings
from indexledger.ledger.imports.published import existing_series
from indexledger.ledger.live.audit import LiveAudit
from indexledger.ledger.replay.differences import caught_up, differences
from indexledger.ledger.replay.history import IndexReplay
from indexledger.ledger.view import LedgerView
from indexledger.projections.streams import ALERTS, KEYS, index_of
from indexledger.v1.events_pb2 import Event


@dataclass
class _Change:
    """The facts that one commit recorded, and what they call for in the history already published."""

    first: Event
    approval: Event | None = None
    versions: list[Version[Fact]] = field(default_factory=list)
    settlement: Settlement | None = None
    owed: set[tuple[str, object]] = field(default_factory=set)  # By index: what the commit has yet to record.
    replayed: set[str] = field(default_factory=set)  # The indices whose replay it has begun to record.
    rounds: list[Event] = field(default_factory=list)
    fired: FiredByIndex = field(default_factory=dict)


class Audit:
    """Checks the events after the view's position, and moves the view along."""

    def __init__(self, view: LedgerView, ledger_id: str) -> None:
        self.view, self._ledger_id = view, ledger_id
        self.closes = self.corrections = 0
        self.keys = Keys.of(view.reader)
        self._live = LiveAudit(self.view)
        self._change: _Change | None = None
        running = view.definitions() if view.position else ()
        self._latest_day = max(
            (view.state(index.code).day or date.min for index in running), default=date.min
        )

    def walk(self, events: Iterable[Event]) -> None:
        for group in grouped_by_step(events):
            event = group[0]
            self.view.reader.position = event.position - 1
            if self._change and self._change.first.recorded_at != event.recorded_at:
                self._conclude()
            try:
                self._check(group)
            except (KeyError, ValueError, ArithmeticError, AssertionError) as problem:
                raise unsupported(event, f"it is malformed ({type(problem).__name__}).") from problem
            self.view.reader.position = group[-1].position
        self._conclude()

    def _check(self, group: list[Event]) -> None:
        event = group[0]
        name = event.WhichOneof("payload")
        if name in ("fact_recorded", "prices_recorded"):
            self._fact(event)
        elif name == "correction_applied":
            self._approval(event)
        elif event.replayed or name in ("steps_replayed", "correction_taken"):
            self._replayed(group)
        elif event.phase:
            self._conclude()
            follow_step(self.view, group)
            self.closes += name == "day_closed"
            self._latest_day = max(self._latest_day, step_of(event).day)
        elif is_live(event):
            check_live(self.view, self._live, event)
        elif name in ALERT_EVENTS:
            self._alert(event)
        elif name in KEY_EVENTS or event.stream == KEYS:
            self._key(event)
        elif name in OUTCOMES:
            raise unsupported(event, "it belongs to no step.")

    def _key(self, event: Event) -> None:
        try:
            if event.stream != KEYS or event.WhichOneof("payload") not in KEY_EVENTS:
                raise Refusal("keys, and only keys, belong in the stream of the keys.")
            self.keys.require_possible(event, self._ledger_id)
        except Refusal as problem:
            raise unsupported(event, problem) from None
        self.keys.apply(event)

    def _alert(self, event: Event) -> None:
        if event.stream != ALERTS:
            raise unsupported(event, "it is not in the stream of the alerts.")
        if (change := self._change) and change.approval:
            self._settle(change)
        for code in change.replayed if change else ():
            self.view.forget(code)
        if event.correction and not (change and change.approval):
            raise unsupported(event, f"correction {event.correction} was not approved in that commit.")
        follow_alert_event(self.view, event)

    def _fact(self, event: Event) -> None:
        change = self._change = self._change or _Change(event)
        if event.correction != (change.approval.correction if change.approval else 0) and event.correction:
            raise unsupported(event, f"correction {event.correction} was not approved in that commit.")
        recorded = price_block(event) if event.HasField("prices_recorded") else fact_version(event)
        if isinstance(recorded, PriceBlock):
            if recorded.day <= self._latest_day or recorded.correction:
                change.versions += [recorded.version(name) for name in recorded.instruments]
        elif isinstance(edition := recorded.fact, Edition) and not event.correction:
            if recorded.withdrawn or edition.number <= adopted(self.view):
                raise unsupported(event, "an edition can only follow an earlier one.")
            if edition != adoption(self.view, edition.number):
                raise unsupported(event, "the edition does not begin after each index's last day.")
        elif isinstance(recorded.fact, LastTrade) and not event.correction:
            check_live(self.view, self._live, event)
        else:
            change.versions.append(recorded)
        self.view.market.store.learn(recorded)

    def _approval(self, event: Event) -> None:
        self._conclude()
        self._change = _Change(event, approval=event)
        self.corrections += 1
        try:
            proposal = correction(self.view, event.correction)
        except Refusal:
            raise unsupported(event, "nobody proposed it.") from None
        if proposal.status != "open" or proposal.proposal.actor.account == event.actor.account:
            raise unsupported(event, "it is not a second person's approval of an open proposal.")
        proposed = [change.new for change in proposal.proposal.correction_proposed.report.changes]
        if any(change.new not in proposed for change in event.correction_applied.report.changes):
            raise unsupported(event, "it applies values that were not proposed.")

    def _settle(self, change: _Change) -> Settlement:
        if change.settlement:
            return change.settlement
        facts = [version.fact for version in change.versions]
        try:
            trial = Trial(self.view, self.view.market.store, facts, correcting=bool(change.approval))
            if change.approval:
                change.settlement = self._settle_correction(change, change.approval, trial)
            else:
                for code, replayed in trial.replay.indices.items():
                    if day := differences(replayed, existing_series(self.view.market, code, facts)).first_day:
                        raise Refusal(f"it alters what {code} had published for {day}, with no correction.")
                change.settlement = Settlement(trial.replay, {})
                change.fired = fired_in_catching_up(trial.replay)
        except Refusal as problem:
            raise unsupported(change.first, problem) from None
        change.owed = {(code, "taken") for code in change.settlement.taken}
        replays = change.settlement.replay.indices
        change.owed |= {(code, "replay") for code, replayed in replays.items() if replayed.differing()}
        return change.settlement

    def _settle_correction(self, change: _Change, approval: Event, trial: Trial) -> Settlement:
        applied = approval.correction_applied
        approved = {
            pair
            for entry in applied.report.changes
            for pair in recordings(
                *(decode_fact(f) if f.WhichOneof("fact") else None for f in (entry.old, entry.new))
            )
        }
        if approved != {(v.fact, v.withdrawn) for v in change.versions if not isinstance(v.fact, LastTrade)}:
            raise Refusal("the facts that it records are not those that were approved.")
        settlement = trial.settle(approval.correction, Remedy(applied.outcome))
        if not predates(self.view, self.view.market, Fix.CHECKS):
            number, facts = approval.correction, [version.fact for version in change.versions]
            if_restated = newly_fired(trial.replay, number)
            change.fired = to_raise(if_restated, trial.replay, settlement.replay, facts, number)
        if applied.intraday:
            rounds = intraday.all_rounds(trial, settlement.replay, change.versions)
            change.rounds = [event for events in rounds.values() for event in events][::-1]
        return settlement

    def _replayed(self, group: list[Event]) -> None:
        event, change = group[0], self._change
        if change is None:
            raise unsupported(event, "no fact changed in that commit.")
        settlement, code = self._settle(change), index_of(event.stream)
        if is_live(event):
            if not change.rounds or change.rounds.pop().levels_published != event.levels_published:
                raise unsupported(event, "the replay gives other intraday levels.")
            return
        part: object = (
            step_of(event) if event.phase else "taken" if event.HasField("correction_taken") else "replay"
        )
        may_begin = part == "replay" and code in settlement.replay.indices and code not in change.replayed
        if (code, part) not in change.owed and not may_begin:
            raise unsupported(event, "the replay does not call for it.")
        change.owed.discard((code, part))
        replayed = settlement.replay.indices[code]
        if isinstance(part, Step):
            compare(group, outcomes_in(group), replayed.new[part])
            if list(event.caught_up) != (first := caught_up(replayed.old.get(part, ()), replayed.new[part])):
                raise unsupported(event, f"the series that catch up are: {', '.join(first) or 'none'}.")
        elif part == "taken" and event.correction_taken != settlement.taken[code]:
            raise unsupported(event, f"the correction applies from {settlement.taken[code].applies_from}.")
        elif part == "replay":
            self._replay_begins(event, change, replayed)

    def _replay_begins(self, event: Event, change: _Change, replayed: IndexReplay) -> None:
        """It may name more steps than differ: release 1.0.0 also replaced those that differed in wording."""
        steps = {decode(step, Step) for step in event.steps_replayed.steps}
        if not set(replayed.differing()) <= steps <= replayed.old.keys() | replayed.new.keys():
            raise unsupported(event, "the replay changes other steps.")
        change.owed |= {(replayed.code, step) for step in steps if step in replayed.new}
        change.replayed.add(replayed.code)

    def _conclude(self) -> None:
        change, self._change = self._change, None
        if change is None or not (change.versions or change.approval):
            return
        self._settle(change)
        if change.owed or change.rounds:
            code = min((code for code, _ in change.owed), default="an index")
            raise Corrupt(
                f"The commit at position {change.first.position} leaves out part of the replay of {code}."
            )
        for code in change.replayed:
            self.view.forget(code)
        for code, fired in change.fired.items():
            if problem := unmet(self.view.alerts, code, fired):
                raise unsupported(change.first, problem)
