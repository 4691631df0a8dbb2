"""How each type of corporate action changes holdings. The divisor is changed in `steps/evening.py`."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal

from indexledger.domain.arithmetic import ONE, ZERO, plain
from indexledger.domain.editions import Fix
from indexledger.domain.errors import Stopped
from indexledger.domain.facts.kinds import ORDINARY, Action, ActionType
from indexledger.domain.holdings.basket import Holding
from indexledger.domain.market.currency import Fx, dividend_fx, major, notice_currency
from indexledger.domain.market.market import Market
from indexledger.domain.rulebook.rules import Rules

Holdings = Mapping[str, Holding]
PAYS_CASH = ORDINARY | {ActionType.SPECIAL_DIVIDEND, ActionType.OTHER_RIGHTS}
HALTS = frozenset({ActionType.SUSPENSION, ActionType.RESUMPTION})
LEAVING = frozenset({ActionType.REMOVAL, ActionType.TAKEOVER})


@dataclass(frozen=True, slots=True)
class Issued:
    """What one share held the day before has become, through the issues of the ex-date so far."""

    close: Decimal  # Before the first of them.
    in_issue: Decimal = ONE
    in_index: Decimal = ONE  # Less, where the index took only the value of rights.


@dataclass(frozen=True, slots=True)
class Terms:
    """What a treatment may look at: the close before the ex-date."""

    market: Market
    rules: Rules
    close: date
    currency: str
    fx: Fx
    outsider: Callable[[str], Holding]  # A company that is not held, at its last close.
    takes_buyer: Callable[[Action], bool] = lambda _: True  # Whether it is eligible for this index.


@dataclass(frozen=True, slots=True)
class Treatment:
    """`revalued` is the company at the price at which it leaves: that gain or loss reaches the level."""

    holdings: Holdings
    description: str
    changes_divisor: bool = False
    revalued: Holding | None = None
    issued: Issued | None = None


def cash_amount(holding: Holding, action: Action, currency: str, terms: Terms, fx: Fx) -> Decimal:
    """A distribution per share in a currency: as offered in it, or else converted."""
    if action.amount is None:  # Shares, at their cash equivalent.
        return terms.fx.convert(holding.price * action.ratio / (1 + action.ratio), holding.currency, currency)
    return fx.convert(*amount_paid(terms.market, action, holding.currency, currency), currency)


def amount_paid(market: Market, action: Action, held_in: str, wanted: str) -> tuple[Decimal, str]:
    """The cash amount that counts, with its currency: one offered in the wanted currency comes first."""
    assert action.amount is not None
    in_other_units = major(action.offered_currency) == major(wanted)  # Such as pence for pounds.
    if action.offered_amount is not None and (
        action.offered_currency == wanted or (in_other_units and not market.predates(Fix.NOTICE_CURRENCY))
    ):
        return action.offered_amount, action.offered_currency
    return action.amount, notice_currency(market, action, held_in)


def _with(holdings: Holdings, *changed: Holding) -> Holdings:
    return {**holdings, **{holding.instrument: holding for holding in changed}}


def _without(holdings: Holdings, instrument: str) -> Holdings:
    return {name: holding for name, holding in holdings.items() if name != instrument}


def _lowered(holding: Holding, amount: Decimal) -> Holding:
    if amount and amount >= holding.price:
        raise Stopped(
            f"it is worth {plain(amount)} a share, at or above the last close of {plain(holding.price)}."
        )
    return replace(holding, price=holding.price - amount)


def _distribution(
    holdings: Holdings, holding: Holding, action: Action, terms: Terms, issued: Issued
) -> Treatment:
    fx = dividend_fx(terms.market, terms.close)
    amount = cash_amount(holding, action, holding.currency, terms, fx)
    amount /= issued.in_issue
    return Treatment(_with(holdings, _lowered(holding, amount)), f"the close falls by {plain(amount)}", True)


def _split(holdings: Holdings, holding: Holding, action: Action, terms: Terms, issued: Issued) -> Treatment:
    assert action.new and action.held
    new, held = action.new, action.held
    split = replace(holding, shares=holding.shares * new / held, price=holding.price * held / new)
    before = "each share becomes" if held == 1 else f"every {plain(held)} shares become"
    return Treatment(_with(holdings, split), f"{before} {plain(new)}")


def _bonus(holdings: Holdings, holding: Holding, action: Action, terms: Terms, issued: Issued) -> Treatment:
    assert action.new and action.held
    in_issue, in_index = action.held * issued.in_issue, action.held * issued.in_index
    adjusted = replace(
        holding,
        shares=holding.shares * (action.new + in_index) / in_index,
        price=holding.price * in_issue / (action.new + in_issue),
    )
    return Treatment(
        _with(holdings, adjusted),
        f"every {plain(in_index)} shares become {plain(action.new + in_index)}",
        changes_divisor=issued.in_issue != issued.in_index,
        issued=Issued(issued.close, issued.in_issue + action.ratio, issued.in_index + action.ratio),
    )


def _rights(holdings: Holdings, holding: Holding, action: Action, terms: Terms, issued: Issued) -> Treatment:
    assert action.new and action.held and action.price is not None
    subscription = terms.fx.convert(
        action.price, notice_currency(terms.market, action, holding.currency), holding.currency
    )
    if subscription >= issued.close:
        return Treatment(holdings, "nothing: the subscription price is not below the close")
    in_issue, in_index = action.held * issued.in_issue, action.held * issued.in_index
    price = (in_issue * holding.price + action.new * subscription) / (in_issue + action.new)
    adjusted, issued = replace(holding, price=price), replace(issued, in_issue=issued.in_issue + action.ratio)
    description = "only the close is adjusted"
    if terms.rules.rights == "add_shares" and action.fungible and action.ratio < terms.rules.rights_limit:
        adjusted = replace(adjusted, shares=holding.shares * (in_index + action.new) / in_index)
        issued = replace(issued, in_index=issued.in_index + action.ratio)
        description = "the close is adjusted and the new shares are added"
    return Treatment(_with(holdings, adjusted), description, True, issued=issued)


def _received(holdings: Holdings, giver: Holding, action: Action, newcomer: Callable[[], Holding]) -> Holding:
    """The other company, after the index got its shares for those of `giver`."""
    assert action.new and action.held
    if held := holdings.get(action.other):
        extra = giver.units * action.new / action.held / (held.free_float * held.capping)
        return replace(held, shares=held.shares + extra)
    shares = giver.shares * action.new / action.held
    return replace(newcomer(), shares=shares, free_float=giver.free_float, capping=giver.capping)


def _spin_off(holdings: Holdings, parent: Holding, action: Action, terms: Terms, issued: Issued) -> Treatment:
    if not action.eligible and not action.parent_eligible:
        return Treatment(
            _without(holdings, parent.instrument), "it leaves: no resulting company is eligible", True
        )

    def newcomer() -> Holding:
        currency = terms.market.currency_on(action.other, action.ex_date)
        source = notice_currency(terms.market, action, parent.currency)
        if terms.market.predates(Fix.NOTICE_CURRENCY):
            source = action.currency or currency
        price = terms.fx.convert(action.price or ZERO, source, currency)
        return Holding(
            action.other, currency, price, ZERO, spun_off_on=action.ex_date, eligible=action.eligible
        )

    child = _received(holdings, parent, action, newcomer)
    parent = _lowered(parent, terms.fx.convert(child.price * action.ratio, child.currency, parent.currency))
    if not action.parent_eligible:
        parent = replace(parent, spun_off_on=action.ex_date, eligible=False)
    return Treatment(_with(holdings, parent, child), f"{child.instrument} enters at {plain(child.price)}")


def _removal(holdings: Holdings, holding: Holding, action: Action, terms: Terms, issued: Issued) -> Treatment:
    if action.price is not None:
        price = terms.fx.convert(
            action.price, notice_currency(terms.market, action, holding.currency), holding.currency
        )
    else:
        price = ZERO if holding.suspended_on else holding.price
    remaining = _without(holdings, holding.instrument)
    return Treatment(remaining, f"removed at {plain(price)}", bool(price), replace(holding, price=price))


def is_share_bid(action: Action, market: Market, rules: Rules, fx: Fx) -> bool:
    if not action.other or not action.ratio or not action.eligible:
        return False
    if not action.amount:
        return True
    assert action.price is not None
    cash = action.amount
    if market.predates(Fix.NOTICE_CURRENCY):  # The price was taken to be in the buyer's currency.
        cash = fx.convert(
            cash, notice_currency(market, action), market.currency_on(action.other, action.ex_date)
        )
    # For `held` shares, as a ratio such as a third would round a bid of exactly the minimum below it.
    assert action.new and action.held
    in_shares, cash = action.new * action.price, action.held * cash
    return in_shares >= rules.share_bid_minimum * (in_shares + cash)


def _takeover(holdings: Holdings, target: Holding, action: Action, terms: Terms, issued: Issued) -> Treatment:
    remaining = _without(holdings, target.instrument)
    removal = f"removed at its last price, {plain(target.price)}"
    if not is_share_bid(action, terms.market, terms.rules, terms.fx):
        return Treatment(remaining, removal, True)
    if not terms.takes_buyer(action):
        return Treatment(remaining, f"{removal}, as {action.other} is not eligible for this index", True)
    buyer = _received(holdings, target, action, lambda: terms.outsider(action.other))
    cash = terms.fx.convert(
        action.amount or ZERO, notice_currency(terms.market, action, target.currency), target.currency
    )
    worth = terms.fx.convert(buyer.price * action.ratio, buyer.currency, target.currency) + cash
    description = f"replaced by {buyer.instrument}, in a bid worth {plain(worth)} a share"
    return Treatment(_with(remaining, buyer), description, bool(cash), replace(target, price=worth))


def _suspension(
    holdings: Holdings, holding: Holding, action: Action, terms: Terms, issued: Issued
) -> Treatment:
    suspended = replace(holding, suspended_on=holding.suspended_on or action.ex_date)
    return Treatment(_with(holdings, suspended), "the last price stands")


def _resumption(
    holdings: Holdings, holding: Holding, action: Action, terms: Terms, issued: Issued
) -> Treatment:
    return Treatment(_with(holdings, replace(holding, suspended_on=None)), "its prices count again")


def _ordinary(
    holdings: Holdings, holding: Holding, action: Action, terms: Terms, issued: Issued
) -> Treatment:
    return Treatment(holdings, "none in the price index")


# In the order of one evening.
TREATMENTS: dict[ActionType, Callable[[Holdings, Holding, Action, Terms, Issued], Treatment]] = {
    ActionType.SUSPENSION: _suspension,
    ActionType.RESUMPTION: _resumption,
    ActionType.REMOVAL: _removal,
    ActionType.TAKEOVER: _takeover,
    ActionType.DIVIDEND: _ordinary,
    ActionType.OPTIONAL_DIVIDEND: _ordinary,
    ActionType.SHARE_DIVIDEND: _ordinary,
    ActionType.SPECIAL_DIVIDEND: _distribution,
    ActionType.RIGHTS: _rights,
    ActionType.OTHER_RIGHTS: _distribution,
    ActionType.SPIN_OFF: _spin_off,
    ActionType.SPLIT: _split,
    ActionType.BONUS: _bonus,
}
_ORDER = {action_type: place for place, action_type in enumerate(TREATMENTS)}


def evening_order(action: Action) -> tuple[date, int, str, str]:
    return action.ex_date, _ORDER[action.type], action.instrument, action.key


def in_evening_order(actions: Iterable[Action]) -> list[Action]:
    """A buyer that itself leaves goes after its targets, or their takeover would bring it back."""
    ordered = sorted(actions, key=evening_order)
    bids = [action for action in ordered if action.type is ActionType.TAKEOVER and action.other]
    if not bids:
        return ordered
    waits: dict[tuple[date, str], int] = {}
    for _ in bids:  # No chain of bids is longer.
        for bid in bids:
            buyer, after = (bid.ex_date, bid.other), waits.get((bid.ex_date, bid.instrument), 0) + 1
            waits[buyer] = max(waits.get(buyer, 0), after)

    def place(action: Action) -> tuple[date, int, int]:
        wait = waits.get((action.ex_date, action.instrument), 0) if action.type in LEAVING else 0
        return action.ex_date, _ORDER[ActionType.TAKEOVER if wait else action.type], wait

    return sorted(ordered, key=place)


Issues = dict[tuple[str, date], Issued]  # By company and ex-date.


def treat(holdings: Holdings, action: Action, terms: Terms, issues: Issues) -> Treatment:
    """`issues` is shared by the actions that follow each other on these holdings, and is kept up here."""
    holding, key = holdings[action.instrument], (action.instrument, action.ex_date)
    try:
        issued = issues.get(key) or Issued(holding.price)
        treatment = TREATMENTS[action.type](holdings, holding, action, terms, issued)
    except Stopped as problem:
        raise Stopped(f"the {action} cannot be applied: {problem}") from None
    if treatment.issued and not terms.market.predates(Fix.SAME_DAY_RATIOS):
        issues[key] = treatment.issued
    return treatment
