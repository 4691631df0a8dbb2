"""One table of a file, with its columns under our names, still as text."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from operator import itemgetter

from indexledger.domain.errors import Invalid
from indexledger.feeds.cells.numbers import is_null
from indexledger.feeds.limits import check_size
from indexledger.feeds.options import ReadOptions
from indexledger.feeds.tables import headings
from indexledger.feeds.tables.archives import Part
from indexledger.feeds.tables.body import (
    Body,
    body_of,
    check_headings,
    check_title,
    check_widths,
    drop_footer,
)
from indexledger.feeds.tables.grids import Grid, find_header, text_grid, trimmed
from indexledger.feeds.tables.headings import Form
from indexledger.feeds.vendors import layouts

DATE_COLUMNS = frozenset({"date", "ex_date", "after_close", "effective", "from"})


@dataclass(slots=True)
class Table:
    grid: Grid
    body: Body
    form: Form
    options: ReadOptions
    stem: str
    layout: str
    places: dict[str, int]
    lines: list[int]
    cells: dict[str, Sequence[str]] = field(default_factory=dict)
    wide: bool = False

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
        self.lines = [line for line, keep in zip(self.lines, wanted, strict=True) if keep]
        for name, cells in self.cells.items():
            self.cells[name] = [cell for cell, keep in zip(cells, wanted, strict=True) if keep]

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
        self.wide = True
        self.layout = f"wide, with a column for each {key} ({len(names)})"

    def spare(self) -> dict[int, str]:
        """The headed columns that are none of ours, and that the user did not leave out."""
        ignored = {"", *map(headings.folded, self.options.ignore)}
        return {
            at: heading
            for at, heading in enumerate(self.body.header)
            if at not in self.places.values() and headings.folded(heading) not in ignored
        }

    def settle(self, required: Sequence[str]) -> None:
        """Refuses a table that lacks a column, and tells how the columns were understood."""
        header = self.body.header
        if absent := [name for name in required if name not in self.cells]:
            raise headings.missing(self.place, header, absent, self.form)
        if not self.wide and (
            unused := headings.unused(self.place, header, self.places, self.form, self.options)
        ):
            self.grid.warnings.append(f"{self.name}: these columns were left out: {headings.listed(unused)}.")
        pairs = ", ".join(
            f"{name} = {header[at]!r}" for name, at in sorted(self.places.items(), key=itemgetter(1))
        )
        self.grid.understanding[:0] = [f"layout: {self.layout}"]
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
    if table.grid.unfinished and last in table.places.values() and len(table.body.rows) > 1:
        *earlier, final = table.column(last)
        if len(final) < min(map(len, earlier)):
            table.grid.warnings.append(
                f"{table.name}, line {table.lines[-1]}: the file stops at {final!r} with no line end, and "
                "every cell above is longer. Check that it was not cut short."
            )


def read_table(part: Part, data: bytes, form: Form, options: ReadOptions) -> Table:
    grid = grid_of(part, data, form, options)
    stacked = bool({"close", "level"} & set(form.names)) and layouts.unstack_yfinance(grid)
    body = body_of(grid, 0 if stacked else header_place(grid, form, options))
    place = grid.place(body.line)
    layout = layouts.YFINANCE if stacked else layouts.layout_of(body.header)
    found = headings.match(place, body.header, form, options)
    needed = [at for name, at in found.items() if name in form.required]
    drop_footer(grid, body, needed if len(needed) > 2 else ())
    if layout == layouts.EURONEXT:
        layouts.align_euronext(grid, body)
    check_widths(grid, body)
    check_headings(grid, body)
    places = headings.match(place, body.header, form, options)
    table = Table(grid, body, form, options, part.stem, layout, places, body.lines)
    table.cells = {name: table.column(at) for name, at in places.items()}
    _warn_if_cut(table)
    return table
