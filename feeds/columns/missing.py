"""Fills a column that a file lacks from an option, from the title, or from the file's name."""

import re
from collections.abc import Callable

from indexledger.domain.errors import Invalid
from indexledger.domain.facts.isin import looks_like_isin
from indexledger.feeds.columns.table import Table
from indexledger.feeds.record import identified, instrument_id
from indexledger.feeds.tables import headings
from indexledger.feeds.vendors import bloomberg


def supply(
    table: Table, name: str, chosen: str | None, tidy: Callable[[str], str] = str, flag: str = ""
) -> None:
    """Fills a column from its option. Where the file has the column too, they must agree."""
    if not chosen or not (chosen := tidy(chosen.strip())):
        return
    cells, flag = table.cells.get(name, ()), f"--{flag or name}"
    for cell, line in zip(cells, table.lines, strict=False):
        if cell and tidy(str(cell)) != chosen:
            raise Invalid(
                f"{table.name}, line {line}: the file says {name} {cell!r}, but {chosen!r} was asked for. "
                f"Leave out {flag}, or leave out the file's column with --ignore {table.heading(name)!r}."
            )
    table.fill(name, chosen, flag)


def _isins_above(table: Table) -> list[str]:
    return sorted(filter(looks_like_isin, set(re.findall(r"[A-Za-z0-9]+", table.body.title_text))))


def _check_title(table: Table, isins: list[str], security: str) -> None:
    """The instrument of --instrument must be the one that the title names."""
    if not (record := table.record):
        return
    asked = instrument_id((table.options.instrument or "").strip())
    if len(isins) == 1 and (problem := identified(record, asked, isins[0]).problem):
        raise Invalid(f"{table.name}, above the header: {problem} Check --instrument, or take the ISIN out.")
    own, named = record.listings(asked), record.listings(security)
    if own and named and own[0] not in named:
        raise Invalid(f"{table.name}: it is about {security}, but {asked} was asked for. Check --instrument.")


def supply_instrument(table: Table) -> None:
    from_column = "instrument" in table.cells
    supply(table, "instrument", table.options.instrument, instrument_id)
    if from_column:
        return
    record, isins, security = table.record, _isins_above(table), bloomberg.security_above(table.body)
    security = bloomberg.id_on_record(record, security) if record else security
    if "instrument" in table.cells:
        _check_title(table, isins, security)
    elif len(isins) > 1:
        raise Invalid(
            f"{table.name}: both {isins[0]} and {isins[1]} stand above the header. Give --instrument."
        )
    elif isins:
        table.fill("instrument", isins[0], "above the header")
    elif security and not (record and record.listings(table.stem) and not record.listings(security)):
        table.fill("instrument", security, "above the header")
    else:
        table.fill("instrument", table.stem, "the file's name (--instrument sets another)")
    _warn_of_several(table)


def _warn_of_several(table: Table) -> None:
    for at, heading in table.spare().items():
        if headings.means(heading, "name") and len(names := sorted(set(table.column(at)) - {""})) > 1:
            table.grid.warnings.append(
                f"{table.name}: {heading!r} has {headings.listed(names)}, but with no instrument column "
                "all rows were taken to be about one company."
            )
