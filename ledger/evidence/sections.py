"""Sorts events into sections, such as one month's closes of one index. docs/pack-format.md lists them.

A checkpoint signs how many events each section has. So whoever holds that many, each with its proof, knows
that none was kept back. What is signed can never change: add sections, and alter none.
"""

from collections.abc import Iterator
from typing import NamedTuple

from sqlalchemy import ColumnElement, select

from indexledger.ledger.events.payloads import decode_fact
from indexledger.ledger.events.reader import is_other_action
from indexledger.ledger.log import events
from indexledger.projections.catalog import FACT_KINDS, IS_STEP, OF_A_CORRECTION, catalog
from indexledger.projections.corrections import correction_events
from indexledger.projections.rounds import controls, rounds
from indexledger.projections.streams import ALERTS, KEYS, LEDGER, index_of
from indexledger.projections.ticks import CANCELLATIONS, RATES, TRADES, tick_events
from indexledger.v1.events_pb2 import Event

TICK_EVENTS = (TRADES, RATES, CANCELLATIONS)
REVIEW_EVENTS = (
    *("review_decided", "selection_announced", "selection_revised", "shares_set", "weights_announced"),
    *("pending_adjusted", "review_effected", "family_adjusted"),
)
STEP_PARTS = {
    "composition_changed": "compositions",
    "divisor_changed": "divisors",
    **dict.fromkeys(REVIEW_EVENTS, "reviews"),
}
DAYS = "days"  # All other outcomes of steps.


class Section(NamedTuple):
    chapter: str
    name: str

    def __str__(self) -> str:
        return f"{self.chapter}: {self.name}"


OTHER_ACTIONS, CORRECTED_FACTS = Section("ledger", "other actions"), Section("ledger", "corrected facts")
OF_STREAM = {stream: Section("ledger", stream) for stream in (LEDGER, ALERTS, KEYS)}


def by_envelope(
    stream: str, name: str, kind: str | None, day: str, phase: int, correction: int
) -> Iterator[Section]:
    """The sections that follow from an event's row in the catalog, without reading its payload."""
    if kind:
        yield Section(f"facts/{kind}", day[:7] if name == "prices_recorded" else day[:4])
        if correction and name == "fact_recorded":
            yield CORRECTED_FACTS
    elif stream in OF_STREAM:
        yield OF_STREAM[stream]
    elif name in TICK_EVENTS:
        yield Section("ticks", day)
    elif stream.startswith("correction/"):
        yield Section("corrections", str(correction))
    elif phase:
        yield Section(stream, f"{STEP_PARTS.get(name, DAYS)} {day[:7]}")
    elif name == "levels_published":
        yield Section(stream, f"rounds {day}")
    elif name == "publication_controlled":
        yield Section(stream, "controls")
    elif name == "correction_taken":
        yield Section(stream, "corrections")


def by_payload(event: Event) -> Iterator[Section]:
    """The sections that only a payload tells. `WITH_PAYLOAD_SECTIONS` finds the events that may have any."""
    if is_other_action(event):
        yield OTHER_ACTIONS
    elif event.HasField("steps_replayed"):
        days = [step.day for step in event.steps_replayed.steps]
        yield Section(event.stream, f"replays {min(days)[:7]} {max(days)[:7]}")
    elif event.HasField("correction_proposed"):
        changes = event.correction_proposed.report.changes
        facts = (fact for change in changes for fact in (change.old, change.new) if fact.WhichOneof("fact"))
        for month in sorted({decode_fact(fact).day.isoformat()[:7] for fact in facts}):
            yield Section("proposals", month)


WITH_PAYLOAD_SECTIONS = (catalog.c.fact_kind == "actions") | catalog.c.name.in_(
    ["steps_replayed", "correction_proposed"]
)


def sections_of(event: Event) -> list[Section]:
    name = event.WhichOneof("payload") or ""
    kind = FACT_KINDS[event.fact_recorded.fact.WhichOneof("fact") or ""] if name == "fact_recorded" else None
    kind = "prices" if name == "prices_recorded" else kind
    return [
        *by_envelope(event.stream, name, kind, event.day, event.phase, event.correction),
        *by_payload(event),
    ]


def candidates(section: Section) -> ColumnElement[bool]:
    """A condition that an index of the database serves, and that all events of the section meet."""
    chapter, (part, _, span) = section.chapter, section.name.partition(" ")
    if chapter.startswith("facts/"):
        return (catalog.c.fact_kind == chapter.removeprefix("facts/")) & _within(section.name)
    if chapter == "ticks":
        return catalog.c.position.in_(select(tick_events.c.position).where(tick_events.c.day == section.name))
    if chapter == "corrections":
        return events.c.originator_id == f"correction/{section.name}"
    if chapter == "proposals":
        proposed = select(correction_events.c.position).where(correction_events.c.status == "open")
        return catalog.c.position.in_(proposed)
    if section == OTHER_ACTIONS:
        return catalog.c.fact_kind == "actions"
    if section == CORRECTED_FACTS:
        return OF_A_CORRECTION & (catalog.c.name == "fact_recorded")
    if chapter == "ledger":
        return events.c.originator_id == section.name
    code = index_of(chapter)
    match part:
        case "rounds":
            of_day = rounds.c.index_code == code, rounds.c.day == span
            return catalog.c.position.in_(select(rounds.c.position).where(*of_day))
        case "controls":
            return catalog.c.position.in_(select(controls.c.position).where(controls.c.index_code == code))
        case "corrections":
            return OF_A_CORRECTION & (catalog.c.name == "correction_taken") & (catalog.c.stream == chapter)
        case "replays":
            return (events.c.originator_id == chapter) & (events.c.topic == "steps_replayed")
    return IS_STEP & (catalog.c.stream == chapter) & _within(span)


def _within(span: str) -> ColumnElement[bool]:
    """Of a year or a month."""
    return catalog.c.day.between(f"{span}-01-01"[:10], f"{span}-12-31" if len(span) == 4 else f"{span}-31")
