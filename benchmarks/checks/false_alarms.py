"""Counts the alerts on clean simulated markets. Every input there is right, so every alert is false."""

from collections import Counter
from dataclasses import dataclass, field
from datetime import date
from random import Random

from benchmarks.checks.clean_market import CleanMarket, Profile
from benchmarks.checks.publication import Publication, publish
from indexledger.domain.checks.findings import Check
from indexledger.feeds.simulator.companies import DAYS_A_YEAR

BASE_DATE = date(2023, 1, 2)
MARKETS = {
    "liquid, closes": Profile(risk=1, most_idle=0),
    "less liquid, closes": Profile(risk=2, most_idle=0.15),
    "thin, closes": Profile(risk=3, most_idle=0.5),
    "liquid, trades": Profile(risk=1, most_idle=0, trades=10_000),
    "thin, trades": Profile(risk=3, most_idle=0.5, trades=300),
}


@dataclass
class FalseAlarms:
    years: float = 0
    flags: Counter[Check] = field(default_factory=Counter)
    holds: Counter[Check] = field(default_factory=Counter)
    happened: Counter[str] = field(default_factory=Counter)

    def add(self, published: Publication) -> None:
        if published.refusal:
            raise RuntimeError(f"Clean inputs were refused: {published.refusal}")
        for alert in published.alerts:
            (self.holds if alert.has_held else self.flags)[alert.finding.check] += 1
        # In a file of trades, a silence that ends leaves indicative rounds. Sent live, it is an alert too.
        alerted = {alert.finding.day for alert in published.alerts if alert.finding.check is Check.SILENCE}
        self.flags[Check.SILENCE] += len(published.indicative_days - alerted)


def false_alarms(market: str, runs: int, seed: int, days: int = DAYS_A_YEAR) -> FalseAlarms:
    """Each run is another index, in a ledger of its own."""
    alarms = FalseAlarms(runs * days / DAYS_A_YEAR)
    for number in range(runs):
        clean = CleanMarket(Random(f"{seed} {market} {number}"), MARKETS[market], BASE_DATE)
        alarms.add(publish(clean.run(days), confirming=True))
        alarms.happened += clean.happened
    return alarms
