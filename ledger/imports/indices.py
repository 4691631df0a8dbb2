"""Defining indices, and changing a definition where nothing published depends on it."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date

from indexledger.domain.errors import AlreadyExists, Denied, Invalid, NotFound, Refusal, Stopped
from indexledger.domain.facts.calendar import CalendarYear
from indexledger.domain.facts.definition import STATEMENTS, Definition
from indexledger.domain.facts.filings import Entry, Filing
from indexledger.domain.facts.kinds import Fact
from indexledger.domain.steps.launch import base_composition, base_day, lacks_base_price
from indexledger.ledger.calendars import find_calendar
from indexledger.ledger.commit import Commit
from indexledger.ledger.imports.changes import Change, compare_with_record
from indexledger.ledger.imports.importing import Imported, import_filings, record_changes
from indexledger.ledger.live.open_days import OpenDays


def create_indices(commit: Commit, filings: Sequence[Filing]) -> Imported:
    """The filings are definitions and their compositions. Creating the same index again does nothing."""
    comparison = compare_with_record(commit.view, filings)
    for change in list(comparison.changes):
        if isinstance(change.old, Definition) and _only_adds_statements(change.old, change.fact):
            comparison.changes.remove(change)
            comparison.known.append(change)
            comparison.warnings.append(
                f"{change.place}: {change.old.code} is on record without who stands behind it. To add that: "
                f'indexledger index update {change.filing.name} --reason "..."'
            )
        elif isinstance(change.old, Definition):
            raise AlreadyExists(
                f"{change.place}: the index {change.old.code} exists, with another definition. "
                f'To change it: indexledger index update {change.filing.name} --reason "..."'
            )
    imported = record_changes(commit, comparison)
    for change in comparison.changes:
        if isinstance(change.new, Definition):
            _record_trading_days(commit, change.new)
            _require_base_prices(commit, change.new, comparison.changes)
    return imported


def _only_adds_statements(old: Definition, new: Fact) -> bool:
    """Rulebooks of 1.0.0 named no administrator, and creating such an index again must still succeed."""
    return replace(old, **{name: getattr(old, name) or getattr(new, name) for name in STATEMENTS}) == new


def update_indices(commit: Commit, filings: Sequence[Filing], reason: str) -> Imported:
    """An added series is calculated back to its base date. A new rule version needs the supervisor."""
    comparison = compare_with_record(commit.view, filings)
    for change in comparison.changes:
        if isinstance(change.new, Definition):
            if not isinstance(change.old, Definition):
                raise NotFound(
                    f"{change.place}: there is no index {change.new.code}. Use: indexledger index create FILE"
                )
            if (change.old.versions, change.old.amendments) != (change.new.versions, change.new.amendments):
                _require_supervisor(commit, change, reason)
    return record_changes(commit, comparison, reason)


def _require_supervisor(commit: Commit, change: Change, reason: str) -> None:
    assert isinstance(change.old, Definition)
    if commit.view.state(change.old.code).day is None:
        return
    if commit.caller.role != "supervisor":
        raise Denied(f"{change.place}: a new rule version of {change.old.code} needs the supervisor role.")
    if not reason.strip():
        raise Invalid(f"{change.place}: a new rule version needs a reason.")


def refresh_calendars(commit: Commit) -> Imported:
    """Take on the library's changes from this year on, such as a new holiday, if nothing published moves."""
    recorded = commit.view.market.between(CalendarYear, date(commit.now.year - 1, 12, 31), date.max)
    entries = []
    for year in recorded:
        with suppress(Refusal):  # It is the user's own.
            entries.append(Entry(find_calendar(year.calendar, year.year)))
    return import_filings(commit, [Filing("exchange-calendars", "", tuple(entries))])


def _record_trading_days(commit: Commit, index: Definition) -> None:
    """Up to the present, so that calculating does not need the calendar library."""
    calendar = commit.view.market.calendar(index.calendar)
    for year in range(index.base_date.year - 2 * index.is_reviewed, commit.now.year + 1):
        try:
            calendar.year(year)
        except Stopped:
            continue  # The library's calendar does not go that far.
    commit.record_calendars()


def _require_base_prices(commit: Commit, index: Definition, changes: Sequence[Change]) -> None:
    """An index may be defined ahead of its prices, but not beside a base date that has only some of them."""
    market = commit.view.market
    composition, day = base_composition(index, market), base_day(index, market)
    if composition is None or market.closes(day).keys().isdisjoint(composition.instruments):
        return
    missing = [name for name in composition.instruments if lacks_base_price(market, name, day)]
    if missing and not commit.view.kept(OpenDays).may_have_ticks(day):
        given = next((change for change in changes if change.new == composition), changes[0])
        first = Entry(composition, given.line)
        raise Invalid.of(
            f"{given.filing.place(first, name)}: {name} has no price on the base date of {index.code}, "
            f"{day}. Import its close first."
            for name in missing
        )
