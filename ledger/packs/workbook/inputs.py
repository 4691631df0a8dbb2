"""The sheets of holdings, rates and dividends."""

from collections.abc import Sequence
from datetime import date

from indexledger.domain.facts.kinds import Rate
from indexledger.domain.index.state import IndexState
from indexledger.domain.market.currency import HUNDREDTHS, RateUsed, major
from indexledger.ledger.packs.closes import CloseVersion
from indexledger.ledger.packs.workbook.cells import Row, Sheet

_HOLDINGS = "close date instrument shares free_float capping price currency price_date fx value"
_DIVIDENDS = "close date instrument type amount currency fx units country tax_rate gross_value net_value"


class Inputs:
    def __init__(self) -> None:
        self.constituents = Sheet("Constituents", _HOLDINGS.split())
        self.adjusted = Sheet("Adjusted", _HOLDINGS.replace(" price_date", "").split())
        self.rates = Sheet("Rates", ("series", "date", "rate"))
        self.dividends = Sheet("Dividends", _DIVIDENDS.split())
        self._rates: dict[Rate, Row] = {}

    def rate(self, rate: Rate) -> str:
        if rate not in self._rates:
            self._rates[rate] = self.rates.add(series=rate.series, date=rate.date, rate=rate.value)
        return self._rates[rate].of("rate")

    def fx(self, source: str, target: str, rates: Sequence[RateUsed]) -> str:
        """What one unit of a currency is worth in another. Rates are units per EUR."""
        formula = "1"
        if major(source) != major(target):
            per_euro = {used.currency: used.rate for used in rates}
            formula = "1" if major(target) == "EUR" else self.rate(per_euro[major(target)])
            formula += "" if major(source) == "EUR" else f"/{self.rate(per_euro[major(source)])}"
        if source != target:
            formula += "/100" * (source in HUNDREDTHS) + "*100" * (target in HUNDREDTHS)
        return formula

    def holdings(
        self, sheet: Sheet, version: CloseVersion, state: IndexState, rates: Sequence[RateUsed]
    ) -> list[Row]:
        rows = []
        for h in state.holdings:
            priced: date = state.stale.get(h.instrument, version.day)
            row = sheet.add(close=version.event.position, date=version.day, instrument=h.instrument)
            row.put(shares=h.shares, free_float=h.free_float, capping=h.capping)
            row.put(price=h.price, currency=h.currency, price_date=priced)
            row.calculate(
                fx=self.fx(h.currency, version.index.currency, rates),
                value="{shares}*{free_float}*{capping}*{price}*{fx}",
            )
            rows.append(row)
        return rows

    def payouts(self, version: CloseVersion) -> list[Row]:
        rows = []
        for payout, amount, currency, tax_rate in version.dividends:
            action = payout.action
            row = self.dividends.add(
                close=version.event.position, date=version.day, instrument=action.instrument
            )
            row.put(type=str(action.type), amount=amount, currency=currency, units=payout.units)
            row.put(country=payout.country, tax_rate=tax_rate)
            row.calculate(
                fx=self.fx(currency, version.index.currency, payout.rates),
                gross_value="{amount}*{fx}*{units}",
            )
            if tax_rate is not None:
                row.calculate(net_value="{gross_value}*(1-{tax_rate})")
            rows.append(row)
        return rows
