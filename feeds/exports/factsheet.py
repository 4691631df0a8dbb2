"""A factsheet as one HTML page, which loads nothing and runs no script."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from functools import cache
from importlib.resources import files

from jinja2 import Environment, PackageLoader, StrictUndefined, Template

from indexledger.domain.text import harmless
from indexledger.feeds.exports.charts import chart
from indexledger.feeds.exports.wording import count, fixed, percent
from indexledger.v1.reports_pb2 import Factsheet, GroupWeight

PERIODS = {
    "1m": "1 month",
    "3m": "3 months",
    "6m": "6 months",
    "ytd": "Year to date",
    "1y": "1 year",
    "3y": "3 years",
    "5y": "5 years",
    "10y": "10 years",
    "all": "Since start",
}
KINDS = {
    "price": "price index",
    "following": "follows another series",
    "decrement_points": "decrement in points",
}
MOST_GROUPS = 11  # As many as there are industries.
MOST_YEARS_A_ROW = 13


def page(sheet: Factsheet, position: int) -> str:
    rows = -(-len(sheet.years) // MOST_YEARS_A_ROW)
    return _template().render(
        sheet=sheet,
        position=position,
        kind=KINDS.get(sheet.kind, sheet.kind.replace("_", " ")),
        chart=chart(sheet.levels, bool(sheet.periods)) if len(sheet.levels) > 1 else None,
        whole=next((period for period in sheet.periods if period.period == "all"), None),
        period_names=PERIODS,
        years_a_row=-(-len(sheet.years) // rows) if rows else 1,
        countries=_largest(sheet.countries, _country_names()),
        sectors=_largest(sheet.sectors, {}),
    )


def _largest(groups: Sequence[GroupWeight], names: dict[str, str]) -> list[tuple[str, Decimal]]:
    """The smallest share a line, if there is no room for them all."""
    every = [(names.get(group.name, group.name), Decimal(group.weight)) for group in groups]
    if len(every) <= MOST_GROUPS:
        return every
    shown, rest = every[: MOST_GROUPS - 1], every[MOST_GROUPS - 1 :]
    return [*shown, (count(len(rest), "other"), sum((weight for _, weight in rest), Decimal(0)))]


@cache
def _country_names() -> dict[str, str]:
    lines = files("tzdata").joinpath("zoneinfo/iso3166.tab").read_text(encoding="utf-8").splitlines()
    return {line[:2]: line[3:] for line in lines if not line.startswith("#")} | {"GB": "United Kingdom"}


def _in_words(day: str) -> str:
    found = date.fromisoformat(day)
    return f"{found.day} {found:%B %Y}"


def _as_text(value: object) -> object:
    """Jinja escapes markup. This spells out control characters, such as those that reverse text."""
    return harmless(value) if type(value) is str else value


@cache
def _template() -> Template:
    environment = Environment(
        loader=PackageLoader("indexledger.feeds.exports"),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=_as_text,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "percent": lambda fraction: percent(fraction).replace("-", "−") or "–",
        "level": lambda level: f"{Decimal(fixed(level)):,f}",
        "day": _in_words,
    }
    return environment.get_template("factsheet.html")
