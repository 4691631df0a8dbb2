"""Yahoo Finance's downloads, and those of the yfinance library."""

from indexledger.domain.errors import Invalid
from indexledger.feeds.cells.dates import is_date
from indexledger.feeds.options import ReadOptions
from indexledger.feeds.tables.body import Body, body_of
from indexledger.feeds.tables.grids import Grid, Row, trimmed
from indexledger.feeds.tables.headings import Form, folded
from indexledger.feeds.vendors.layout import Layout, having

_FIELDS = {"close", "adjclose", "open", "high", "low", "volume"}
_KINDS = ("prices", "levels", "actions")


def _unstack(grid: Grid, form: Form, options: ReadOptions) -> Body | None:
    """Its header has a row of fields, one of tickers and one for the date. Each ticker gets its own rows."""
    if len(grid.rows) < 3 or len(grid.rows[0]) < 2 or len(grid.rows[0]) != len(grid.rows[1]):
        return None
    fields, tickers = ([trimmed(cell) for cell in row] for row in grid.rows[:2])
    if folded(tickers[1]) in _FIELDS:
        fields, tickers = tickers, fields
    if folded(tickers[0]) not in ("ticker", "") or folded(fields[0]) not in ("price", "attributes", ""):
        return None
    if folded(fields[1]) not in _FIELDS or not all(tickers[1:]) or any(map(is_date, tickers[:2])):
        return None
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
    return body_of(grid, 0)


STACKED = Layout("yfinance", _KINDS, rearrange=_unstack, float_noise=True)
HISTORY = Layout("Yahoo Finance", _KINDS, having("open high low close adjclose"), float_noise=True)
YFINANCE = Layout("yfinance", _KINDS, having("close dividends stocksplits"), float_noise=True)
