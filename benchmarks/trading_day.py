"""Simulated ledgers that are ready for a trading day to open, for the benchmarks of that day."""

import multiprocessing
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from datetime import UTC, date, datetime
from decimal import Decimal
from functools import cache
from random import Random
from typing import Any, TypeVar

from indexledger.client.batches import trade_batch
from indexledger.domain.facts.definition import Definition, RuleVersion, SeriesKind, Variant
from indexledger.domain.facts.filings import Entry, Filing
from indexledger.domain.facts.kinds import Allocation, Composition, Fact, Instrument, Price
from indexledger.domain.intraday.ticks import Ticks
from indexledger.domain.rulebook.rules import Rules
from indexledger.feeds.definitions.definitions import read_definition
from indexledger.feeds.simulator.market import simulate
from indexledger.feeds.simulator.ticks import simulated_ticks
from indexledger.ledger.application import Ledger
from indexledger.ledger.calculation.calculation import calculate
from indexledger.ledger.calendars import find_calendar
from indexledger.ledger.commit import Caller
from indexledger.ledger.imports.indices import create_indices
from indexledger.v1.live_pb2 import IngestRequest

T = TypeVar("T")
OPS, FEED = Caller("ops1", "operations", True), Caller("feed1", "feed", True)
POPULAR = "SIM0000"
LAST_CLOSE, DAY = date(2024, 1, 8), date(2024, 1, 9)
OPENS, CLOSES = datetime(2024, 1, 9, 8, tzinfo=UTC), datetime(2024, 1, 9, 16, 30, tzinfo=UTC)


@dataclass(frozen=True)
class DayBefore:
    facts: tuple[Fact, ...]
    closes: Mapping[str, Decimal]

    def ledger(self, target: str, clock: Callable[[], datetime]) -> Ledger:
        ledger = Ledger.open(target, clock=clock)
        kinds = sorted({fact.kind for fact in self.facts})
        entries = {kind: tuple(Entry(f, 0) for f in self.facts if f.kind == kind) for kind in kinds}
        with ledger.write(OPS) as commit:
            create_indices(commit, [Filing(kind, "", entries[kind]) for kind in kinds])
        if stops := calculate(ledger, OPS, LAST_CLOSE).stops:
            raise RuntimeError(stops[0])
        return ledger

    def ticks(self, count: int, until: datetime = CLOSES, batch_size: int = 1000) -> Iterator[Ticks]:
        return simulated_ticks(1, self.closes, OPENS, until, count, batch_size)


@cache
def built_in() -> DayBefore:
    """The six built-in indices, with their 21 series."""
    days = [day for year in (2022, 2023, 2024) for day in find_calendar("XAMS", year).days]
    market = simulate([day for day in days if date(2022, 9, 1) <= day <= LAST_CLOSE])
    filings = (read_definition(name, text.encode(), {})[0] for name, text in market.definitions.items())
    return DayBefore((*market.facts, *(filing.entries[0].fact for filing in filings)), market.last_closes)


def custom(indices: int, instruments: int, popular: float = 0) -> DayBefore:
    """Indices of 40 names, each with a price, a gross and a net series. That fraction holds POPULAR."""
    random, rules = Random(1), (RuleVersion(Rules().model_dump_json()),)
    closes = {f"SIM{n:04}": Decimal(random.randrange(500, 30_000)) / 100 for n in range(instruments)}
    facts: list[Fact] = [Instrument(name, "XAMS", "NL", "EUR") for name in closes]
    facts += [Price(LAST_CLOSE, name, close) for name, close in closes.items()]
    for at, code in enumerate(f"I{n:03}" for n in range(indices)):
        names = random.sample(list(closes), 40)
        if at < popular * indices and POPULAR not in names:
            names[0] = POPULAR
        kinds = {"G": SeriesKind.GROSS_RETURN, "N": SeriesKind.NET_RETURN}
        variants = tuple(Variant(code + letter, kind, code) for letter, kind in kinds.items())
        rows = (Allocation(name, weight=Decimal("0.025")) for name in sorted(names))
        facts.append(Definition(code, code, "EUR", "XAMS", LAST_CLOSE, Decimal(1000), rules, variants))
        facts.append(Composition(LAST_CLOSE, code, tuple(rows)))
    return DayBefore(tuple(facts), closes)


def messages(batches: Iterable[Ticks]) -> Iterator[IngestRequest]:
    for t in batches:
        yield trade_batch(t.instrument, t.time, t.price, t.size, t.trade_id, names=t.names, scale=t.scale)


def apart(work: Callable[..., T], *arguments: Any) -> T:
    """In a new process."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()
