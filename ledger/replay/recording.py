"""Records the steps in which a replay differs from the history that stands."""

from indexledger.domain.index.events import Phase
from indexledger.ledger.commit import Commit, wants_snapshot
from indexledger.ledger.events.codec import encode
from indexledger.ledger.replay.replay import IndexReplay
from indexledger.projections import snapshots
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
        commit.append_outcomes(
            replayed.code, step, replayed.new.get(step, ()), correction=correction, replayed=True
        )
    snapshots.void(commit.view.connection, replayed.code, steps[0].day, position)
    before = replayed.before
    for step, state in replayed.trail:
        if step.phase is Phase.CLOSE and step.day >= steps[0].day and wants_snapshot(before, state):
            commit.snapshot(state)
        before = state
    commit.view.forget(replayed.code)
