"""What an index is made of at a close: its largest holdings, and its weights by country and sector."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from datetime import date
from decimal import Decimal

from indexledger.domain.arithmetic import ZERO, exactly, plain
from indexledger.domain.facts.definition import Definition
from indexledger.domain.facts.isin import NO_COUNTRY
from indexledger.domain.index.events import Phase, Step
from indexledger.ledger.queries.compositions import constituents
from indexledger.ledger.reports.days import company_on
from indexledger.ledger.view import LedgerView
from indexledger.v1 import reports_pb2 as pb

LARGEST = 10
UNCLASSIFIED = "Not classified"
# By the first two digits of an ICB code, with the next two that it can have.
INDUSTRIES = {
    "10": ("Technology", "10"),
    "15": ("Telecommunications", "10"),
    "20": ("Health Care", "10"),
    "30": ("Financials", "10 20 30 40"),
    "35": ("Real Estate", "10"),
    "40": ("Consumer Discretionary", "10 20 30 40 50"),
    "45": ("Consumer Staples", "10 20"),
    "50": ("Industrials", "10 20"),
    "55": ("Basic Materials", "10 20"),
    "60": ("Energy", "10"),
    "65": ("Utilities", "10"),
}


def sector_of(icb: str) -> str:
    """ICB's older codes start with the same digits for other industries: 3577 was food, not real estate."""
    name, groups = INDUSTRIES.get(icb[:2], (UNCLASSIFIED, ""))
    return name if len(icb) == 2 or icb[2:4] in groups.split() else UNCLASSIFIED


def add_holdings(sheet: pb.Factsheet, view: LedgerView, index: Definition, day: date) -> None:
    market, holdings = view.market, []
    rows, _ = constituents(market, index, view.state_at(index.code, Step(day, Phase.CLOSE)), day)
    for row in sorted(rows, key=lambda row: Decimal(row.weight), reverse=True):
        name = row.instrument
        company = company_on(market, name, day)
        country = market.attribute(name, "country", day) or (company.country if company else "")
        holdings.append(
            pb.FactsheetHolding(
                instrument=name,
                name=row.name,
                country="" if country == NO_COUNTRY else country,
                sector=sector_of(market.attribute(name, "icb", day) or (company.icb if company else "")),
                weight=row.weight,
            )
        )
    sheet.constituents = len(holdings)
    sheet.holdings.extend(holdings[:LARGEST])
    sheet.countries.extend(_grouped(holdings, lambda holding: holding.country))
    sheet.sectors.extend(_grouped(holdings, lambda holding: holding.sector))


def _grouped(
    holdings: Sequence[pb.FactsheetHolding], key: Callable[[pb.FactsheetHolding], str]
) -> list[pb.GroupWeight]:
    weights = defaultdict[str, list[Decimal]](list)
    for holding in holdings:
        weights[key(holding) or UNCLASSIFIED].append(Decimal(holding.weight))
    with exactly():
        ranked = sorted((-sum(own, ZERO), name) for name, own in weights.items())
        return [
            pb.GroupWeight(name=n, weight=plain(-total), constituents=len(weights[n])) for total, n in ranked
        ]
