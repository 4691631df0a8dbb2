"""Files of prices and of published levels."""

import re
from dataclasses import replace

from indexledger.domain.errors import Invalid
from indexledger.domain.facts.filings import Entry
from indexledger.domain.facts.kinds import Action, ActionType, OutsideLevel, Price
from indexledger.feeds.cells.numbers import is_null
from indexledger.feeds.cells.ratios import ratio
from indexledger.feeds.columns.columns import Columns, Rows
from indexledger.feeds.columns.missing import supply, supply_instrument
from indexledger.feeds.columns.number_columns import Unit
from indexledger.feeds.columns.statements import check_currency
from indexledger.feeds.columns.table import Table
from indexledger.feeds.record import instrument_id
from indexledger.feeds.tables import headings

_ZERO = re.compile(r"[€$£]?0*([.,]0*)?").fullmatch
_ONE = re.compile(r"1([.,]0+)?").fullmatch


def refuse_adjusted(table: Table, name: str) -> None:
    adjusted = next(filter(headings.is_adjusted, table.body.header), None)
    if adjusted and name not in table.cells:
        raise headings.adjusted_only(table.place, adjusted)


def shape_prices(table: Table, withdraw: bool) -> None:
    if not withdraw:
        refuse_adjusted(table, "close")
    supply(table, "date", table.options.date)
    if "date" in table.places and table.looks_wide():
        wanted = table.options.instrument
        names = {at: name for at, name in table.spare().items() if not wanted or name == wanted}
        if names:
            table.melt("instrument", "close", names)
    if table.layout.name == "yfinance" and not any(map(headings.is_adjusted, table.body.header)):
        table.grid.warnings.append(
            f"{table.name}: with no Adj Close column, yfinance's Close is probably adjusted for dividends. "
            "Download it with auto_adjust=False."
        )
    if not table.wide:
        table.take_stated()
        supply_instrument(table)
    if withdraw or not _has_actions(table):  # A split may stand on a day with no close.
        table.skip_empty("close")


def _has_actions(table: Table) -> bool:
    return "dividend" in table.cells or "ratio" in table.cells


def is_none(column: str, cell: str) -> bool:
    """How a history says that a day had no dividend, or no split."""
    return is_null(cell) or bool(_ZERO(cell) or (column == "ratio" and _ONE(cell)))


def _actions_beside(columns: Columns) -> list[Entry]:
    """A history's dividends and splits, with the terms that closes can be adjusted for."""
    found, options = [], columns.table.options
    cells = columns.text("dividend"), columns.text("ratio"), columns.lines
    for day, name, dividend, split, line in zip(
        columns.optional_days("date"), columns.words("instrument", instrument_id), *cells, strict=True
    ):
        if day and not is_none("dividend", dividend):
            found.append(Entry(Action(day, name, ActionType.DIVIDEND), line))
        if day and not is_none("ratio", split):
            action = Action(day, name, ActionType.SPLIT)
            if terms := ratio(split):
                terms = terms.turned() if options.ratio == "held:new" else terms
                action = replace(action, new=terms.new, held=terms.held)
            elif options.split_adjusted:
                columns.refuse(line, f"the split {split[:60]!r} is not a ratio such as 2-for-1, 2:1 or 0.1.")
            found.append(Entry(action, line))
    return found


def prices(columns: Columns) -> Rows:
    if _has_actions(columns.table):
        columns.actions_beside = _actions_beside(columns)
        columns.table.skip_empty("close")
    check_currency(columns.table, "close", days := columns.days("date"))
    return columns.valid_rows(
        map(
            Price,
            days,
            columns.words("instrument", instrument_id),
            columns.numbers("close", Unit.PRICE),
            columns.optional_numbers("volume", Unit.COUNT),
            columns.optional_numbers("turnover", Unit.COUNT),
        )
    )


def shape_levels(table: Table, withdraw: bool) -> None:
    refuse_adjusted(table, "level")
    wanted = table.options.index
    if table.looks_wide():
        spare = table.spare()
        if len(names := {at: name for at, name in spare.items() if name == wanted} or spare) == 1:
            table.melt("index", "level", names)
    elif len(codes := set(table.cells.get("index", ()))) > 1:
        if wanted not in codes:
            raise Invalid(f"{table.place}: it holds {headings.listed(sorted(codes))}. Choose with --index.")
        table.keep([code == wanted for code in table.cells["index"]])
    table.skip_empty("level")


def levels(columns: Columns) -> Rows:
    """As prices of one nameless instrument, so that they get the same checks."""
    days, values = columns.days("date"), columns.numbers("level", Unit.PRICE)
    return columns.valid_rows(Price(day, "the index", value) for day, value in zip(days, values, strict=True))


def shape_outside_levels(table: Table, withdraw: bool) -> None:
    """A download is of one series, a wide table has a column for each, and ours names them in a column."""
    refuse_adjusted(table, "level")
    wanted = table.options.series or table.options.index
    if table.looks_wide() and table.spare():
        spare = table.spare()
        names = {at: name for at, name in spare.items() if name == wanted} or spare
        table.melt("series", "level", dict.fromkeys(names, wanted) if wanted and len(names) == 1 else names)
    else:
        table.take_stated()
    supply(table, "series", wanted)
    if "series" not in table.cells and "date" in table.cells:
        raise Invalid(f"{table.place}: there is no series column. Add one, or name the series with --series.")
    table.skip_empty("level")


def outside_levels(columns: Columns) -> Rows:
    days, names = columns.days("date"), columns.words("series")
    return columns.valid_rows(map(OutsideLevel, days, names, columns.numbers("level", Unit.PRICE)))
