"""Records the steps in which a replay differs from the history that stands."""

from indexledger.domain.index.events import Phase
from indexledger.ledger.aggregates.index import wants_snapshot
from indexledger.ledger.commit import Commit
from indexledger.ledger.events.codec import encode
from indexledger.ledger.events.events import Snapshot
from indexledger.ledger.replay.differences import caught_up
from indexledger.ledger.replay.history import IndexReplay
from indexledger.projections.streams import index_stream
from indexledger.v1.events_pb2 import Event


def record_replay(commit: Commit, replayed: IndexReplay, correction: int = 0) -> None:
    steps = replayed.differing()
    if not steps:
        return
    event = Event(day=steps[0].day.isoformat(), correction=correction)
    for step in steps:
        encode(step, event.steps_replayed.steps.add())
    position = commit.append(index_stream(replayed.code), event)
    for step in steps:
        outcomes = replayed.new.get(step, ())
        first = caught_up(replayed.old.get(step, ()), outcomes)
        marks = Event(replayed=True, correction=correction, caught_up=first)
        if first:
            marks.unconfirmed.extend(commit.view.alerts.unconfirmed_now(replayed.code, step.day, first))
        commit.append_outcomes(replayed.code, step, outcomes, marks)
    commit.note_replay(replayed.code, steps, position)
    before = replayed.before
    for step, state in replayed.trail:
        if step.phase is Phase.CLOSE and step.day >= steps[0].day and wants_snapshot(before, state):
            [close] = commit.view.reader.steps(replayed.code, step, step)
            commit.snapshot(Snapshot(index_stream(replayed.code), close.originator_version, state))
        before = state
    commit.view.forget(replayed.code)
