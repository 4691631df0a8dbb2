"""Loads a pack's events into a scratch ledger, requires them to be complete, and recalculates."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple, TypeVar

from indexledger.domain.errors import Corrupt, Refusal
from indexledger.ledger.aggregates.correction import Correction
from indexledger.ledger.application import Ledger
from indexledger.ledger.evidence.envelopes import parse
from indexledger.ledger.evidence.keys import Keys
from indexledger.ledger.evidence.sections import Section, sections_of
from indexledger.ledger.log import Notification
from indexledger.ledger.packs import story
from indexledger.ledger.packs.closes import CloseVersion, close_versions
from indexledger.ledger.packs.recalculating import recalculate
from indexledger.ledger.packs.scope import Scope
from indexledger.projections.follower import Follower

T = TypeVar("T")
PAGE = 250


class Held(NamedTuple):
    events: int
    sections: Counter[Section]
    files_lacking: set[int]


@dataclass(frozen=True)
class Findings:
    closes: int  # Recalculated, every version counted.
    rounds: int
    versions: list[CloseVersion]
    corrections: list[Correction]
    keys: Keys


def in_pages(items: Iterable[T]) -> Iterator[list[T]]:
    remaining = iter(items)
    while page := list(islice(remaining, PAGE)):
        yield page


def load(scratch: Ledger, stored: Iterable[tuple[int, bytes]]) -> Held:
    positions, sections, files = set[int](), Counter[Section](), set[int]()
    with scratch.log.write() as append:
        projections = Follower(append.connection, 0)
        for page in in_pages(stored):
            events = [parse(position, state) for position, state in page]
            notifications = [
                Notification(event.stream, event.version, event.WhichOneof("payload") or "", state, position)
                for event, (position, state) in zip(events, page, strict=True)
            ]
            append.adopt(notifications)
            projections.process(notifications)
            positions.update(event.position for event in events)
            sections.update(section for event in events for section in sections_of(event))
            files |= story.files_named_by(events)
    return Held(len(positions), sections, files - positions)


def gather(scope: Scope) -> Findings:
    """Afterwards the scope knows every section that the pack must hold."""
    keys, corrections = Keys(story.key_events(scope)), story.corrections(scope)
    return Findings(*recalculate(scope), close_versions(scope), corrections, keys)


def examine(scope: Scope, held: Held, hidden: Collection[str] = ()) -> Findings:
    """`hidden` are the chapters that the pack gives only by their hashes."""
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
