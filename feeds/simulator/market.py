"""A seeded, simulated market on which the built-in indices run. No company or price in it is real."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from pathlib import Path
from random import Random

from indexledger.domain.errors import Invalid
from indexledger.domain.facts.calendar import friday
from indexledger.domain.facts.kinds import ActionType, Fact, Members, Price, Rate, Tax
from indexledger.domain.market.tax import STATUTORY
from indexledger.feeds.simulator.companies import AMSTERDAM, BRUSSELS, LUXEMBOURG, Company, Exchange
from indexledger.feeds.simulator.events import YEAR, Event, pay, split
from indexledger.feeds.simulator.files import write_facts

# A span that holds two annual reviews after a year of history.
FIRST_DAY, LAST_DAY = date(2021, 1, 4), date(2024, 6, 28)
FEWEST_DAYS = 130  # Low Risk 20 needs 90 returns before its base date.
FEWEST_COMPANIES = 20
# Each rulebook's title, and the Amsterdam companies that it takes to fill it enough for its capping.
RULEBOOKS = {
    "aex": ("AEX", 0),
    "amx": ("AMX", 45),
    "ascx": ("AScX", 75),
    "aexat": ("AEX All-Tradable", 0),
    "bene40": ("BeNe 40 Equal Weight", 0),
    "lowrisk20": ("BeNeLux Low Risk 20", 0),
}


@dataclass(frozen=True)
class SimulatedMarket:
    facts: tuple[Fact, ...]
    definitions: Mapping[str, str]  # File name and TOML, in an order in which they can be created.
    base_date: date
    last_day: date

    @property
    def last_closes(self) -> dict[str, Decimal]:
        return {f.instrument: f.close for f in self.facts if isinstance(f, Price) and f.date == self.last_day}

    def write(self, folder: Path) -> dict[str, Path]:
        """Writes the definitions, and a CSV file of each kind. Returns those by kind, in order of import."""
        folder.mkdir(parents=True, exist_ok=True)
        for name, text in self.definitions.items():
            (folder / name).write_text(text, encoding="utf-8")
        return write_facts(self.facts, folder)


def simulate(
    days: Sequence[date], seed: int = 1, amsterdam: int = 110, brussels: int = 30, luxembourg: int = 14
) -> SimulatedMarket:
    """A market over these trading days. Its indices start after a year, or after 120 days of a short span."""
    if len(days) < FEWEST_DAYS or amsterdam < FEWEST_COMPANIES or brussels < 5:
        raise Invalid(
            f"A simulated market needs at least {FEWEST_DAYS} trading days, {FEWEST_COMPANIES} companies in "
            "Amsterdam and 5 in Brussels."
        )
    year_on = days[0] + timedelta(days=366)
    base_date = next((day for day in days[:-60] if day >= year_on), days[119])
    exchange = Exchange(Random(seed))
    _populate(exchange, days[0], (amsterdam, brussels, luxembourg))
    _run(exchange, days)
    definitions = {
        f"{rulebook}.toml": f'rulebook = "{rulebook}"\nname = "{title}, simulated"\nbase_date = {base_date}\n'
        for rulebook, (title, companies) in RULEBOOKS.items()
        if amsterdam >= companies
    }
    return SimulatedMarket((*exchange.facts, *_early_taxes(days[0])), definitions, base_date, days[-1])


def _populate(exchange: Exchange, day: date, counts: Sequence[int]) -> None:
    for venue, count in zip((AMSTERDAM, BRUSSELS, LUXEMBOURG), counts, strict=True):
        for place in range(1, count + 1):
            icb = "30204000" if place % 37 == 0 else ""  # An investment fund.
            value = venue.largest / max(1, place - 1) ** venue.decay  # Two giants, for the capping.
            company = exchange.list_company(venue, value, day, False, icb)
            if place % 19 == 0:
                company.velocity = 0.04 if place % 38 == 0 else 0.15  # Too little traded for some indices.


def _run(exchange: Exchange, days: Sequence[date]) -> None:
    yearly = {due.day: due for due in YEAR}
    follow_ups: dict[int, list[tuple[Event, Company]]] = {}
    bel20 = _largest_in_brussels(exchange, days[0])
    euribor, nth = 0.5, days[0].timetuple().tm_yday * 5 // 7
    for at, day in enumerate(days):
        nth = 0 if at and day.year != days[at - 1].year else nth + 1
        known = len(exchange.facts)
        for event, company in follow_ups.pop(at, ()):
            if company.name in exchange.companies:
                event(exchange, company, day)
        if at and (due := yearly.get(nth)):
            trading = [company for company in exchange.ranked(due.venue) if not company.suspended]
            company = trading[int(due.place * len(trading))]
            due.event(exchange, company, day)
            if due.follow_up:
                follow_ups.setdefault(at + due.follow_up[0], []).append((due.follow_up[1], company))
        if at:
            _routine(
                exchange, day, nth, {name for fact in exchange.facts[known:] for name in fact.instruments}
            )
        if not exchange.companies.keys() >= set(bel20):
            bel20 = tuple(name for name in bel20 if name in exchange.companies)
            exchange.facts.append(Members(days[at - 1], "BEL20", bel20))
        exchange.trade(day)
        if 0 < at < len(days) - 1 and day <= friday(day.year, 3, 3) < days[at + 1]:
            bel20 = _largest_in_brussels(exchange, day)
        euribor += exchange.random.gauss(0, 0.02) + (1.5 - euribor) * 0.001
        exchange.facts.append(Rate(day, "EURIBOR3M", Decimal(f"{euribor:.3f}") + 0))


def _routine(exchange: Exchange, day: date, nth: int, busy: set[str]) -> None:
    """Dividends, and the splits that keep prices in a usual range."""
    for company in exchange.companies.values():
        if company.suspended or company.name in busy:
            continue
        if company.price > 600:
            split(exchange, company, day, 5, 1)
        elif company.price < 2:
            split(exchange, company, day, 1, 10)
        elif company.dividend_day == nth and company.dividend_yield:
            pay(exchange, company, day, ActionType.DIVIDEND, company.dividend_yield)


def _largest_in_brussels(exchange: Exchange, day: date) -> tuple[str, ...]:
    members = tuple(sorted(company.name for company in exchange.ranked(BRUSSELS)[:20]))
    exchange.facts.append(Members(day, "BEL20", members))
    return members


def _early_taxes(first_day: date) -> list[Tax]:
    """The default table has no Belgian rate for early years, and a user's row outranks its later ones."""
    belgian = [tax for tax in STATUTORY if tax.country == "BE"]
    return [Tax(first_day, "BE", Decimal("0.25")), *belgian] if first_day < belgian[0].start else []
