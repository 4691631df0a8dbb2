"""Files about companies: instruments, their attributes, shares and shareholders, and taxes."""

import re
from datetime import date

from indexledger.domain.arithmetic import plain
from indexledger.domain.errors import Invalid
from indexledger.domain.facts.kinds import (
    HolderType,
    Instrument,
    Reference,
    Shareholdings,
    Shares,
    Stake,
    Tax,
)
from indexledger.domain.facts.validity import stake_problems
from indexledger.domain.rulebook.attributes import ATTRIBUTES, Form
from indexledger.feeds.cells.units import currency_code
from indexledger.feeds.cells.words import flag
from indexledger.feeds.columns.columns import Columns, Rows
from indexledger.feeds.columns.missing import supply
from indexledger.feeds.columns.number_columns import Unit
from indexledger.feeds.columns.repeats import grouped
from indexledger.feeds.columns.statements import check_currency
from indexledger.feeds.columns.table import Table
from indexledger.feeds.record import instrument_id
from indexledger.feeds.tables.headings import folded
from indexledger.feeds.vendors import euronext

_ATTRIBUTES = {folded(name): name for name in ATTRIBUTES}
_SPELLINGS = {**_ATTRIBUTES, "ticker": "alias"}
_HOLDER_TYPES = {str(holder_type): holder_type for holder_type in HolderType}


def _supply_country(table: Table) -> None:
    """An exchange's list gives none. That of the ISIN is mostly the one that withholds tax."""
    advice = "To give it, add a country column, or use an option such as --country NL."
    if table.layout is not euronext.INSTRUMENTS:
        if "market" in table.cells and "currency" in table.cells:
            raise Invalid(
                f"{table.place}: there is no country column. {advice} "
                "If it has another name, give --column country=NAME."
            )
        return
    known = [table.record.listings(name) if table.record else () for name in table.cells["instrument"]]
    pairs = zip(known, table.cells["isin"], strict=True)
    table.cells["country"] = [own[0].country if own else isin[:2] for own, isin in pairs]
    table.grid.warnings.append(
        f"{table.name}: it has no country column, so an instrument keeps the country on record, or else "
        f"gets that of its ISIN. The country sets the withholding tax. {advice}"
    )


def shape_instruments(table: Table, withdraw: bool) -> None:
    if "instrument" not in table.cells and "isin" in table.cells:
        table.cells["instrument"] = table.cells["isin"]
        table.places["instrument"] = table.places["isin"]
    supply(table, "country", table.options.country, str.upper)
    if "country" not in table.cells and not withdraw:
        _supply_country(table)
    for heading in () if table.layout.complete else table.spare().values():
        if folded(heading) in _ATTRIBUTES.keys() - {"name", "isin", "currency", "alias"}:
            raise Invalid(
                f"{table.place}: {heading!r} can change over time, so it goes in a reference file "
                f"(date,instrument,attribute,value). Import that, and give --ignore {heading!r} here."
            )


def shape_company(table: Table, withdraw: bool) -> None:
    table.take_stated()
    supply(table, "date", table.options.date)
    supply(table, "instrument", table.options.instrument, instrument_id)


def shape_shares(table: Table, withdraw: bool) -> None:
    """A table of figures with only dates beside them has a column for each instrument."""
    if "date" in table.places and table.looks_wide() and not table.options.instrument:
        table.melt("instrument", "shares", table.spare())
    else:
        shape_company(table, withdraw)


def _icb(text: str) -> str:
    """Spreadsheets and data frames take the code for a number: 30,202,015 or 30202015.0."""
    text = re.sub(r"[.,]00?$", "", text)
    return re.sub(r"\D", "", text) if re.fullmatch(r"\d{1,3}([ .,']\d{3})+", text) else text


def _check_icb(columns: Columns, codes: list[str]) -> list[str]:
    for code, line in zip(codes, columns.lines, strict=True):
        if not re.fullmatch("[0-9]{0,8}", code):  # It would slip past the screens.
            columns.refuse(line, f"icb {code!r} is not a code of up to eight digits, such as 30202015.")
    return codes


def instruments(columns: Columns) -> Rows:
    return columns.valid_rows(
        map(
            Instrument,
            columns.words("instrument", instrument_id),
            columns.words("market", str.upper),
            columns.words("country", str.upper),
            columns.words("currency", currency_code),
            columns.words("isin", str.upper, nulls=True),
            columns.words("name"),
            columns.optional_days("listed_on"),
            _check_icb(columns, columns.words("icb", _icb, nulls=True)),
        )
    )


def _attribute_text(name: str, cell: str) -> str:
    form = ATTRIBUTES.get(name)
    if form is Form.FLAG and (value := flag(cell)) is not None:
        return str(value).lower()
    if form in (Form.MIC, Form.COUNTRY, Form.ISIN):
        return cell.upper()
    if form is Form.CURRENCY:
        return currency_code(cell)
    if form in (Form.INSTRUMENT, Form.ID):
        return instrument_id(cell)
    return cell if name == "name" else _icb(cell)


def reference(columns: Columns) -> Rows:
    names = columns.words("attribute", lambda text: _SPELLINGS.get(folded(text), text))
    forms = [ATTRIBUTES.get(name) for name in names]
    values = list(map(_attribute_text, names, columns.words("value")))
    _check_icb(columns, [value if name == "icb" else "" for name, value in zip(names, values, strict=True)])
    figures = [
        cell if form is Form.NUMBER else "" for form, cell in zip(forms, columns.text("value"), strict=True)
    ]
    columns.table.cells["value"] = figures
    check_currency(columns.table, "value", days := columns.days("date"))
    for at, number in enumerate(columns.optional_numbers("value", Unit.PRICE)):
        if number is not None:
            values[at] = plain(number)
    return columns.valid_rows(map(Reference, days, columns.words("instrument", instrument_id), names, values))


def shares(columns: Columns) -> Rows:
    days, ids = columns.days("date"), columns.words("instrument", instrument_id)
    counts, floats = (
        columns.numbers("shares", Unit.COUNT),
        columns.optional_numbers("free_float", Unit.FRACTION),
    )
    return columns.valid_rows(map(Shares, days, ids, counts, floats))


def taxes(columns: Columns) -> Rows:
    days, countries = columns.days("from"), columns.words("country", str.upper)
    rates, ends = columns.numbers("rate", Unit.FRACTION), columns.optional_days("until")
    return columns.valid_rows(map(Tax, days, countries, rates, ends))


def holdings(columns: Columns) -> Rows:
    """A row with the holder "none", or no holder, and no fraction says that there are no large holdings."""
    keys = list(zip(columns.days("date"), columns.words("instrument", instrument_id), strict=True))
    holders, fractions = columns.words("holder"), columns.optional_numbers("fraction", Unit.FRACTION)
    types = columns.choices("type", _HOLDER_TYPES, HolderType.OTHER, needed=False)
    spellings: dict[str, str] = {}  # A party is not split in two by a capital letter.
    parties = [spellings.setdefault(name.casefold(), name) for name in columns.words("concert", nulls=True)]
    terms = zip(types, columns.flags("on_board", False), parties, strict=True)
    rows: list[tuple[tuple[date, str], str, Stake | None, int]] = []
    for (key, holder, fraction, term), line in columns.valid_rows(
        zip(keys, holders, fractions, terms, strict=True)
    ):
        if holder.lower() in ("", "none", "-") and not fraction:
            rows.append((key, "", None, line))
        elif fraction is None:
            columns.refuse(line, "fraction is empty.")
        else:
            stake = Stake(holder, fraction, *term)
            columns.problems += [(line, problem) for problem in stake_problems(stake)]
            rows.append((key, holder, stake, line))
    facts: Rows = []
    for (day, instrument), stakes, line in grouped(columns, rows):
        if None in stakes and len(stakes) > 1:
            columns.refuse(line, f"{instrument} has both holders and a row for none on {day}. Remove one.")
        facts.append((Shareholdings(day, instrument, tuple(filter(None, stakes))), line))
    return facts
