"""Compares a file's facts with those on record, to find which are new, changed, withdrawn or known."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from heapq import merge
from itertools import pairwise
from pathlib import PurePath
from typing import Any, NamedTuple

from indexledger.domain.errors import Invalid
from indexledger.domain.facts import validity
from indexledger.domain.facts.definition import Definition
from indexledger.domain.facts.describe import describe, describe_change
from indexledger.domain.facts.filings import Entry, Filing, cancels
from indexledger.domain.facts.kinds import (
    UNDATED,
    Action,
    Composition,
    Ending,
    Fact,
    Instrument,
    Price,
    Trade,
)
from indexledger.domain.market.changes import carry_over
from indexledger.domain.market.market import Market
from indexledger.ledger.imports.close_columns import NewCloses
from indexledger.ledger.imports.market_days import MarketDays
from indexledger.ledger.imports.naming import Names, Unresolved
from indexledger.ledger.imports.series import Owners
from indexledger.ledger.imports.splits import Splits
from indexledger.ledger.view import LedgerView


class Change(NamedTuple):
    """A withdrawal has no `new`. A moved action has an `old` with another identity."""

    old: Fact | None
    new: Fact | None
    filing: Filing
    line: int

    @property
    def place(self) -> str:
        return f"{self.filing.name}, line {self.line}" if self.line else self.filing.name

    @property
    def fact(self) -> Fact:
        fact = self.new or self.old
        assert fact
        return fact


def recordings(old: Fact | None, new: Fact | None) -> list[tuple[Fact, bool]]:
    """The versions that a change records, each with whether it is a withdrawal."""
    gone = [(old, True)] if old and (new is None or new.identity != old.identity) else []
    return [*gone, (new, False)] if new else gone


@dataclass
class Comparison:
    """`changes` and `known` leave out the `closes` that stay in columns. Iterating gives every change."""

    filings: Sequence[Filing]
    closes: NewCloses
    changes: list[Change] = field(default_factory=list)
    known: list[Change] = field(default_factory=list)  # Already on record as given.
    skipped: int = 0
    warnings: list[str] = field(default_factory=list)

    def __iter__(self) -> Iterator[Change]:
        return self.with_closes(self.closes.entries(lambda _: None))

    def with_closes(self, entries: Iterable[tuple[int, Entry]]) -> Iterator[Change]:
        """The changes, and these of the closes in columns, by day and file."""
        places = {id(filing): at for at, filing in enumerate(self.filings)}
        closes = (Change(None, entry.fact, self.filings[at], entry.line) for at, entry in entries)
        return merge(self.changes, closes, key=lambda change: (change.fact.day, places[id(change.filing)]))


class OnRecord:
    """Finds what is on record for a fact, also under an action's other identity."""

    def __init__(self, view: LedgerView) -> None:
        self.view, self.market = view, view.market
        self._by_id: dict[str, Action] | None = None

    def current(self, fact: Fact) -> Fact | None:
        if isinstance(fact, Trade):
            from indexledger.ledger.live.amendments import recorded_trade

            return recorded_trade(self.view, fact)
        found = self.market.get(type(fact), *fact.identity)
        return found or (self._same_action(fact) if isinstance(fact, Action) else None)

    def _same_action(self, action: Action) -> Action | None:
        if action.action_id:
            if self._by_id is None:
                self._by_id = {known.action_id: known for known in self.market.all(Action)}
            if action.action_id in self._by_id:
                return self._by_id[action.action_id]
        # With an id on one side only, it is still the one action: it must not apply twice.
        alike = [
            known
            for known in self.market.on(Action, action.ex_date)
            if (known.instrument, known.type) == (action.instrument, action.type)
            and not (known.action_id and action.action_id)
        ]
        equal = [known for known in alike if replace(known, action_id=action.action_id) == action]
        if len(alike) > 1 and not equal:
            raise Invalid(f"there is more than one {action} on record. Give its action_id.")
        return next(iter(equal or alike), None)

    def superseded_by(self, fact: Fact) -> int:
        """The correction that did away with this value, if one did."""
        versions = self.market.versions(type(fact), *fact.identity)
        if versions and not versions[-1].withdrawn and _same(versions[-1].fact, fact):
            return 0
        for at, version in enumerate(versions):
            if not version.withdrawn and _same(version.fact, fact):
                return next((later.correction for later in versions[at + 1 :] if later.correction), 0)
        return 0


def _same(known: Fact, fact: Fact) -> bool:
    return (
        known.close == fact.close if isinstance(known, Price) and isinstance(fact, Price) else known == fact
    )


def _completed(fact: Fact, old: Fact | None) -> Fact:
    """What a file leaves out stays as it is on record."""
    kept: tuple[str, ...] = ()
    if isinstance(fact, Price):
        kept = ("volume", "turnover")
    elif isinstance(fact, Action):
        kept = ("action_id",)
    elif isinstance(fact, Instrument):
        kept = ("isin", "name", "listed_on", "icb")
    elif isinstance(fact, Trade):
        condition = fact.condition or getattr(old, "condition", "")
        return replace(fact, condition="" if condition == "regular" else condition)
    missing = {name: getattr(old, name) for name in kept if old and getattr(fact, name) in (None, "")}
    changed: Any = fact
    return replace(changed, **missing) if missing else fact


def compare_with_record(
    view: LedgerView, filings: Sequence[Filing], *, correcting: bool = False
) -> Comparison:
    if any(filing.holds(Price) or filing.holds(Action) for filing in filings):
        splits = Splits(view.market, filings)
        filings = [splits.as_traded(f) if f.holds(Price) or f.holds(Action) else f for f in filings]
    names, closes = Names(view.market, filings), NewCloses(() if correcting else filings)
    market_days = MarketDays(view.market, names, filings)
    filings = closes.take(view.market, filings, market_days.are_usual)
    comparison = Comparison(
        filings, closes, warnings=[line for filing in filings for line in filing.warnings]
    )
    comparison.skipped = sum(filing.skipped for filing in filings)
    problems: list[str] = []
    record = OnRecord(view)
    # In date order, so that each month of prices is read once.
    for filing, entry in sorted(
        _distinct(view, names, market_days, comparison, problems), key=lambda pair: pair[1].fact.identity[0]
    ):
        try:
            _classify(record, filing, entry, comparison, correcting)
        except Invalid as problem:
            problems.append(f"{filing.place(entry)}: {problem}")
    if problems:
        raise Invalid.of(problems)
    for filing in filings:
        if correcting and filing.of_definition:
            _take_back_omitted(view, filing, comparison)
    return comparison


def _take_back_omitted(view: LedgerView, filing: Filing, comparison: Comparison) -> None:
    """Dates that a corrected composition file drops. Later or corrected ones came in on their own."""
    last, code = max(entry.fact.identity for entry in filing.entries)
    handed_in = {
        c.fact.day for c in comparison.changes + comparison.known if _is_composition_of(code, c.fact)
    }
    for old in view.market.all(Composition):
        if old.key != code or old.day in handed_in:
            continue
        if old.day < last and not view.market.versions(Composition, *old.identity)[-1].correction:
            comparison.changes.append(Change(old, None, filing, 0))
            fate = "is withdrawn"
        else:
            fate = "stays in force. To take it back, add --also-withdraw composition=FILE"
        comparison.warnings.append(
            f"{filing.name} lacks the composition of {code} after {old.day}, which {fate}."
        )


def _is_composition_of(code: str, fact: Fact) -> bool:
    return isinstance(fact, Composition) and fact.key == code


def _classify(
    record: OnRecord, filing: Filing, entry: Entry, comparison: Comparison, correcting: bool
) -> None:
    old = record.current(entry.fact)
    if filing.withdraw:
        if old is None:
            day = "" if entry.fact.day == UNDATED else f" on {entry.fact.day}"
            raise Invalid(f"there is nothing on record to withdraw for {entry.fact.key}{day}.")
        if old.kind in ("instruments", "definition", "policy"):
            raise Invalid(f"{describe(old)} cannot be withdrawn, only changed.")
        comparison.changes.append(Change(old, None, filing, entry.line))
        return
    if entry.line in filing.cancelled:
        _cancel(Change(old, None, filing, entry.line), entry.fact, comparison)
        return
    new = _completed(entry.fact, old) if old or type(entry.fact) is Trade else entry.fact
    if isinstance(new, Instrument) and isinstance(old, Instrument) and not correcting:
        new = _as_first_listed(record.market, new, old)
    change = Change(old, new, filing, entry.line)
    if old and new != old and not correcting and isinstance(new, Instrument | Definition):
        change = _keeping_corrections(record, change, comparison)
        new = change.fact
    if new == old:
        comparison.known.append(change)
    elif not correcting and (correction := record.superseded_by(new)):
        comparison.skipped += 1
        comparison.warnings.append(
            f"{change.place}: left out, as correction {correction} superseded {describe(new)}."
        )
    else:
        comparison.changes.append(change)


def _as_first_listed(market: Market, new: Instrument, old: Instrument) -> Instrument:
    """A current list has the name, ISIN, market or currency that a company has taken since a known date."""
    changes = (c for c in market.identity_changes().get(new.instrument, ()) if c.attribute != "alias")
    since = {c.attribute: getattr(old, c.attribute) for c in changes if getattr(new, c.attribute) == c.value}
    return replace(new, **since)


def _keeping_corrections(record: OnRecord, change: Change, comparison: Comparison) -> Change:
    """A file that changes one field may still hold another's value from before a correction."""
    fact, by = change.fact, 0
    if record.superseded_by(fact):
        return change
    for wrong, right in pairwise(record.market.versions(type(fact), *fact.identity)):
        if right.correction and (kept := carry_over(fact, wrong.fact, right.fact, overrule=False)) != fact:
            fact, by = kept, right.correction
    if fact != change.fact:
        comparison.warnings.append(
            f"{change.place}: it has a value of {fact.key} that correction {by} superseded. "
            "The corrected value stays."
        )
    return change._replace(new=fact)


def _cancel(change: Change, given: Fact, comparison: Comparison) -> None:
    if change.old is None:
        comparison.skipped += 1
        comparison.warnings.append(f"{change.place}: left out, as it is cancelled: {describe(given)}.")
    elif isinstance(given, Action) and isinstance(change.old, Action) and not cancels(given, change.old):
        raise Invalid(
            f"this cancels {describe(given)}, but on record is {describe(change.old)}. "
            "If they are the same action, leave the terms empty. If not, remove the row."
        )
    else:
        comparison.changes.append(change)


def _distinct(
    view: LedgerView, names: Names, market_days: MarketDays, comparison: Comparison, problems: list[str]
) -> Iterable[tuple[Filing, Entry]]:
    """Valid facts under the ledger's instrument ids, each once, less prices on closed days."""
    filings, owners = comparison.filings, Owners(view, comparison.filings)
    seen: dict[Any, tuple[Filing, Entry]] = {}
    shut: list[str] = []
    for filing in filings:
        has_series = filing.holds(Ending) or filing.holds(Definition)
        for entry in filing.entries:
            try:
                fact = owners.resolved(entry.fact) if has_series else names.resolved(entry.fact)
                gone = filing.withdraw or entry.line in filing.cancelled
                if not gone and not (isinstance(fact, Price) and fact.close > 0):
                    found = validity.problems(entry.fact if isinstance(fact, Instrument) else fact)
                    problems += [f"{filing.place(entry)}: {problem}" for problem in found]
            except Invalid as problem:
                if names.is_first(problem):
                    row = problem.name if isinstance(problem, Unresolved) else ""
                    problems.append(f"{filing.place(entry, row)}: {problem}{_if_file_name(row, filing)}")
                continue
            if (
                isinstance(fact, Price)
                and not market_days.has(fact.instrument, fact.date)
                and not (gone and fact.instrument in view.market.closes(fact.date))
            ):
                shut.append(f"{filing.place(entry)}: {fact.date}")
                continue
            entry = entry if fact is entry.fact else Entry(fact, entry.line)
            moves = isinstance(fact, Action) and fact.action_id and not filing.withdraw
            first = seen.setdefault(key := (fact.kind, fact.key if moves else fact.identity), (filing, entry))
            if first[1] is entry:
                continue
            if gone != (first[0].withdraw or first[1].line in first[0].cancelled):
                problems.append(
                    f"{filing.place(entry)} and {first[0].place(first[1])}: one gives {describe(fact)}, "
                    "and the other takes it back. Keep one."
                )
            elif (merged := _completed(fact, first[1].fact)) != _completed(first[1].fact, fact):
                problems.append(_conflict(*first, filing, entry))
            elif merged != _completed(first[1].fact, None):  # The later file adds to it, such as a volume.
                seen[key] = filing, Entry(merged, entry.line)
    comparison.warnings += (
        f"From the date of its alias, the rows for {name} were taken to be about {meant}."
        for name, meant in names.redirected.items()
    )
    if shut:
        comparison.skipped += len(shut)
        comparison.warnings.append(
            f"Skipped {len(shut)} row(s) for days on which the market was closed; first {shut[0]}."
        )
    return seen.values()


def _conflict(first_filing: Filing, first: Entry, filing: Filing, entry: Entry) -> str:
    here, there = filing.place(entry), first_filing.place(first)
    if describe(entry.fact) == describe(first.fact):  # They differ in a detail, such as a volume.
        return f"{here}: it differs from {there} on {describe_change(first.fact, entry.fact)}. Keep one."
    return f"{here}: {describe(entry.fact)}, but {there} has {describe(first.fact)}. Keep one."


def _if_file_name(name: str, filing: Filing) -> str:
    """A download is seldom named after its instrument."""
    if name and PurePath(filing.name).name.startswith(f"{name}."):
        return "\nIf that is only the file's name, give its instrument with --instrument ID."
    return ""
