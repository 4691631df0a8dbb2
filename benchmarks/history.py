"""A simulated history of shares, and the equal-weight index with five series that runs on it."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd

from indexledger.domain.facts.filings import Entry, Filing
from indexledger.domain.facts.kinds import Action, ActionType, Fact, Instrument, Rate
from indexledger.feeds.definitions.definitions import read_definition
from indexledger.feeds.files import read_file
from indexledger.ledger.application import Ledger
from indexledger.ledger.calendars import find_calendar
from indexledger.ledger.commit import Caller
from indexledger.ledger.imports.importing import import_filings
from indexledger.ledger.imports.indices import create_indices

OPS = Caller("ops1", "operations", True)
NAMES = [f"SIM{number:03}" for number in range(40)]
LAST_YEAR = 2024
DEFINITION = """
code = "EW"
currency = "EUR"
calendar = "XAMS"
base_date = {base}
base_value = 1000
variant = [
  {{code = "EWN", kind = "net_return"}},
  {{code = "EWG", kind = "gross_return"}},
  {{code = "EWD", kind = "decrement", underlying = "EWN", rate = "0.045"}},
  {{code = "EWV", kind = "volatility_target", underlying = "EWN", target = "0.1", rate_series = "EURIBOR3M"}},
]

[review]
calendar.weights = 0
"""


def filing(facts: list[Fact]) -> Filing:
    return Filing("simulated", "0" * 64, tuple(Entry(fact) for fact in facts))


@dataclass(frozen=True)
class History:
    days: list[date]
    closes: np.ndarray  # A row a day, a column a share.

    @classmethod
    def of(cls, years: float, names: int = len(NAMES)) -> "History":
        """The same prices for the same days, whatever the span."""
        days = [
            day for year in range(LAST_YEAR - 21, LAST_YEAR + 1) for day in find_calendar("XAMS", year).days
        ]
        returns = np.random.default_rng(1).normal(0.0002, 0.012, (len(days), names))
        closes = np.round(200 * np.exp(np.cumsum(returns, axis=0)), 3)
        count = round(len(days) * years / 22)
        return cls(days[-count:], closes[-count:])

    @property
    def names(self) -> list[str]:
        return [f"SIM{number:03}" for number in range(self.closes.shape[1])]

    def dividends(self) -> list[Action]:
        """One for each share each quarter."""
        names, amounts = self.names, np.round(self.closes / 200, 4)
        return [
            Action(day, names[payer], ActionType.DIVIDEND, amount=Decimal(str(amounts[at, payer])))
            for at, day in enumerate(self.days)
            for payer in range((len(self.days) - at) % 63, len(names) if at else 0, 63)
        ]

    def record(self, path: Path) -> None:
        """Prices, dividends, a daily interest rate, and the definition."""
        names = self.names
        instruments: list[Fact] = [Instrument(name, "XAMS", "NL", "EUR") for name in names]
        rates: list[Fact] = [Rate(day, "EURIBOR3M", Decimal(2)) for day in self.days]
        with Ledger.open(str(path)) as ledger, ledger.write(OPS) as commit:
            import_filings(commit, [filing(instruments)])
            for at in range(0, len(self.days), 250):
                closes = pd.DataFrame(self.closes[at : at + 250], self.days[at : at + 250], names)
                import_filings(commit, read_file("prices", "simulated.csv", closes.to_csv().encode()))
            for facts in ([*self.dividends()], rates):
                import_filings(commit, [filing(facts)])
            create_indices(
                commit, read_definition("ew.toml", DEFINITION.format(base=self.days[0]).encode(), {})
            )
