"""Each instrument's last trade in every 15 seconds of a session. It does not grow with the trades."""

from collections.abc import Mapping, Sequence
from decimal import Decimal

import numpy as np

from indexledger.domain.intraday import INTERVAL, Session, nanoseconds
from indexledger.domain.trades import Column, unscaled

STEP = int(INTERVAL.total_seconds()) * 10**9
EXACT = -1  # In place of a scale: the price is a place in a list of decimals.


class Tape:
    """Row n holds what round n is the first to see. The row after the last round holds the auction."""

    def __init__(self, session: Session) -> None:
        self._opens = nanoseconds(session.opens)
        self._first, self._last = session.span
        self.auction = session.last_round + 1
        self._columns: dict[str, int] = {}
        self._names: list[str] = []
        self._recent: tuple[Sequence[str], Column] = ((), np.empty(0, np.int64))
        self._exact: list[Decimal] = []
        shape = (self.auction + 1, 0)
        self._time, self._price, self._origin = (np.zeros(shape, np.int64) for _ in range(3))
        self._scale = np.zeros(shape, np.int8)
        self._rewind()

    def _rewind(self) -> None:
        self._at = -1  # The row that `_prices` reflects.
        self._stale_from = 0  # The first row that has changed since.
        self._prices: dict[str, Decimal] = {}
        self._row = np.full(self._time.shape[1], -1)  # Of each column's last trade.

    def row_of(self, time: int) -> int:
        return min(max(0, -((self._opens - time) // STEP)), self.auction)

    def span_of(self, row: int) -> tuple[int, int]:
        first = self._opens + (row - 1) * STEP + 1 if row else self._first
        return first, self._last if row == self.auction else min(self._last, self._opens + row * STEP)

    def _places(self, names: Sequence[str]) -> Column:
        if names != self._recent[0]:
            places = [self._columns.setdefault(name, len(self._columns)) for name in names]
            self._recent = (names, np.array(places, np.int64))
            if len(self._columns) > len(self._names):
                self._names = list(self._columns)
            if (lacking := len(self._names) - self._time.shape[1]) > 0:
                more = ((0, 0), (0, lacking + len(self._names) // 4))
                self._time, self._price = np.pad(self._time, more), np.pad(self._price, more)
                self._origin, self._scale = np.pad(self._origin, more), np.pad(self._scale, more)
                self._rewind()
        return self._recent[1]

    def add(
        self,
        names: Sequence[str],
        instrument: Column,
        time: Column,
        price: Column,
        scale: int,
        first_origin: int,
        only_row: int | None = None,
    ) -> None:
        """Of trades at one time, the one added last counts. A time of zero leaves a trade out."""
        first, last = (self._first, self._last) if only_row is None else self.span_of(only_row)
        kept, earliest, latest = None, int(time.min()), int(time.max())
        if earliest < first or latest > last:
            kept = np.flatnonzero((time >= first) & (time <= last))
            if not len(kept):
                return
            instrument, time = instrument[kept], time[kept]
            earliest, latest = int(time.min()), int(time.max())
        cell = self._places(names)[instrument]
        row, width = self.row_of(earliest), self._time.shape[1]
        if row == self.row_of(latest):
            cell += row * width
        else:
            rows = (time + (STEP - 1 - self._opens)) // STEP
            cell += np.minimum(np.maximum(rows, 0, out=rows), self.auction, out=rows) * width
        times = self._time.ravel()
        np.maximum.at(times, cell, time)
        best = np.flatnonzero(times[cell] == time)
        cell, best = cell[best], best if kept is None else kept[best]
        self._price.ravel()[cell] = price[best]
        self._origin.ravel()[cell] = best + first_origin
        self._scale.ravel()[cell] = scale
        self._stale_from = min(self._stale_from, row)

    def add_exact(
        self, entries: Sequence[tuple[str, int, Decimal]], only_row: int | None = None, first_origin: int = 0
    ) -> None:
        """Names, times and prices. By default an origin is a place in `entries`, counted from its end."""
        if entries:
            names, places = [entry[0] for entry in entries], np.arange(len(entries))
            time, start = np.array([entry[1] for entry in entries], np.int64), len(self._exact)
            self._exact += [entry[2] for entry in entries]
            self.add(names, places, time, places + start, EXACT, first_origin or -len(entries), only_row)

    def holds(self, name: str, time: int, origin: int) -> bool:
        column = self._columns.get(name)
        return column is not None and self._origin[self.row_of(time), column] == origin

    def clear(self, row: int) -> None:
        self._time[row] = self._origin[row] = 0
        self._rewind()

    def prices_at(self, row: int) -> Mapping[str, Decimal]:
        """The last prices as of a round. The next call changes the same mapping."""
        if row < self._at:
            self._rewind()
        start = min(self._stale_from, self._at + 1)
        if start <= row:
            if start == row:
                columns = np.flatnonzero(self._time[row])
                self._row[columns] = row
            else:
                traded = self._time[start : row + 1][::-1] > 0
                columns = np.flatnonzero(traded.any(axis=0))
                self._row[columns] = row - traded.argmax(axis=0)[columns]
            cells = self._row[columns], columns
            found = zip(
                columns.tolist(), self._price[cells].tolist(), self._scale[cells].tolist(), strict=True
            )
            for column, price, scale in found:
                exact = self._exact[price] if scale == EXACT else unscaled(price, scale)
                self._prices[self._names[column]] = exact
        self._at, self._stale_from = row, row + 1
        return self._prices

    def last_origins(self) -> dict[str, int]:
        """Where each instrument's last trade of the whole day came from."""
        traded = self.prices_at(self.auction)
        columns = ((name, self._columns[name]) for name in sorted(traded))
        return {name: int(self._origin[self._row[column], column]) for name, column in columns}
