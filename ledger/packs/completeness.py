"""Recalculates a pack, and requires it to hold every event of each section that was read."""

from collections.abc import Collection
from dataclasses import dataclass

from indexledger.domain.errors import Corrupt, Refusal
from indexledger.ledger.aggregates.correction import Correction
from indexledger.ledger.evidence.keys import Keys
from indexledger.ledger.packs import provenance
from indexledger.ledger.packs.closes import CloseVersion, close_versions
from indexledger.ledger.packs.loading import Held
from indexledger.ledger.packs.recalculating import recalculate
from indexledger.ledger.packs.scope import Scope


@dataclass(frozen=True)
class Findings:
    closes: int  # Recalculated, every version counted.
    rounds: int
    versions: list[CloseVersion]
    corrections: list[Correction]
    keys: Keys


def gather(scope: Scope) -> Findings:
    """Recalculates the period, and reads what the tables show. The scope notes each section that it reads."""
    keys, corrections = Keys(provenance.key_events(scope)), provenance.corrections(scope)
    return Findings(*recalculate(scope), close_versions(scope), corrections, keys)


def examine(scope: Scope, held: Held, hidden: Collection[str] = ()) -> Findings:
    """As `gather`, on a pack that must be complete. It gives the `hidden` chapters only by their hashes."""
    try:
        found = gather(scope)
    except (Refusal, AssertionError, LookupError, ValueError, ArithmeticError) as problem:
        _require_complete(scope, held, hidden)  # What is lacking is the likelier cause.
        if isinstance(problem, Corrupt):
            raise
        raise Corrupt(f"The pack lacks events that {scope.period.code} rests on: {problem}") from None
    _require_complete(scope, held, hidden)
    return found


def _require_complete(scope: Scope, held: Held, hidden: Collection[str]) -> None:
    for chapter in sorted(scope.chapters.intersection(hidden)):
        raise Corrupt(f"The pack is not complete: its table of contents leaves out the chapter {chapter}.")
    for section in sorted(scope.sections):
        if (count := held.sections[section]) != (signed := scope.chapter(section.chapter)[section.name]):
            raise Corrupt(
                f'The pack is not complete: the checkpoint counts {signed} in the section "{section}", and '
                f"the pack has {count} of those events."
            )
    if held.files_lacking:
        raise Corrupt(
            f"The pack is not complete: it lacks the file's event at position {min(held.files_lacking)}."
        )
