"""Files of market data: prices, rates, published levels and corporate actions."""

import re
from collections.abc import Callable

from indexledger.domain.errors import Invalid
from indexledger.domain.facts.isin import is_valid_isin
from indexledger.domain.facts.kinds import Action, ActionType, Fact, Price, Rate
from indexledger.feeds.columns.columns import Columns
from indexledger.feeds.columns.number_columns import Unit
from indexledger.feeds.columns.table import Table
from indexledger.feeds.tables import headings
from indexledger.feeds.vendors import layouts

Rows = list[tuple[Fact, int]]
_MINOR_UNITS = {"GBp": "GBX", "ZAc": "ZAC", "ILa": "ILA", "USd": "USX", "USc": "USX", "€": "EUR"}
_ACTION_TYPES = {str(action_type): action_type for action_type in ActionType} | {
    "cash dividend": ActionType.DIVIDEND,
    "ordinary dividend": ActionType.DIVIDEND,
    "dividende": ActionType.DIVIDEND,
    "stock split": ActionType.SPLIT,
    "bonus issue": ActionType.BONUS,
    "rights issue": ActionType.RIGHTS,
    "delisting": ActionType.REMOVAL,
}


def currency_code(text: str) -> str:
    """GBp is pence, a hundredth of GBP: letter case matters here."""
    return _MINOR_UNITS.get(text, text.upper())


def instrument_id(text: str) -> str:
    """Ids keep their case, but an ISIN has none."""
    return text.upper() if len(text) == 12 and is_valid_isin(text.upper()) and text[4].isdigit() else text


def series_name(text: str) -> str:
    return re.sub(r"\s+", "", text).upper()


def supply(table: Table, name: str, chosen: str | None, tidy: Callable[[str], str] = str) -> None:
    """Fills a column from its option. Where the file has the column too, they must agree."""
    if not chosen or not (chosen := tidy(chosen.strip())):
        return
    cells = table.cells.get(name, ())
    for cell, line in zip(cells, table.lines, strict=False):
        if cell and tidy(str(cell)) != chosen:
            raise Invalid(
                f"{table.name}, line {line}: the file says {name} {cell!r}, but {chosen!r} was asked for. "
                f"Leave out --{name}, or leave out the file's column with --ignore {table.heading(name)!r}."
            )
    table.fill(name, chosen, f"--{name}")


def supply_instrument(table: Table) -> None:
    supply(table, "instrument", table.options.instrument, instrument_id)
    if "instrument" in table.cells:
        return
    if isin := layouts.isin_above(table.grid, table.body):
        table.fill("instrument", isin, "above the header")
    else:
        table.fill("instrument", table.stem, "the file's name (--instrument sets another)")


def refuse_adjusted(table: Table, name: str) -> None:
    adjusted = next(filter(headings.is_adjusted, table.body.header), None)
    if adjusted and name not in table.cells:
        raise headings.adjusted_only(table.place, adjusted)


def _is_wide(table: Table) -> bool:
    spare = [headings.folded(heading) for heading in table.spare().values()]
    quotes = [name for name in spare if name in headings.QUOTE_HEADINGS]
    return set(table.cells) == {"date"} and len(spare) > 2 * len(quotes)


def shape_prices(table: Table, withdraw: bool) -> None:
    if not withdraw:
        refuse_adjusted(table, "close")
    if _is_wide(table):
        wanted = table.options.instrument
        names = {at: name for at, name in table.spare().items() if not wanted or name == wanted}
        if names:
            table.melt("instrument", "close", names)
    if table.layout == layouts.YFINANCE and not any(map(headings.is_adjusted, table.body.header)):
        table.grid.warnings.append(
            f"{table.name}: with no Adj Close column, yfinance's Close is probably adjusted for dividends. "
            "Download it with auto_adjust=False."
        )
    if (sign := headings.currency_in(table.heading("close"))).upper() not in ("", "€", "EUR"):
        table.grid.warnings.append(
            f"{table.place}: {sign} was left out: close is in the instrument's currency."
        )
    supply_instrument(table)
    table.skip_empty("close")


def prices(columns: Columns) -> Rows:
    return columns.sound(
        map(
            Price,
            columns.days("date"),
            columns.words("instrument", instrument_id),
            columns.numbers("close", Unit.PRICE),
            columns.optional_numbers("volume", Unit.COUNT),
            columns.optional_numbers("turnover", Unit.COUNT),
        )
    )


def _wide_series(table: Table) -> dict[int, str]:
    """A bare currency is the ECB's rate, unless --series names another source, as in FIX."""
    source = series_name(table.options.series or "ECB").rstrip(":")
    names = {at: series_name(heading) for at, heading in table.spare().items()}
    return {at: f"{source}:{name}" if re.fullmatch("[A-Z]{3}", name) else name for at, name in names.items()}


def shape_rates(table: Table, withdraw: bool) -> None:
    series = series_name(table.options.series or "")
    if _is_wide(table):
        names = _wide_series(table)
        if series and series.rstrip(":") not in ("ECB", "FIX", "FWD1M"):
            own = {
                at: series for at, name in table.spare().items() if series_name(name) in (series, series[-3:])
            }
            names = own or (dict.fromkeys(names, series) if len(names) == 1 else {})
        if names:
            table.melt("series", "value", names)
            return
    supply(table, "series", series, series_name)
    if "series" not in table.cells and "value" in table.cells:
        raise Invalid(f"{table.place}: there is no series column. Name the series, as in --series EURIBOR3M.")
    table.skip_empty("value")


def rates(columns: Columns) -> Rows:
    names = columns.words("series", series_name)
    for name, cell, line in zip(names, columns.text("value"), columns.lines, strict=True):
        if ":" in name and cell.endswith("%"):
            columns.refuse(line, f"value {cell!r} is a percentage, but {name} is in units per EUR.")
        if re.fullmatch("(EUR/?)?(USD|GBP|CHF|JPY|SEK|NOK|DKK)", name):
            columns.refuse(line, f"series {name} lacks its source. Write ECB:{name[-3:]} or FIX:{name[-3:]}.")
    return columns.sound(map(Rate, columns.days("date"), names, columns.numbers("value", Unit.RATE)))


def shape_levels(table: Table, withdraw: bool) -> None:
    refuse_adjusted(table, "level")
    wanted = table.options.index
    if _is_wide(table):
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
    return columns.sound(Price(day, "the index", value) for day, value in zip(days, values, strict=True))


def shape_actions(table: Table, withdraw: bool) -> None:
    for heading in map(table.heading, ("amount", "price")):
        if sign := headings.currency_in(heading):
            raise Invalid(
                f"{table.place}: {heading!r} names a currency ({sign}), which goes in the currency column. "
                "Put it there, and take it out of the heading."
            )
    if "type" not in table.cells and headings.folded(table.heading("amount")) == "dividends":
        table.fill("type", ActionType.DIVIDEND, "the Dividends column")
        supply_instrument(table)
    else:
        supply(table, "instrument", table.options.instrument, instrument_id)


def actions(columns: Columns) -> Rows:
    return columns.sound(
        map(
            Action,
            columns.days("ex_date"),
            columns.words("instrument", instrument_id),
            columns.choices("type", _ACTION_TYPES, ActionType.DIVIDEND),
            columns.words("action_id", nulls=True),
            columns.optional_numbers("amount", Unit.AMOUNT),
            columns.words("currency", currency_code, nulls=True),
            columns.optional_numbers("new"),
            columns.optional_numbers("held"),
            columns.optional_numbers("price", Unit.AMOUNT),
            _others(columns),
            columns.flags("fungible", True),
            columns.flags("eligible", True),
            columns.optional_numbers("offered_amount", Unit.AMOUNT),
            columns.words("offered_currency", currency_code, nulls=True),
            columns.flags("parent_eligible", True),
            columns.optional_numbers("remaining_free_float", Unit.FRACTION),
        )
    )


def _others(columns: Columns) -> list[str]:
    """NA is a company where shares of it are given, and a null anywhere else."""
    ids, nulled = columns.words("other", instrument_id), columns.words("other", instrument_id, nulls=True)
    rows = zip(
        ids, nulled, columns.words("new", nulls=True), columns.words("type", headings.folded), strict=True
    )
    return [text if new and kind in ("takeover", "spinoff") else null for text, null, new, kind in rows]
