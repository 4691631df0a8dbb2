"""The one engine: an index's state and the facts give the outcomes of its next step.

Live calculation, back-calculation, correction replay and verification all come through `take`.
"""

from collections.abc import Sequence
from datetime import date
from decimal import DecimalException

from indexledger.domain.arithmetic import exactly
from indexledger.domain.errors import Stopped
from indexledger.domain.index.events import DayOpened, Outcome, Phase, Step
from indexledger.domain.index.membership import Peers, no_peers
from indexledger.domain.index.review_events import TierMembers
from indexledger.domain.index.state import IndexState
from indexledger.domain.market.market import Market
from indexledger.domain.review.replay import Reworked, rework
from indexledger.domain.review.steps import decide_again, review_step
from indexledger.domain.steps import following
from indexledger.domain.steps.closing import CloseOrder, close_day
from indexledger.domain.steps.launch import base_composition, base_day, launch
from indexledger.domain.steps.opening import open_day
from indexledger.domain.steps.rescaling import rescale

STRICT = CloseOrder()


def next_day(state: IndexState, market: Market) -> date:
    """The day that closes next."""
    if state.opened:
        return state.opened
    definition = market.definition(state.code)
    if state.closed is None:
        return base_day(definition, market)
    return market.calendar(definition.calendar).after(state.closed)


def has_ended(state: IndexState, market: Market) -> bool:
    """Whether it has no day left to close."""
    last = market.last_days(state.code).get(state.code)
    if last is None or state.opened:
        return False
    return (state.closed or date.min) >= last or next_day(state, market) > last


def take(
    step: Step, state: IndexState, market: Market, peers: Peers = no_peers, order: CloseOrder = STRICT
) -> list[Outcome]:
    market = market.for_day(state.code, step.day)
    definition = market.definition(state.code)
    with _Taking(state, step):
        match step.phase:
            case Phase.OPEN if market.has_ended(state.code, step.day):
                raise Stopped(f"it has ended, after {market.last_days(state.code)[state.code]}.")
            case Phase.OPEN if state.closed:
                outcomes: list[Outcome] = [DayOpened(step.day)]
                if not definition.underlying:
                    outcomes = open_day(state, definition, market, peers, step.day)
                return (
                    outcomes + rescale(state, outcomes, definition, market)
                    if definition.amendments
                    else outcomes
                )
            case Phase.OPEN if definition.underlying:
                return following.launch(definition, market, peers, step.day)
            case Phase.OPEN:
                return launch(state, definition, market)
            case Phase.CLOSE if definition.underlying:
                return [following.close_day(state, definition, market, peers, order)]
            case Phase.CLOSE:
                return [close_day(state, definition, market, order)]
            case Phase.SELECT if (
                definition.underlying or base_composition(definition, market) or state.review.pending
            ):
                return []
            case Phase.SELECT | Phase.REVIEW:
                return list(review_step(state, market, peers))
            case _:
                raise AssertionError("only a correction rebases an index")


def take_as_recorded(
    step: Step,
    recorded: Sequence[Outcome],
    state: IndexState,
    market: Market,
    peers: Peers,
    reworked: Reworked,
) -> list[Outcome]:
    """A review's recorded step, with some companies' figures set again."""
    with _Taking(state, step):
        return rework(recorded, state, market.for_day(state.code, step.day), peers, step.day, reworked)


def revise(
    step: Step,
    state: IndexState,
    market: Market,
    peers: Peers,
    reason: str,
    *,
    afresh: bool = False,
    incumbents: tuple[TierMembers, ...] | None = None,
) -> list[Outcome]:
    """Decide the pending review again, unless that changes nothing. With `afresh`, its figures too."""
    with _Taking(state, step):
        market = market.for_day(state.code, step.day)
        return list(decide_again(state, market, peers, step.day, reason, afresh, incumbents))


class _Taking:
    """Runs the rules in their own arithmetic. If they cannot go on, it names the index and the day."""

    def __init__(self, state: IndexState, step: Step) -> None:
        self._state, self._step, self._arithmetic = state, step, exactly()

    def __enter__(self) -> None:
        self._arithmetic.__enter__()

    def __exit__(self, kind: object, problem: BaseException | None, _: object) -> None:
        self._arithmetic.__exit__(None, None, None)
        if isinstance(problem, DecimalException):
            problem = Stopped(f"its inputs give no number ({type(problem).__name__}).")
        if isinstance(problem, Stopped):
            raise Stopped(f"{self._state.code} stops at {self._step.day}: {problem}") from None
