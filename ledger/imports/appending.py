"""Appends an import's events: one for each file that changes anything, and then its facts."""

from collections.abc import Iterator, Mapping
from heapq import merge
from itertools import chain, islice

from indexledger.domain.facts.kinds import Price
from indexledger.domain.market.versions import PriceBlock
from indexledger.ledger.commit import Commit
from indexledger.ledger.events.fact_events import NewVersion, fact_events, prices_event
from indexledger.ledger.imports.changes import Comparison, recordings
from indexledger.projections.streams import market_stream
from indexledger.v1.events_pb2 import Event, FileImported

DAYS_AT_ONCE = 100


def append_changes(commit: Commit, comparison: Comparison, reason: str) -> None:
    files: dict[int, int] = {}
    for change in comparison.with_closes(comparison.closes.first_of_file.items()):
        filing, kind = change.filing, change.fact.kind
        if filing.sha256 and id(filing) not in files:
            imported = FileImported(kind=kind, name=filing.name, sha256=filing.sha256)
            event = Event(day=commit.now.date().isoformat(), file_imported=imported)
            files[id(filing)] = commit.append(market_stream("files"), event)
    versions = [
        NewVersion(fact, withdrawn, files.get(id(change.filing), 0), change.line)
        for change in comparison.changes
        for fact, withdrawn in recordings(change.old, change.new)
    ]
    events, of_prices = fact_events(versions, reason=reason), market_stream(Price.kind)
    commit.record_facts(pair for pair in events if pair[0] != of_prices)
    by_row = (pair for pair in events if pair[0] == of_prices)
    closes = merge(by_row, _from_columns(comparison, files), key=lambda pair: pair[1].day)
    while some := list(islice(closes, DAYS_AT_ONCE)):
        commit.record_facts(some)


def _from_columns(comparison: Comparison, files: Mapping[int, int]) -> Iterator[tuple[str, Event]]:
    for day, parts in comparison.closes.by_day():
        columns = [list(chain(*column)) for column in zip(*(part.closes[1:5] for part in parts), strict=True)]
        positions: list[int] = []
        for at, closes in parts:
            positions += [files.get(id(comparison.filings[at]), 0)] * len(closes.instruments)
        if columns[0] != sorted(columns[0]):
            order = sorted(range(len(positions)), key=columns[0].__getitem__)
            columns = [[column[at] for at in order] for column in columns]
            positions = [positions[at] for at in order]
        names, prices, volumes, turnovers = columns
        yield prices_event(PriceBlock(day, names, prices, volumes, turnovers), positions)
