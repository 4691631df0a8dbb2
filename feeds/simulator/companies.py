"""The made-up companies of a simulated market, and their daily trading."""

from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from math import exp, log, sqrt
from random import Random
from typing import NamedTuple

from indexledger.domain.facts.kinds import Fact, HolderType, Instrument, Price, Shareholdings, Shares, Stake

DAYS_A_YEAR = 255
PULL = 0.0005  # Towards a company's trend each day, which keeps decades of prices within bounds.
# An ICB code of each industry, which the companies get in turn.
SECTORS = (
    *("10102010", "45102020", "60101000", "30101010", "50204000", "20103015"),
    *("40301030", "55201000", "15102015", "35101010", "65101015"),
)


class Venue(NamedTuple):
    market: str
    country: str
    largest: float  # Market value.
    decay: float  # Values fall with this power of the rank.


AMSTERDAM = Venue("XAMS", "NL", 250e9, 1.3)
BRUSSELS = Venue("XBRU", "BE", 90e9, 1.0)
LUXEMBOURG = Venue("XLUX", "LU", 25e9, 1.0)


def money(amount: float) -> Decimal:
    return Decimal(f"{amount:.3f}")


@dataclass
class Company:
    name: str
    venue: Venue
    price: float
    shares: int
    volatility: float  # Its own, a day.
    beta: float
    velocity: float  # The part of its shares that trades in a year.
    dividend_yield: float
    dividend_day: int  # Among the trading days of a year.
    excess: float = 0.0  # How far its log price has strayed from its trend.
    suspended: bool = False

    @property
    def value(self) -> float:
        return self.price * self.shares


@dataclass
class Exchange:
    """The companies that are listed now, and every fact so far."""

    random: Random
    companies: dict[str, Company] = field(default_factory=dict)
    facts: list[Fact] = field(default_factory=list)
    _named: int = 0

    def ranked(self, venue: Venue) -> list[Company]:
        there = (company for company in self.companies.values() if company.venue is venue)
        return sorted(there, key=lambda company: -company.value)

    def list_company(
        self, venue: Venue, value: float, day: date, is_new: bool = True, icb: str = "", shares: int = 0
    ) -> Company:
        random = self.random
        self._named += 1
        price = value / shares if shares else round(random.uniform(12, 90), 2)
        company = Company(
            f"SIM{self._named:03}",
            venue,
            price,
            round(value / price),
            random.uniform(0.10, 0.32) / sqrt(DAYS_A_YEAR),
            random.uniform(0.5, 1.4),
            random.uniform(0.4, 1.1),
            random.choice((0, 0.015, 0.025, 0.04)),
            random.randrange(60, 130),
        )
        self.companies[company.name] = company
        title, listed_on = f"Simulated company {self._named}", day if is_new else None
        icb = icb or SECTORS[(self._named - 1) % len(SECTORS)]
        self.facts.append(
            Instrument(company.name, venue.market, venue.country, "EUR", "", title, listed_on, icb)
        )
        self.count_shares(company, day)
        self.set_holders(company, day, random.choice((0, 4, 12, 23, 31, 48)))
        return company

    def count_shares(self, company: Company, day: date) -> None:
        self.facts.append(Shares(day, company.name, Decimal(company.shares)))

    def set_holders(self, company: Company, day: date, founder_percent: int) -> None:
        stakes = [Stake("Simulated pension fund", Decimal("0.06"), HolderType.PENSION_FUND)]
        if founder_percent:
            stakes.insert(0, Stake("Simulated founder", Decimal(founder_percent) / 100))
        self.facts.append(Shareholdings(day, company.name, tuple(stakes)))

    def trade(self, day: date) -> None:
        gauss = self.random.gauss
        common = gauss(0.0003, 0.008)
        for company in self.companies.values():
            if company.suspended:
                continue
            own = gauss(0, company.volatility) - PULL * company.excess
            company.excess += own
            close = money(exp(log(company.price) + company.beta * common + own))
            company.price = float(close)
            volume = company.shares * company.velocity / DAYS_A_YEAR * exp(gauss(-0.08, 0.4))
            self.facts.append(Price(day, company.name, close, Decimal(round(volume))))
