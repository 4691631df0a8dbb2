"""How one index sees the others at a step. It waits for any that has not come that far."""

from collections.abc import Callable

from indexledger.domain.definition import Definition
from indexledger.domain.errors import Stopped
from indexledger.domain.facts import UNDATED
from indexledger.domain.launch import base_day
from indexledger.domain.market import Market
from indexledger.domain.membership import Peers
from indexledger.domain.outcomes import Phase, Step
from indexledger.domain.state import IndexState


def peers_at(code: str, step: Step, market: Market, state_at: Callable[[str, Step], IndexState]) -> Peers:
    def peer(other: str) -> IndexState | None:
        definition = market.get(Definition, UNDATED, other)
        if definition is None or base_day(definition, market) > step.day:
            return None
        # Members do not change between an opening and its close, so either will do.
        state = state_at(other, Step(step.day, max(step.phase, Phase.CLOSE)))
        reached = state.closed if step.phase is Phase.REVIEW else state.day
        if reached and reached >= market.calendar(definition.calendar).on_or_before(step.day):
            return state
        if step.phase is Phase.SELECT and other not in market.definition(code).needs:
            return state if reached else None
        raise Stopped(f"it waits for {other}, which has not reached that day.")

    return peer
