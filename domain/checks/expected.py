"""The price that a company is expected to trade at: its previous one, adjusted for the actions on record."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from itertools import groupby

from indexledger.domain.actions.last_price import MOVES_PRICE, adjusted_close, oldest_quote
from indexledger.domain.errors import Stopped
from indexledger.domain.facts.calendar import ONE_DAY
from indexledger.domain.facts.kinds import ORDINARY, Action, LastTrade
from indexledger.domain.market.currency import closing_fx, notice_currency, requoted
from indexledger.domain.market.market import Market

LOWERS_PRICE = MOVES_PRICE | ORDINARY


@dataclass(frozen=True, slots=True)
class Expected:
    since: date
    previous: Decimal
    adjusted: Decimal
    actions: tuple[Action, ...]


def last_trades(market: Market, day: date) -> dict[str, Decimal]:
    if not market.store.years(LastTrade.kind):
        return {}
    return market.remembered(
        (LastTrade, day), lambda: {trade.instrument: trade.price for trade in market.on(LastTrade, day)}
    )


def previous_price(market: Market, instrument: str, day: date) -> tuple[date, Decimal] | None:
    """The latest official close or last trade before a day."""
    oldest = oldest_quote(market, instrument, day)
    while (day := day - ONE_DAY) >= oldest:
        if price := market.close(day, instrument) or last_trades(market, day).get(instrument):
            return day, price
    return None


def in_own_currency(
    market: Market, action: Action, amount: Decimal, day: date, instrument: str = ""
) -> Decimal:
    """A term of a notice, in a company's currency of a day. By default, the notice's company."""
    source, target = notice_currency(market, action), market.currency_on(instrument or action.instrument, day)
    return closing_fx(market, action.ex_date - ONE_DAY).convert(amount, source, target)


def _dividend(market: Market, action: Action, price: Decimal) -> Decimal:
    if action.amount is None:
        return price * action.ratio / (1 + action.ratio)
    return in_own_currency(market, action, action.amount, action.ex_date)


def expected_price(market: Market, instrument: str, day: date, *, dividends: bool = True) -> Expected | None:
    """None if it has had no price. An action that cannot be applied is left out: the engine stops on it."""
    if not (before := previous_price(market, instrument, day)):
        return None
    since, previous = before
    types = LOWERS_PRICE if dividends else MOVES_PRICE
    actions = [a for a in market.about(Action, instrument, since + ONE_DAY, day) if a.type in types]
    price, at, used = previous, since, list[Action]()
    for ex_date, same_day in groupby(actions, key=lambda action: action.ex_date):
        together = list(same_day)
        price, at = requoted(market, instrument, price, at, ex_date), ex_date
        try:
            paid = sum(_dividend(market, action, price) for action in together if action.type in ORDINARY)
            if paid < price:
                price = adjusted_close(market, instrument, (at, price - paid), at, together)
                used += together
        except Stopped:
            continue
    previous = requoted(market, instrument, previous, since, day)
    return Expected(since, previous, requoted(market, instrument, price, at, day), tuple(used))
