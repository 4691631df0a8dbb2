"""The last price of a company that an index does not hold, adjusted for corporate actions since."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal
from itertools import takewhile

from indexledger.domain.actions.treatments import Issues, Terms, evening_order, treat
from indexledger.domain.arithmetic import ONE, ZERO
from indexledger.domain.editions import Fix
from indexledger.domain.errors import Stopped
from indexledger.domain.facts.calendar import ONE_DAY
from indexledger.domain.facts.kinds import Action, ActionType, LastTrade, Reference
from indexledger.domain.holdings.basket import Holding
from indexledger.domain.market.currency import closing_fx
from indexledger.domain.market.market import Market
from indexledger.domain.rulebook.rules import Rules

LOOK_BACK = timedelta(days=400)
MOVES_PRICE = frozenset(
    {
        ActionType.SPECIAL_DIVIDEND,
        ActionType.RIGHTS,
        ActionType.OTHER_RIGHTS,
        ActionType.SPIN_OFF,
        ActionType.SPLIT,
        ActionType.BONUS,
    }
)
_ANY_RULES = Rules()  # An adjusted close is the same under all rules.


def adjusted_close(market: Market, close: Decimal, actions: Iterable[Action]) -> Decimal:
    """A close of one company, after some of its later actions."""
    issues: Issues = {}
    for action in sorted(actions, key=evening_order):
        if action.type in MOVES_PRICE:
            action = replace(action, parent_eligible=True)
            currency = market.instrument(action.instrument).currency
            day_before = action.ex_date - ONE_DAY
            terms = Terms(market, _ANY_RULES, day_before, currency, closing_fx(market, day_before), _nobody)
            holding = Holding(action.instrument, currency, close, ONE)
            close = (
                treat({action.instrument: holding}, action, terms, issues).holdings[action.instrument].price
            )
    return close


def _nobody(instrument: str) -> Holding:
    raise AssertionError(f"no action that moves a price brings in {instrument}")


def last_quote(market: Market, instrument: str, day: date) -> tuple[date, Decimal] | None:
    """The latest official close or last trade, else a new listing's reference price."""
    if (close := market.closes(day).get(instrument)) is not None:
        return day, close
    days = takewhile(lambda priced: day - priced <= LOOK_BACK, market.priced_days(day))
    closed = next((priced for priced in days if instrument in market.closes(priced)), None)
    since = market.between(LastTrade, closed or day - LOOK_BACK, day)
    if trades := [trade for trade in since if trade.instrument == instrument]:
        return trades[-1].date, trades[-1].price
    if closed:
        return closed, market.closes(closed)[instrument]
    reference = market.latest(Reference, f"{instrument} reference_price", day + timedelta(days=7))
    return (min(reference.date, day), Decimal(reference.value)) if reference else None


def last_price(market: Market, instrument: str, day: date) -> Decimal | None:
    quote = last_quote(market, instrument, day)
    if quote is None:
        return None
    since = (action for action in market.actions(quote[0], day) if action.instrument == instrument)
    return adjusted_close(market, quote[1], since)


def suspensions(market: Market, day: date) -> dict[str, date]:
    """Who is suspended on a day, and since when."""
    since: dict[str, date] = {}
    for action in sorted(market.actions(day - LOOK_BACK, day), key=evening_order):
        if action.type is ActionType.SUSPENSION:
            since.setdefault(action.instrument, action.ex_date)
        elif action.type is ActionType.RESUMPTION:
            since.pop(action.instrument, None)
    return since


def outsider(market: Market, instrument: str, day: date) -> Holding:
    """A holding of no shares yet, at the company's last price."""
    currency = market.instrument(instrument).currency
    price = last_price(market, instrument, day)
    if price is None:
        raise Stopped(f"{instrument} has no price on or before {day}. Import its close.")
    return Holding(instrument, currency, price, ZERO)


def close_while_shut(market: Market, instrument: str, closed: date, day: date) -> tuple[date, Decimal] | None:
    """A foreign market may have traded on a day on which the index's own was shut."""
    between = day - ONE_DAY
    while between > closed:
        if (close := market.closes(between).get(instrument)) is not None:
            since = (action for action in market.actions(between, day) if action.instrument == instrument)
            return between, adjusted_close(market, close, since)
        between -= ONE_DAY
    return None


def days_priced_while_shut(market: Market, closed: date, day: date) -> list[date]:
    """The days between two of an index's trading days on which another market made closes."""
    if market.predates(Fix.ONE_LAST_PRICE):
        return []
    between = (closed + ONE_DAY * count for count in range(1, (day - closed).days))
    return [shut for shut in between if market.closes(shut)]
