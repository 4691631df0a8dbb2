"""Bloomberg's spreadsheet exports: tickers over fields, under one date column or one for each ticker."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from indexledger.domain.errors import Invalid
from indexledger.feeds.cells.dates import is_date
from indexledger.feeds.cells.numbers import is_null
from indexledger.feeds.limits import check_size
from indexledger.feeds.options import ReadOptions
from indexledger.feeds.record import Record, was_on
from indexledger.feeds.tables.body import Body, body_of, drop_footer, wrong_width
from indexledger.feeds.tables.grids import Grid, Row, filled_rows, is_unit, trimmed
from indexledger.feeds.tables.headings import Form, folded, means
from indexledger.feeds.vendors.layout import SERIES_COLUMNS, Layout

_SECURITY = re.compile(r"(\S+)(?: +([A-Z0-9]{2,4}))? +(equity|index|curncy|comdty)", re.IGNORECASE)
_MNEMONIC = re.compile(r"(PX|TOT|CUR|EQY|DAY|CHG|YLD)(_[A-Z0-9]+)+", re.IGNORECASE)
_ERROR = re.compile(r"#(N/A|NAME|VALUE|REF)")  # The first date is the cell that holds the formula.
_CODES = (
    "NA=XAMS BB=XBRU FP=XPAR PL=XLIS ID=XDUB NO=XOSL IM=XMIL LX=XLUX LN=XLON GY=XETR GR=XETR GR=XFRA SW=XSWX "
    "SE=XSWX SM=XMAD SQ=XMAD SS=XSTO DC=XCSE FH=XHEL AV=XWBO PW=XWAR UN=XNYS UW=XNAS UQ=XNAS US=XNYS US=XNAS "
    "CN=XTSE CT=XTSE JP=XTKS JT=XTKS HK=XHKG AU=XASX AT=XASX IS=XNSE IN=XNSE IN=XBOM SJ=XJSE"
)
_EXCHANGES = [code.split("=") for code in _CODES.split()]


def id_on_record(record: Record, name: str) -> str:
    """ALFA NA Equity is ALFA, if that is listed in Amsterdam. Any other name stays as it is."""
    found = _SECURITY.fullmatch(name)
    if not found or found[3].lower() != "equity" or record.listings(name):
        return name
    ticker, exchange = found[1], (found[2] or "").upper()
    if exchange and record.listings(f"{ticker} {exchange}"):
        return f"{ticker} {exchange}"
    markets = " ".join(market for code, market in _EXCHANGES if code == exchange)
    listings = [each for each in record.listings(ticker) if not exchange or was_on(record, markets, each)]
    if listings and (record.is_passed_on(ticker) or record.is_passed_on(listings[0].instrument)):
        return ticker
    return listings[0].instrument if len(listings) == 1 else name


def security_above(body: Body) -> str:
    """The one security that an export names above its header."""
    names = {name for row in body.title for cell in row if _SECURITY.fullmatch(name := trimmed(cell)[:100])}
    names = {name for name in names if name.split()[0].isupper() or name[0].isdigit()}
    over_fields = body.title and any(map(_MNEMONIC.fullmatch, body.header))
    if not names and over_fields and len(row := body.title[-1]) > 1 and not trimmed(row[0]):
        names = {name for cell in row if (name := trimmed(cell)) and not _is_field(name)}
    return names.pop() if len(names) == 1 else ""


class _Column(NamedTuple):
    at: int
    dates: int  # The place of its date column.
    ticker: str
    field: str


def _cell(row: Row, at: int) -> str:
    return trimmed(row[at]) if at < len(row) else ""


def _is_field(cell: str) -> bool:
    return bool(_MNEMONIC.fullmatch(cell)) or means(cell, "close")


def _is_date_heading(cell: str) -> bool:
    return means(re.sub(r"[._ ]?\d+$", "", cell), "date") or folded(cell).startswith("unnamed")


def _date_columns(heading: Row, rows: Sequence[Row]) -> list[int]:
    compact = next(filter(None, map(trimmed, rows[0]))).isdigit()
    found = []
    for at in range(max(len(heading), len(rows[0]))):
        title, first = _cell(heading, at), _cell(rows[0], at)
        named = bool(title) and _is_date_heading(title)
        if (is_null(first) or _ERROR.match(first)) and (named or not title):
            cells = (cell for row in rows if not is_null(cell := _cell(row, at)) and not _ERROR.match(cell))
            first = next(cells, "")
        # A volume of 20240102 is no date, and a ticker with no history has none under its heading.
        if (named and not first) or (
            is_date(first) and (not first.isdigit() or (compact and (named or not title)))
        ):
            found.append(at)
    return found


def _spread(row: Row, dates: Sequence[int], width: int) -> list[str]:
    """Each column's name. One that stands over a date column or a first field holds for those after it."""
    names, name = [], ""
    for at in range(width):
        cell = _cell(row, at)
        if at in dates:
            name = "" if _is_date_heading(cell) or means(cell, "instrument") else cell
        names.append(name := name if at in dates else cell or name)
    return names


def _columns(above: Sequence[Row], dates: list[int], form: Form) -> list[_Column]:
    """Empty for a table with an ordinary header."""
    *above, last = above
    width = max(map(len, (last, *above[-3:])))
    places = [at for at in range(dates[0], width) if at not in dates]
    date_row = bool(above) and _is_date_heading(_cell(last, 0)) and not any(last[1:]) and len(dates) == 1
    if date_row:
        *above, last = above
    owner = {at: max(day for day in dates if day < at) for at in places}
    headed = [at for at in places if _cell(last, at)]
    labels = [last[at] for at in headed]
    upper = [_cell(above[-1], at) for at in places if _cell(above[-1], at)] if above else []
    if upper and all(map(_MNEMONIC.fullmatch, upper)) and not any(map(_is_field, labels)):
        fields = _spread(above[-1], dates, width)
        return [_Column(at, owner[at], last[at], fields[at]) for at in headed]
    if len(set(labels)) < len(labels) or (len(labels) > 1 and all(map(_MNEMONIC.fullmatch, labels))):
        if all(map(is_unit, labels)):
            return []  # A row of units under an ordinary header.
        rows = [row for row in reversed(above) if not any(map(_is_field, row))]
        rows.sort(key=lambda row: not any(_SECURITY.fullmatch(cell[:100]) for cell in row))
        tickers = _spread(rows[0] if rows else (), dates, width)
        columns = [_Column(at, owner[at], tickers[at], last[at]) for at in headed]
        several = len({column.ticker for column in columns}) > 1 and all(column.ticker for column in columns)
        repeated = len(set(labels)) < len(labels)
        return columns if several and (repeated or not _cell(rows[0], 0)) else []
    if (len(dates) == 1 and not date_row) or any(means(cell, name) for cell in labels for name in form.names):
        return []
    tickers = _spread(last, dates, width)
    named = [at for at in places if at in headed or (at - 1 in dates and tickers[at])]
    columns = [_Column(at, owner[at], tickers[at], SERIES_COLUMNS[form.kind][1]) for at in named]
    return columns if date_row or len({column.dates for column in columns}) > 1 else []


def _check_rows(grid: Grid, body: Body, columns: Sequence[_Column], dates: Sequence[int]) -> None:
    """A shorter history may end its rows early, but only after a whole ticker."""
    used = {column.at for column in columns} | set(dates)
    width = max(used) + 1
    ends = {max((at + 1 for at in used if at < day), default=0) for day in dates[1:]} | set(dates[1:])
    spare = [at for at in range(width) if at not in used]
    for row, line in zip(body.rows, body.lines, strict=True):
        if grid.delimiter and len(row) < width and len(row) not in ends:
            raise Invalid(f"{grid.place(line)}: {wrong_width(len(row), width, grid.delimiter)}")
        if any(not is_null(_cell(row, at)) for at in (*spare, *range(width, len(row)))):
            raise Invalid(
                f"{grid.place(line)}: there is a value in a column with no heading. Name or remove it."
            )


def _unstack(grid: Grid, body: Body, columns: Sequence[_Column], key: str) -> None:
    fields = list(dict.fromkeys(column.field for column in columns))
    blocks: dict[tuple[int, str], dict[str, int]] = {}
    for column in columns:
        if (
            blocks.setdefault((column.dates, column.ticker), {}).setdefault(column.field, column.at)
            != column.at
        ):
            raise Invalid(
                f"{grid.place(body.line)}: {column.ticker!r} has the column {column.field!r} twice. "
                "Put each ticker over its first column."
            )
    rows: list[Row] = []
    lines = []
    for row, line in zip(body.rows, body.lines, strict=True):
        for (dates, ticker), places in blocks.items():
            cells = [_cell(row, places[field]) if field in places else "" for field in fields]
            if not all(map(is_null, cells)):
                rows.append((_cell(row, dates), ticker, *cells))
                lines.append(line)
        check_size(grid.name, len(rows), len(rows) * len(fields))
    body.header, body.rows, body.lines = ["date", key, *fields], rows, lines


def _rearrange(grid: Grid, form: Form, options: ReadOptions) -> Body | None:
    above: list[tuple[int, list[str]]] = []
    for at, cells in filled_rows(grid):
        if is_date(first := next(filter(None, cells))) or _ERROR.match(first):
            break
        above.append((at, cells))
    else:
        return None
    if not above or not (dates := _date_columns(above[-1][1], grid.rows[at:])):
        return None
    if not (columns := _columns([cells for _, cells in above], dates, form)):
        return None
    body = body_of(grid, above[-1][0])
    drop_footer(grid, body, ())
    _check_rows(grid, body, columns, dates)
    wanted = options.instrument or ""
    own = [each for each in columns if wanted in (each.ticker, each.ticker.split()[0])]
    if len({each.ticker for each in own}) == 1:
        columns = [each._replace(ticker=wanted) for each in own]
    _unstack(grid, body, columns, SERIES_COLUMNS[form.kind][0])
    return body


TICKERS_OVER_FIELDS = Layout(
    "a block of columns for each ticker", tuple(SERIES_COLUMNS), rearrange=_rearrange
)
