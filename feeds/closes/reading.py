"""Reads a file's first rows with the row reader, and the rest in columns if they are as plain as those.

Anything else sends the whole file to the row reader, so that every warning and refusal has one source.
"""

import re
from collections.abc import Callable
from dataclasses import fields, replace
from datetime import date

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from indexledger.domain.errors import Refusal
from indexledger.domain.facts import validity
from indexledger.domain.facts.filings import Filing
from indexledger.feeds import limits
from indexledger.feeds.cells.numbers import is_null
from indexledger.feeds.cells.units import heading_unit
from indexledger.feeds.closes.figures import Figures
from indexledger.feeds.closes.sources import Batch, NotPlain, ParquetSource, TextSource, require
from indexledger.feeds.closes.spool import Numbers, Spool
from indexledger.feeds.columns.columns import Columns
from indexledger.feeds.columns.statements import identify
from indexledger.feeds.columns.table import Table
from indexledger.feeds.record import instrument_id
from indexledger.feeds.tables.archives import Part, Upload, reading
from indexledger.feeds.tables.grids import trimmed
from indexledger.feeds.vendors.layout import PLAIN

_FIGURES = ("close", "volume", "turnover")
_HARMLESS_OPTIONS = ("columns", "ignore", "delimiter", "decimal")
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d( 00:00:00(\.0+)?)?", re.ASCII).fullmatch


def read_in_columns(
    upload: Upload, part: Part, by_rows: Callable[[bytes], tuple[Table, Filing]]
) -> Filing | None:
    try:
        with reading(part.name), part.open() as stream:
            source = ParquetSource(stream) if part.format == "parquet" else TextSource(stream)
            sample, filing = by_rows(source.sample)
            reader = _Reader(sample, filing, source.first_line)
            for batch in source.batches(sample, reader.places, reader.figure_places):
                reader.add(batch)
        closes = reader.conclude()
    except (NotPlain, Refusal, pa.ArrowException, ValueError):
        return None
    upload.count(source.size)
    return replace(filing, entries=closes)


def _require_plain(sample: Table, filing: Filing) -> None:
    """The first rows must have been read in a way that later rows could not change."""
    options, header = sample.options, sample.body.header
    require(sample.layout is PLAIN and filing.entries and all(header[1:]) and options.decimal != ",")
    require(not any(getattr(options, f.name) for f in fields(options) if f.name not in _HARMLESS_OPTIONS))
    require(sample.cells.keys() <= {"date", "instrument", *_FIGURES})
    require("date" in sample.places and (sample.wide or "instrument" in sample.places))
    require(not any(any(heading_unit(sample.heading(name))[1:]) for name in _FIGURES))
    require(not any(line.startswith("rows skipped") for line in filing.understanding))
    require(not any(line.startswith(f"{sample.name}, line") for line in filing.warnings))


class _Reader:
    def __init__(self, sample: Table, filing: Filing, first_line: int) -> None:
        _require_plain(sample, filing)
        self._sample, self._line, self._spool = sample, first_line, Spool()
        self._figures = {name: Figures(sample, name) for name in _FIGURES if name in sample.cells}
        self._wide = sample.spare() if sample.wide else {}
        self._names = {name: at for at, name in enumerate(self._wide.values())}
        self.figure_places = list(self._wide) or [sample.places[name] for name in self._figures]
        self.places = [*sample.places.values(), *self._wide]

    def add(self, batch: Batch) -> None:
        places = self._sample.places
        days = _mapped(batch[places["date"]], _ordinal)
        lines = np.arange(self._line, self._line + len(days))
        self._line += len(days)
        if self._wide:
            cells = pa.concat_arrays([batch[at] for at in self._wide])
            at = np.flatnonzero(_is_filled(cells))
            names, rows = np.divmod(at, len(days))
            days, lines, figures = days[rows], lines[rows], {"close": cells.take(at)}
        else:
            known = self._names
            names = _mapped(batch[places["instrument"]], lambda name: known.setdefault(name, len(known)))
            figures = {name: batch[places[name]] for name in self._figures}
        if len(days):
            for name, column in figures.items():
                self._figures[name].add(column)
            self._spool.add(days, names, lines, figures)
        count = self._line - self._sample.body.line - 1
        limits.check_size("", max(count, len(self._spool)), count * len(self._sample.body.header))

    def conclude(self) -> Spool:
        for figures in self._figures.values():
            figures.conclude()
        names = list(self._names)
        require(all(name == trimmed(name) for name in names))
        identify(listed := replace(self._sample, cells={"instrument": names}, lines=[0] * len(names)))
        self._spool.names = Columns(listed).words("instrument", instrument_id)
        require(not any(validity.id_problem("instrument", name) for name in self._spool.names))
        require(not self._spool.has_repeats())
        return self._spool


def _mapped(cells: pa.Array, meaning: Callable[[str], int]) -> Numbers:
    coded = cells.dictionary_encode()
    meanings = np.array([meaning(cell) for cell in coded.dictionary.to_pylist()], dtype=np.int64)
    found: Numbers = meanings[coded.indices.to_numpy()]
    return found


def _ordinal(cell: str) -> int:
    day = date.fromisoformat(cell[:10])
    require(_ISO_DATE(cell) and validity.FIRST_DAY <= day <= validity.LAST_DAY)
    return day.toordinal()


def _is_filled(cells: pa.Array) -> pa.Array:
    """In a wide table, an empty cell is no fact."""
    is_figure = pc.ascii_is_decimal(pc.binary_slice(cells.cast(pa.binary()), 0, 1).cast(pa.string()))
    require(all(map(is_null, pc.unique(cells.filter(pc.invert(is_figure))).to_pylist())))
    return is_figure.to_numpy(False)
