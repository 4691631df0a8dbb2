"""Seeded errors in a day of trades, on which the index closes with no official prices."""

from dataclasses import replace
from random import Random

import numpy as np

from benchmarks.checks import sizes
from benchmarks.checks.cases import Case, closes_on, eve_of_error
from benchmarks.checks.market import CALENDAR
from benchmarks.checks.publication import Inputs
from indexledger.domain.checks.findings import Check
from indexledger.feeds.simulator.ticks import simulated_ticks


def _day_of_trades(random: Random) -> Inputs:
    """From about one trade a minute in the whole index, to two a second."""
    market = eve_of_error(random)
    last = {name: price.close for name, price in closes_on(market, market.days[-1]).items()}
    count = round(sizes.log_uniform(random, 500, 60_000))
    ticks = simulated_ticks(random.getrandbits(32), last, *CALENDAR.session(market.next_day), count, count)
    return Inputs(market.facts, market.next_day, list(ticks))


def fat_finger(random: Random) -> Case:
    """One trade is too high or too low, by from 1% to ten times."""
    true = _day_of_trades(random)
    [ticks] = true.ticks
    row, prices = random.randrange(len(ticks)), ticks.price.copy()
    prices[row] = round(prices[row] * (1 + sizes.log_uniform(random, 0.01, 9)) ** random.choice((-1, 1)))
    return Case(true, replace(true, ticks=[replace(ticks, price=prices)]), ticks.names[ticks.instrument[row]])


def feed_dies(random: Random) -> Case:
    """After any of the day's trades."""
    true = _day_of_trades(random)
    [ticks] = true.ticks
    arrived = ticks.take(np.arange(random.randrange(1, len(ticks))))
    return Case(true, replace(true, ticks=[arrived]), Check.SILENCE)
