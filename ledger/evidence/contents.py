"""The log's table of contents: how many events each section has, up to a position."""

import json
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from hashlib import sha256

from sqlalchemy import Connection, case, func, literal_column, select

from indexledger.domain.errors import Refusal
from indexledger.ledger.events.reader import STORED
from indexledger.ledger.evidence.sections import (
    TICK_EVENTS,
    WITH_PAYLOAD_SECTIONS,
    Section,
    by_envelope,
    by_payload,
)
from indexledger.ledger.log import Log
from indexledger.projections.catalog import catalog
from indexledger.projections.tallies import has_tally, tallies
from indexledger.v1.events_pb2 import Event

Chapter = Mapping[str, int]  # The number of events, by the section's name.
Contents = Mapping[str, Chapter]
KEEP_AFTER = 100_000  # Events counted. Fewer are counted again more quickly than a tally is written.


def chapter_hash(chapter: Chapter) -> str:
    return sha256("".join(f"{name}\t{chapter[name]}\n" for name in sorted(chapter)).encode()).hexdigest()


def chapter_hashes(contents: Contents) -> dict[str, str]:
    return {name: chapter_hash(contents[name]) for name in sorted(contents)}


def contents_hash(hashes: Mapping[str, str]) -> bytes:
    return sha256("".join(f"{name}\t{hashes[name]}\n" for name in sorted(hashes)).encode()).digest()


def count(connection: Connection, after: int, through: int) -> Counter[Section]:
    within = catalog.c.position > after, catalog.c.position <= through
    by_day = catalog.c.name.in_((*TICK_EVENTS, "levels_published"))
    rows = select(
        *(catalog.c.stream, catalog.c.name, catalog.c.fact_kind),
        case((by_day, catalog.c.day), else_=func.substr(catalog.c.day, 1, 7)).label("day"),
        *(catalog.c.phase, catalog.c.correction),
    )
    envelopes = rows.where(*within).subquery()
    found: Counter[Section] = Counter()
    for *envelope, number in connection.execute(
        select(envelopes, func.count(literal_column("*"))).group_by(*envelopes.c)
    ):
        for section in by_envelope(*envelope):
            found[section] += number
    payloads = STORED.where(*within, WITH_PAYLOAD_SECTIONS).execution_options(yield_per=100)
    for (state,) in connection.execute(payloads):
        found.update(by_payload(Event.FromString(state)))
    return found


def by_chapter(counts: Mapping[Section, int]) -> Contents:
    contents: dict[str, dict[str, int]] = {}
    for (chapter, name), number in sorted(counts.items()):
        if number:
            contents.setdefault(chapter, {})[name] = number
    return contents


def kept_tally(log: Log, connection: Connection) -> tuple[int, Counter[Section]]:
    """The position and counts that were last saved for this log, or 0 and none."""
    row = connection.execute(select(tallies)).first() if has_tally(connection) else None
    if row is None or log.mark(row.position, connection).hash != row.hash:
        return 0, Counter()
    return row.position, Counter({Section(*section): number for *section, number in json.loads(row.counts)})


def contents_at(log: Log, position: int) -> Contents:
    """Counts on from the last saved tally, so that a daily checkpoint need not count the whole log."""
    with log.read(long=True) as connection:
        start, counts = kept_tally(log, connection)
        if start <= position:
            counts.update(count(connection, start, position))
        else:
            counts.subtract(count(connection, position, start))
    if position - start >= KEEP_AFTER:
        _keep(log, position, counts)
    return by_chapter(counts)


def _keep(log: Log, position: int, counts: Counter[Section]) -> None:
    listed = json.dumps([[*section, number] for section, number in counts.items()])
    row = {"position": position, "hash": log.mark(position).hash, "counts": listed}
    with suppress(Refusal), log.write(upgrade=False) as append:  # A replica keeps none.
        tallies.create(append.connection, checkfirst=True)
        append.connection.execute(tallies.delete())
        append.connection.execute(tallies.insert().values(row))
