"""One table of a file, with its columns under our names, still as text."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import compress
from operator import itemgetter
from typing import Any

from indexledger.domain.errors import Invalid
from indexledger.domain.facts.kinds import Instrument
from indexledger.feeds.cells.dates import is_date
from indexledger.feeds.cells.numbers import is_figure, is_null
from indexledger.feeds.columns.selection import Selection
from indexledger.feeds.limits import check_size
from indexledger.feeds.options import ReadOptions
from indexledger.feeds.record import Record, is_mic
from indexledger.feeds.tables import headings
from indexledger.feeds.tables.archives import Part
from indexledger.feeds.tables.body import (
    Body,
    body_of,
    check_headings,
    check_title,
    check_widths,
    drop_footer,
    drop_notes,
)
from indexledger.feeds.tables.grids import Grid, find_header, text_grid, trimmed
from indexledger.feeds.tables.headings import Form
from indexledger.feeds.vendors import layouts
from indexledger.feeds.vendors.layout import Layout

_XML = re.compile(rb"(?:\xef\xbb\xbf)?\s*<(?:\?xml|\w+:\w)")


@dataclass(slots=True)
class Table:
    grid: Grid
    body: Body
    form: Form
    options: ReadOptions
    stem: str
    layout: Layout
    places: dict[str, int]
    lines: list[int]
    cells: dict[str, Sequence[str]] = field(default_factory=dict)
    record: Record | None = None
    wide: str = ""  # For a table that had a column for each instrument or series: that, in words.
    listings: dict[str, Instrument] = field(default_factory=dict)  # Of the instruments in its rows.
    quiet: set[int] = field(default_factory=set)  # Columns that are left out with no warning.
    skipped: int = 0

    @property
    def name(self) -> str:
        return self.grid.name

    @property
    def place(self) -> str:
        return self.grid.place(self.body.line)

    def heading(self, name: str) -> str:
        return self.body.header[self.places[name]] if name in self.places else ""

    def column(self, at: int) -> list[str]:
        cells = list(map(itemgetter(at), self.body.rows))
        joined = "".join(cells)
        if joined.isascii() and not any(stray in joined for stray in " \t\r\n'="):
            return cells
        return list(map(trimmed, cells))

    def fill(self, name: str, value: str, origin: str) -> None:
        self.cells[name] = [value] * len(self.lines)
        self.grid.understanding.append(f"{name}: {value}, from {origin}")

    def keep(self, wanted: Sequence[bool]) -> None:
        self.lines = list(compress(self.lines, wanted))
        self.cells = {name: list(compress(cells, wanted)) for name, cells in self.cells.items()}

    def skip(self, wanted: Sequence[bool], why: str) -> None:
        """Leaves out the other rows, and counts them."""
        if count := len(wanted) - sum(wanted):
            self.keep(wanted)
            self.skipped += count
            self.grid.understanding.append(f"rows skipped: {count} {why}")

    def stated_places(self) -> dict[str, int]:
        """Where the columns stand that say something about a row, among those that are left."""
        spare, found = self.spare(), {}
        for name in self.form.stated:
            if name not in self.places and (at := headings.stated_place(name, spare, self.form)) is not None:
                found[name] = at
                del spare[at]
        return found

    def take_stated(self) -> None:
        """Before any row is left out. A wide table has none: its other headings are all names."""
        for name, at in self.stated_places().items():
            cells = self.column(at)
            if name != "market" or all(is_mic(cell) for cell in set(cells) if not is_null(cell)):
                self.places[name], self.cells[name] = at, cells

    def skip_empty(self, name: str) -> None:
        """Vendors write a row of nulls for a day without a figure."""
        nulls = set(filter(is_null, (cell for cell in self.cells.get(name, ()) if not cell[-1:].isdigit())))
        if not nulls:
            return
        wanted = [cell not in nulls for cell in self.cells[name]]
        count, first = wanted.count(False), self.lines[wanted.index(False)]
        self.keep(wanted)
        self.grid.understanding.append(f"rows skipped: {count} with no {name}")
        others = f", like {count - 1} more" if count > 1 else ""
        self.grid.warnings.append(
            f"{self.name}, line {first}: the row has no {name} and was skipped{others}."
        )

    def melt(self, key: str, value: str, names: dict[int, str]) -> None:
        """From a column for each instrument or series to a row for each. An empty cell is no fact."""
        if twice := [name for name, count in Counter(names.values()).items() if count > 1]:
            raise Invalid(
                f"{self.place}: there is more than one column {min(twice)!r}. Remove or rename one."
            )
        for at in (at for at, heading in enumerate(self.body.header) if at and not heading):
            if any(map(is_date, self.column(at)[:20])):
                raise Invalid(
                    f"{self.place}: column {at + 1} holds dates and has no heading. "
                    f"Put each column of dates straight before the {key} that it is for."
                )
        if remarks := [name for at, name in names.items() if self._holds_remarks(at)]:
            self.grid.warnings.append(
                f"{self.name}: these columns were left out: {headings.listed(remarks)}."
            )
            names = {at: name for at, name in names.items() if name not in remarks}
        columns = [(name, self.column(at)) for at, name in names.items()]
        rows = [
            (line, day, name, cells[number])
            for number, (line, day) in enumerate(zip(self.lines, self.cells["date"], strict=True))
            for name, cells in columns
            if not is_null(cells[number])
        ]
        check_size(self.name, len(rows), 0)
        self.lines = [row[0] for row in rows]
        self.cells = {"date": [row[1] for row in rows], key: [row[2] for row in rows]}
        self.cells[value] = [row[3] for row in rows]
        self.wide = f"wide, with a column for each {key} ({len(names)})"

    def _holds_remarks(self, at: int) -> bool:
        """NOTE is a ticker too, so the heading alone does not decide."""
        heading = self.body.header[at]
        if headings.folded(heading) not in headings.REMARKS or (
            self.record and self.record.listings(heading)
        ):
            return False
        filled = [cell for cell in self.column(at) if not is_null(cell)]
        return bool(filled) and not any(map(is_figure, filled))

    def spare(self) -> dict[int, str]:
        """The headed columns that are none of ours, and that the user did not leave out."""
        ignored = {"", *map(headings.folded, self.options.ignore)}
        return {
            at: heading
            for at, heading in enumerate(self.body.header)
            if at not in self.places.values() and headings.folded(heading) not in ignored
        }

    def looks_wide(self) -> bool:
        """Whether it has dates and then a column for each instrument or series, not one quote's fields."""
        spare = self.spare().values()
        if set(self.cells) != {"date"}:
            return False
        if spare and _instrument_headings(self.body.header, self.form, self.record):
            return True
        return len(spare) > 2 * sum(headings.folded(name) in headings.QUOTE_HEADINGS for name in spare)

    def _unexplained(self) -> list[str]:
        return [heading for at, heading in self.spare().items() if at not in self.quiet]

    def _warn_of_unusual(self) -> None:
        lines = set(self.lines)
        for at, heading in self.spare().items():
            if at not in self.quiet and (
                usual := self.layout.usual.get(headings.folded(heading), "").split()
            ):
                values = {
                    cell for cell, line in zip(self.column(at), self.body.lines, strict=True) if line in lines
                }
                if unusual := sorted(values - {"", *usual}):
                    self.grid.warnings.append(
                        f"{self.name}: rows with {heading} {headings.listed(unusual)} count as any other. "
                        f"To leave them out, give --where {heading}={usual[0]}."
                    )

    def settle(self, required: Sequence[str]) -> None:
        """Refuses a table that lacks a column, and tells how the columns were understood."""
        header = self.body.header
        if absent := [name for name in required if name not in self.cells]:
            raise headings.missing(self.place, header, absent, self.form)
        if self.layout.complete:
            self._warn_of_unusual()
        elif not self.wide and (
            unused := headings.unused(self.place, self._unexplained(), self.places, self.form, self.options)
        ):
            self.grid.warnings.append(f"{self.name}: these columns were left out: {headings.listed(unused)}.")
        pairs = ", ".join(
            f"{name} = {header[at]!r}" for name, at in sorted(self.places.items(), key=itemgetter(1))
        )
        self.grid.understanding[:0] = [f"layout: {self.wide or self.layout.name}"]
        self.grid.understanding.append(f"columns: {pairs}")
        if not self.wide and self.spare():
            self.grid.understanding.append(
                f"columns left out: {headings.listed(list(self.spare().values()))}"
            )


def grid_of(part: Part, data: bytes, form: Form, options: ReadOptions) -> Grid:
    known = headings.known_headings(form, options)
    if part.format == "xlsx":
        from indexledger.feeds.tables.workbooks import workbook_grid

        return workbook_grid(part.name, data, known, options)
    if part.format == "xls":
        from indexledger.feeds.tables.old_workbooks import old_workbook_grid

        return old_workbook_grid(part.name, data, known, options)
    if form.kind == "rates" and _XML.match(data[:200]):
        from indexledger.feeds.tables.sdmx import sdmx_grid

        return sdmx_grid(part.name, data)
    if part.format == "parquet":
        from indexledger.feeds.tables.parquet import parquet_grid

        return parquet_grid(part.name, data)
    return text_grid(part.name, data, known, options)


def header_place(grid: Grid, form: Form, options: ReadOptions) -> int:
    score, place = find_header(grid.rows, headings.known_headings(form, options))
    if score[0]:
        check_title(grid, place)
        return place
    first = next((row for row in grid.rows if any(map(trimmed, row))), None)
    if first is None:
        raise Invalid(f"{grid.name}: the file is empty. It should have the columns {form}.")
    raise Invalid(
        f"{grid.name}: no header was found; the file starts with {headings.listed(first)}. Add a first row "
        f"with the columns {form}, or name yours with --column and --delimiter."
    )


def _warn_if_cut(table: Table) -> None:
    last = len(table.body.header) - 1
    if table.layout.amend:
        return  # Its last column is not the file's.
    if table.grid.unfinished and last in table.places.values() and len(table.body.rows) > 1:
        *earlier, final = table.column(last)
        if len(final) < min(map(len, earlier)):
            table.grid.warnings.append(
                f"{table.name}, line {table.lines[-1]}: the file stops at {final!r} with no line end, and "
                "every cell above is longer. Check that it was not cut short."
            )


def with_assumptions(options: ReadOptions, assumed: Mapping[str, Any]) -> ReadOptions:
    """A user's own options come first."""
    return replace(options, **{name: value for name, value in assumed.items() if not getattr(options, name)})


def _plain_body(grid: Grid, form: Form, options: ReadOptions) -> tuple[Layout, Body]:
    body = body_of(grid, header_place(grid, form, options))
    return layouts.layout_of(body.header, form), body


def _footer_guards(place: str, body: Body, layout: Layout, form: Form, options: ReadOptions) -> list[int]:
    """The columns that, when all are filled, make a row data."""
    if layout.amend:  # Some that the user names may not be there yet.
        options = replace(options, columns={})
    needed = [
        at for name, at in headings.match(place, body.header, form, options).items() if name in form.required
    ]
    return needed if len(needed) > 2 else []


def _instrument_headings(header: Sequence[str], form: Form, record: Record | None) -> list[str]:
    """Those of a wide table that are on record. A ticker such as SYM or LOW then means no column of ours."""
    if record is None or form.kind not in ("prices", "shares"):
        return []
    named = [heading for heading in header[1:] if heading and record.listings(heading)]
    return named if 2 * len(named) > len(header) else []


def _select(grid: Grid, body: Body, selection: Selection) -> int:
    """Returns how many rows were left out."""
    count, wanted = len(body.rows), [True] * len(body.rows)
    for at in selection.places:
        cells = body.cells(at)
        taken = set(selection.taken(at, dict.fromkeys(cells)))
        wanted = [so_far and cell in taken for so_far, cell in zip(wanted, cells, strict=True)]
    if count and not any(wanted):
        raise selection.nothing_taken()
    body.keep(wanted)
    grid.unfinished = grid.unfinished and wanted[-1:] == [True]
    grid.understanding.append(selection.understanding(count - len(body.rows)))
    return count - len(body.rows)


def read_table(part: Part, data: bytes, form: Form, options: ReadOptions, record: Record | None) -> Table:
    any_layout = layouts.with_every_alias(form)
    grid = grid_of(part, data, any_layout, options)
    layout, body = layouts.rearranged(grid, form, options) or _plain_body(grid, any_layout, options)
    place, form = grid.place(body.line), replace(form, aliases=layout.aliases)
    options = with_assumptions(options, {**layout.assumes, **body.assumed})
    instruments = _instrument_headings(body.header, form, record)
    matching = replace(options, ignore=(*options.ignore, *instruments))
    if layout.notes_under_header:
        drop_notes(grid, body)
    drop_footer(grid, body, _footer_guards(place, body, layout, form, matching))
    if layout.align:
        layout.align(grid, body)
    check_widths(grid, body)
    check_headings(grid, body)
    if layout.amend:
        layout.amend(grid, body)
    selection = Selection(place, body.header, options)
    skipped = _select(grid, body, selection) if selection.places else 0
    places = headings.match(place, body.header, form, matching)
    table = Table(grid, body, form, options, part.stem, layout, places, body.lines, record=record)
    table.cells = {name: table.column(at) for name, at in places.items()}
    table.quiet, table.skipped = set(selection.places), skipped
    _warn_if_cut(table)
    return table
