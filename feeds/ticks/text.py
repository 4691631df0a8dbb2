"""A text file of ticks, in blocks. Arrow splits a clean block; any other is read row by row."""

import codecs
from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as arrow_csv
from numpy.typing import NDArray

from indexledger.domain.errors import Invalid
from indexledger.feeds.columns.table import header_place
from indexledger.feeds.limits import LONGEST_LINE, MB, TICKS, too_large, too_long
from indexledger.feeds.options import ReadOptions
from indexledger.feeds.tables import decoding, grids, headings
from indexledger.feeds.tables.archives import Part, reading
from indexledger.feeds.tables.body import LONGEST_FOOTER, footer_warning, is_note, wrong_width
from indexledger.feeds.tables.grids import Grid, Row, trimmed

BLOCK = 4 * MB
Cells = tuple[list[pa.Array], NDArray[np.int64]]  # The columns asked for, and each row's line.


def cells_of(rows: Sequence[Row], lines: Sequence[int], places: Sequence[int]) -> Cells:
    columns = [pa.array([str(trimmed(row[at])) for row in rows], pa.string()) for at in places]
    return columns, np.array(lines, np.int64)


class TickText:
    stored: frozenset[int] = frozenset()

    def __init__(self, part: Part, form: headings.Form, options: ReadOptions) -> None:
        self._part = part
        self._chosen = options.encoding
        with reading(part.name), part.open() as stream:
            self._encoding = decoding.encoding_of(stream.read(MB), options.encoding, whole=False)
        self.grid = Grid(part.name, [], [])
        start = next(self._blocks(), (b"", 1))[0].decode()
        delimiter = grids.find_delimiter(start, headings.known_headings(form, options), options)
        first = list(grids.first_rows(start, delimiter))
        self.grid.rows, self.grid.lines = [tuple(row) for row, _ in first], [line for _, line in first]
        self.grid.delimiter = delimiter
        self.grid.understanding += grids.text_understanding(self._encoding, delimiter)
        self.place = header_place(self.grid, form, options)
        self._header = self.grid.rows[self.place]
        self.header = [trimmed(cell) for cell in self._header]
        while not self.header[-1]:
            self.header.pop()
        below = next((row for row in self.grid.rows[self.place + 1 :] if row and row[0][:1].isalnum()), ())
        padded = len(below) >= len(self.header) and not any(map(trimmed, below[len(self.header) :]))
        self._width = len(below) if padded else len(self.header)

    def may_hold_commas(self) -> bool:
        return self.grid.delimiter != "," or any(b'"' in block for block, _ in self._blocks())

    def _utf8(self) -> Iterator[bytes]:
        decoder = codecs.getincrementaldecoder(self._encoding)()
        same = self._encoding in ("utf-8", decoding.WINDOWS)
        plain, size = True, 0
        with reading(self._part.name), self._part.open() as stream:
            while data := stream.read(BLOCK):
                if (size := size + len(data)) > TICKS.unpacked:
                    raise too_large(self._part.name, "its unpacked size", TICKS.unpacked)
                if plain and same and data.isascii():
                    yield data
                    continue
                if plain and same and not self._chosen:  # The first letter with an accent settles it.
                    data += stream.read(4)  # The block may end inside that letter.
                    encoding = decoding.encoding_of(data, None, whole=len(data) < BLOCK)
                    decoder = codecs.getincrementaldecoder(encoding)()
                    if encoding == decoding.WINDOWS:
                        self.warn(decoding.guess_warning(self._part.name))
                plain = False
                yield decoder.decode(data).replace("\ufeff", "").encode()
        yield decoder.decode(b"", True).encode()

    def warn(self, warning: str) -> None:
        if warning not in self.grid.warnings:
            self.grid.warnings.append(warning)

    def _blocks(self) -> Iterator[tuple[bytes, int]]:
        """Whole lines that each end in a line feed, with the number of the first."""
        rest, line = b"", 1
        try:
            for data in self._utf8():
                data = rest + data
                end = (data.rfind(b"\n") + 1) or (data.rfind(b"\r", 0, len(data) - 2) + 1)
                block, rest = self._tidy(data[:end], line), data[end:]
                if block:
                    yield block, line
                    line += int(np.count_nonzero(np.frombuffer(block, np.uint8) == 10))
                if len(rest) > LONGEST_LINE:
                    raise too_long(self._part.name, line)
        except UnicodeError as problem:
            before = getattr(problem, "object", b"")[: getattr(problem, "start", 0)]
            line += before.count(b"\n") if isinstance(before, bytes) else 0
            raise decoding.undecodable(self._part.name, line, self._encoding) from None
        if rest := rest.rstrip(b"\x1a"):
            yield self._tidy(rest + b"\n", line), line

    def _tidy(self, block: bytes, line: int) -> bytes:
        if b"\r" in block:
            block = block.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        if b"\0" in block:
            raise decoding.not_text(self._part.name, line + block.count(b"\n", 0, block.index(b"\0")))
        start = 0
        while start + LONGEST_LINE < len(block):
            if not (end := block.rfind(b"\n", start, start + LONGEST_LINE + 1) + 1):
                raise too_long(self._part.name, line + block.count(b"\n", 0, start))
            start = end
        return block

    def cells(self, places: Sequence[int]) -> Iterator[Cells]:
        """`places` starts with the column of times."""
        footer: list[tuple[int, Row]] = []
        for block, line in self._blocks():
            while block and line <= self.grid.lines[self.place]:
                block, line = block[block.index(b"\n") + 1 :], line + 1
            if block:
                clean = None if footer else self._clean(block, line, places)
                yield clean or self._row_by_row(block, line, places, footer)
        if footer:
            self.warn(footer_warning(self._part.name, *footer[0], len(footer)))

    def _clean(self, block: bytes, line: int, places: Sequence[int]) -> Cells | None:
        if b'"' in block and (block.count(b'"') % 2 or b' "' in block or b'="' in block):
            return None
        names = [str(at) for at in range(self._width)]
        wanted = [names[at] for at in places] + names[len(self.header) :]
        try:
            table = arrow_csv.read_csv(
                pa.BufferReader(block),
                arrow_csv.ReadOptions(column_names=names, use_threads=False, block_size=len(block) + 1),
                arrow_csv.ParseOptions(delimiter=self.grid.delimiter),
                arrow_csv.ConvertOptions(
                    column_types=dict.fromkeys(wanted, pa.string()), include_columns=wanted, check_utf8=False
                ),
            )
        except pa.ArrowInvalid:
            return None
        if len(table) != np.count_nonzero(np.frombuffer(block, np.uint8) == 10):
            return None
        columns = [column.chunk(0) for column in table.combine_chunks().columns]
        if any(pc.max(pc.binary_length(column)).as_py() for column in columns[len(places) :]):
            return None
        ends = pc.min_max(columns[0]).as_py()
        if not (ends["min"][:1].isdigit() and ends["max"][:1].isdigit()):
            return None
        return columns[: len(places)], np.arange(line, line + len(table), dtype=np.int64)

    def _row_by_row(
        self, block: bytes, first: int, places: Sequence[int], footer: list[tuple[int, Row]]
    ) -> Cells:
        name, width = self._part.name, len(self.header)
        rows, lines, problems = [], [], []
        for row, line in zip(
            *grids.split_rows(name, block.decode(), self.grid.delimiter, first), strict=True
        ):
            if row == self._header or not any(map(trimmed, row)) or row[0].startswith("# "):
                continue
            if (len(row) != self._width or not trimmed(row[places[0]])[:1].isdigit()) and is_note(row, width):
                footer.append((line, row))
                if len(footer) <= LONGEST_FOOTER:
                    continue
            if footer:
                raise Invalid(
                    f"{name}, line {footer[0][0]}: this is not a trade, and rows follow. Remove it."
                )
            if len(row) != self._width or any(map(trimmed, row[width:])):
                problems.append(f"{name}, line {line}: {wrong_width(len(row), width, self.grid.delimiter)}")
            rows.append(row)
            lines.append(line)
        if problems:
            raise Invalid.of(problems)
        return cells_of(rows, lines, places)
