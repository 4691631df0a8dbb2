"""Where ticks come from, whatever the format: a header, and blocks of columns under our names."""

import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from numpy.typing import NDArray

from indexledger.domain.errors import Invalid
from indexledger.feeds.cells.numbers import Stored
from indexledger.feeds.columns.table import Table, grid_of, header_place
from indexledger.feeds.kinds.market_files import supply_instrument
from indexledger.feeds.limits import TABLES, TICKS, too_large
from indexledger.feeds.options import ReadOptions
from indexledger.feeds.tables import headings, parquet
from indexledger.feeds.tables.archives import Part, reading
from indexledger.feeds.tables.body import Body, body_of, check_widths, drop_footer
from indexledger.feeds.tables.grids import Grid
from indexledger.feeds.ticks.text import Cells, TickText, cells_of

BATCH = 100_000
FORM = headings.Form(("time", "instrument", "price"), ("size", "trade_id", "date"))


@dataclass(slots=True)
class Block:
    name: str
    columns: dict[str, pa.Array]
    lines: NDArray[np.int64]
    problems: list[tuple[int, str]] = field(default_factory=list)

    def refuse(self, rows: NDArray[np.bool_], problem: str) -> None:
        self.problems += [(line, problem) for line in self.lines[rows][: Invalid.SHOWN + 1].tolist()]

    def check(self) -> None:
        if self.problems:
            raise Invalid.of(f"{self.name}, line {line}: {text}" for line, text in sorted(self.problems))


@dataclass(frozen=True, slots=True)
class Distinct:
    """A column as its distinct cells, which are far fewer than its rows."""

    cells: pa.Array
    places: NDArray[np.int32]

    @classmethod
    def of(cls, column: pa.Array) -> "Distinct":
        encoded = pc.dictionary_encode(column, null_encoding="encode")
        return cls(parquet.as_text(encoded.dictionary), encoded.indices.to_numpy())

    def line(self, block: Block, at: int) -> int:
        return int(block.lines[np.argmax(self.places == at)])

    def refuse(self, block: Block, at: int, problem: str) -> None:
        if len(block.problems) <= 4 * Invalid.SHOWN:  # Each costs a pass over the block.
            block.refuse(self.places == at, problem)


def mask(column: pa.Array) -> NDArray[np.bool_]:
    found: NDArray[np.bool_] = column.to_numpy(zero_copy_only=False)
    return found


def _whole(part: Part) -> bytes:
    with reading(part.name), part.open() as stream:
        data = stream.read(TABLES.unpacked + 1)
    if len(data) > TABLES.unpacked:
        raise too_large(part.name, "a workbook, or Parquet inside an archive,", TABLES.unpacked)
    return data


class _TickWorkbook:
    def __init__(self, part: Part, options: ReadOptions) -> None:
        self.grid = grid_of(part, _whole(part), FORM, options)
        self.place = header_place(self.grid, FORM, options)
        self._body = body_of(self.grid, self.place)
        drop_footer(self.grid, self._body, ())
        check_widths(self.grid, self._body)
        self.header = self._body.header
        columns = ([row[at] for row in self._body.rows if row[at]] for at in range(len(self.header)))
        self.stored = {at for at, cells in enumerate(columns) if all(type(cell) is Stored for cell in cells)}

    def cells(self, places: Sequence[int]) -> Iterator[Cells]:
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
            for batch in file.iter_batches(BATCH, columns=names, use_threads=False):
                batch.validate(full=True)
                columns = [self._plain(batch.column(name)) for name in names]
                yield columns, np.arange(line, line + len(batch), dtype=np.int64)
                line += len(batch)

    @staticmethod
    def _plain(column: pa.Array) -> pa.Array:
        typed = pa.types.is_timestamp(column.type) or parquet.is_number(column.type)
        return column if typed else parquet.as_text(column)


class TickSource:
    def __init__(self, part: Part, options: ReadOptions) -> None:
        self._reader: TickText | _TickWorkbook | _TickParquet
        if part.format == "text":
            self._reader = TickText(part, FORM, options)
        else:
            self._reader = _TickWorkbook(part, options) if part.format == "xlsx" else _TickParquet(part)
        self.grid, header, at = self._reader.grid, self._reader.header, self._reader.place
        places = headings.match(self.grid.place(self.grid.lines[at]), header, FORM, options)
        if "time" not in places and "date" in places:
            places["time"] = places.pop("date")
        body = Body(header, [], [], self.grid.rows[:at], self.grid.lines[at])
        table = Table(
            self.grid, body, FORM, options, part.stem, "ticks", places, [0], dict.fromkeys(places, ())
        )
        supply_instrument(table)
        table.settle(FORM.required)
        self.instrument = next(iter(table.cells["instrument"]), "")  # If not from a column.
        self.stored = {name for name, at in places.items() if at in self._reader.stored}
        self._places = {name: places[name] for name in FORM.names if name in places}

    def may_hold_commas(self) -> bool:
        return not isinstance(self._reader, TickText) or self._reader.may_hold_commas()

    def blocks(self) -> Iterator[Block]:
        for columns, lines in self._reader.cells(list(self._places.values())):
            parts = -(-len(lines) * 4 // (5 * BATCH))
            for rows in np.array_split(np.arange(len(lines)), parts) if parts else ():
                start, end = int(rows[0]), int(rows[-1]) + 1
                named = {name: column[start:end] for name, column in zip(self._places, columns, strict=True)}
                yield Block(self.grid.name, named, lines[start:end])
