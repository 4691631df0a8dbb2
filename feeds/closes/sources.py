"""A CSV or Parquet file as batches of text, and its first rows as a small file of their own."""

import io
from collections.abc import Iterator
from itertools import islice
from typing import IO

import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq

from indexledger.feeds import limits
from indexledger.feeds.columns.table import Table
from indexledger.feeds.tables import parquet
from indexledger.feeds.tables.grids import HEADER_WITHIN

BYTES_AT_ONCE, CELLS_AT_ONCE = limits.MB, 150_000
SAMPLE_CELLS, FEWEST_SAMPLE_ROWS = 2000, 3
Batch = dict[int, pa.Array]  # By the column's place in the header.


class NotPlain(Exception):
    """The file needs the row reader, which also reports whatever is wrong with it."""


def require(condition: object) -> None:
    if not condition:
        raise NotPlain


def _sample_rows(width: int) -> int:
    return max(FEWEST_SAMPLE_ROWS, min(HEADER_WITHIN, SAMPLE_CELLS // width))


class TextSource:
    first_line = 2

    def __init__(self, stream: IO[bytes]) -> None:
        self._stream = stream
        header = stream.readline(limits.LONGEST_LINE)
        width = 1 + max(map(header.count, b",;\t|"))
        rows = iter(lambda: stream.readline(limits.LONGEST_LINE), b"")
        self._start = b"".join(islice(rows, _sample_rows(width)))
        self.sample, self.size = header + self._start, len(header)
        require(header.endswith(b"\n") and b"\r" not in header[:-2])

    def batches(self, table: Table, places: list[int], figures: list[int]) -> Iterator[Batch]:
        require(table.body.line == 1 and not table.body.title)
        names = [str(at) for at in range(len(table.body.header))]
        reading = pa.csv.ReadOptions(column_names=names, use_threads=False, block_size=8 * limits.MB)
        parsing = pa.csv.ParseOptions(
            delimiter=table.grid.delimiter, quote_char=False, ignore_empty_lines=False
        )
        wanted = {names[at]: pa.string() for at in places}
        converting = pa.csv.ConvertOptions(column_types=wanted, include_columns=list(wanted))
        for block in self._blocks():
            read = pa.csv.read_csv(io.BytesIO(block), reading, parsing, converting)
            yield {at: column.combine_chunks() for at, column in zip(places, read.columns, strict=True)}

    def _blocks(self) -> Iterator[bytes]:
        block = self._start
        while block := block + self._stream.read(BYTES_AT_ONCE) + self._stream.readline(limits.LONGEST_LINE):
            self.size += len(block)
            require(self.size <= limits.TABLES.unpacked and block.endswith(b"\n") and block.isascii())
            require(not any(mark in block for mark in (b'"', b"\0")))
            require(block.count(b"\r") == block.count(b"\r\n"))
            yield block
            block = b""


class ParquetSource:
    first_line = 1

    def __init__(self, stream: IO[bytes]) -> None:
        self._file = file = pq.ParquetFile(stream)
        self.size, self._order = stream.seek(0, io.SEEK_END), parquet.column_order(file)
        require(parquet.unpacked_size(file) <= limits.TABLES.unpacked and not parquet.in_utc(file))
        require(file.metadata.num_rows and self._order)
        first = next(file.iter_batches(_sample_rows(len(self._order)), use_threads=False))
        written = io.BytesIO()
        pq.write_table(pa.Table.from_batches([first], file.schema_arrow), written)
        self.sample = written.getvalue()

    def batches(self, table: Table, places: list[int], figures: list[int]) -> Iterator[Batch]:
        types, order, size = self._file.schema_arrow.types, self._order, 0
        require(not table.body.title and len(table.body.header) == len(order))
        require(all(parquet.is_number(types[order[at]]) for at in figures))
        for batch in self._file.iter_batches(max(1, CELLS_AT_ONCE // len(order)), use_threads=False):
            require((size := size + batch.nbytes) <= limits.TABLES.unpacked)
            yield {at: parquet.as_text(batch.column(order[at])) for at in places}
