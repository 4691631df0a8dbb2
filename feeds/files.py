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
from indexledger.feeds.columns.repeats import distinct, without_cancelled
from indexledger.feeds.columns.statements import cancelled_lines, identify
from indexledger.feeds.columns.table import Table, read_table
from indexledger.feeds.kinds import kinds
from indexledger.feeds.options import ReadOptions
from indexledger.feeds.record import Record
from indexledger.feeds.tables.archives import Part, Source, Upload, reading
from indexledger.feeds.tables.sheets import check_calculated

if TYPE_CHECKING:
    from indexledger.feeds.ticks.files import TickFile

__all__ = ["KINDS", "ReadOptions", "read_composition", "read_file", "read_levels", "read_ticks"]

KINDS = tuple(kinds.BY_NAME)
_NO_OPTIONS = ReadOptions()
LONG_FILE = 256 << 10  # Bytes. A shorter one is read by rows in less time than pyarrow takes to load.


def read_file(
    kind: str,
    name: str,
    source: Source,
    options: ReadOptions = _NO_OPTIONS,
    *,
    withdraw: bool = False,
    record: Record | None = None,
) -> list[Filing]:
    """The facts in a file, or in each file of a zip. To withdraw, only what identifies a fact is read."""
    if kind not in kinds.BY_NAME:
        raise Invalid(f"there is no kind of file {kind!r}. Use one of: {', '.join(KINDS)}, ticks.")
    return _read(kinds.BY_NAME[kind], name, source, options, withdraw, record)


def read_composition(
    name: str, data: bytes, index: str, options: ReadOptions = _NO_OPTIONS, record: Record | None = None
) -> Filing:
    return _only(name, read_file("composition", name, data, replace(options, index=index), record=record))


def read_levels(name: str, source: Source, options: ReadOptions = _NO_OPTIONS) -> list[tuple[date, Decimal]]:
    """Someone else's published levels, oldest first. `options.index` picks one from a file of several."""
    filing = _only(name, _read(kinds.LEVELS, name, source, options, withdraw=False, record=None))
    return sorted((fact.date, fact.close) for fact, _ in filing.entries if isinstance(fact, Price))


def read_ticks(
    name: str,
    source: Source,
    options: ReadOptions,
    zone_of: Callable[[str], str],
    record: Record | None = None,
) -> "TickFile":
    """Trades in batches. `zone_of` gives an instrument's time zone, for stamps that have none."""
    from indexledger.feeds.ticks.files import TickFile

    options.check("ticks")
    return TickFile(Upload(name, source, limits.TICKS), options, zone_of, record)


def _only(name: str, filings: list[Filing]) -> Filing:
    if len(filings) > 1:
        raise Invalid(f"{name}: the archive holds {len(filings)} tables, and one is needed. Unpack it.")
    return filings[0]


@contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """Rows and facts hold no cycles, and looking for some takes a third of the time on a long file."""
    if not gc.isenabled():
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        gc.enable()


def _read(
    kind: kinds.Kind, name: str, source: Source, options: ReadOptions, withdraw: bool, record: Record | None
) -> list[Filing]:
    options.check(kind.form.kind)
    upload = Upload(name, source, limits.TABLES)
    filings, problems = [], []
    for part in upload.parts:
        try:
            with exactly(), _without_garbage_collection():
                filings.append(_read_part(kind, upload, part, options, withdraw, record))
        except Invalid as problem:
            if len(upload.parts) == 1:
                raise
            problems += str(problem).splitlines()
    if problems:
        raise Invalid.of(problems)
    filings[0] = replace(filings[0], warnings=(*upload.warnings, *filings[0].warnings))
    return filings


def _read_part(
    kind: kinds.Kind, upload: Upload, part: Part, options: ReadOptions, withdraw: bool, record: Record | None
) -> Filing:
    def by_rows(data: bytes) -> tuple[Table, Filing]:
        table = read_table(part, data, kind.form, options, record)
        return table, _filing(kind, table, upload.sha256, withdraw)

    if kind.form.kind == Price.kind and not withdraw and _is_long(part):
        from indexledger.feeds.closes.reading import read_in_columns  # pyarrow is slow to load.

        if filing := read_in_columns(upload, part, by_rows):
            return filing
    return by_rows(upload.read(part))[1]


def _is_long(part: Part) -> bool:
    if part.format == "parquet":  # It is read from its end, which would unpack an archive over and over.
        return not part.packed
    with reading(part.name), part.open() as stream:
        return part.format == "text" and len(stream.read(LONG_FILE + 1)) > LONG_FILE


def _filing(kind: kinds.Kind, table: Table, sha256: str, withdraw: bool) -> Filing:
    check_calculated(table.grid, table.cells.values())
    if kind.shape:
        kind.shape(table, withdraw)
    check_calculated(table.grid, table.cells.values())  # Those that a wide table or a history has added.
    identify(table)
    table.settle([name for name in kind.form.required if not withdraw or name in kind.identity])
    if withdraw:
        table.cells = {name: cells for name, cells in table.cells.items() if name in kind.identity}
    columns = Columns(table, withdraw=withdraw)
    cancelled = cancelled_lines(table)
    if cancelled and kind.form.kind != "actions":
        raise Invalid(
            f"{table.grid.place(min(cancelled))}: the row is marked as cancelled. Leave such rows out with "
            "--where, and take back any that are on record with --withdraw."
        )
    rows = kind.facts(columns)
    if cancelled:
        rows = without_cancelled(rows, cancelled)
    if withdraw:
        for name in set(kind.identity) & set(kind.form.required):
            cells = zip(columns.text(name), table.lines, strict=True)
            columns.problems += [(line, f"{name} is empty.") for cell, line in cells if not cell]
    else:
        standing = (row for row in rows if row[1] not in cancelled) if cancelled else rows
        columns.problems += [
            (line, problem if problem.startswith("date ") else problem + columns.whose(fact.key))
            for fact, line in standing
            for problem in validity.problems(fact)
        ]
    entries = distinct(columns, rows)
    columns.check()
    grid = table.grid
    if not entries:
        grid.warnings.append(f"{table.name}: there is nothing under the header to record.")
    return Filing(
        table.name,
        sha256,
        entries,
        withdraw,
        tuple(dict.fromkeys(grid.warnings)),
        tuple(dict.fromkeys(grid.understanding)),
        columns.row_lines,
        skipped=table.skipped,
        cancelled=cancelled,
        actions_beside=tuple(columns.actions_beside),
    )
