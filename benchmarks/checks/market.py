"""A simulated index of 25 companies, five of them quoted in other currencies, and its true inputs."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from math import exp
from random import Random

from indexledger.domain.facts.calendar import Calendar, KnownYear, friday
from indexledger.domain.facts.definition import Definition, RuleVersion, SeriesKind, Variant
from indexledger.domain.facts.kinds import (
    Allocation,
    Composition,
    Fact,
    Instrument,
    Members,
    Rate,
    Shareholdings,
)
from indexledger.domain.rulebook.rules import Rules
from indexledger.feeds.simulator.companies import AMSTERDAM, Company, Exchange
from indexledger.ledger.calendars import find_calendar

INDEX, GROSS, UNDERLYING = "SIM", "SIMG", "UNDERLYING"
COMPANIES = 25
REVIEW_MONTHS = (3, 6, 9, 12)
CALENDAR = Calendar("XAMS", lambda year: KnownYear(find_calendar("XAMS", year)))
# The range that a currency starts in, in units per EUR.
NEAR_ONE = {"USD": (0.96, 1.25), "GBP": (0.83, 0.93), "CHF": (0.93, 1.12)}
FAR_FROM_ONE = {"SEK": (9.5, 12.0), "JPY": (115.0, 170.0)}
RATE_VOLATILITY, SOURCES_APART = 0.005, 0.002
# Sized like the AEX: its largest company is about 15%, and its smallest under 2%.
VALUES = [100e9 / rank**0.7 for rank in range(1, COMPANIES + 1)]
RULES = Rules.model_validate(
    {
        "review": {
            "universe": {"indices": [UNDERLYING]},
            "weighting": {"by": "market_value"},
            "capping": {"limit": "0.15"},
        }
    }
)


def review_day(year: int, month: int) -> date:
    return CALENDAR.on_or_before(friday(year, month, 3))


class SimulatedIndex:
    """Change its companies and rates, then `trade` a day. Half of these markets have two sources of rates."""

    def __init__(self, random: Random, base_date: date) -> None:
        self.random, self.exchange, self.days = random, Exchange(random), [base_date]
        self.rates = {name: random.uniform(*span) for name, span in (NEAR_ONE | FAR_FROM_ONE).items()}
        self.sources = random.choice((("ECB",), ("FIX", "ECB")))  # The first one makes the level.
        self.currencies: dict[str, str] = {}
        currencies = [*self.rates, *["EUR"] * (COMPANIES - len(self.rates))]
        weights = []
        for value, currency in zip(
            random.sample(VALUES, COMPANIES), random.sample(currencies, COMPANIES), strict=True
        ):
            company = self.exchange.list_company(
                AMSTERDAM, value * self.rates.get(currency, 1), base_date, is_new=False
            )
            self.currencies[company.name] = currency
            weights.append(Allocation(company.name, weight=Decimal(f"{value / sum(VALUES):.12f}")))
        self.exchange.facts = [
            replace(fact, currency=self.currencies[fact.instrument]) if isinstance(fact, Instrument) else fact
            for fact in self.exchange.facts
            if not isinstance(fact, Shareholdings)
        ]
        versions, gross = (RuleVersion(RULES.settings()),), Variant(GROSS, SeriesKind.GROSS_RETURN, INDEX)
        self.facts.append(
            Definition(INDEX, "Simulated", "EUR", CALENDAR.name, base_date, Decimal(1000), versions, (gross,))
        )
        self.facts.append(Composition(base_date, INDEX, tuple(weights)))
        self._list_members(CALENDAR.before(base_date))
        self._close(base_date)

    @property
    def facts(self) -> list[Fact]:
        return self.exchange.facts

    @property
    def companies(self) -> Sequence[Company]:
        return list(self.exchange.companies.values())

    @property
    def next_day(self) -> date:
        return CALENDAR.after(self.days[-1])

    def trade(self, days: int = 1) -> None:
        for _ in range(days):
            self.days.append(day := self.next_day)
            self._close(day)
            if day.month in REVIEW_MONTHS and day == CALENDAR.shift(review_day(day.year, day.month), -2):
                self._list_members(review_day(day.year, day.month))

    def _list_members(self, after_close: date) -> None:
        self.facts.append(Members(after_close, UNDERLYING, tuple(sorted(self.exchange.companies))))

    def _close(self, day: date) -> None:
        self.exchange.trade(day)
        for currency in self.rates:
            self.rates[currency] *= exp(self.random.gauss(0, RATE_VOLATILITY))
            for source in self.sources:
                value = self.rates[currency] * exp(self.random.gauss(0, SOURCES_APART))
                self.facts.append(Rate(day, f"{source}:{currency}", Decimal(f"{value:#.5g}")))
