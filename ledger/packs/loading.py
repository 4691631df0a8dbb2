"""Loads a pack's events into a scratch ledger, and counts them by section."""

from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import NamedTuple, TypeVar

from indexledger.ledger.application import Ledger
from indexledger.ledger.evidence.envelopes import parse
from indexledger.ledger.evidence.sections import Section, sections_of
from indexledger.ledger.log import Notification
from indexledger.ledger.packs.provenance import files_named_by
from indexledger.projections.follower import Follower

T = TypeVar("T")
PAGE = 250


class Held(NamedTuple):
    """What a pack holds."""

    events: int
    sections: Counter[Section]
    files_lacking: set[int]  # The positions of `file_imported` events that are named, and not held.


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
            files |= files_named_by(events)
    return Held(len(positions), sections, files - positions)
