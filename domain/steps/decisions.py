"""What Index Design must decide: suspended constituents, and takeovers that may need further conditions."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

from indexledger.domain.arithmetic import exactly
from indexledger.domain.facts.calendar import ONE_DAY, NoTradingDays
from indexledger.domain.facts.kinds import Action, ActionType, Judgement, JudgementType
from indexledger.domain.holdings.basket import Holding
from indexledger.domain.index.state import IndexState
from indexledger.domain.market.currency import closing_fx
from indexledger.domain.market.market import Market


@dataclass(frozen=True, slots=True)
class DecisionDue:
    index: str
    instrument: str
    kind: str  # suspension or takeover.
    due: date
    description: str


def decisions_due(state: IndexState, market: Market) -> list[DecisionDue]:
    """Soonest first, overdue ones included."""
    if state.day is None:
        return []
    coming = market.actions(state.day, date.max)
    ending = {a.instrument for a in coming if a.type in (ActionType.REMOVAL, ActionType.RESUMPTION)}
    found = [
        _suspension(state, market, holding)
        for holding in state.basket.holdings
        if holding.suspended_on and holding.instrument not in ending
    ]
    for action in coming:
        if action.type is ActionType.TAKEOVER and action.instrument in state.members:
            with exactly():
                found += _takeover(state, market, action)
    return sorted(found, key=lambda decision: (decision.due, decision.instrument))


def _judgements(
    state: IndexState, market: Market, kind: JudgementType, instrument: str, since: date
) -> list[Judgement]:
    return [
        judgement
        for judgement in market.between(Judgement, since - ONE_DAY, date.max)
        if (judgement.type, judgement.instrument) == (kind, instrument)
        and judgement.index in ("", state.code)
    ]


def _suspension(state: IndexState, market: Market, holding: Holding) -> DecisionDue:
    since = holding.suspended_on
    assert since
    definition = market.definition(state.code)
    days = definition.rules_on(since).suspension_days
    try:
        due = market.calendar(definition.calendar).shift(since, days)
    except NoTradingDays:
        due = since + days * ONE_DAY
    for kept in _judgements(state, market, JudgementType.KEEP_SUSPENDED, holding.instrument, since):
        due = kept.until or due
    description = (
        f"{holding.instrument} is suspended since {since}: keep it, with a date to look again, or remove it"
    )
    return DecisionDue(state.code, holding.instrument, "suspension", due, description)


def _takeover(state: IndexState, market: Market, action: Action) -> Iterator[DecisionDue]:
    left, day = action.remaining_free_float, state.closed or state.day
    assert day
    if not left or _judgements(
        state, market, JudgementType.ACCEPT_TAKEOVER, action.instrument, action.ex_date
    ):
        return
    definition = market.definition(state.code)
    fx = closing_fx(market, day, state.rates)
    values = {
        h.instrument: (h.value(definition.currency, fx) / h.capping, h.free_float) for h in state.holdings
    }
    value, free_float = values.pop(action.instrument)
    limit = definition.rules_on(action.ex_date).takeover_free_float
    if left > limit:
        cause = f"its free float stays at {left:.0%}, above {limit:.0%}"
    elif values and value / free_float * left > min(other for other, _ in values.values()):
        cause = "it stays larger in free-float value than the smallest other constituent"
    else:
        return
    due = market.calendar(definition.calendar).before(action.ex_date)
    yield DecisionDue(
        state.code, action.instrument, "takeover", due, f"the {action} may need conditions: {cause}"
    )
