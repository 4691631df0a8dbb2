"""Turns facts into the events that record them. Closes go a day to an event, and all else one by one."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import groupby
from typing import Any, NamedTuple

from indexledger.domain.facts.kinds import Ending, Fact, Price
from indexledger.domain.market.versions import PriceBlock
from indexledger.ledger.events.codec import encode
from indexledger.ledger.events.payloads import encode_fact, stream_of
from indexledger.projections.streams import market_stream
from indexledger.v1.events_pb2 import Event


class NewVersion(NamedTuple):
    """A version of a fact that is to be recorded."""

    fact: Fact
    withdrawn: bool = False
    file: int = 0  # The position of its file's event.
    line: int = 0


def fact_events(
    versions: Iterable[NewVersion], correction: int = 0, reason: str = ""
) -> list[tuple[str, Event]]:
    """Each event with its stream."""
    events, prices = [], []
    for fact, withdrawn, file, line in versions:
        if isinstance(fact, Price):
            prices.append((fact.date, withdrawn, fact.instrument, file, fact))
        else:
            events.append(
                fact_event(fact, correction, withdrawn=withdrawn, file=file, line=line, reason=reason)
            )
            if isinstance(fact, Ending):
                events.append(
                    _announcement(replace(fact, reason=reason) if withdrawn else fact, withdrawn, correction)
                )
    prices.sort(key=lambda row: row[:3])
    for (_, withdrawn), group in groupby(prices, key=lambda row: row[:2]):
        *_, files, closes = zip(*group, strict=True)
        events.append(prices_event(PriceBlock.of(closes, 0, correction, withdrawn), files))
    return events


def fact_event(fact: Fact, correction: int = 0, **recorded: Any) -> tuple[str, Event]:
    """`recorded` gives the other fields of FactRecorded."""
    event = Event(day=fact.day.isoformat(), correction=correction, fact_recorded=recorded)  # type: ignore[arg-type]
    encode_fact(fact, event.fact_recorded.fact)
    return stream_of(fact), event


def _announcement(ending: Ending, withdrawn: bool, correction: int) -> tuple[str, Event]:
    event = Event(day=ending.after_close.isoformat(), correction=correction)
    event.ending_announced.withdrawn = withdrawn
    encode(ending, event.ending_announced.ending)
    return stream_of(ending), event


def prices_event(block: PriceBlock, files: Sequence[int]) -> tuple[str, Event]:
    """`files` has the position of each close's file."""
    event = Event(day=block.day.isoformat(), correction=block.correction)
    recorded = event.prices_recorded
    recorded.instruments.extend(block.instruments)
    recorded.closes.extend(block.closes)
    recorded.volumes.extend(block.volumes if any(block.volumes) else ())
    recorded.turnovers.extend(block.turnovers if any(block.turnovers) else ())
    recorded.files.extend(files if len(set(files)) > 1 else filter(None, files[:1]))
    recorded.withdrawn = block.withdrawn
    return market_stream(Price.kind), event
