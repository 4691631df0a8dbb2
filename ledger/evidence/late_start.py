"""An index's state from its last few outcomes, for checks that do not begin at its base date.

Each part of a state is set whole by one kind of outcome. So a fold over the latest of each kind gives the
same state as a fold over them all, and needs no snapshot, which nobody has signed.
"""

from datetime import date

from eventsourcing.persistence import StoredEvent
from sqlalchemy import Connection

from indexledger.domain.index.events import BEGINNING, END, Phase, Step
from indexledger.domain.index.state import LONG_WINDOW
from indexledger.ledger.aggregates.index import Index, project_index
from indexledger.ledger.events.events import OutcomeEvent
from indexledger.ledger.events.mapper import MAPPER
from indexledger.ledger.events.reader import Reader
from indexledger.ledger.evidence.sections import REVIEW_EVENTS
from indexledger.ledger.view import LedgerView
from indexledger.v1.events_pb2 import Event

CLOSE, DECISIONS = ["day_closed"], ["review_decided", "selection_revised"]


class LateStartView(LedgerView):
    """An auditing view whose states cost the same however long the history is."""

    def __init__(self, connection: Connection, position: int, reader: Reader | None = None) -> None:
        super().__init__(connection, position, auditing=True, reader=reader)

    def _index(self, code: str, through: Step = END) -> Index:
        outcomes = (MAPPER.to_domain_event(stored) for stored in _enough_outcomes(self.reader, code, through))
        events = {e.position: e for e in outcomes if isinstance(e, OutcomeEvent) and e.step <= through}
        in_order = sorted(events.values(), key=lambda event: (event.step, event.position))
        return project_index(None, in_order) or Index.new(code)


def _enough_outcomes(reader: Reader, code: str, through: Step) -> list[StoredEvent]:
    if not (closes := reader.latest(code, CLOSE, through)):
        return reader.steps(code, BEGINNING, through)
    [close] = reader.outcomes(code, CLOSE, closes[0].day, closes[0].day)
    found = reader.steps(code, Step(closes[0].day, Phase.SELECT), through)
    if any("squared_return" in level.terms for level in Event.FromString(close.state).day_closed.levels):
        found += reader.outcomes(
            code, CLOSE, reader.latest(code, CLOSE, through, LONG_WINDOW)[-1].day, through.day
        )
    for names in (["composition_changed"], ["divisor_changed"]):
        for step in reader.latest(code, names, through):
            found += reader.outcomes(code, names, step.day, step.day)
    return found + reader.outcomes(
        code, REVIEW_EVENTS, _last_whole_review(reader, code, through), through.day
    )


def _last_whole_review(reader: Reader, code: str, through: Step) -> date:
    """The day on which the last review that took effect was decided. The next goes on from what it found."""
    for effected in reader.latest(code, ["review_effected"], through):
        for decided in reader.latest(code, DECISIONS, effected):
            return decided.day
    return date.min
