"""Withholding tax on dividends."""

from datetime import date
from decimal import Decimal

from indexledger.domain.editions import Fix
from indexledger.domain.errors import Stopped
from indexledger.domain.facts.calendar import ONE_DAY
from indexledger.domain.facts.kinds import Action, Tax
from indexledger.domain.market.market import Market

LONG_AGO = date(1900, 1, 1)

# Part of the rules: changing a row takes a new edition, which must keep this table for the old one.
STATUTORY = (
    Tax(LONG_AGO, "NL", Decimal("0.25")),
    Tax(date(2007, 1, 1), "NL", Decimal("0.15")),
    Tax(LONG_AGO, "LU", Decimal("0.15")),
    Tax(LONG_AGO, "GB", Decimal("0")),
    Tax(date(2016, 1, 1), "BE", Decimal("0.27")),
    Tax(date(2017, 1, 1), "BE", Decimal("0.30")),
    Tax(LONG_AGO, "FR", Decimal("0.25")),
    Tax(date(2012, 1, 1), "FR", Decimal("0.30")),
    Tax(date(2020, 1, 1), "FR", Decimal("0.28")),
    Tax(date(2021, 1, 1), "FR", Decimal("0.265")),
    Tax(date(2022, 1, 1), "FR", Decimal("0.25")),
)


def default_table() -> list[Tax]:
    """As a new ledger records it for its auditors: under keys of its own, apart from users' rows."""
    return [Tax(tax.start, f"{tax.country} default", tax.rate) for tax in STATUTORY]


def _rows(market: Market, country: str) -> list[Tax]:
    """The first that covers a day applies: the user's, latest first, and then the defaults."""

    def ranked() -> list[Tax]:
        recorded = market.all(Tax)
        defaults = recorded if market.predates(Fix.EARLY_TAX) else default_table()
        rows = [tax for tax in defaults if tax.country == f"{country} default"]
        return [*rows, *(tax for tax in recorded if tax.country == country)][::-1]

    return market.remembered((Tax, country), ranked)


def tax_in_force(market: Market, country: str, day: date) -> Tax | None:
    return next((tax for tax in _rows(market, country) if tax.covers(day)), None)


def withholding(market: Market, country: str, dividend: Action) -> Decimal:
    if dividend.tax_rate is not None:
        return dividend.tax_rate
    tax = tax_in_force(market, country, dividend.ex_date)
    if tax is None:
        starts = [row.start for row in _rows(market, country) if row.start > dividend.ex_date]
        until = f", with an until of {min(starts) - ONE_DAY} to keep the later rates" if starts else ""
        raise Stopped(
            f"there is no withholding tax rate for {country} on {dividend.ex_date}. "
            f"Import it with the taxes{until}."
        )
    return tax.rate


def hidden_defaults(market: Market, tax: Tax) -> list[Tax]:
    """The later statutory rates that a user's row outranks."""
    later = (row for row in STATUTORY if row.country == tax.country and row.start > tax.start)
    return [
        row for row in later if row.rate != tax.rate and tax_in_force(market, tax.country, row.start) == tax
    ]
