"""The corrections, keys and source files that a pack holds, so that its reader can see who decided what."""

from collections.abc import Iterable

from indexledger.ledger.aggregates.correction import Correction, project_correction
from indexledger.ledger.events.events import MessageEvent
from indexledger.ledger.evidence.sections import OF_STREAM, Section
from indexledger.ledger.packs.scope import Scope
from indexledger.projections.streams import KEYS, LEDGER, index_stream
from indexledger.v1.events_pb2 import Event


def corrections(scope: Scope) -> list[Correction]:
    """Those that reach the period, and any proposal about a fact of its months, also a rejected one."""
    period, first, last = scope.period, scope.period.first.isoformat(), scope.period.last.isoformat()
    steps = scope.events(scope.steps(period.code, period.first, period.last))
    numbers = {event.correction for event in steps if period.holds(event)}
    for event in scope.events([Section(index_stream(period.code), "corrections")]):
        # A restatement that began earlier is among the steps, if it changed any of these days.
        if (taken := event.correction_taken).first_day <= last and max(
            taken.first_day, taken.applies_from
        ) >= first:
            numbers.add(event.correction)
    months = (month for month in scope.chapter("proposals") if first[:7] <= month <= last[:7])
    numbers |= {event.correction for event in scope.events(Section("proposals", month) for month in months)}
    streams = (scope.events([Section("corrections", str(number))]) for number in sorted(numbers - {0}))
    found = (
        project_correction(None, (MessageEvent(e.stream, e.version, e) for e in events)) for events in streams
    )
    return [correction for correction in found if correction]


def key_events(scope: Scope) -> list[Event]:
    scope.need(OF_STREAM[LEDGER])  # Its creation, and any restore.
    return scope.events([OF_STREAM[KEYS]])


def files_named_by(events: Iterable[Event]) -> set[int]:
    """The positions of the events that name the files from which these came."""
    found = set[int]()
    for event in events:
        found.update((event.fact_recorded.file, *event.prices_recorded.files))
        found.update((event.ticks_recorded.file, event.trades_cancelled.file))
    return found - {0}
