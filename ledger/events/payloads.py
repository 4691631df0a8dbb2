"""Facts and outcomes as the payloads of stored events."""

import re
from datetime import date
from functools import cache
from typing import Any

from indexledger.domain.facts import kinds
from indexledger.domain.facts.calendar import CalendarDay, CalendarYear
from indexledger.domain.facts.definition import Definition
from indexledger.domain.facts.kinds import Fact
from indexledger.domain.facts.policy import Policy
from indexledger.domain.index import events, review_events
from indexledger.domain.index.events import Outcome, Phase, Step
from indexledger.domain.market.versions import PriceBlock, Version
from indexledger.ledger.events.codec import decode, encode
from indexledger.projections.streams import LEDGER, index_stream, market_stream
from indexledger.v1 import facts_pb2
from indexledger.v1.events_pb2 import Event


@cache
def _field(class_name: str) -> str:
    return re.sub(r"(?<!^)(?=[A-Z])", "_", class_name).lower()


def _by_field(base: type, *candidates: Any) -> dict[str, Any]:
    classes = (kind for kind in candidates if isinstance(kind, type) and issubclass(kind, base))
    return {_field(kind.__name__): kind for kind in classes if hasattr(kind, "__dataclass_fields__")}


FACTS: dict[str, type[Fact]] = _by_field(
    Fact, *vars(kinds).values(), CalendarDay, CalendarYear, Definition, Policy
)
OUTCOMES: dict[str, type[Outcome]] = _by_field(Outcome, *vars(events).values(), *vars(review_events).values())


def encode_fact(fact: Fact, message: facts_pb2.Fact) -> facts_pb2.Fact:
    encode(fact, getattr(message, _field(type(fact).__name__)))
    return message


def decode_fact(message: facts_pb2.Fact) -> Fact:
    name = message.WhichOneof("fact") or ""
    return decode(getattr(message, name), FACTS[name])


def stream_of(fact: Fact) -> str:
    """What is about one index stands in its stream; what many share, in a market stream."""
    if isinstance(fact, Policy | kinds.Edition):
        return LEDGER
    if isinstance(fact, Definition):
        return index_stream(fact.code)
    if (
        isinstance(fact, kinds.Composition | kinds.ReviewResult | kinds.Judgement | kinds.Ending)
        and fact.index
    ):
        return index_stream(fact.index)
    return market_stream(fact.kind)


def fact_version(event: Event) -> Version[Fact]:
    recorded = event.fact_recorded
    return Version(decode_fact(recorded.fact), event.position, event.correction, recorded.withdrawn)


def price_block(event: Event) -> PriceBlock:
    prices = event.prices_recorded
    blank = [""] * len(prices.instruments)
    return PriceBlock(
        date.fromisoformat(event.day),
        prices.instruments[:],
        prices.closes[:],
        prices.volumes or blank,
        prices.turnovers or blank,
        event.position,
        event.correction,
        prices.withdrawn,
    )


def encode_outcome(outcome: Outcome, event: Event) -> Event:
    encode(outcome, getattr(event, _field(type(outcome).__name__)))
    return event


def decode_outcome(event: Event) -> Outcome:
    name = event.WhichOneof("payload") or ""
    return decode(getattr(event, name), OUTCOMES[name])


def step_of(event: Event) -> Step:
    return Step(date.fromisoformat(event.day), Phase(event.phase))
