"""Reads what a table says beside its facts: second identifiers, markets, currencies and statuses."""

from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import date

from indexledger.domain.errors import Invalid
from indexledger.domain.facts.isin import is_valid_isin
from indexledger.domain.facts.kinds import Instrument
from indexledger.feeds import record as on_record
from indexledger.feeds.cells import units, words
from indexledger.feeds.cells.numbers import SIGN, is_null
from indexledger.feeds.columns.table import Table
from indexledger.feeds.record import Identified, Record, instrument_id
from indexledger.feeds.tables.grids import composed
from indexledger.feeds.tables.headings import folded, listed
from indexledger.feeds.vendors.bloomberg import id_on_record


def _identified(table: Table, record: Record, name: str, isin: str, ticker: str, markets: str) -> Identified:
    name = id_on_record(record, instrument_id(composed(name)))
    found = on_record.identified(record, name, isin, markets)
    if found.problem:
        return found._replace(problem=f"{found.problem} {on_record.isin_advice(table.heading('isin'))}")
    others = record.listings(ticker) if ticker and is_valid_isin(name) else ()
    if (
        found.listing
        and others
        and all(
            version.isin != name != version.instrument
            for other in others
            for version in on_record.history(record, other)
        )
    ):
        problem = f"{ticker} has the ISIN {name} here, which is that of {found.name} on record."
        return found._replace(problem=f"{problem} {on_record.isin_advice(table.heading('ticker'))}")
    return found


def identify(table: Table) -> None:
    """Puts the ids on record in place of the file's names, and applies --skip-unknown."""
    record, cells = table.record, table.cells
    if record is None or "instrument" not in cells:
        return
    if table.form.kind == "instruments" and not table.options.skip_unknown:
        return
    beside = [
        name if name in cells and name in table.form.stated else "" for name in ("isin", "ticker", "market")
    ]
    names = cells["instrument"]

    def keys() -> Iterator[tuple[str, ...]]:
        return zip(names, *(cells[name] if name else [""] * len(names) for name in beside), strict=True)

    distinct = dict.fromkeys(keys()) if any(beside) else [(name, "", "", "") for name in dict.fromkeys(names)]
    found = {key: _identified(table, record, *key) for key in distinct}
    skips = table.options.skip_unknown
    kept = {key: each for key, each in found.items() if not (skips and each.unknown)}
    if any(each.problem for each in kept.values()):
        lines = dict(reversed(list(zip(keys(), table.lines, strict=True))))
        raise Invalid.of(
            f"{table.grid.place(lines[key])}: {each.problem}" for key, each in kept.items() if each.problem
        )
    _warn(table, list(kept.values()))
    table.listings = {each.name: each.listing for each in kept.values() if each.listing}
    if any(each.listing and each.name != key[0] for key, each in kept.items()) or len(kept) < len(found):
        rows = list(map(found.__getitem__, keys()))
        if table.form.kind != "instruments":
            cells["instrument"] = [each.name for each in rows]
        if skips and (unknown := Counter(each.unknown for each in rows if each.unknown)):
            table.skip([not each.unknown for each in rows], "of instruments that are not on record")
            table.grid.warnings.append(on_record.unknown_warning(table.name, unknown))


def _warn(table: Table, found: list[Identified]) -> None:
    if doubts := list(dict.fromkeys(each.doubt for each in found if each.doubt)):
        table.grid.warnings.append(on_record.doubt_warning(table.name, doubts))
    if elsewhere := next((each for each in found if each.listing and each.unknown), None):
        table.grid.warnings.append(on_record.market_warning(table.name, table.heading("market"), elsewhere))


def _stated_currencies(table: Table, name: str) -> Iterator[tuple[list[str], str]]:
    """Each place that names the figures' currency: what it says of each row, and how to overrule it."""
    count, heading = len(table.lines), table.heading(name)
    if "currency" in table.cells:
        yield list(table.cells["currency"]), f"give --ignore {table.heading('currency')!r}"
    if stated := units.heading_unit(heading).currency:
        yield [stated] * count, f"take it out of the heading {heading!r}"
    if stated := units.currency_in_title(table.body.title_text):
        yield [stated] * count, "take it out of the title"
    if SIGN.search("".join(table.cells[name])):
        yield [sign[0] if (sign := SIGN.search(cell)) else "" for cell in table.cells[name]], "take it out"


def listings_by_row(table: Table, days: Sequence[date | None]) -> list[Instrument | None]:
    """Each row's instrument, as it was on the row's day."""
    record, names = table.record, table.cells.get("instrument", [""] * len(days))
    changes = {name: record.changes(each.instrument) for name, each in table.listings.items() if record}
    if not any(changes.values()):
        return list(map(table.listings.get, names))
    return [
        listing.on(day, changes[name]) if (listing := table.listings.get(name)) and day else listing
        for name, day in zip(names, days, strict=True)
    ]


def check_currency(table: Table, name: str, days: Sequence[date]) -> None:
    """Refuses prices that the file gives in another currency than the instrument's."""
    problems, unchecked = [], dict[str, None]()
    for stated, remedy in _stated_currencies(table, name) if name in table.cells else ():
        rows = zip(listings_by_row(table, days), stated, strict=True)
        for (listing, currency), line in dict(reversed(list(zip(rows, table.lines, strict=True)))).items():
            if is_null(currency):
                continue
            if listing is None or units.fits(currency, listing.currency) is None:
                unchecked[currency] = None
            elif problem := on_record.currency_problem(currency, listing):
                advice = f"Give prices in {listing.currency}. If only the label is wrong, {remedy}."
                problems.append((line, f"{table.grid.place(line)}: {name} {problem} {advice}"))
    if problems:
        raise Invalid.of(problem for _, problem in sorted(problems))
    if unchecked:
        table.grid.warnings.append(on_record.currency_warning(table.name, list(unchecked)))


def cancelled_lines(table: Table) -> frozenset[int]:
    """The rows that a status or a flag takes back. Any value that we do not know gets a warning."""
    lines: set[int] = set()
    for name in ("status", "cancelled"):
        cells = table.cells.get(name, ())
        meanings = {cell: _cancels(name, cell) for cell in set(cells)}
        lines.update(line for cell, line in zip(cells, table.lines, strict=False) if meanings[cell])
        if unknown := sorted(cell for cell, cancels in meanings.items() if cancels is None):
            table.grid.warnings.append(
                f"{table.name}: {table.heading(name)!r} has {listed(unknown)}, which is not known. "
                "Such rows count as any other. To leave them out, give --where."
            )
    return frozenset(lines)


def _cancels(name: str, cell: str) -> bool | None:
    if folded(cell) in words.CANCELLED:
        return True
    if is_null(cell) or folded(cell) in words.STANDING:
        return False
    return words.flag(cell) if name == "cancelled" else None
