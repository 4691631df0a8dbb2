"""Seeded errors in corporate actions and lists of members."""

from dataclasses import replace
from decimal import Decimal
from random import Random

from benchmarks.checks import sizes
from benchmarks.checks.cases import DAYS_AFTER, Case, eve_of_error, sent_with
from benchmarks.checks.market import CALENDAR, REVIEW_MONTHS, UNDERLYING, SimulatedIndex, review_day
from indexledger.domain.facts.kinds import Action, ActionType, Fact, Members, Price
from indexledger.feeds.simulator.companies import money
from indexledger.feeds.simulator.events import pay, split

DIVIDENDS = (ActionType.DIVIDEND, ActionType.DIVIDEND, ActionType.SPECIAL_DIVIDEND)


def _with_action(
    random: Random, kind: ActionType, splits: dict[tuple[int, int], int] = sizes.SPLITS
) -> tuple[SimulatedIndex, Action]:
    market = eve_of_error(random)
    company, day = random.choice(market.companies), market.next_day
    if kind is ActionType.SPLIT:
        split(market.exchange, company, day, *sizes.split_terms(random, splits))
    else:
        part = sizes.dividend_part if kind is ActionType.DIVIDEND else sizes.special_dividend_part
        pay(market.exchange, company, day, kind, part(random))
    market.trade(DAYS_AFTER)
    return market, next(fact for fact in market.facts if isinstance(fact, Action))


def upside_down_split(random: Random) -> Case:
    market, notice = _with_action(random, ActionType.SPLIT)
    return sent_with(market, notice.instrument, {notice: replace(notice, new=notice.held, held=notice.new)})


def closes_already_adjusted(random: Random) -> Case:
    market, notice = _with_action(random, ActionType.SPLIT)
    adjusted: dict[Fact, Fact] = {
        fact: replace(fact, close=round(fact.close / notice.ratio, 4))
        for fact in market.facts
        if isinstance(fact, Price) and fact.instrument == notice.instrument and fact.date < notice.ex_date
    }
    return sent_with(market, notice.instrument, adjusted)


def missed_split(random: Random, splits: dict[tuple[int, int], int]) -> Case:
    market, notice = _with_action(random, ActionType.SPLIT, splits)
    return sent_with(market, notice.instrument, {notice: None})


def dividend_in_another_unit(random: Random, factor: Decimal) -> Case:
    market, notice = _with_action(random, random.choice(DIVIDENDS))
    assert notice.amount
    return sent_with(market, notice.instrument, {notice: replace(notice, amount=notice.amount * factor)})


def notice_sent_again(random: Random) -> Case:
    """With no id, and an ex-date 1 to 20 trading days later."""
    market, notice = _with_action(random, random.choice((*DIVIDENDS, ActionType.SPLIT)))
    market.trade(later := round(sizes.log_uniform(random, 1, 20)))
    again = replace(notice, ex_date=CALENDAR.shift(notice.ex_date, later))
    return sent_with(market, notice.instrument, {}, again)


def wrong_ex_date(random: Random, kinds: tuple[ActionType, ...]) -> Case:
    market, notice = _with_action(random, random.choice(kinds))
    day = CALENDAR.shift(notice.ex_date, random.choice((-3, -2, -1, -1, 1, 1, 2, 3)))
    return sent_with(market, notice.instrument, {notice: replace(notice, ex_date=day)})


def removal_at_a_wrong_price(random: Random) -> Case:
    """Mistyped (2 in 3), or in another unit."""
    market = eve_of_error(random)
    company = market.exchange.companies.pop(random.choice(market.companies).name)
    price = money(company.price)
    market.facts.append(notice := Action(market.next_day, company.name, ActionType.REMOVAL, price=price))
    market.trade(DAYS_AFTER)
    wrong = sizes.mistyped(random, price) if random.randrange(3) else price * random.choice(sizes.UNITS)
    return sent_with(market, company.name, {notice: replace(notice, price=wrong)})


def late_members(random: Random) -> Case:
    """The underlying index drops a company at its review, and its list has not come."""
    effective = review_day(2023, random.choice(REVIEW_MONTHS))
    market = SimulatedIndex(random, CALENDAR.shift(effective, -8))
    market.trade(8 + DAYS_AFTER)
    members = next(fact for fact in market.facts if isinstance(fact, Members) and fact.day == effective)
    leaver = random.choice(members.members)
    right = replace(members, members=tuple(name for name in members.members if name != leaver))
    market.facts[market.facts.index(members)] = right
    return sent_with(market, UNDERLYING, {right: None})
