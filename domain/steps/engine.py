"""The one engine: an index's state and the facts give the outcomes of its next step.

Live calculation, back-calculation, correction replay and verification all come through `take`.
"""

from datetime import date
from decimal import DecimalException

from indexledger.domain.arithmetic import exactly
from indexledger.domain.errors import Stopped
from indexledger.domain.index.events import Outcome, Phase, Step
from indexledger.domain.index.membership import Peers, no_peers
from indexledger.domain.index.state import IndexState
from indexledger.domain.market.market import Market
from indexledger.domain.review.steps import review_step
from indexledger.domain.steps.closing import CloseOrder, close_day
from indexledger.domain.steps.launch import base_composition, base_day, launch
from indexledger.domain.steps.opening import open_day

STRICT = CloseOrder()


def next_day(state: IndexState, market: Market) -> date:
    """The day that closes next."""
    if state.opened:
        return state.opened
    definition = market.definition(state.code)
    if state.closed is None:
        return base_day(definition, market)
    return market.calendar(definition.calendar).after(state.closed)


def take(
    step: Step, state: IndexState, market: Market, peers: Peers = no_peers, order: CloseOrder = STRICT
) -> list[Outcome]:
    market = market.for_day(state.code, step.day)
    definition = market.definition(state.code)
    try:
        with exactly():
            match step.phase:
                case Phase.OPEN if state.closed:
                    return open_day(state, definition, market, peers, step.day)
                case Phase.OPEN:
                    return launch(state, definition, market)
                case Phase.CLOSE:
                    return [close_day(state, definition, market, order)]
                case Phase.SELECT if base_composition(definition, market) or state.review.pending:
                    return []
                case Phase.SELECT | Phase.REVIEW:
                    return list(review_step(state, market, peers))
                case _:
                    raise AssertionError("only a correction rebases an index")
    except Stopped as problem:
        raise Stopped(f"{state.code} stops at {step.day}: {problem}") from None
    except DecimalException as problem:
        cause = type(problem).__name__
        raise Stopped(f"{state.code} stops at {step.day}: its inputs give no number ({cause}).") from None
