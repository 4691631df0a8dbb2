"""Finds new dividends that are at or above the last close, which no index could apply."""

from collections.abc import Sequence

from indexledger.domain.actions.last_price import last_price
from indexledger.domain.actions.treatments import PAYS_CASH
from indexledger.domain.arithmetic import exactly, plain
from indexledger.domain.checks.expected import in_own_currency
from indexledger.domain.errors import Stopped
from indexledger.domain.facts.calendar import ONE_DAY
from indexledger.domain.facts.kinds import Action
from indexledger.domain.market.market import Market
from indexledger.ledger.imports.changes import Change


def impossible_dividend(market: Market, action: Action) -> str | None:
    if action.type not in PAYS_CASH or action.amount is None:
        return None
    try:
        with exactly():
            close = last_price(market, action.instrument, action.ex_date - ONE_DAY)
            amount = in_own_currency(market, action, action.amount, action.ex_date - ONE_DAY)
    except Stopped:
        return None  # The rate may come later; the index's own opening checks again.
    if close is None or amount < close:
        return None
    return f"the {action} is {plain(action.amount)} a share, at or above the last close of {plain(close)}."


def impossible_dividends(market: Market, changes: Sequence[Change]) -> list[str]:
    return [
        f"{change.place}: {problem}"
        for change in changes
        if isinstance(change.new, Action) and (problem := impossible_dividend(market, change.new))
    ]
