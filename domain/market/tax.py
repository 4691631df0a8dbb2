"""Withholding tax on dividends."""

from datetime import date
from decimal import Decimal

from indexledger.domain.errors import Stopped
from indexledger.domain.facts.kinds import Tax
from indexledger.domain.market.market import Market

LONG_AGO = date(1900, 1, 1)

# Recorded when a ledger is made, so that a later release's table cannot change its past.
STATUTORY = (
    Tax(LONG_AGO, "NL", Decimal("0.15")),
    Tax(LONG_AGO, "LU", Decimal("0.15")),
    Tax(LONG_AGO, "GB", Decimal("0")),
    Tax(date(2016, 1, 1), "BE", Decimal("0.27")),
    Tax(date(2017, 1, 1), "BE", Decimal("0.30")),
    Tax(LONG_AGO, "FR", Decimal("0.30")),
    Tax(date(2020, 1, 1), "FR", Decimal("0.28")),
    Tax(date(2021, 1, 1), "FR", Decimal("0.265")),
    Tax(date(2022, 1, 1), "FR", Decimal("0.25")),
)


def default_table() -> list[Tax]:
    """Default rows are kept under their own key: a user's row for the country outranks all of them."""
    return [Tax(tax.start, f"{tax.country} default", tax.rate) for tax in STATUTORY]


def tax_in_force(market: Market, country: str, day: date) -> Tax | None:
    def table() -> list[Tax]:
        rows = market.all(Tax)[::-1]
        return [tax for key in (country, f"{country} default") for tax in rows if tax.country == key]

    for tax in market.remembered((Tax, country), table):
        if tax.start <= day:
            return tax
    return None


def withholding(market: Market, country: str, day: date) -> Decimal:
    tax = tax_in_force(market, country, day)
    if tax is None:
        raise Stopped(f"there is no withholding tax rate for {country} on {day}. Import it with the taxes.")
    return tax.rate
