"""Takes a recorded step again, on the facts known when it was recorded."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import fields, is_dataclass
from itertools import zip_longest
from typing import Any

from indexledger.domain.errors import Corrupt, Refusal
from indexledger.domain.index.events import DayClosed, Outcome, Phase, Step
from indexledger.domain.index.state import IndexState, fold
from indexledger.domain.steps.engine import next_day
from indexledger.ledger.calculation.steps import outcomes_of
from indexledger.ledger.events.payloads import decode_outcome, step_of
from indexledger.ledger.evidence.alerts import follow_alert, require_alerts, require_marks
from indexledger.ledger.live.audit import LiveAudit, trade_left_out
from indexledger.ledger.replay.replay import order_of
from indexledger.ledger.view import LedgerView
from indexledger.projections.streams import index_of
from indexledger.v1.events_pb2 import Event


def is_live(event: Event) -> bool:
    """Whether it is one of the trading day's events, which events.proto numbers from 60 to 79."""
    return 60 <= Event.DESCRIPTOR.fields_by_name[event.WhichOneof("payload") or ""].number < 80


def grouped_by_step(events: Iterable[Event]) -> Iterator[list[Event]]:
    """Each step's outcomes together, and every other event alone."""
    group: list[Event] = []
    for event in events:
        if group and not (event.phase and _step_key(event) == _step_key(group[0])):
            yield group
            group = []
        group.append(event)
    if group:
        yield group


def _step_key(event: Event) -> tuple[Any, ...]:
    return event.stream, event.day, event.phase, event.replayed, event.recorded_at


def unsupported(event: Event, problem: object) -> Corrupt:
    what = f"{event.WhichOneof('payload')} in {event.stream} for {event.day}"
    return Corrupt(
        f"The event at position {event.position} ({what}) is not supported by the facts: {problem}"
    )


def outcomes_in(events: Sequence[Event]) -> list[Outcome]:
    outcomes = []
    for event in events:
        try:
            outcomes.append(decode_outcome(event))
        except (KeyError, ValueError, ArithmeticError):
            raise unsupported(event, "it is not a well-formed outcome.") from None
    return outcomes


def follow_step(view: LedgerView, events: Sequence[Event], *, check: bool = True, ticks: bool = True) -> None:
    """Move the view past a step that is not a replay's. Without `ticks`, the check reads none."""
    code, step = index_of(events[0].stream), step_of(events[0])
    view.reader.position = events[0].position - 1
    state, recorded = view.state(code), outcomes_in(events)
    if check:
        try:
            _require_turn(view, state, step)
            expected = outcomes_of(view, step, state, order_of(recorded))
            compare(events, recorded, expected)
            close = recorded[0]
            if ticks and isinstance(close, DayClosed) and (problem := trade_left_out(view, state, close)):
                raise Refusal(problem)
            require_alerts(view, events[0], recorded, state, ticks=ticks)
        except Corrupt:
            raise
        except Refusal as refusal:
            raise unsupported(events[0], refusal) from None
    view.advance(code, step, fold(state, recorded))
    view.reader.position = events[-1].position


def follow_alert_event(view: LedgerView, event: Event, *, check: bool = True) -> None:
    view.reader.position = event.position - 1
    try:
        follow_alert(view, event, check=check)
    except Refusal as problem:
        raise unsupported(event, problem) from None


def check_live(view: LedgerView, live: LiveAudit, event: Event) -> None:
    try:
        if problem := live.check(event):
            raise Refusal(problem)
        if event.HasField("levels_published"):
            require_marks(view, event)
    except Refusal as refusal:
        raise unsupported(event, refusal) from None


def _require_turn(view: LedgerView, state: IndexState, step: Step) -> None:
    in_turn = {
        Phase.SELECT: state.day is None and step.day == next_day(state, view.market),
        Phase.OPEN: state.opened is None and step.day == next_day(state, view.market),
        Phase.CLOSE: state.opened == step.day,
        Phase.REVIEW: state.opened is None and state.closed == step.day,
    }
    if not in_turn.get(step.phase):
        raise Refusal(f"it is out of turn: {state.code} stood at {state.day}.")
    if (
        step.phase is Phase.OPEN
        and state.closed
        and outcomes_of(view, Step(state.closed, Phase.REVIEW), state)
    ):
        raise Refusal(f"a step of a review was due on {state.closed}, and is missing.")


def compare(events: Sequence[Event], recorded: Sequence[Outcome], expected: Sequence[Outcome]) -> None:
    for at, (have, want) in enumerate(zip_longest(recorded, expected)):
        if have != want:
            raise unsupported(events[min(at, len(events) - 1)], f"{difference(have, want)}.")


def difference(have: Any, want: Any, path: str = "it") -> str:
    """Names the first field in which a recorded value differs from the recalculated one."""
    if is_dataclass(have) and type(have) is type(want):
        name = next(
            f.name for f in fields(have) if f.compare and getattr(have, f.name) != getattr(want, f.name)
        )
        owner = getattr(have, "series", None) or getattr(have, "instrument", None)
        return difference(getattr(have, name), getattr(want, name), f"{name} of {owner}" if owner else name)
    if isinstance(have, tuple) and isinstance(want, tuple) and len(have) == len(want):
        at = next(at for at in range(len(have)) if have[at] != want[at])
        return difference(have[at], want[at], f"{path}[{at}]")
    recorded, given = (
        "nothing" if value is None else type(value).__name__ if is_dataclass(value) else f"{value!s:.200}"
        for value in (have, want)
    )
    return f"{path} is {recorded}, where the rules give {given}"
