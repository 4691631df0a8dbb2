"""Keeps closes in a temporary file, and gives them back by day, in whatever order they came."""

import tempfile
import weakref
from collections.abc import Iterator, Sequence
from datetime import date
from itertools import pairwise
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from indexledger.domain.facts.filings import CloseColumns, DayOfCloses
from indexledger.feeds.limits import MB

Numbers = NDArray[np.int64]
_EPOCH = date(1970, 1, 1).toordinal()


def _runs(ordered: NDArray[Any]) -> Iterator[tuple[int, int]]:
    """Where each run of equal values starts and ends."""
    return pairwise([0, *(np.flatnonzero(ordered[1:] != ordered[:-1]) + 1).tolist(), len(ordered)])


class Spool(CloseColumns):
    """Memory holds one year's closes at a time."""

    def __init__(self) -> None:
        self.names: list[str] = []  # A row has its instrument's place in this.
        self._file = tempfile.SpooledTemporaryFile(MB)  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._pieces: dict[int, list[tuple[int, int]]] = {}  # By year: where each starts, and its size.
        self._days: set[int] = set()
        self._count, self._schema = 0, pa.schema([])

    def __len__(self) -> int:
        return self._count

    @property
    def days(self) -> Sequence[date]:
        return list(map(date.fromordinal, sorted(self._days)))

    def add(self, days: Numbers, names: Numbers, lines: Numbers, figures: dict[str, pa.Array]) -> None:
        """Days are ordinals."""
        order = np.argsort(days, kind="stable")
        numbers = {"day": days, "name": names, "line": lines}
        batch = pa.record_batch({**{key: n.astype(np.int32) for key, n in numbers.items()}, **figures})
        batch, self._schema = batch.take(order), batch.schema
        years = (days[order] - _EPOCH).astype("datetime64[D]").astype("datetime64[Y]").astype(int)
        for start, end in _runs(years):
            piece = batch.slice(start, end - start).serialize()
            self._pieces.setdefault(years[start], []).append((self._file.tell(), piece.size))
            self._file.write(piece)
        self._days.update(np.unique(days).tolist())
        self._count += len(days)

    def _years(self) -> Iterator[pa.Table]:
        for year in sorted(self._pieces):
            batches = []
            for start, size in self._pieces[year]:
                self._file.seek(start)
                batches.append(pa.ipc.read_record_batch(pa.py_buffer(self._file.read(size)), self._schema))
            yield pa.Table.from_batches(batches)

    def has_repeats(self) -> bool:
        """Two of the file's names can mean one instrument."""
        _, instruments = np.unique(np.array(self.names), return_inverse=True)
        for year in self._years():
            keys = np.sort(instruments[year["name"].to_numpy()] << 32 | year["day"].to_numpy())
            if (keys[1:] == keys[:-1]).any():
                return True
        return False

    def by_day(self) -> Iterator[DayOfCloses]:
        names = np.array(self.names, dtype=object)
        for year in self._years():
            order = np.lexsort((year["line"].to_numpy(), year["day"].to_numpy()))
            days, places, lines = (year[key].to_numpy()[order] for key in ("day", "name", "line"))
            figures = {key: year[key].take(order).combine_chunks() for key in year.column_names[3:]}
            for start, end in _runs(days):
                cells = {key: column[start:end].to_numpy(False).tolist() for key, column in figures.items()}
                yield DayOfCloses(
                    date.fromordinal(days[start]),
                    names[places[start:end]].tolist(),
                    cells["close"],
                    cells.get("volume") or [""] * (end - start),
                    cells.get("turnover") or [""] * (end - start),
                    lines[start:end].tolist(),
                )
