"""Euronext's downloads: one company's history, and the list of all instruments with their last closes."""

import re
from collections.abc import Sequence, Set
from dataclasses import replace

from indexledger.feeds.cells.dates import unaccented
from indexledger.feeds.cells.numbers import MARKS, figure
from indexledger.feeds.tables.body import Body
from indexledger.feeds.tables.grids import Grid, Row, trimmed
from indexledger.feeds.tables.headings import folded, listed, means
from indexledger.feeds.vendors.layout import Layout, having

_EURONEXT_COLUMNS = "Date;Open;High;Low;Last;Close;Number of Shares;Number of Trades;Turnover;vwap"
# By city: the main market, then Growth and Access.
_MARKETS = {
    "amsterdam": ("XAMS", "", ""),
    "brussels": ("XBRU", "ALXB", "MLXB"),
    "paris": ("XPAR", "ALXP", "XMLI"),
    "lisbon": ("XLIS", "ALXL", "ENXL"),
    "dublin": ("XDUB", "XESM", ""),
    "oslo": ("XOSL", "MERK", ""),
    "milan": ("XMIL", "EXGM", ""),
}
_NAMED = {
    "oslo børs": "XOSL",
    "oslo bors": "XOSL",
    "euronext expand oslo": "XOAS",
    "euronext star milan": "XMIL",
}
_MARKET = re.compile(r"euronext (growth |access )?(\w+(?:, ?\w+)*)")


def _is_consistent(header: Sequence[str], row: Row, mark: str) -> bool | None:
    """Whether the close and the average price lie in the day's range. None on a day without trades."""
    cells = {folded(name): figure(trimmed(cell), mark) for name, cell in zip(header, row, strict=False)}
    found = [cells.get(name) for name in ("low", "high", "close", "numberofshares", "turnover")]
    figures = [float(number.value) for number in found if number]
    if len(figures) < len(found) or not figures[3]:
        return None
    low, high, close, volume, turnover = figures
    return low * 0.9 <= close <= high * 1.1 and low * 0.8 <= turnover / volume <= high * 1.25


def _fits(header: Sequence[str], rows: Sequence[Row]) -> bool:
    for mark in MARKS:
        verdicts = [_is_consistent(header, row, mark) for row in rows]
        if verdicts.count(True) > 9 * verdicts.count(False):
            return True
    return False


def _align(grid: Grid, body: Body) -> None:
    """Its rows can have a Last or a vwap that its header lacks, or lack one that it has.

    The figures decide which: turnover over volume must be a price within the day's range.
    """
    widths = set(map(len, body.rows))
    header = [heading for heading in body.header if heading]
    full = _EURONEXT_COLUMNS.split(";")
    if (
        list(map(folded, header)) == list(map(folded, full[:-1]))
        and len(full) in widths
        and grid.delimiter != ","
    ):
        header = body.header = [*header, full[-1]]  # The usual case: the last column lacks its heading.
    if not grid.delimiter or widths <= {len(header)} or widths == {len(body.header)}:
        return
    short = [name for name in full if name != "Last"]
    aligned: dict[int, Sequence[str]] = {len(header): header}
    for width in widths - {len(header)}:
        rows = [row for row in body.rows if len(row) == width]
        if grid.unfinished and rows == body.rows[-1:] and len(body.rows) > 1:
            return  # Cut short, which is reported as for any file.
        candidates = [names for names in (full, full[:-1], short, short[:-1]) if len(names) == width]
        fitting = [names for names in candidates if _fits(names, rows)]
        if len(fitting) != 1:
            return
        aligned[width] = fitting[0]
    keys = {width: [folded(name) for name in names] for width, names in aligned.items()}
    cells = [dict(zip(keys[len(row)], row, strict=True)) for row in body.rows]
    body.header = short[:-1]
    body.rows = [tuple(row.get(folded(name), "") for name in body.header) for row in cells]
    grid.understanding.append("rows differ from the header in width: aligned by turnover, volume and range")


def _is_list(headings: Set[str]) -> bool:
    has_country = any(means(heading, "country") for heading in headings)
    return (
        {"name", "isin", "symbol", "market"} <= headings and "instrument" not in headings and not has_country
    )


def _codes(market: str) -> list[str]:
    """ "Euronext Paris, Amsterdam" is XPAR and XAMS, the main listing first."""
    if re.fullmatch("[A-Z]{4}|x[a-z]{3}", market):
        return [market.upper()]
    name = " ".join(unaccented(market[:100]).split())
    if name in _NAMED:
        return [_NAMED[name]]
    if not (found := _MARKET.fullmatch(name)):
        return []
    segment = {None: 0, "growth ": 1, "access ": 2}[found[1]]
    codes = [_MARKETS.get(city, ("", "", ""))[segment] for city in re.split(", ?", found[2])]
    return list(filter(None, codes)) if codes[0] else []


def _name_markets(grid: Grid, body: Body, most: int = 1) -> None:
    """Its other platforms trade shares that are listed elsewhere."""
    names = body.cells(body.find("market"))
    codes = {name: " ".join(_codes(name)[:most]) for name in set(names)}
    body.add("market code", [codes[name] for name in names])
    symbols, isins = body.cells(body.find("symbol")), body.cells(body.find("isin"))
    body.add(
        "symbol or isin",
        [isin if name in ("", "-") else name for name, isin in zip(symbols, isins, strict=True)],
    )
    if others := sorted(name for name in codes if not codes[name]):
        count = sum(not codes[name] for name in names)
        grid.warnings.append(
            f"{grid.name}: rows left out, of markets that are no main listing: {count} ({listed(others)})."
        )
        body.keep([bool(codes[name]) for name in names])


HISTORY = Layout(
    "Euronext Live",
    ("prices", "levels"),
    having("date numberofshares numberoftrades"),
    align=_align,
    day_first=True,
)
INSTRUMENTS = Layout(
    "Euronext's list",
    ("instruments",),
    _is_list,
    aliases={
        "instrument": "symbolorisin",
        "market": "marketcode",
    },
    notes_under_header=True,
    amend=_name_markets,
    day_first=True,
    complete=True,
)
CLOSES = replace(
    INSTRUMENTS,
    kinds=("prices",),
    header=having("isin symbol market closingprice closingpricedatetime"),
    aliases={**INSTRUMENTS.aliases, "date": "closingpricedatetime"},
    amend=lambda grid, body: _name_markets(grid, body, len(_MARKETS)),
)
