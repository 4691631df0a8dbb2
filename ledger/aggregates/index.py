"""The index aggregate. Its events and its fold are in `domain/index`, which imports no library."""

from collections.abc import Iterable
from dataclasses import dataclass

from indexledger.domain.index.events import BEGINNING, Phase, Step
from indexledger.domain.index.state import IndexState, fold
from indexledger.ledger.events.events import OutcomeEvent, Snapshot
from indexledger.projections.streams import index_of, index_stream


@dataclass(frozen=True, slots=True)
class Index:
    id: str  # Its stream.
    version: int  # Of the last event in its history.
    step: Step  # That event's.
    state: IndexState

    @classmethod
    def new(cls, code: str) -> "Index":
        """Before its first step."""
        return cls(index_stream(code), 0, BEGINNING, IndexState(code))


def project_index(index: Index | None, events: Iterable[OutcomeEvent | Snapshot]) -> Index | None:
    last: OutcomeEvent | Snapshot | None = None
    state = index.state if index else None
    for last in events:
        if isinstance(last, Snapshot):
            state = last.state
        else:
            state = fold(state or IndexState(index_of(last.originator_id)), (last.outcome,))
    if last is None or state is None:
        return index
    if isinstance(last, Snapshot):
        assert state.closed
        return Index(last.originator_id, last.originator_version, Step(state.closed, Phase.CLOSE), state)
    return Index(last.originator_id, last.originator_version, last.step, state)


def wants_snapshot(before: IndexState, after: IndexState) -> bool:
    """At each month's first close."""
    return bool(after.closed and (not before.closed or before.closed.month != after.closed.month))
