"""Records facts, all or none, unless they would alter something published."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date

from indexledger.domain.checks.facts import NotableCloses
from indexledger.domain.errors import Invalid, NeedsCorrection
from indexledger.domain.facts.describe import describe, describe_change
from indexledger.domain.facts.filings import Filing
from indexledger.domain.facts.kinds import (
    Action,
    Judgement,
    Members,
    Price,
    ReviewResult,
    Trade,
)
from indexledger.domain.market.market import Market
from indexledger.ledger.alerts.foresight import foresee, settings_of
from indexledger.ledger.alerts.resolving import resolve_superseded
from indexledger.ledger.calculation.calculation import Calculation
from indexledger.ledger.commit import Commit
from indexledger.ledger.imports.admission import check_admissible
from indexledger.ledger.imports.appending import append_changes
from indexledger.ledger.imports.cautions import cautions
from indexledger.ledger.imports.changes import Change, Comparison, compare_with_record
from indexledger.ledger.imports.plausibility import impossible_dividends
from indexledger.ledger.imports.published import how_to_correct, leave_published_alone

WARNINGS_SHOWN = 20


@dataclass(frozen=True)
class Imported:
    recorded: int  # New facts.
    superseded: int
    withdrawn: int
    unchanged: int
    skipped: int
    warnings: list[str]
    changes: Iterable[Change] = field(repr=False)
    actions: list[Action] = field(repr=False)  # The new and changed ones, found without reading the closes.


def import_filings(commit: Commit, filings: Sequence[Filing], reason: str = "") -> Imported:
    """Records what is new or changed in the files. For a dry run the caller rolls the commit back."""
    return record_changes(commit, compare_with_record(commit.view, filings), reason)


def record_changes(commit: Commit, comparison: Comparison, reason: str = "") -> Imported:
    view, changes, closes = commit.view, comparison.changes, comparison.closes
    before = view.position
    warnings = list(comparison.warnings)
    if changes or closes.count:
        for change in changes:
            if isinstance(change.fact, Trade | ReviewResult):
                raise NeedsCorrection(
                    f"{change.place}: {describe(change.fact)} needs a correction.\n{how_to_correct(change)}"
                )
        append_changes(commit, comparison, reason)
        check_admissible(view, view.market, changes, commit.now.date())
        if problems := impossible_dividends(view.market, changes):
            raise Invalid.of(problems)
        warnings += leave_published_alone(commit, before, comparison)
        warnings += [
            f"{c.place}: supersedes {describe_change(c.old, c.new)}." for c in changes if c.old and c.new
        ]
        earliest = comparison.with_closes(closes.firsts.values())
        resolved = resolve_superseded(commit, [change.fact for change in earliest])
        warnings += [f"This resolves alert {number}." for number in resolved]
        notable = NotableCloses(view.market, settings_of(view.market))
        warnings += _foreseen(view.market, list(comparison.with_closes(closes.entries(notable))))
        warnings += cautions(view, changes)
        if any(isinstance(change.fact, Judgement | Members) for change in changes):
            warnings += _revise_reviews(commit)
    if len(warnings) > WARNINGS_SHOWN:
        warnings[WARNINGS_SHOWN:] = [f"... and {len(warnings) - WARNINGS_SHOWN} more warnings."]
    recorded, withdrawn = sum(c.old is None for c in changes), sum(c.new is None for c in changes)
    superseded = len(changes) - recorded - withdrawn
    recorded, unchanged = recorded + closes.count, len(comparison.known) + closes.known
    actions = [change.new for change in changes if isinstance(change.new, Action)]
    return Imported(
        recorded, superseded, withdrawn, unchanged, comparison.skipped, warnings, comparison, actions
    )


def _foreseen(market: Market, changes: Sequence[Change]) -> list[str]:
    """Warns of new facts that a check will stop at: first those that will hold a level, then flags."""
    found = sorted(
        foresee(market, [change.new for change in changes if change.new]), key=lambda pair: not pair[1]
    )
    wanted = {finding.instrument for finding, _ in found}
    named = (
        (getattr(change.new, "instrument", None) or change.fact.key, change) for change in changes if found
    )
    places = {(name, change.fact.day): change for name, change in named if name in wanted}
    # A close that is on record already can be found wrong by a new action.
    causes = sorted(places.items(), key=lambda place: not isinstance(place[1].fact, Price))
    last_of = {name: change for (name, _), change in causes}
    return [
        f"{(places.get((finding.instrument, finding.day)) or last_of[finding.instrument]).place}: "
        f"{finding.description} It will {'hold' if holds else 'flag'} a level that rests on it."
        for finding, holds in found
    ]


def _revise_reviews(commit: Commit) -> list[str]:
    """A judgement or membership revises a review under way at once, not at the next close."""
    calculation = Calculation(date.min)
    calculation.advance(commit)
    return calculation.stops
