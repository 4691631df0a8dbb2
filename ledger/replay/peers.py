"""Gives an index the state of another that it depends on, and stops it if that one is behind."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from indexledger.domain.errors import Stopped
from indexledger.domain.facts.definition import Definition
from indexledger.domain.facts.kinds import UNDATED
from indexledger.domain.index.events import DayClosed, Outcome, Phase, Step
from indexledger.domain.index.membership import Peers
from indexledger.domain.index.state import IndexState
from indexledger.domain.market.market import Market
from indexledger.domain.steps.closing import CloseOrder
from indexledger.domain.steps.launch import base_day


def peers_at(code: str, step: Step, market: Market, state_at: Callable[[str, Step], IndexState]) -> Peers:
    def peer(other: str) -> IndexState | None:
        definition = market.get(Definition, UNDATED, other)
        if definition is None or base_day(definition, market) > step.day or market.has_ended(other, step.day):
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


def following_order(order: CloseOrder, theirs: Sequence[Outcome]) -> CloseOrder:
    """A close that follows another index's is indicative if that one is, and only then."""
    return replace(
        order, indicative=any(isinstance(close, DayClosed) and close.indicative for close in theirs)
    )
