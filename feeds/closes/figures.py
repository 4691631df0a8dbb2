"""Whether a column's figures can be stored just as they are written."""

from decimal import Decimal

import pyarrow as pa
import pyarrow.compute as pc

from indexledger.feeds.cells import noise
from indexledger.feeds.cells.numbers import Marks
from indexledger.feeds.closes.sources import require
from indexledger.feeds.columns.table import Table

# Those that Decimal prints back in the same way, and that are within the limits of a fact.
_PLAIN = r"[1-9]\d{0,17}(\.\d{1,16})?|0\.0{0,5}[1-9]\d{0,16}"
_CLOSE, _COUNT = f"^({_PLAIN})$", rf"^({_PLAIN}|0(\.0{{1,6}})?|)$"


class Figures:
    def __init__(self, sample: Table, name: str) -> None:
        """The sample has settled the decimal mark, which must be beyond what later rows could change."""
        self._is_close, self._is_text = name == "close", bool(sample.grid.delimiter)
        self._has_point = any("." in cell for cell in sample.cells[name])
        self._noise, self._may_be_noisy = noise.Noise(), False
        has_neighbours = len(sample.body.header) > len(sample.places) + len(sample.spare()) * bool(
            sample.wide
        )
        if self._is_text and self._has_point and (has_neighbours or sample.grid.delimiter != ","):
            require("." in Marks(sample.cells[name]).only)

    def add(self, cells: pa.Array) -> None:
        require(pc.all(pc.match_substring_regex(cells, _CLOSE if self._is_close else _COUNT)).as_py())
        if self._is_text and not self._has_point:
            require(not pc.any(pc.match_substring(cells, ".")).as_py())
        if self._is_close:
            long = cells.filter(pc.greater(pc.binary_length(cells), self._noise.harmless_length))
            self._noise.add(map(Decimal, pc.unique(long).to_pylist()))
            require(not self._noise.certain)
            self._may_be_noisy |= bool(self._noise.meant)
            self._noise.meant.clear()

    def conclude(self) -> None:
        require(self._noise.genuine or not self._may_be_noisy)
