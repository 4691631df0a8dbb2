"""Refuses an import that would alter something published, and says which correction to propose."""

import shlex
from collections.abc import Iterable, Sequence
from datetime import date

from indexledger.domain.arithmetic import published
from indexledger.domain.checks.wording import with_remedies
from indexledger.domain.errors import NeedsCorrection, Stopped
from indexledger.domain.facts.calendar import CalendarDay
from indexledger.domain.facts.definition import Definition
from indexledger.domain.facts.describe import describe_change
from indexledger.domain.facts.kinds import (
    UNDATED,
    Composition,
    Ending,
    Fact,
    Instrument,
    Members,
    Price,
    ReviewResult,
)
from indexledger.domain.index.state import IndexState
from indexledger.domain.market.market import Market
from indexledger.ledger.alerts.replays import fired_in_catching_up, raise_alerts
from indexledger.ledger.commit import Commit
from indexledger.ledger.imports.changes import Change, Comparison, recordings
from indexledger.ledger.live.open_days import read_published
from indexledger.ledger.replay.differences import Differences, days_caught_up, differences
from indexledger.ledger.replay.recording import record_replay
from indexledger.ledger.replay.replay import Replay
from indexledger.ledger.replay.review_differences import review_differences
from indexledger.ledger.replay.reviews import ChangedFacts
from indexledger.ledger.replay.scope import replay_starts
from indexledger.ledger.view import LedgerView


def existing_series(market: Market, code: str, facts: Sequence[Fact]) -> tuple[str, ...]:
    """An index's series before its definition changed: one that is added has published nothing yet."""
    redefined = any(isinstance(fact, Definition) and fact.code == code for fact in facts)
    return market.versions(Definition, UNDATED, code)[-2].fact.series if redefined else ()


def leave_published_alone(commit: Commit, before: int, comparison: Comparison) -> list[str]:
    """The commit already holds the changes, from after position `before`. Returns warnings."""
    view = commit.view
    _leave_past_rounds_alone(view, comparison.changes)
    earliest = comparison.with_closes(comparison.closes.firsts.values())
    if not (starts := replay_starts(view, view.market, _facts(earliest))):
        return []
    facts = _facts(changes := list(comparison))
    try:
        replay = Replay(view, view.market.store, starts, ChangedFacts(view.market, facts, correcting=False))
    except Stopped as problem:
        code = min(starts, key=lambda code: starts[code])
        change = _likeliest_cause(view, changes, code, view.state(code).day or date.max)
        raise NeedsCorrection(
            f"{change.place}: this reaches what is published, where {problem}\n{how_to_correct(change)}"
        ) from None
    for code, replayed in replay.indices.items():
        found = differences(replayed, existing_series(view.market, code, facts))
        if found.first_day:
            change = _likeliest_cause(view, changes, code, found.first_day)
            raise NeedsCorrection(
                f"{change.place}: {_what(change)}, {_effect(code, found)}.\n{how_to_correct(change)}"
            )
    earlier, warnings = LedgerView(view.connection, before), []
    for review in review_differences(replay, lambda: Replay(earlier, earlier.market.store, starts)):
        name = f"the review of {review.code} effective {review.effective}"
        if not review.announced:
            warnings.append(f"This changes {name}: {review.description}.")
        elif not review.changed and _only_coming_days(view.state(review.code), changes):
            warnings.append(f"This comes too late for {name}, which stands as announced.")
        elif not (
            _only_new_indices(changes) or _will_be_revised(view.state(review.code), review.effective, changes)
        ):
            change = _likeliest_cause(view, changes, review.code, review.effective)
            verb = "would change" if review.changed else "is announced"
            raise NeedsCorrection(
                f"{change.place}: {_what(change)}, and {name} {verb}: {review.description}.\n"
                + how_to_correct(change)
            )
    commit.record_calendars()
    warnings += _check_catching_up(commit, replay, changes)
    for replayed in replay.indices.values():
        record_replay(commit, replayed)
        warnings += (
            f"{series} catches up, with {days} close(s)." for series, days in days_caught_up(replayed).items()
        )
        warnings += (
            stop for stop in replayed.state.stops.values() if stop not in replayed.tip.stops.values()
        )
    return warnings


def _facts(changes: Iterable[Change]) -> list[Fact]:
    return [fact for change in changes for fact, _ in recordings(change.old, change.new)]


def _leave_past_rounds_alone(view: LedgerView, changes: Sequence[Change]) -> None:
    """A replay of closes does not show what other hours would do to a day's rounds."""
    for change in (change for change in changes if isinstance(change.fact, CalendarDay)):
        day, calendar = change.fact.identity
        for code in (index.code for index in view.market.all(Definition) if index.calendar == calendar):
            if day <= (view.state(code).closed or date.min) and read_published(view, code, day).time:
                raise NeedsCorrection(
                    f"{change.place}: {_what(change)}, and {code} has published that day's rounds.\n"
                    + how_to_correct(change)
                )


def _check_catching_up(commit: Commit, replay: Replay, changes: Sequence[Change]) -> list[str]:
    """The import publishes those closes, so what would hold them takes a second person. Returns the flags."""
    fired = fired_in_catching_up(replay)
    for code, found in fired.items():
        for each in found:
            alert = commit.view.alerts.matching(each, code)
            if each.holds and (alert is None or alert.is_open):
                change = _likeliest_cause(commit.view, changes, code, each.finding.day)
                raise NeedsCorrection(
                    f"{change.place}: {each.series[0]} would catch up on an input that a check holds. "
                    f"{each.finding.description} Mend the file, unless that is right.\n"
                    + how_to_correct(change)
                )
    known = len(commit.view.alerts.by_id)
    raise_alerts(commit, fired, 0, "")
    return [f"Alert {a.id}: {with_remedies(a)}" for a in commit.view.alerts.open.values() if a.id > known]


def _only_coming_days(state: IndexState, changes: Sequence[Change]) -> bool:
    """A market can shut at short notice, whatever was announced."""
    return all(isinstance(c.fact, CalendarDay) and c.fact.day > (state.day or date.min) for c in changes)


def _only_new_indices(changes: Sequence[Change]) -> bool:
    """A review that was decided before a related index existed stands, and does not stop its creation."""
    created = {c.new.code for c in changes if isinstance(c.new, Definition) and c.old is None}
    return all(isinstance(c.fact, Definition | Composition) and c.fact.key in created for c in changes)


def _will_be_revised(state: IndexState, effective: date, changes: Sequence[Change]) -> bool:
    """Until its weights are final, a review follows what its underlying indices will hold."""
    pending = state.review.pending
    dates = pending.dates if pending and pending.effective == effective else None
    if not dates or not state.day or state.day > dates.weights:
        return False
    return all(isinstance(c.fact, Members) and c.fact.day >= dates.cut_off for c in changes)


def _likeliest_cause(view: LedgerView, changes: Sequence[Change], code: str, day: date) -> Change:
    """The likeliest row behind a difference on that day: the latest up to it that the index can have read."""
    held = view.state(code).members
    earlier = [change for change in changes if change.fact.day <= day] or list(changes)

    def likelihood(change: Change) -> tuple[bool, date, bool]:
        moved = (
            not (isinstance(change.old, Price) and isinstance(change.new, Price))
            or change.old.close != change.new.close
        )
        return moved, change.fact.day, not held.isdisjoint(change.fact.instruments)

    return max(earlier, key=likelihood)


def _what(change: Change) -> str:
    if isinstance(change.old, Price):
        return f"{change.old.instrument} closed at {change.old.close} on {change.old.date}"
    return (
        f"this changes {describe_change(change.old, change.new)}"
        if change.old and change.new
        else (f"this {describe_change(change.old, change.new)}")
    )


def _effect(code: str, found: Differences) -> str:
    for level in found.levels:
        if level.old and level.new:
            was, now = published(level.old.exact), published(level.new.exact)
            return f"and {level.series} is published: its close of {level.day} would go from {was} to {now}"
    return f"and {code} is published for {found.first_day}, which it would alter"


def how_to_correct(change: Change) -> str:
    fact = change.fact
    options = " --withdraw" if change.filing.withdraw else ""
    options += f" --index {fact.index}" if isinstance(fact, Composition | ReviewResult) else ""
    name, advice = shlex.quote(change.filing.name), ""
    if isinstance(fact, Ending) and not change.filing.sha256:
        name, advice = "FILE", "\nFILE has the columns after_close,series,reason."
    elif isinstance(change.old, Instrument):
        advice = (
            "\nIf it changed on a date, import it as reference data instead: date,instrument,attribute,value."
        )
    return f'To change it: indexledger correction propose {fact.kind} {name}{options} --reason "..."{advice}'
