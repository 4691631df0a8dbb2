"""The instruments on record, against which a file's identifiers, markets and currencies are read."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple, Protocol

from indexledger.domain.facts.isin import is_valid_isin, looks_like_isin
from indexledger.domain.facts.kinds import Instrument, Reference
from indexledger.feeds.cells import units
from indexledger.feeds.cells.numbers import is_null

_SEGMENTS = {
    "XPAR": "ALXP XMLI",
    "XBRU": "ALXB MLXB",
    "XLIS": "ALXL ENXL",
    "XDUB": "XMSM XESM",
    "XOSL": "MERK XOAS",
    "XMIL": "MTAA EXGM",
    "XETR": "XETA XETB XETS",
    "XFRA": "FRAA FRAB",
    "XLON": "AIMX",
    "XSTO": "FNSE SSME",
    "XHEL": "FSME",
    "XCSE": "DSME",
    "XWBO": "WBAH",
    "XNAS": "XNGS XNMS XNCM",
}
_OPERATORS = {segment: market for market, segments in _SEGMENTS.items() for segment in segments.split()}
NAMED = 5  # Values, in one warning.


class Record(Protocol):
    def listings(self, name: str) -> Sequence[Instrument]:
        """The instruments that have had this id or alias, or else this ISIN, as they were first listed."""

    def changes(self, instrument: str) -> Sequence[Reference]:
        """Of its identity, oldest first."""

    def is_passed_on(self, name: str) -> bool:
        """Whether it has meant more than one company, so that the import goes by each row's date."""

    def zone(self, market: str) -> str:
        """Its time zone, or "" if that is not known."""


class Identified(NamedTuple):
    name: str
    listing: Instrument | None = None
    unknown: str = ""  # What is not on record, as a warning names it.
    problem: str = ""
    doubt: str = ""


def instrument_id(text: str) -> str:
    """Ids keep their case, but an ISIN has none."""
    return text.upper() if len(text) == 12 and is_valid_isin(text.upper()) and text[4].isdigit() else text


def is_mic(cell: str) -> bool:
    """Only those that cannot be a name such as NYSE."""
    return all(re.fullmatch("X[A-Z]{3}", code) or code in _OPERATORS for code in cell.split())


def is_on(markets: str, listing: Instrument) -> bool:
    """A market's segments count as the market."""
    own = _OPERATORS.get(listing.market, listing.market)
    return any(_OPERATORS.get(code, code) == own for code in markets.upper().split())


def history(record: Record, listing: Instrument) -> list[Instrument]:
    """As it was first listed, and after each change."""
    changes = record.changes(listing.instrument)
    return [listing, *(listing.on(change.date, changes) for change in changes)]


def was_on(record: Record, markets: str, listing: Instrument) -> bool:
    return any(is_on(markets, version) for version in history(record, listing))


def identified(record: Record, name: str, isin: str = "", markets: str = "") -> Identified:
    """The instrument that a row is about, given the ISIN and the markets that stand beside its name."""
    isin, markets = ("" if is_null(cell) else cell.upper() for cell in (isin, markets))
    by_isin = record.listings(isin) if isin else ()
    listings = record.listings(name) or by_isin
    if not listings:
        return Identified(name, unknown=name or isin or "no name")
    if record.is_passed_on(name) and len(by_isin) == 1 and by_isin[0] in listings:
        name, listings = isin, by_isin
    there = [listing for listing in listings if not markets or was_on(record, markets, listing)]
    if len(there or listings) > 1:
        return Identified(name if record.listings(name) else isin)  # The import asks for its id.
    [listing] = there or listings
    own, problem, doubt = listing.instrument, "", ""
    isins = [version.isin or (own if is_valid_isin(own) else "") for version in history(record, listing)]
    recorded = isins[-1]
    if isin and isin not in isins:
        if recorded and looks_like_isin(isin):
            problem = f"{own} has the ISIN {isin} here, but {recorded} on record."
        elif by_isin and listing not in by_isin:
            problem = f"{own} has the ISIN {isin} here, which is that of {by_isin[0].instrument} on record."
        else:
            doubt = f"{own} {isin[:40]}"
    # An id that has passed on would be read again as the later company's.
    given = (name if record.listings(name) else isin) if record.is_passed_on(own) else own
    return Identified(given, listing, "" if there else f"{own} on {markets[:40]}", problem, doubt)


def isin_advice(heading: str) -> str:
    return (
        f"Mend the row, or import the new ISIN as reference data. To pass over it, give --ignore {heading!r}."
    )


def currency_problem(stated: str, listing: Instrument) -> str:
    if units.fits(stated, listing.currency) is not False:
        return ""
    return f"is in {stated}, but {listing.instrument} is quoted in {listing.currency}."


def some(values: Sequence[str]) -> str:
    more = f" and {len(values) - NAMED:,} more" if len(values) > NAMED else ""
    return ", ".join(values[:NAMED]) + more


def unknown_warning(name: str, rows: Counter[str]) -> str:
    return (
        f"{name}: rows left out, of instruments that are not on record: {rows.total():,} "
        f"({some([repr(unknown[:40]) for unknown in rows])})."
    )


def doubt_warning(name: str, doubts: Sequence[str]) -> str:
    return f"{name}: these ISINs are not on record, and could not be checked: {some(doubts)}."


def currency_warning(name: str, stated: Sequence[str]) -> str:
    named = some([repr(currency[:40]) for currency in stated])
    return f"{name}: the currency {named} could not be checked. Prices are taken to be in the instrument's."


def market_warning(name: str, heading: str, found: Identified) -> str:
    assert found.listing
    return (
        f"{name}: it has {found.unknown}, whose market on record is {found.listing.market}. Such rows count. "
        f"To leave them out, give --where {heading + '=' + found.listing.market!r} or --skip-unknown."
    )
