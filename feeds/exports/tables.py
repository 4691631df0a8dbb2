"""Tables for export, as CSV, xlsx or Parquet. Text stays text, and a file appears whole or not at all."""

import csv
import io
import os
import re
import secrets
import zipfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path
from typing import IO, Any, cast

from indexledger.domain.errors import Invalid, OverLimit
from indexledger.domain.text import CELL_CHARACTERS, SHEET_ROWS, guarded, looks_like_formula
from indexledger.feeds.exports.sheets import text

Cell = str | Decimal | date | datetime | int | bool | None
Rows = Iterable[Sequence[Cell]]
Table = tuple[Sequence[str], Rows]
Target = Path | str | IO[bytes] | IO[str]

FORMATS = ("csv", "xlsx", "parquet")
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def write_table(columns: Sequence[str], rows: Rows, path_or_stream: Target, format: str) -> None:
    """A stream takes bytes; for CSV it may take text."""
    _check(format)
    with _opened(path_or_stream, format) as stream:
        _WRITERS[format](stream, columns, rows)


def write_tables(sheets: Mapping[str, Table], path_or_stream: Target, format: str) -> list[Path]:
    """Several named tables, and the files written.

    A workbook gets a sheet for each. CSV and Parquet get a file for each: NAME-SHEET.csv beside the path,
    or inside a zip if the target is a stream or ends in .zip.
    """
    _check(format)
    path = Path(path_or_stream) if isinstance(path_or_stream, Path | str) else None
    tables = dict(zip(_titles(sheets), sheets.values(), strict=True))
    if format != "xlsx" and path and path.suffix.lower() != ".zip":
        paths = [path.with_name(f"{path.stem}-{title}.{format}") for title in tables]
        with ExitStack() as files:  # None takes its name until all are written.
            for each, table in zip(paths, tables.values(), strict=True):
                _WRITERS[format](files.enter_context(atomic_file(each)), *table)
        return paths
    with _opened(path_or_stream, "xlsx" if format == "xlsx" else "zip") as stream:
        if format == "xlsx":
            _workbook(stream, tables)
        else:
            with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
                for title, table in tables.items():
                    _WRITERS[format](buffer := io.BytesIO(), *table)
                    archive.writestr(f"{title}.{format}", buffer.getvalue())
    return [path] if path else []


def _check(format: str) -> None:
    if format not in FORMATS:
        raise Invalid(f"there is no format {format!r}. Use one of: {', '.join(FORMATS)}.")


def _titles(names: Iterable[str]) -> list[str]:
    """Names that are distinct and fit for both a sheet and a file."""
    titles: list[str] = []
    for number, name in enumerate(names, 1):
        title = re.sub(r"[^\w -]", "_", name)[:31] or "table"
        titles.append(f"{title[:25]}~{number}" if title.lower() in map(str.lower, titles) else title)
    return titles


@contextmanager
def atomic_file(path: Path) -> Iterator[IO[bytes]]:
    draft = path.parent / f".{secrets.token_hex(8)}.part"
    try:
        if path.exists() and not path.is_file():  # A pipe or device is written to, never replaced.
            with path.open("wb") as stream:
                yield stream
            return
        try:
            with draft.open("xb") as stream:
                yield stream
                stream.flush()
                os.fsync(stream.fileno())
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as problem:
        raise Invalid(f"{path}: it cannot be written: {problem.strerror}. Choose another place.") from None


@contextmanager
def _opened(target: Target, format: str) -> Iterator[IO[bytes]]:
    if isinstance(target, Path | str):
        with atomic_file(Path(target)) as stream:
            yield stream
    elif not isinstance(target, io.TextIOBase):
        yield cast(IO[bytes], target)
    elif format == "csv":
        yield (buffer := io.BytesIO())
        target.write(buffer.getvalue().decode())
    else:
        raise Invalid(f"{format} is not text, so it needs a file to go to. Name one.")


def _csv_cell(cell: Cell) -> str:
    return guarded(cell) if isinstance(cell, str) else text(cell)


def _csv(stream: IO[bytes], columns: Sequence[str], rows: Rows) -> None:
    line = io.StringIO()
    writer = csv.writer(line)  # Its own line end makes it quote a cell with either kind of line break.
    for table in ([columns], rows):
        for row in table:
            writer.writerow(map(_csv_cell, row))
            stream.write(line.getvalue()[:-2].encode(errors="replace") + b"\n")
            line.seek(0)
            line.truncate()


def _sheet_cell(sheet: Any, value: Cell) -> Any:
    from openpyxl.cell import WriteOnlyCell

    zoned = isinstance(value, datetime) and value.tzinfo is not None
    early = isinstance(value, date) and value.year <= 1900
    if zoned or early or (isinstance(value, int) and abs(value) >= 10**15):  # A sheet cannot hold these.
        value = text(value)
    if not isinstance(value, str):
        return value
    if len(value) > CELL_CHARACTERS:
        raise OverLimit(f"a cell of a workbook holds {CELL_CHARACTERS:,} characters. Use CSV or Parquet.")
    cell = WriteOnlyCell(sheet, _NOT_XML.sub("\ufffd", value))
    cell.data_type = "s"  # Or else =A1 would be a formula, and #N/A an error.
    if looks_like_formula(value):
        cell.quotePrefix = True  # It stays text when someone edits it.
    return cell


def _workbook(stream: IO[bytes], sheets: Mapping[str, Table]) -> None:
    from openpyxl import Workbook
    from openpyxl.utils import get_column_letter

    book = Workbook(write_only=True)
    for title, (columns, rows) in sheets.items():
        sheet = book.create_sheet(title)
        sheet.freeze_panes = "A2"
        for number, heading in enumerate(columns, 1):
            sheet.column_dimensions[get_column_letter(number)].width = max(len(heading) + 2, 18)
        try:
            sheet.append([_sheet_cell(sheet, heading) for heading in columns])
            for number, row in enumerate(rows, 2):
                if number > SHEET_ROWS:
                    raise OverLimit(f"a sheet holds {SHEET_ROWS:,} rows. Use CSV or Parquet.")
                sheet.append([_sheet_cell(sheet, value) for value in row])
        finally:
            sheet.close()
    book.save(stream)


def _xlsx(stream: IO[bytes], columns: Sequence[str], rows: Rows) -> None:
    _workbook(stream, {"table": (columns, rows)})


def _array(cells: Sequence[Cell]) -> Any:
    """Typed if the column holds one type, and otherwise text: nothing is ever rounded."""
    import pyarrow as pa

    kinds = {type(cell) for cell in cells if cell is not None}
    if kinds == {int, Decimal}:
        cells, kinds = [Decimal(cell) if isinstance(cell, int) else cell for cell in cells], {Decimal}
    if kinds in ({Decimal}, {int}, {bool}, {date}, {datetime}):
        zoned = any(isinstance(cell, datetime) and cell.tzinfo for cell in cells)
        try:
            if kinds == {Decimal}:  # Written out, 1E+3 does not ask for a negative scale.
                return pa.array([None if cell is None else Decimal(text(cell)) for cell in cells])
            return pa.array(cells, pa.timestamp("us", "UTC") if zoned else None)
        except (pa.ArrowException, OverflowError, TypeError):
            pass  # Too many digits for any of Parquet's numbers.
    texts = [None if cell is None else text(cell).encode(errors="replace") for cell in cells]
    return pa.array(texts, pa.string())


def _parquet(stream: IO[bytes], columns: Sequence[str], rows: Rows) -> None:
    import pyarrow as pa
    import pyarrow.parquet as pq

    table = list(rows)
    arrays = [_array([row[at] for row in table]) for at in range(len(columns))]
    pq.write_table(pa.Table.from_arrays(arrays, names=list(columns)), stream)


_WRITERS: dict[str, Callable[[IO[bytes], Sequence[str], Rows], None]] = {
    "csv": _csv,
    "xlsx": _xlsx,
    "parquet": _parquet,
}
