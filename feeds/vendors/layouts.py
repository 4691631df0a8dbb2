"""Vendors' layouts, brought to one header over rows of its width."""

import re
from collections.abc import Sequence

from indexledger.domain.errors import Invalid
from indexledger.domain.facts.isin import looks_like_isin
from indexledger.feeds.cells.dates import is_date
from indexledger.feeds.cells.numbers import MARKS, figure
from indexledger.feeds.tables.body import Body
from indexledger.feeds.tables.grids import Grid, Row, trimmed
from indexledger.feeds.tables.headings import folded

EURONEXT, YAHOO, YFINANCE = "Euronext Live", "Yahoo Finance", "yfinance"
_SIGNATURES = {
    EURONEXT: {"date", "numberofshares", "numberoftrades"},
    YAHOO: {"open", "high", "low", "close", "adjclose"},
    YFINANCE: {"close", "dividends", "stocksplits"},
    "Investing.com": {"date", "price", "vol", "change"},
    "Stooq": {"ticker", "per", "date", "close"},
}
_EURONEXT_COLUMNS = "Date;Open;High;Low;Last;Close;Number of Shares;Number of Trades;Turnover;vwap"
_FIELDS = {"close", "adjclose", "open", "high", "low", "volume"}


def layout_of(header: Sequence[str]) -> str:
    names = set(map(folded, header))
    return next((vendor for vendor, signature in _SIGNATURES.items() if signature <= names), "plain")


def isin_above(grid: Grid, body: Body) -> str:
    words = {word for row in body.title for cell in row for word in re.findall(r"[A-Za-z0-9]+", cell)}
    isins = sorted(filter(looks_like_isin, words))
    if len(isins) > 1:
        raise Invalid(
            f"{grid.name}: both {isins[0]} and {isins[1]} stand above the header. Give --instrument."
        )
    return isins[0] if isins else ""


def unstack_yfinance(grid: Grid) -> bool:
    """Its header has a row of fields, one of tickers and one for the date. Each ticker gets its own rows."""
    if len(grid.rows) < 3 or len(grid.rows[0]) < 2 or len(grid.rows[0]) != len(grid.rows[1]):
        return False
    fields, tickers = ([trimmed(cell) for cell in row] for row in grid.rows[:2])
    if folded(tickers[1]) in _FIELDS:
        fields, tickers = tickers, fields
    if folded(tickers[0]) not in ("ticker", "") or folded(fields[0]) not in ("price", "attributes", ""):
        return False
    if folded(fields[1]) not in _FIELDS or not all(tickers[1:]) or any(map(is_date, tickers[:2])):
        return False
    names = list(dict.fromkeys(fields[1:]))
    places = {pair: at for at, pair in enumerate(zip(tickers, fields, strict=True)) if at}
    if len(places) < len(fields) - 1:
        raise Invalid(f"{grid.name}, line {grid.lines[0]}: a ticker has the same column twice. Remove one.")
    layout = {ticker: [places.get((ticker, name)) for name in names] for ticker in tickers[1:]}
    rows: list[Row] = [("Date", "Ticker", *names)]
    lines = [grid.lines[0]]
    for row, line in zip(grid.rows[2:], grid.lines[2:], strict=True):
        if not any(row[1:]) and (not row or folded(row[0]) in ("date", "datetime", "")):
            continue
        if len(row) != len(fields) and grid.delimiter:
            raise Invalid(
                f"{grid.name}, line {line}: the row has {len(row)} fields, not {len(fields)}. Mend it."
            )
        for ticker, columns in layout.items():
            rows.append((row[0], ticker, *(row[at] if at and at < len(row) else "" for at in columns)))
            lines.append(line)
    grid.rows, grid.lines = rows, lines
    return True


def _hangs_together(header: Sequence[str], row: Row, mark: str) -> bool | None:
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
        verdicts = [_hangs_together(header, row, mark) for row in rows]
        if verdicts.count(True) > 9 * verdicts.count(False):
            return True
    return False


def align_euronext(grid: Grid, body: Body) -> None:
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
