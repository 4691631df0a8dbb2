"""A factsheet's figures and an attribution, as tables."""

from collections.abc import Iterable
from decimal import Decimal
from typing import TYPE_CHECKING

from indexledger.cli.output.tables import fields, heading, table
from indexledger.cli.output.terminal import say
from indexledger.domain.text import one_line
from indexledger.feeds.exports.sheets import Sheet, sheet
from indexledger.feeds.exports.wording import fixed, percent

if TYPE_CHECKING:
    from indexledger.v1.reports_pb2 import Contribution, Factsheet, GetAttributionResponse, Performance

CONTRIBUTIONS = "instrument contribution price currency dividends other points kind name"
PERFORMANCE = (
    "period first_date last_date total_return annual_return volatility max_drawdown peak_date trough_date "
    "partial back_calculated restated"
)
EFFECTS = ("price", "currency", "dividends", "other")


def performance_sheet(found: "Factsheet") -> Sheet:
    return sheet([*found.periods, *found.years], PERFORMANCE)


def print_factsheet(found: "Factsheet") -> None:
    say(one_line(f"{found.name} ({found.series}) closed at {found.level} on {found.date}."))
    for title, periods in ("Returns by period", found.periods), ("Returns by year", found.years):
        if periods:
            heading(title)
            _print_performance(periods)
    if found.holdings:
        heading(f"Largest holdings, of {found.constituents}")
        rows = ((h.instrument, percent(h.weight), h.country, h.sector, h.name) for h in found.holdings)
        table(("instrument", "weight", "country", "sector", "name"), rows, "  ")
    for title, groups in ("country", found.countries), ("sector", found.sectors):
        if groups:
            heading(f"Weights by {title}")
            table((title, "weight"), ((group.name, percent(group.weight)) for group in groups), "  ")
    for title, sentences in ("The rules in brief", found.rules), ("Notes", found.notes):
        if sentences:
            heading(title)
            say("\n".join(f"  {one_line(sentence)}" for sentence in sentences))
    heading("Who stands behind it")
    stated = ("administrator", found.administrator or "not stated"), ("supervisor", found.supervisor)
    fields((*stated, ("rulebook", found.rulebook_version), ("ESG", found.esg or "not stated")), "  ")


def _print_performance(periods: Iterable["Performance"]) -> None:
    marks = "partial", "back_calculated", "restated"
    rows = (
        (
            p.period,
            p.first_date,
            *map(percent, (p.total_return, p.annual_return, p.volatility, p.max_drawdown)),
            ", ".join(mark.replace("_", "-") for mark in marks if getattr(p, mark)),
        )
        for p in periods
    )
    table(("period", "from", "return", "a year", "volatility", "max drawdown", ""), rows, "  ")


def _share(fraction: str) -> str:
    return f"{fixed(Decimal(fraction) * 100, 4)}%"


def print_attribution(found: "GetAttributionResponse") -> None:
    """An effect that nothing has gets no column."""
    say(
        f"{found.series} returned {_share(found.total.contribution)} from {found.first_level} on "
        f"{found.first_date} to {found.last_level} on {found.last_date}.\n"
    )
    used = [name for name in EFFECTS if any(Decimal(getattr(row, name)) for row in found.contributions)]

    def line(label: str, row: "Contribution") -> tuple[str, ...]:
        shares = (_share(getattr(row, name)) for name in ("contribution", *used))
        return label, *shares, fixed(row.points), row.name

    lines = [*(line(row.instrument, row) for row in found.contributions), line("Total", found.total)]
    named = "name" if any(row.name for row in found.contributions) else ""
    table(("instrument", "contribution", *used, "points", named), lines)
