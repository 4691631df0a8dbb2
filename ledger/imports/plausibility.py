"""Checks new dividends and closes against the prices on record."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal

from indexledger.domain.actions.last_price import last_price, last_quote
from indexledger.domain.actions.treatments import ORDINARY
from indexledger.domain.arithmetic import exactly, plain
from indexledger.domain.errors import Stopped
from indexledger.domain.facts.calendar import ONE_DAY
from indexledger.domain.facts.kinds import Action, ActionType, Price
from indexledger.domain.market.currency import closing_fx
from indexledger.domain.market.market import Market
from indexledger.ledger.imports.changes import Change

PAYS_CASH = ORDINARY | {ActionType.SPECIAL_DIVIDEND, ActionType.OTHER_RIGHTS}
_LOW, _HIGH = Decimal("0.5"), Decimal("1.5")


def impossible_dividend(market: Market, action: Action) -> str | None:
    if action.type not in PAYS_CASH or action.amount is None:
        return None
    day_before = action.ex_date - ONE_DAY
    try:
        with exactly():
            close = last_price(market, action.instrument, day_before)
            currency = market.instrument(action.instrument).currency
            amount = closing_fx(market, day_before).convert(
                action.amount, action.currency or currency, currency
            )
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


def jumps(market: Market, changes: Sequence[Change]) -> Iterator[tuple[Price, str]]:
    """Closes that moved over 50% with no corporate action to explain it. The changes are in date order."""
    day, day_before = date.min, None
    for change in changes:
        price = change.new
        if not isinstance(price, Price):
            continue
        if price.date != day:
            day, day_before = price.date, next(market.priced_days(price.date - ONE_DAY), None)
            closes = market.closes(day_before) if day_before else {}
        if day_before is None:
            continue
        close = closes.get(price.instrument)
        before = (day_before, close) if close else last_quote(market, price.instrument, day_before)
        if before is None or before[1] * _LOW <= price.close <= before[1] * _HIGH:
            continue
        since = market.actions(before[0], day)
        if not any(action.instrument == price.instrument and action.type not in ORDINARY for action in since):
            move = f"{price.close / before[1] - 1:+.0%}, from {plain(before[1])} on {before[0]}"
            what = f"{price.instrument} moved {move} to {plain(price.close)} on {day}"
            yield price, f"{change.place}: {what}, with no corporate action to explain it."
