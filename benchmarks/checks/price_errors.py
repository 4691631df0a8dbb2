"""Seeded errors in closes and exchange rates."""

from collections.abc import Collection
from dataclasses import replace
from datetime import timedelta
from decimal import Decimal
from math import exp, sqrt
from random import Random

from benchmarks.checks import sizes
from benchmarks.checks.cases import DAYS_AFTER, Case, closes_on, eve_of_error, sent_with
from benchmarks.checks.market import CALENDAR, FAR_FROM_ONE, NEAR_ONE, SimulatedIndex
from indexledger.domain.checks.findings import Check
from indexledger.domain.facts.kinds import Fact, Price, Rate
from indexledger.feeds.simulator.companies import money


def _with_close(random: Random) -> tuple[SimulatedIndex, Price]:
    market = eve_of_error(random)
    day = market.next_day
    market.trade(DAYS_AFTER)
    return market, closes_on(market, day)[random.choice(market.companies).name]


def close_in_another_unit(random: Random) -> Case:
    market, right = _with_close(random)
    wrong = replace(right, close=right.close * random.choice(sizes.UNITS))
    return sent_with(market, right.instrument, {right: wrong})


def mistyped_close(random: Random) -> Case:
    market, right = _with_close(random)
    wrong = replace(right, close=sizes.mistyped(random, right.close))
    return sent_with(market, right.instrument, {right: wrong})


def stale_price(random: Random, is_repeated: bool) -> Case:
    """For 1 to 20 trading days the vendor sends no close, or the last one again."""
    market = eve_of_error(random)
    name, known = random.choice(market.companies).name, len(market.facts)
    last = closes_on(market, market.days[-1])[name].close
    market.trade(round(sizes.log_uniform(random, 1, 20)))
    changes: dict[Fact, Fact | None] = {
        fact: replace(fact, close=last) if is_repeated else None
        for fact in market.facts[known:]
        if isinstance(fact, Price) and fact.instrument == name
    }
    market.trade()
    return sent_with(market, name, changes)


def file_cut_short(random: Random) -> Case:
    """After any of its rows."""
    market, close = _with_close(random)
    rows = list(closes_on(market, close.date).values())
    return sent_with(market, Check.COVERAGE, dict.fromkeys(rows[random.randrange(1, len(rows)) :]))


def close_before_the_session_ends(random: Random) -> Case:
    """Prices from any time of the session, calculated from 1 minute to 8 hours later."""
    market = eve_of_error(random)
    before, day = closes_on(market, market.days[-1]), market.next_day
    market.trade()
    opens, closes = CALENDAR.session(day)
    part, changes = random.random(), dict[Fact, Fact]()
    for name, right in closes_on(market, day).items():
        spread = market.exchange.companies[name].volatility * sqrt(part * (1 - part))
        on_the_way = float(before[name].close) ** (1 - part) * float(right.close) ** part
        changes[right] = replace(right, close=money(on_the_way * exp(random.gauss(0, spread))))
    now = opens + (closes - opens) * part + timedelta(minutes=sizes.log_uniform(random, 1, 480))
    case = sent_with(market, Check.EARLY, changes)
    return replace(case, sent=replace(case.sent, now=now))


def _with_rate(random: Random, currencies: Collection[str]) -> tuple[SimulatedIndex, Rate]:
    market, close = _with_close(random)
    wanted = close.date, f"{market.sources[0]}:{random.choice(list(currencies))}"
    return market, next(fact for fact in market.facts if isinstance(fact, Rate) and fact.identity == wanted)


def upside_down_rate(random: Random, currencies: Collection[str]) -> Case:
    market, right = _with_rate(random, currencies)
    return sent_with(market, right.series, {right: replace(right, value=Decimal(f"{1 / right.value:.5g}"))})


def mistyped_rate(random: Random) -> Case:
    market, right = _with_rate(random, NEAR_ONE | FAR_FROM_ONE)
    return sent_with(market, right.series, {right: replace(right, value=sizes.mistyped(random, right.value))})
