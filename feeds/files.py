"""Reading users' files. An ordinary file gives what its clean form gives; an ambiguous one is refused."""

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import date
from decimal import Decimal
from typing import TYPE_CHECKING

from indexledger.domain.arithmetic import exactly
from indexledger.domain.errors import Invalid
from indexledger.domain.facts import validity
from indexledger.domain.facts.filings import Filing
from indexledger.domain.facts.kinds import Price
from indexledger.feeds import limits
from indexledger.feeds.columns.columns import Columns
from indexledger.feeds.columns.repeats import distinct
from indexledger.feeds.columns.table import read_table
from indexledger.feeds.kinds import kinds
from indexledger.feeds.options import ReadOptions
from indexledger.feeds.tables.archives import Part, Source, Upload

if TYPE_CHECKING:
    from indexledger.feeds.ticks.files import TickFile

__all__ = ["KINDS", "ReadOptions", "read_composition", "read_file", "read_levels", "read_ticks"]

KINDS = tuple(kinds.BY_NAME)
_NO_OPTIONS = ReadOptions()


def read_file(
    kind: str, name: str, source: Source, options: ReadOptions = _NO_OPTIONS, *, withdraw: bool = False
) -> list[Filing]:
    """The facts in a file, or in each file of a zip. To withdraw, only what identifies a fact is read."""
    if kind not in kinds.BY_NAME:
        raise Invalid(f"there is no kind of file {kind!r}. Use one of: {', '.join(KINDS)}, ticks.")
    return _read(kinds.BY_NAME[kind], name, source, options, withdraw)


def read_composition(name: str, data: bytes, index: str, options: ReadOptions = _NO_OPTIONS) -> Filing:
    return _only(name, read_file("composition", name, data, replace(options, index=index)))


def read_levels(name: str, source: Source, options: ReadOptions = _NO_OPTIONS) -> list[tuple[date, Decimal]]:
    """Someone else's published levels, oldest first. `options.index` picks one from a file of several."""
    filing = _only(name, _read(kinds.LEVELS, name, source, options, withdraw=False))
    return sorted((fact.date, fact.close) for fact, _ in filing.entries if isinstance(fact, Price))


def read_ticks(name: str, source: Source, options: ReadOptions, zone_of: Callable[[str], str]) -> "TickFile":
    """Trades in batches. `zone_of` gives an instrument's time zone, for stamps that have none."""
    from indexledger.feeds.ticks.files import TickFile

    options.check()
    return TickFile(Upload(name, source, limits.TICKS), options, zone_of)


def _only(name: str, filings: list[Filing]) -> Filing:
    if len(filings) > 1:
        raise Invalid(f"{name}: the archive holds {len(filings)} tables, and one is needed. Unpack it.")
    return filings[0]


@contextmanager
def _uncollected() -> Iterator[None]:
    """Rows and facts hold no cycles, and looking for some takes a third of the time on a long file."""
    if not gc.isenabled():
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        gc.enable()


def _read(kind: kinds.Kind, name: str, source: Source, options: ReadOptions, withdraw: bool) -> list[Filing]:
    options.check()
    upload = Upload(name, source, limits.TABLES)
    filings, problems = [], []
    for part in upload.parts:
        try:
            with exactly(), _uncollected():
                filings.append(_filing(kind, upload, part, options, withdraw))
        except Invalid as problem:
            if len(upload.parts) == 1:
                raise
            problems += str(problem).splitlines()
    if problems:
        raise Invalid.of(problems)
    filings[0] = replace(filings[0], warnings=(*upload.warnings, *filings[0].warnings))
    return filings


def _filing(kind: kinds.Kind, upload: Upload, part: Part, options: ReadOptions, withdraw: bool) -> Filing:
    table = read_table(part, upload.read(part), kind.form, options)
    if kind.shape:
        kind.shape(table, withdraw)
    table.settle([name for name in kind.form.required if not withdraw or name in kind.identity])
    if withdraw:
        table.cells = {name: cells for name, cells in table.cells.items() if name in kind.identity}
    columns = Columns(table, withdraw=withdraw)
    rows = kind.facts(columns)
    if withdraw:
        for name in set(kind.identity) & set(kind.form.required):
            cells = zip(columns.text(name), table.lines, strict=True)
            columns.problems += [(line, f"{name} is empty.") for cell, line in cells if not cell]
    else:
        columns.problems += [(line, problem) for fact, line in rows for problem in validity.problems(fact)]
    entries = distinct(columns, rows)
    columns.check()
    grid = table.grid
    if not entries:
        grid.warnings.append(f"{part.name}: there is nothing under the header to record.")
    return Filing(
        part.name,
        upload.sha256,
        entries,
        withdraw,
        tuple(grid.warnings),
        tuple(grid.understanding),
        columns.row_lines,
    )
