"""The last price of a company that an index does not hold, adjusted for corporate actions since."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal
from itertools import takewhile

from indexledger.domain.actions.listing import ending, relisted_on
from indexledger.domain.actions.treatments import Issues, Terms, evening_order, treat
from indexledger.domain.arithmetic import ONE, ZERO
from indexledger.domain.editions import Fix
from indexledger.domain.errors import Stopped
from indexledger.domain.facts.calendar import ONE_DAY
from indexledger.domain.facts.kinds import Action, ActionType, LastTrade, Reference
from indexledger.domain.holdings.basket import Holding
from indexledger.domain.market.currency import closing_fx, requoted
from indexledger.domain.market.market import Market
from indexledger.domain.rulebook.rules import Rules

LOOK_BACK = timedelta(days=400)
BEFORE_LISTING = timedelta(days=7)  # An index may take a company in at its reference price so long ahead.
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


def adjusted_close(
    market: Market, name: str, quote: tuple[date, Decimal], day: date, actions: Iterable[Action] | None = None
) -> Decimal:
    """A company's price, after its actions and any change of currency through a later day.

    `actions` are those to take, if not all.
    """
    (since, close), issues = quote, Issues()
    if actions is None:
        actions = (action for action in market.actions(since, day) if action.instrument == name)
    for action in sorted(actions, key=evening_order):
        if action.type in MOVES_PRICE:
            action = replace(action, parent_eligible=True)
            close, since = requoted(market, name, close, since, action.ex_date), action.ex_date
            currency, day_before = market.currency_on(name, since), since - ONE_DAY
            terms = Terms(market, _ANY_RULES, day_before, currency, closing_fx(market, day_before), _nobody)
            close = (
                treat({name: Holding(name, currency, close, ONE)}, action, terms, issues).holdings[name].price
            )
    return requoted(market, name, close, since, day)


def _nobody(instrument: str) -> Holding:
    raise AssertionError(f"no action that moves a price brings in {instrument}")


def last_quote(market: Market, instrument: str, day: date) -> tuple[date, Decimal] | None:
    """The latest official close or last trade, else a new listing's reference price."""
    if (close := market.close(day, instrument)) is not None:
        return day, close
    oldest = oldest_quote(market, instrument, day)
    days = takewhile(lambda priced: priced >= oldest, market.priced_days(day))
    closed = next((priced for priced in days if market.close(priced, instrument)), None)
    since = market.between(LastTrade, closed or max(day - LOOK_BACK, oldest - ONE_DAY), day)
    if trades := [trade for trade in since if trade.instrument == instrument]:
        return trades[-1].date, trades[-1].price
    if closed:
        return closed, market.closes(closed)[instrument]
    reference = market.latest(Reference, f"{instrument} reference_price", day + BEFORE_LISTING)
    if reference is None or (oldest > day - LOOK_BACK and reference.date < oldest - BEFORE_LISTING):
        return None  # That of an earlier listing does not count.
    price = Decimal(reference.value)
    if reference.date > day:  # It is in the currency of its own date.
        currencies = (market.currency_on(instrument, at) for at in (reference.date, day))
        price = closing_fx(market, day).convert(price, *currencies)
    return min(reference.date, day), price


def oldest_quote(market: Market, instrument: str, day: date) -> date:
    """The first day whose price can be a company's last. One that comes back leaves its old prices behind."""
    back = relisted_on(market, instrument, day + BEFORE_LISTING)
    if back and (back <= day or ending(market, instrument, day)):
        return max(back, day - LOOK_BACK)
    return day - LOOK_BACK


def last_price(market: Market, instrument: str, day: date) -> Decimal | None:
    quote = last_quote(market, instrument, day)
    return adjusted_close(market, instrument, quote, day) if quote else None


def suspensions(market: Market, day: date) -> dict[str, date]:
    """Who is suspended on a day, and since when."""
    since: dict[str, date] = {}
    for action in sorted(market.actions(day - LOOK_BACK, day), key=evening_order):
        if action.type is ActionType.SUSPENSION:
            since.setdefault(action.instrument, action.ex_date)
        elif action.type is ActionType.RESUMPTION:
            since.pop(action.instrument, None)
    return {name: first for name, first in since.items() if first >= oldest_quote(market, name, day)}


def outsider(market: Market, instrument: str, day: date) -> Holding:
    """A holding of no shares yet, at the company's last price."""
    currency = market.currency_on(instrument, day)
    price = last_price(market, instrument, day)
    if price is None:
        raise Stopped(f"{instrument} has no price on or before {day}. Import its close.")
    return Holding(instrument, currency, price, ZERO)


def quoted(market: Market, holding: Holding, price: Decimal, day: date) -> Holding:
    """At a price of that day, which is in the company's currency of that day."""
    currency = market.currency_on(holding.instrument, day, holding.currency)
    return (
        holding.at(price)
        if currency == holding.currency
        else replace(holding, price=price, currency=currency)
    )


def close_while_shut(market: Market, instrument: str, closed: date, day: date) -> tuple[date, Decimal] | None:
    """A foreign market may have traded on a day on which the index's own was shut."""
    between = day - ONE_DAY
    while between > closed:
        if (close := market.closes(between).get(instrument)) is not None:
            return between, adjusted_close(market, instrument, (between, close), day)
        between -= ONE_DAY
    return None


def days_priced_while_shut(market: Market, closed: date, day: date) -> list[date]:
    """The days between two of an index's trading days on which another market made closes."""
    if market.predates(Fix.ONE_LAST_PRICE):
        return []
    between = (closed + ONE_DAY * count for count in range(1, (day - closed).days))
    return [shut for shut in between if market.closes(shut)]
