"""Checks on what a notice or a person says: `repeat`, `override`, and the worth of a bid."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal

from indexledger.domain.actions.last_price import last_price
from indexledger.domain.actions.treatments import HALTS
from indexledger.domain.arithmetic import ZERO, plain
from indexledger.domain.checks.closes import is_off_by_a_unit
from indexledger.domain.checks.expected import in_own_currency
from indexledger.domain.checks.findings import Check, Finding, cause_of, is_beyond, move, shown
from indexledger.domain.errors import Stopped
from indexledger.domain.facts.calendar import ONE_DAY
from indexledger.domain.facts.kinds import Action, ActionType, Composition, Fact, Judgement
from indexledger.domain.market.currency import closing_fx, notice_currency, requoted
from indexledger.domain.market.market import Market
from indexledger.domain.rulebook.check_rules import CheckRules


def _terms(market: Market, action: Action) -> tuple[object, ...]:
    currency = notice_currency(market, action)
    return action.type, action.amount, currency, action.ratio, action.price, action.other


def _trading_days(market: Market, calendar: str, first: date, last: date) -> int:
    """With no calendar, weekdays."""
    if calendar:
        return len(market.calendar(calendar).between(first, last))
    return sum((first + ONE_DAY * n).weekday() < 5 for n in range(1, (last - first).days + 1))


def _reach(rules: CheckRules) -> timedelta:
    return timedelta(days=2 * rules.repeat_days + 7)


def may_repeat(market: Market, year: int, rules: CheckRules) -> frozenset[str]:
    """The companies with two actions close together. Asking once a year is quicker than for each dividend."""
    latest, found, reach = dict[str, date](), set[str](), _reach(rules)
    for action in market.actions(date(year, 1, 1) - reach - ONE_DAY, date(year, 12, 31) + reach):
        if action.ex_date - latest.get(action.instrument, date.min) <= reach:
            found.add(action.instrument)
        latest[action.instrument] = action.ex_date
    return frozenset(found)


def check_repeat(market: Market, action: Action, calendar: str, rules: CheckRules) -> Iterator[Finding]:
    if action.type in HALTS or not rules.is_on(Check.REPEAT):
        return
    reach = _reach(rules)
    for twin in market.about(Action, action.instrument, action.ex_date - reach, action.ex_date + reach):
        if twin == action or (twin.action_id and action.action_id):
            continue
        first, last = sorted((twin.ex_date, action.ex_date))
        if _terms(market, twin) == _terms(market, action) and (
            _trading_days(market, calendar, first, last) <= rules.repeat_days
        ):
            text = (
                f"{action.instrument} has a {action.type.replace('_', ' ')} on {first} and another on "
                f"{last}, on the same terms, and both count. A notice that was sent again with another "
                "ex-date would explain it: withdraw the wrong one."
            )
            cause = cause_of(Check.REPEAT, action.instrument, action.type, first, last)
            figures = {"first": str(first), "last": str(last)}
            yield Finding(Check.REPEAT, cause, first, action.instrument, text, ("actions",), figures)


def _position(market: Market, fact: Fact) -> int:
    version = market.version(type(fact), *fact.identity)
    return version.position if version else 0


def _given_price(
    market: Market, fact: Action | Judgement, what: str, price: Decimal, rules: CheckRules
) -> Finding | None:
    last = last_price(market, fact.instrument, fact.day - ONE_DAY)
    last = last and requoted(market, fact.instrument, last, fact.day - ONE_DAY, fact.day)
    if not last or not is_beyond(price, last, rules.override_limit):
        return None
    too_high = price >= last * rules.hold_factor
    why = "The difference reaches the level."
    if is_off_by_a_unit(price, last, rules):
        why = "Another unit would explain it."
    return Finding(
        Check.OVERRIDE,
        cause_of(Check.OVERRIDE, fact.instrument, fact.day, what, price),
        fact.day,
        fact.instrument,
        f"{fact.instrument} is {what} at {shown(price)} on {fact.day}, {move(price, last)} its last price of "
        f"{shown(last)}. {why}",
        (fact.kind,),
        {"price": plain(price), "expected": shown(last)},
        too_high,
        position=_position(market, fact),
    )


def check_leaving(market: Market, action: Action, rules: CheckRules) -> Finding | None:
    """The price at which a company leaves: a removal's own, or the worth of the shares in a bid."""
    try:
        if action.type is ActionType.REMOVAL and action.price is not None and rules.is_on(Check.OVERRIDE):
            return _given_price(
                market,
                action,
                "removed",
                in_own_currency(market, action, action.price, action.ex_date),
                rules,
            )
        if action.type is ActionType.TAKEOVER and action.ratio and rules.is_on(Check.ACTION):
            return _bid(market, action, rules)
    except Stopped:
        pass  # A rate is missing, and the engine stops on that.
    return None


def _bid(market: Market, bid: Action, rules: CheckRules) -> Finding | None:
    before = bid.ex_date - ONE_DAY
    last, buyer = last_price(market, bid.instrument, before), last_price(market, bid.other, before)
    if not last or not buyer:
        return None
    currencies = (market.currency_on(name, before) for name in (bid.other, bid.instrument))
    worth = closing_fx(market, before).convert(buyer * bid.ratio, *currencies)
    worth += in_own_currency(market, bid, bid.amount or ZERO, before)
    if not is_beyond(worth, last, rules.action_limit):
        return None
    return Finding(
        Check.ACTION,
        cause_of(Check.ACTION, bid.instrument, bid.ex_date, bid.type, shown(worth)),
        bid.ex_date,
        bid.instrument,
        f"The {bid} is worth {shown(worth)} a share, {move(worth, last)} its last price of {shown(last)}. "
        "A ratio that is upside down, or an amount in another unit, would explain it.",
        ("actions",),
        {"price": shown(worth), "expected": shown(last)},
        is_off_by_a_unit(worth, last, rules),
    )


def check_adjustment(market: Market, judgement: Judgement, rules: CheckRules) -> Finding | None:
    if judgement.price is None or not rules.is_on(Check.OVERRIDE):
        return None
    return _given_price(market, judgement, "priced by hand", judgement.price, rules)


def check_composition(market: Market, composition: Composition, rules: CheckRules) -> Finding | None:
    """Of an index that has reviews. A correction has had its second person already."""
    version = market.version(Composition, *composition.identity)
    if not version or version.correction or not rules.is_on(Check.OVERRIDE):
        return None
    code, day = composition.index, composition.after_close
    text = (
        f"The composition of {code} after the close of {day} was set by one person, where its reviews "
        "decide. A file that was meant for another index would explain it."
    )
    found = Finding(Check.OVERRIDE, cause_of(Check.OVERRIDE, code, day, version.position), day, code, text)
    return replace(found, kinds=(Composition.kind,), position=version.position)
