"""A file as rows of cells, and the row among them that is its header."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import TYPE_CHECKING

from indexledger.domain.errors import Invalid
from indexledger.feeds.cells.dates import is_date
from indexledger.feeds.cells.numbers import is_null
from indexledger.feeds.cells.units import CURRENCIES
from indexledger.feeds.limits import LONGEST_LINE, check_size, too_long
from indexledger.feeds.options import ReadOptions
from indexledger.feeds.tables import decoding
from indexledger.feeds.tables.headings import folded

if TYPE_CHECKING:
    from _csv import Reader

Row = Sequence[str]
DELIMITERS = {",": "comma", ";": "semicolon", "\t": "tab", "|": "bar"}
HEADER_WITHIN = 100  # Rows.
INVISIBLE = " \t\r\n\xa0\u202f\u2009\u3000\u200b\u200e\u200f\ufeff"
_SEP_LINE = re.compile(r'"?sep=([^\r\n"])"?[,;\t ]*(?=[\r\n])', re.IGNORECASE)


@dataclass(slots=True)
class Grid:
    name: str
    rows: list[Row]
    lines: Sequence[int]
    delimiter: str = ""  # Empty for a workbook or Parquet.
    unfinished: bool = False  # The last line has no line end.
    uncalculated: bool = False  # Some cell is a formula with no result.
    understanding: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def place(self, line: int) -> str:
        return f"{self.name}, line {line}" if line else self.name


def trimmed(cell: str) -> str:
    """Without stray spaces, or the ="..." and ' with which spreadsheets are told that a cell is text."""
    text = cell.strip(INVISIBLE)
    if text.startswith('="') and text.endswith('"'):
        text = text[2:-1].strip(INVISIBLE)
    elif text.startswith("'") and text[1:2] in tuple("=+-@'0123456789") and not text.endswith("'"):
        text = text[1:]
    return cell if len(text) == len(cell) else text


def composed(cell: str) -> str:
    """Text in one spelling: with ordinary spaces, and each accent joined to its letter."""
    return unicodedata.normalize("NFC", re.sub("[\xa0\u202f]", " ", str(cell)))


def filled_rows(grid: Grid) -> Iterator[tuple[int, list[str]]]:
    """The first rows that are not blank, trimmed, each with its place."""
    for at, row in enumerate(grid.rows[:HEADER_WITHIN]):
        if any(cells := list(map(trimmed, row))):
            yield at, cells


def is_unit(cell: str) -> bool:
    """As in a row of units under a header: a currency, or nothing."""
    return is_null(cell) or cell in CURRENCIES


def _holds_units(row: Row, header: Row) -> bool:
    """Such as `,EUR,EUR` under a full header."""
    is_full = len(row) == len(header) and all(map(trimmed, header))
    return is_full and all(map(is_unit, map(trimmed, row[1:])))


def find_header(rows: Sequence[Row], known: Mapping[str, str]) -> tuple[tuple[int, int], int]:
    """How good the best header among the first rows is, and its place. Zero means that there is none."""
    best, place = (0, 0), 0
    filled = [(at, row) for at, row in enumerate(rows[:HEADER_WITHIN]) if any(map(trimmed, row))]
    for number, (at, row) in enumerate(filled):
        if any(is_date(cell) for cell in row[:4]):
            continue
        count = len({known[name] for cell in row if (name := folded(cell)) in known})
        below = [later for _, later in filled[number + 1 : number + 2]]
        dated = any(len(later) > 1 and any(map(is_date, later[:4])) for later in below)
        wide = dated and len(row) > 1 and not trimmed(row[0])  # A data frame with its dates as the index.
        if wide and best[0] and _holds_units(row, rows[place]):
            continue
        score = (count + wide, int(dated and len(row) > 1)) if count or wide else (0, 0)
        if score > best:
            best, place = score, at
    return best, place


def _reader(text: str, delimiter: str, *, strict: bool) -> "Reader":
    stream = io.StringIO(text, newline="")
    return csv.reader(stream, delimiter=delimiter, skipinitialspace=True, strict=strict)


def first_rows(text: str, delimiter: str) -> Iterator[tuple[Row, int]]:
    """The first rows, as far as they can be read, each with the line on which it ends."""
    reader = _reader(text[: 2 * LONGEST_LINE], delimiter, strict=False)
    try:
        for row in islice(reader, HEADER_WITHIN):
            yield row, reader.line_num
    except csv.Error:
        return


def find_delimiter(text: str, known: Mapping[str, str], options: ReadOptions) -> str:
    if options.separator:
        return options.separator
    if declared := _SEP_LINE.match(text):
        return declared[1]
    present = [delimiter for delimiter in DELIMITERS if delimiter in text[:LONGEST_LINE]] or [","]
    if len(present) == 1:
        return present[0]

    def merit(delimiter: str) -> tuple[tuple[int, int], int]:
        rows = [row for row, _ in first_rows(text, delimiter)]
        score, place = find_header(rows, known)
        return score, len(rows[place]) if rows else 0

    return max(present, key=merit)


def _check_lines(name: str, text: str) -> None:
    start = 0
    while start + LONGEST_LINE < len(text):
        end = max(text.rfind(mark, start, start + LONGEST_LINE + 1) for mark in "\r\n")
        if end < 0:
            raise too_long(name, text.count("\n", 0, start) + 1)
        start = end + 1


def split_rows(name: str, text: str, delimiter: str, first: int = 1) -> tuple[list[Row], Sequence[int]]:
    if '"' in text:  # Spaces after a closing quote mean nothing, but a strict reader stops at them.
        text = re.sub(rf'(?<=[^"{re.escape(delimiter)}\n])" +(?=[\r\n{re.escape(delimiter)}]|$)', '"', text)
    reader = _reader(text, delimiter, strict=True)
    rows: list[Row] = []
    lines = [first]
    try:
        for row in reader:
            rows.append(tuple(row))
            lines.append(reader.line_num + first)
    except csv.Error as problem:
        cause = "a cell is too long" if "field limit" in str(problem) else "a quotation mark is out of place"
        raise Invalid(
            f"{name}, line {lines[-1]}: {cause}, or the file was cut short. "
            "Close every quoted cell, and double any quotation mark inside one."
        ) from None
    return rows, lines[:-1]


def text_understanding(encoding: str, delimiter: str) -> list[str]:
    return [f"encoding: {encoding}", f"delimiter: {DELIMITERS.get(delimiter, repr(delimiter))}"]


def text_grid(name: str, data: bytes, known: Mapping[str, str], options: ReadOptions) -> Grid:
    encoding = decoding.encoding_of(data, options.encoding, whole=True)
    text = decoding.decode(name, data, encoding).replace("\r\r\n", "\n")
    if re.match(r"\s*(<!doctype|<html|<\?xml|\{\s*\"|\[\s*\{)", text[:200], re.IGNORECASE):
        raise Invalid(f"{name}: this is a web page, XML or JSON, not a table. Download or save it as CSV.")
    _check_lines(name, text)
    check_size(name, max(text.count("\n"), text.count("\r")) - 1, 0)
    delimiter = find_delimiter(text, known, options)
    check_size(name, 0, text.count(delimiter))
    rows, lines = split_rows(name, _SEP_LINE.sub("", text, 1) if _SEP_LINE.match(text) else text, delimiter)
    grid = Grid(name, rows, lines, delimiter, unfinished=not text.endswith(("\n", "\r", '"')))
    grid.understanding += text_understanding(encoding, delimiter)
    if encoding == decoding.WINDOWS and not options.encoding:
        grid.warnings.append(decoding.guess_warning(name))
    return grid
