"""A simulated year in which much happens and every input is right. How often things happen is assumed."""

from collections import Counter
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from math import exp, sqrt
from random import Random

import numpy as np

from benchmarks.checks import sizes
from benchmarks.checks.market import CALENDAR, SimulatedIndex
from benchmarks.checks.publication import Inputs
from indexledger.domain.facts.kinds import Action, ActionType, Price
from indexledger.domain.intraday.ticks import Ticks
from indexledger.feeds.simulator.companies import DAYS_A_YEAR, Company
from indexledger.feeds.simulator.events import pay, split
from indexledger.feeds.simulator.ticks import simulated_ticks

# Times a year: for each company, for each currency, and for the whole market.
DIVIDENDS, NEWS, CRASHES, BIDS = 2, 4, 0.02, 0.01
SPLITS, SPECIAL_DIVIDENDS, HALTS, BANKRUPTCIES = 0.05, 0.05, 0.05, 0.005
DEVALUATIONS = 0.05
MARKET_CRASHES, MARKET_HALTS = 0.25, 1


@dataclass(frozen=True)
class Profile:
    risk: float  # Multiplies the rate of crashes, bids, halts and bankruptcies.
    most_idle: float  # A company's share of days with no trade is drawn from zero to this.
    trades: int = 0  # A day, in the whole index. With none, there are only closes.


class CleanMarket:
    def __init__(self, random: Random, profile: Profile, base_date: date) -> None:
        self.happened = Counter[str]()
        self._random, self._profile, self._market = random, profile, SimulatedIndex(random, base_date)
        self._idle = {c.name: profile.most_idle * random.random() ** 2 for c in self._market.companies}
        self._halts: dict[str, tuple[date, bool]] = {}  # The day that it ends, and whether it is on record.
        self._ticks: list[Ticks] = []

    def run(self, days: int) -> Inputs:
        for _ in range(days):
            self._day(self._market.next_day)
        return Inputs(self._market.facts, self._market.days[-1], self._ticks)

    def _happens(self, what: str, times_a_year: float) -> bool:
        if happens := self._random.random() < times_a_year / DAYS_A_YEAR:
            self.happened[what] += 1
        return happens

    def _day(self, day: date) -> None:
        market, random = self._market, self._random
        fall = random.uniform(0.07, 0.2) if self._happens("market-wide crashes", MARKET_CRASHES) else 0
        for company in market.companies:
            company.price *= 1 - fall * company.beta
            if company.suspended:
                self._resume(company, day)
            else:
                self._news(company)
                self._notice(company, day)
        for currency in market.rates:
            if self._happens("devaluations", DEVALUATIONS):
                market.rates[currency] /= 1 - sizes.log_uniform(random, 0.05, 0.4)
        known = len(market.facts)
        market.trade()
        market.facts[known:] = [
            fact
            for fact in market.facts[known:]
            if not isinstance(fact, Price) or random.random() >= self._idle[fact.instrument]
        ]
        if self._profile.trades:
            self._trade(day, {f.instrument: f.close for f in market.facts[known:] if isinstance(f, Price)})

    def _news(self, company: Company) -> None:
        random, risk = self._random, self._profile.risk
        if self._happens("days of company news", NEWS):
            student = random.gauss(0, 1) / sqrt(random.gammavariate(2, 0.5))  # Four degrees of freedom.
            company.price *= exp(0.035 * student)
        if self._happens("company crashes", CRASHES * risk):
            company.price *= 1 - sizes.log_uniform(random, 0.15, 0.9)
        if self._happens("bid premiums", BIDS * risk):
            company.price *= 1 + sizes.log_uniform(random, 0.15, 0.8)

    def _notice(self, company: Company, day: date) -> None:
        random, exchange, risk = self._random, self._market.exchange, self._profile.risk
        if self._happens("dividends", DIVIDENDS):
            pay(exchange, company, day, ActionType.DIVIDEND, sizes.dividend_part(random))
        elif self._happens("special dividends", SPECIAL_DIVIDENDS):
            pay(exchange, company, day, ActionType.SPECIAL_DIVIDEND, sizes.special_dividend_part(random))
        elif self._happens("splits", SPLITS):
            split(exchange, company, day, *sizes.split_terms(random, sizes.SPLITS))
        elif self._happens("halts on record", HALTS * risk / 2):
            self._halt(company, day, is_on_record=True)
        elif self._happens("halts not on record", HALTS * risk / 2):
            self._halt(company, day, is_on_record=False)
        elif self._happens("bankruptcies", BANKRUPTCIES * risk):
            exchange.facts.append(Action(day, company.name, ActionType.REMOVAL, price=Decimal(0)))
            del exchange.companies[company.name]

    def _halt(self, company: Company, day: date, is_on_record: bool) -> None:
        company.suspended = True
        ends = CALENDAR.shift(day, round(sizes.log_uniform(self._random, 1, 20)))
        self._halts[company.name] = ends, is_on_record
        if is_on_record:
            self._market.facts.append(Action(day, company.name, ActionType.SUSPENSION))

    def _resume(self, company: Company, day: date) -> None:
        ends, is_on_record = self._halts[company.name]
        if day == ends:
            company.suspended = False
            company.price *= exp(self._random.gauss(-0.05, 0.15))  # The news that it was halted for.
            if is_on_record:
                self._market.facts.append(Action(day, company.name, ActionType.RESUMPTION))

    def _trade(self, day: date, closes: dict[str, Decimal]) -> None:
        """Trades wander around the official close, so the day's whole move comes at the opening."""
        random, count = self._random, self._profile.trades
        [ticks] = simulated_ticks(random.getrandbits(32), closes, *CALENDAR.session(day), count, count)
        if self._happens("market-wide halts", MARKET_HALTS):
            start = int(ticks.time[random.randrange(1, count)])
            end = start + int(sizes.log_uniform(random, 5, 180) * 60e9)
            ticks = ticks.take(np.flatnonzero((ticks.time < start) | (ticks.time > end)))
        self._ticks.append(ticks)
