"""Where ticks come from, whatever the format: a header, and blocks of columns under our names."""

import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from indexledger.domain.errors import Invalid
from indexledger.feeds.cells.numbers import Stored
from indexledger.feeds.cells.units import currency_in_title, heading_unit
from indexledger.feeds.columns.missing import supply_instrument
from indexledger.feeds.columns.selection import Selection
from indexledger.feeds.columns.table import Table, grid_of, header_place, with_assumptions
from indexledger.feeds.limits import TABLES, TICKS, too_large
from indexledger.feeds.options import ReadOptions
from indexledger.feeds.record import Record
from indexledger.feeds.tables import headings, parquet
from indexledger.feeds.tables.archives import Part, reading
from indexledger.feeds.tables.body import Body, body_of, check_widths, drop_footer
from indexledger.feeds.tables.grids import Grid
from indexledger.feeds.tables.sheets import check_calculated
from indexledger.feeds.ticks.blocks import Block, Distinct
from indexledger.feeds.ticks.marks import Reader, reader_of
from indexledger.feeds.ticks.text import Cells, TickText, cells_of
from indexledger.feeds.vendors import layouts
from indexledger.feeds.vendors.layout import PLAIN

BATCH = 100_000
_STATED = ("isin", "market", "currency", "published", "notation", "condition", "cancelled")
FORM = headings.Form(("time", "instrument", "price"), ("size", "trade_id", "date"), _STATED, "ticks")
_ANY_LAYOUT = layouts.with_every_alias(FORM)


def _whole(part: Part) -> bytes:
    with reading(part.name), part.open() as stream:
        data = stream.read(TABLES.unpacked + 1)
    if len(data) > TABLES.unpacked:
        raise too_large(part.name, "a workbook, or Parquet inside an archive,", TABLES.unpacked)
    return data


class _TickWorkbook:
    def __init__(self, part: Part, options: ReadOptions) -> None:
        self.grid = grid_of(part, _whole(part), _ANY_LAYOUT, options)
        self.place = header_place(self.grid, _ANY_LAYOUT, options)
        self._body = body_of(self.grid, self.place)
        drop_footer(self.grid, self._body, ())
        check_widths(self.grid, self._body)
        self.header = self._body.header
        columns = ([row[at] for row in self._body.rows if row[at]] for at in range(len(self.header)))
        self.stored = {at for at, cells in enumerate(columns) if all(type(cell) is Stored for cell in cells)}

    def cells(self, places: Sequence[int]) -> Iterator[Cells]:
        check_calculated(self.grid, map(self._body.cells, places))
        yield cells_of(self._body.rows, self._body.lines, places)


class _TickParquet:
    place = 0

    def __init__(self, part: Part) -> None:
        self._part = part
        with self._opened() as file:
            self.header = parquet.header_of(file)
            self.stored = {at for at, kind in enumerate(file.schema_arrow.types) if parquet.is_number(kind)}
            if parquet.unpacked_size(file) > TICKS.unpacked:
                raise too_large(part.name, "its unpacked size", TICKS.unpacked)
        self.grid = Grid(part.name, [self.header], [0], understanding=[parquet.UNDERSTANDING])

    @contextmanager
    def _opened(self) -> Iterator[pq.ParquetFile]:
        part = self._part
        with parquet.parsing(part.name), io.BytesIO(_whole(part)) if part.packed else part.open() as stream:
            yield pq.ParquetFile(stream, buffer_size=1 << 20, pre_buffer=False)

    def cells(self, places: Sequence[int]) -> Iterator[Cells]:
        line = 1
        with self._opened() as file:
            names = [file.schema_arrow.names[at] for at in places]
            utc = parquet.in_utc(file)
            for batch in file.iter_batches(BATCH, columns=names, use_threads=False):
                batch.validate(full=True)
                columns = [self._plain(parquet.zoned(batch, name, utc)) for name in names]
                yield columns, np.arange(line, line + len(batch), dtype=np.int64)
                line += len(batch)

    @staticmethod
    def _plain(column: pa.Array) -> pa.Array:
        typed = pa.types.is_timestamp(column.type) or parquet.is_number(column.type)
        return column if typed else parquet.as_text(column)


class TickSource:
    def __init__(self, part: Part, options: ReadOptions, record: Record | None) -> None:
        self._reader: TickText | _TickWorkbook | _TickParquet
        if part.format == "text":
            self._reader = TickText(part, _ANY_LAYOUT, options)
        else:
            self._reader = _TickParquet(part) if part.format == "parquet" else _TickWorkbook(part, options)
        self.grid, header, at = self._reader.grid, self._reader.header, self._reader.place
        self.layout = layouts.layout_of(header, FORM)
        self.options = options = with_assumptions(options, self.layout.assumes)
        form, place = replace(FORM, aliases=self.layout.aliases), self.grid.place(self.grid.lines[at])
        places = headings.match(place, header, form, options)
        if "time" not in places and "date" in places:
            places["time"] = places.pop("date")
        body = Body(header, [], [], self.grid.rows[:at], self.grid.lines[at])
        layout = replace(self.layout, name="ticks") if self.layout is PLAIN else self.layout
        table = Table(self.grid, body, form, options, part.stem, layout, places, [0], record=record)
        table.cells = dict.fromkeys(places, ())
        self._table, self.selection = table, Selection(place, header, options)
        self.marks = self._take_stated()
        table.quiet = set(self.selection.places)
        supply_instrument(table)
        table.settle(FORM.required)
        self._check_units()
        self.instrument = next(iter(table.cells["instrument"]), "")  # If not from a column.
        self.stored = {name for name, at in places.items() if at in self._reader.stored}
        self._places = {"time": places["time"]} | places | {f"where {at}": at for at in self.selection.places}

    def _take_stated(self) -> dict[str, Reader]:
        """Returns how to read each column that marks trades."""
        table, header = self._table, self._table.body.header
        readers = {
            name: reader_of(header[at], name) for name, at in table.places.items() if name in _STATED[-2:]
        }
        for at, heading in table.spare().items():
            if reader := reader_of(heading):
                name = "cancelled" if headings.means(heading, "cancelled") else "condition"
                name = name if name not in table.places else f"{name} {at + 1}"
                readers[name], table.places[name] = reader, at
        table.places |= table.stated_places()
        if table.places.get("market") in self.selection.places:  # The user chose the venue.
            del table.places["market"]
        return {name: reader for name, reader in readers.items() if reader}

    def _check_units(self) -> None:
        for name in ("price", "size"):
            said = heading_unit(self.heading(name))
            if said.power or said.share_of:
                raise Invalid(
                    f"{self._table.place}: {self.heading(name)!r} names a unit. "
                    f"Give each trade's {name} as a plain figure."
                )

    def heading(self, name: str) -> str:
        return self._table.heading(name)

    @property
    def currencies_above(self) -> list[str]:
        """Those that the heading of the prices and the title name."""
        stated = heading_unit(self.heading("price")).currency, currency_in_title(self._table.body.title_text)
        return list(filter(None, stated))

    def may_hold_commas(self) -> bool:
        return not isinstance(self._reader, TickText) or self._reader.may_hold_commas()

    def blocks(self) -> Iterator[Block]:
        wanted = list(dict.fromkeys(self._places.values()))
        for columns, lines in self._reader.cells(wanted):
            parts = -(-len(lines) * 4 // (5 * BATCH))
            for rows in np.array_split(np.arange(len(lines)), parts) if parts else ():
                start, end = int(rows[0]), int(rows[-1]) + 1
                named = {name: columns[wanted.index(at)][start:end] for name, at in self._places.items()}
                yield Block(self.grid.name, named, lines[start:end])

    def selected(self, block: Block) -> Block:
        """The rows that meet --where."""
        wanted = np.ones(len(block), np.bool_)
        for at in self.selection.places:
            column = Distinct.of(block.columns[f"where {at}"])
            taken = set(self.selection.taken(at, cells := column.cells.to_pylist()))
            wanted &= column.rows([cell in taken for cell in cells])
        return block.only(wanted)
