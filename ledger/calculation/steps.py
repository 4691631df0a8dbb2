"""Opens, closes and reviews an index's next day, and records the outcomes."""

from datetime import date, timedelta

from indexledger.domain.errors import Stopped
from indexledger.domain.index.events import DayClosed, Outcome, Phase, Step
from indexledger.domain.index.state import IndexState
from indexledger.domain.steps.closing import CloseOrder
from indexledger.domain.steps.engine import STRICT, next_day, take
from indexledger.ledger.alerts.gate import admit
from indexledger.ledger.commit import Commit, Taken
from indexledger.ledger.live import closing
from indexledger.ledger.replay.peers import following_order, peers_at
from indexledger.ledger.view import LedgerView


def outcomes_of(view: LedgerView, step: Step, state: IndexState, order: CloseOrder = STRICT) -> list[Outcome]:
    return take(step, state, view.market, peers_at(state.code, step, view.market, view.state_at), order)


def opening(view: LedgerView, code: str) -> tuple[list[Taken], IndexState]:
    """The steps that open the next day, and the state after them. Nothing is recorded."""
    state = view.state(code)
    if state.opened:
        return [], state
    day = next_day(state, view.market)
    steps: list[Taken] = []
    due = [Step(day, Phase.OPEN)]
    if state.closed is None:
        due.insert(0, Step(day, Phase.SELECT))
    elif _reviewed(view).get(code) is not state:
        due.insert(0, Step(state.closed, Phase.REVIEW))
    for step in due:
        if outcomes := outcomes_of(view, step, state):
            steps.append(Taken.of(step, outcomes, state))
            state = steps[-1].after
    return steps, state


def previewed_opening(view: LedgerView, code: str) -> tuple[list[Taken], IndexState]:
    """As `opening`, with the indices that it needs opened first, also only in memory."""
    scratch = LedgerView(view.connection, view.position)
    day = next_day(scratch.state(code), scratch.market)
    needed = {code}
    for index in reversed(definitions := scratch.definitions()):
        needed |= index.needs if index.code in needed else frozenset()
    for other in (index.code for index in definitions if index.code in needed - {code}):
        if next_day(scratch.state(other), scratch.market) == day:
            scratch.advance(other, Step(day, Phase.OPEN), opening(scratch, other)[1])
    return opening(scratch, code)


def _reviewed(view: LedgerView) -> dict[str, IndexState]:
    """The states known to owe no step of a review, for as long as no fact is recorded."""
    return view.market.remembered("reviewed", dict)


def open_day(commit: Commit, code: str) -> IndexState:
    steps, state = opening(commit.view, code)
    if steps:
        admit(commit, code, steps)
    for taken in steps:
        commit.record_step(taken)
    return state


def close_day(commit: Commit, code: str, allow_gaps: bool = False) -> DayClosed:
    """Open the next day unless it is open, publish the levels that its ticks still call for, and close it."""
    view = commit.view
    if view.state(code).day is None:
        closing.before_launch(commit, view.state(code))
    steps, state = opening(view, code)
    assert state.opened
    step = Step(state.opened, Phase.CLOSE)
    outcomes = outcomes_of(view, step, state, _close_order(commit, state, step, allow_gaps))
    close = outcomes[0]
    assert isinstance(close, DayClosed)
    if close.from_trades or close.is_gap:
        _require_session_over(commit, code, close.day)
    closed = Taken.of(step, outcomes, state)
    unconfirmed = admit(commit, code, [*steps, closed])
    for earlier in steps:
        commit.record_step(earlier)
    closing.finish(commit, state)
    commit.record_step(closed, unconfirmed)
    return close


def _close_order(commit: Commit, state: IndexState, step: Step, allow_gaps: bool) -> CloseOrder:
    index = commit.view.market.definition(state.code)
    if not index.underlying:
        return closing.close_order(commit, state, allow_gaps)
    theirs = commit.view.steps(index.underlying_index, step, step) if index.underlying_index else {}
    return following_order(CloseOrder(allow_gaps), theirs.get(step, ()))


def review(commit: Commit, code: str) -> list[Outcome]:
    """Take whatever step of a review is due at the latest close."""
    state = commit.view.state(code)
    if not state.closed or state.opened:
        return []
    step = Step(state.closed, Phase.REVIEW)
    outcomes = outcomes_of(commit.view, step, state)
    if outcomes or commit.view.alerts.open:
        admit(commit, code, [taken := Taken.of(step, outcomes, state)])
        if outcomes:
            commit.record_step(taken)
            state = taken.after
    if not commit.view.market.definition(code).reads:  # Otherwise another index's step may yet revise it.
        _reviewed(commit.view)[code] = state
    return outcomes


def _require_session_over(commit: Commit, code: str, day: date) -> None:
    market = commit.view.market
    if day > commit.now.date() - timedelta(days=2):
        _, ends = market.calendar(market.definition(code).calendar).session(day)
        if commit.now < ends:
            raise Stopped(
                f"{code} stops at {day}: that day's trading has not ended, and it has no official closes."
            )
