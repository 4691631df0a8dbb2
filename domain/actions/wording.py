"""What a corporate action does, in words: "100 shares at 60 become 200 at 30"."""

from decimal import Context, Decimal

from indexledger.domain.actions.last_price import adjusted_close, last_price, suspensions
from indexledger.domain.arithmetic import exactly
from indexledger.domain.errors import Stopped
from indexledger.domain.facts.calendar import ONE_DAY
from indexledger.domain.facts.kinds import ORDINARY, Action, ActionType
from indexledger.domain.market.currency import notice_currency
from indexledger.domain.market.market import Market

HELD = Decimal(100)
_READABLE = Context(prec=7)


def _figure(number: Decimal) -> str:
    return f"{_READABLE.plus(number).normalize():,f}"


def in_words(market: Market, action: Action) -> str:
    """For 100 shares at the last price before the ex-date, as if it were that day's only action."""
    with exactly():
        try:
            effect = _effect(market, action, last_price(market, action.instrument, action.ex_date - ONE_DAY))
        except Stopped as problem:
            effect = str(problem).rstrip(".")
    return f"{action.instrument} on {action.ex_date}: {effect}."


def _effect(market: Market, action: Action, price: Decimal | None) -> str:
    def at(number: Decimal | None) -> str:
        return "" if number is None else f" at {_figure(number)}"

    currency, day_before = notice_currency(market, action), action.ex_date - ONE_DAY
    after = price and adjusted_close(market, action.instrument, (day_before, price), action.ex_date, [action])
    held, new = f"100 shares{at(price)}", HELD * action.ratio
    cash = f"{currency} {_figure(HELD * action.amount)}" if action.amount else ""
    given = f"{at(action.price)} {currency}" if action.price is not None else ""
    match action.type:
        case ActionType.SPLIT:
            return f"{held} become {_figure(new)}{at(after)}"
        case ActionType.BONUS:
            return f"{held} become {_figure(HELD + new)}{at(after)}"
        case ActionType.RIGHTS if price and after == price:
            return f"{held} stay as they are, since nobody would subscribe{given}"
        case ActionType.RIGHTS:
            return f"{held}, and {_figure(new)} new ones{given}, become {_figure(HELD + new)}{at(after)}"
        case ActionType.SPECIAL_DIVIDEND | ActionType.OTHER_RIGHTS:
            return f"{held} become 100{at(after)} and {cash}. The divisor falls, and the level stays"
        case ActionType.SPIN_OFF:
            return f"{held} become 100{at(after)} and {_figure(new)} of {action.other}{given}"
        case ActionType.TAKEOVER if new or cash:
            bid = " and ".join(filter(None, (f"{_figure(new)} of {action.other}" * bool(new), cash)))
            return f"{held} become {bid}, and the company leaves every index"
        case ActionType.REMOVAL if given:
            return f"{held} leave every index{given}. Any difference reaches the level"
        case ActionType.REMOVAL if action.instrument in suspensions(market, action.ex_date):
            return f"{held} leave every index at zero, as the company is suspended. The level bears that loss"
        case ActionType.REMOVAL | ActionType.TAKEOVER:
            return f"{held} leave every index at their last price"
        case ActionType.SUSPENSION:
            return f"{held} stay at that price, whatever closes come, until trading resumes"
        case ActionType.RESUMPTION:
            return "its closes count again"
    assert action.type in ORDINARY
    paid = cash or f"the cash value of {_figure(new)} new shares"
    return f"{held} pay {paid}. Return series reinvest that, and a price index is not adjusted"
