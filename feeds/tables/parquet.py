"""Parquet files, as rows of text. A row's number stands in for its line."""

import io
from collections.abc import Iterator
from contextlib import contextmanager

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from indexledger.domain.errors import Invalid
from indexledger.feeds.cells.numbers import Stored
from indexledger.feeds.limits import TABLES, check_size, too_large
from indexledger.feeds.tables.grids import Grid, Row

UNDERSTANDING = "format: Parquet, with row numbers for lines"


@contextmanager
def parsing(name: str) -> Iterator[None]:
    try:
        yield
    except (pa.ArrowException, OSError, UnicodeError) as problem:
        cause = str(problem).partition("\n")[0][:150]
        raise Invalid(
            f"{name}: the Parquet file is damaged or cut short ({cause}). Fetch it again."
        ) from None


def header_of(file: pq.ParquetFile) -> list[str]:
    """A data frame's index has a made-up name, and counts as a column without a heading."""
    return ["" if name.startswith("__index_level_") else name for name in file.schema_arrow.names]


def column_order(file: pq.ParquetFile) -> list[int]:
    """A data frame's index comes first."""
    schema = file.schema_arrow
    names, index = schema.names, (schema.pandas_metadata or {}).get("index_columns", [])
    return sorted(range(len(names)), key=lambda at: names[at] not in index)


def unpacked_size(file: pq.ParquetFile) -> int:
    return sum(file.metadata.row_group(group).total_byte_size for group in range(file.num_row_groups))


def is_number(kind: pa.DataType) -> bool:
    return bool(pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind))


def in_utc(file: pq.ParquetFile) -> frozenset[str]:
    """The columns of INT96 times, as Spark and Hive write them. They are in UTC, and do not say so."""
    return frozenset(column.path for column in file.schema if column.physical_type == "INT96")


def zoned(batch: pa.RecordBatch, name: str | int, utc: frozenset[str]) -> pa.Array:
    column = batch.column(name)
    lacks_zone = batch.schema.field(name).name in utc and pa.types.is_timestamp(column.type)
    return column.cast(pa.timestamp(column.type.unit, "UTC")) if lacks_zone else column


def as_text(column: pa.Array) -> pa.Array:
    """Floats get their shortest form, so a 32-bit 43.575 stays 43.575."""
    if pa.types.is_nested(column.type):
        return pa.repeat("[nested]", len(column))
    return pc.fill_null(column.cast(pa.string()), "")


def _cells(column: pa.Array) -> list[str]:
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    cells: list[str] = as_text(column).to_pylist()
    return [Stored(cell) if cell else "" for cell in cells] if is_number(column.type) else cells


def _unstacked(header: list[str]) -> list[Row]:
    """yfinance's two rows of headings are saved as one, like ('Close', 'PHIA.AS')."""
    pairs = [name[2:-2].split("', '") if name.startswith("('") else [name] for name in header[1:]]
    if pairs and all(len(pair) == 2 for pair in pairs):
        return [("Price", *(pair[0] for pair in pairs)), ("Ticker", *(pair[1] for pair in pairs))]
    return [tuple(header)]


def parquet_grid(name: str, data: bytes) -> Grid:
    with parsing(name):
        file = pq.ParquetFile(io.BytesIO(data))
        header = header_of(file)
        check_size(name, file.metadata.num_rows, file.metadata.num_rows * len(header))
        order = column_order(file)
        rows = _unstacked([header[at] for at in order])
        above, size, utc = len(rows), 0, in_utc(file)
        if unpacked_size(file) > TABLES.unpacked:
            raise too_large(name, "its unpacked size", TABLES.unpacked)
        for batch in file.iter_batches(1000, use_threads=False):
            if (size := size + batch.nbytes) > TABLES.unpacked:
                raise too_large(name, "its unpacked size", TABLES.unpacked)
            rows += zip(*(_cells(zoned(batch, at, utc)) for at in order), strict=True)
    lines = [0] * above + list(range(1, len(rows) - above + 1))
    return Grid(name, rows, lines, understanding=[UNDERSTANDING])
