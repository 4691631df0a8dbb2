"""A table of each instrument's last trade in every 15 seconds of a session, from which rounds are priced."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from decimal import Decimal
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from indexledger.domain.intraday.revisions import FOR_EVER, Period
from indexledger.domain.intraday.session import INTERVAL, Session
from indexledger.domain.intraday.ticks import Condition
from indexledger.domain.intraday.trades import MOST_ROWS, Column, unscaled
from indexledger.domain.timestamps import nanoseconds

STEP = int(INTERVAL.total_seconds()) * 10**9
EXACT = -1  # In place of a scale: the price is a place in a list of decimals.
MOST_WAITING = 50_000
NARROW = 50  # A fiftieth.
_COUNTING = np.arange(MOST_ROWS)
_decimal = lru_cache(maxsize=1 << 14)(unscaled)  # Prices lie on a grid, and come back often.
_IN_AUCTION = "\t"  # Before a name: its closing auction's trades. No instrument's id holds a tab.


class PriceColumns(NamedTuple):
    """Trades in the order of their recording. A time of zero leaves one out."""

    names: Sequence[str]
    instrument: NDArray[Any]
    time: Column
    prices: Callable[[Column], Column]  # Of some rows: few are ever needed.
    scale: int
    first_origin: int
    in_order: bool = False  # Of time.
    origins: Callable[[Column], Column] | None = None  # If they do not count up from `first_origin`.
    condition: Column | None = None
    floors: Column | None = None  # By block and name, if no trade is more than NARROW above its floor.

    def origins_of(self, rows: Column) -> Column:
        return self.origins(rows) if self.origins else rows + self.first_origin

    def range(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """By name, bounds on its prices."""
        if self.floors is not None:
            low, high = self.floors.min(axis=0), self.floors.max(axis=0) * (1 + 1 / NARROW)
        else:
            prices, places = self.prices(_COUNTING[: len(self.time)]), self.instrument.astype(np.intp)
            low, high = np.full(len(self.names), np.iinfo(np.int64).max), np.zeros(len(self.names), np.int64)
            np.minimum.at(low, places, prices)
            np.maximum.at(high, places, prices)
        return low / 10.0**self.scale, high / 10.0**self.scale

    def only(self, rows: Column) -> "PriceColumns":
        """These rows, all as regular trades."""
        return self._replace(
            instrument=self.instrument[rows],
            time=self.time[rows],
            prices=lambda some: self.prices(rows[some]),
            origins=lambda some: self.origins_of(rows[some]),
            condition=None,
        )


class Revised(NamedTuple):
    """A version of a cancelled or amended trade, which counts from row `first` until before row `end`."""

    time: int
    origin: int
    first: int
    end: int
    name: str
    price: Decimal
    closing: bool = False  # A trade of the closing auction.


class LastPrices:
    """Row n holds what round n is the first to see. The row after the last round holds the auction.

    A trade that counts for only part of the day would hide the one before, so it is kept beside the table.
    """

    def __init__(self, session: Session) -> None:
        self._opens, self._closes = nanoseconds(session.opens), nanoseconds(session.closes)
        self._first, self._last = session.span
        self.auction = session.last_round + 1
        self._columns: dict[str, int] = {}
        self._names: list[str] = []
        self._recent: tuple[Sequence[str], Column] = ((), np.empty(0, np.int64))
        self._exact: list[Decimal] = []
        self._waiting: list[tuple[Column, Column, Column, Column, int]] = []
        self._count_waiting = 0
        self._revised: dict[int, list[Revised]] = {}  # By origin.
        self._revised_in_order: list[Revised] | None = None
        shape = (self.auction + 1, 0)
        self._time, self._price, self._origin = (np.zeros(shape, np.int64) for _ in range(3))
        self._scale = np.zeros(shape, np.int8)
        self._rewind()

    def _rewind(self) -> None:
        self._at = -1  # The row that `_prices` reflects.
        self._stale_from = 0  # The first row that has changed since.
        self._prices: dict[str, Decimal] = {}

    def row_of(self, time: int) -> int:
        return min(max(0, -((self._opens - time) // STEP)), self.auction)

    def span_of(self, row: int) -> tuple[int, int]:
        first = self._opens + (row - 1) * STEP + 1 if row else self._first
        return first, self._last if row == self.auction else min(self._last, self._opens + row * STEP)

    def add(self, batch: PriceColumns, only_row: int | None = None) -> None:
        """Of trades at one time, the one added last counts."""
        if batch.condition is None:
            self._add(batch, only_row)
            return
        if len(priced := np.flatnonzero(batch.condition <= Condition.AUCTION)):
            self._add(batch.only(priced), only_row)
        if len(
            closing := np.flatnonzero((batch.condition == Condition.AUCTION) & (batch.time >= self._closes))
        ):
            names = [_IN_AUCTION + name for name in batch.names]
            self._add(batch.only(closing)._replace(names=names), only_row)

    def _add(self, batch: PriceColumns, only_row: int | None) -> None:
        first, last = (self._first, self._last) if only_row is None else self.span_of(only_row)
        if batch.in_order and first <= batch.time[0] and batch.time[-1] <= last:
            rows = self._deciding(batch)
        else:
            rows = np.flatnonzero((batch.time >= first) & (batch.time <= last))
        if batch.names != self._recent[0]:
            places = [self._columns.setdefault(name, len(self._columns)) for name in batch.names]
            self._recent = (batch.names, np.array(places, np.int64))
        columns = self._recent[1].take(batch.instrument.take(rows))
        origins = batch.origins_of(rows)
        self._waiting.append((columns, batch.time[rows], batch.prices(rows), origins, batch.scale))
        self._count_waiting += len(rows) + 1
        if self._count_waiting >= MOST_WAITING:
            self._settle()

    def _deciding(self, batch: PriceColumns) -> Column:
        """Of trades in order of time, each instrument's last before each round."""
        first, last, width = (
            self.row_of(int(batch.time[0])),
            self.row_of(int(batch.time[-1])),
            len(batch.names),
        )
        latest = np.full((last - first + 1, width), -1)
        times = [self._opens + row * STEP for row in range(first, last)]
        ends, start = batch.time.searchsorted(times, "right").tolist() if times else [], 0
        instrument = batch.instrument.astype(np.intp)
        for row, end in enumerate([*ends, len(instrument)]):
            if start < end:
                latest[row][instrument[start:end]] = _COUNTING[start:end]  # Of repeats, the last stays.
            start = end
        return latest[latest >= 0]

    def add_exact(
        self,
        entries: Sequence[tuple[str, int, Decimal, Condition]],
        only_row: int | None = None,
        first_origin: int = 0,
    ) -> None:
        """Names, times, prices and conditions. By default an origin is a place in `entries`, from its end."""
        if entries:
            names, times, exact, conditions = zip(*entries, strict=True)
            places = np.arange(len(entries))
            time, prices = np.array(times, np.int64), places + len(self._exact)
            self._exact += exact
            batch = PriceColumns(names, places, time, prices.take, EXACT, first_origin or -len(entries))
            self.add(batch._replace(condition=np.array(conditions, np.int64)), only_row)

    def revise(self, name: str, origin: int, periods: Sequence[Period]) -> None:
        """Sets the versions of a trade that is not in the table. It keeps its turn at its time stamp."""
        versions = []
        for (time, price, _, condition), since, until in periods:
            first = self.row_of(max(time, since))
            end = self.auction + 1 if until == FOR_EVER else self.row_of(until)
            if first < end and condition <= Condition.AUCTION and self._first <= time <= self._last:
                closing = condition is Condition.AUCTION and time >= self._closes
                versions.append(Revised(time, origin, first, end, name, price, closing))
                if closing:
                    versions.append(Revised(time, origin, first, end, _IN_AUCTION + name, price))
        if versions or origin in self._revised:
            self._revised[origin], self._revised_in_order = versions, None

    def revised(self, row: int) -> list[Revised]:
        """The versions of revised trades that count as of a row, oldest first."""
        if self._revised_in_order is None:
            self._revised_in_order = sorted(v for versions in self._revised.values() for v in versions)
        return [version for version in self._revised_in_order if version.first <= row < version.end]

    def _revised_at(self, row: int) -> Iterator[Revised]:
        """The revised trades that are an instrument's last as of a row."""
        for name, last in {version.name: version for version in self.revised(row)}.items():
            if (column := self._columns.get(name, len(self._names))) < len(self._names):
                cell = self._time[: row + 1, column].argmax(), column
                if (self._time[cell], self._origin[cell]) > (last.time, last.origin):
                    continue
            yield last

    def _settle(self) -> None:
        """Batches are merged in together, which costs about as much as one of them."""
        if not self._waiting:
            return
        *parts, weights = zip(*self._waiting, strict=True)
        self._waiting, self._count_waiting = [], 0
        column, time, price, origin = (np.concatenate(part) for part in parts)
        if not len(time):
            return
        self._widen()
        row = np.clip((time + (STEP - 1 - self._opens)) // STEP, 0, self.auction)
        cell, times = row * self._time.shape[1] + column, self._time.ravel()
        np.maximum.at(times, cell, time)
        best = np.flatnonzero(times[cell] == time)
        cell, batch = cell[best], np.repeat(np.arange(len(weights)), [len(part) for part in parts[0]])[best]
        self._price.ravel()[cell] = price[best]
        self._origin.ravel()[cell] = origin[best]
        self._scale.ravel()[cell] = np.array(weights)[batch]
        self._stale_from = min(self._stale_from, int(row.min()))

    def _widen(self) -> None:
        if len(self._columns) > len(self._names):
            self._names = list(self._columns)
        if (lacking := len(self._names) - self._time.shape[1]) > 0:
            more = ((0, 0), (0, lacking + self._time.shape[1] // 4))
            self._time, self._price = np.pad(self._time, more), np.pad(self._price, more)
            self._origin, self._scale = np.pad(self._origin, more), np.pad(self._scale, more)

    def holds(self, name: str, time: int, origin: int) -> bool:
        self._settle()
        columns = (self._columns.get(key, len(self._names)) for key in (name, _IN_AUCTION + name))
        return any(at < len(self._names) and self._origin[self.row_of(time), at] == origin for at in columns)

    def clear(self, row: int) -> None:
        self._settle()
        self._time[row] = self._origin[row] = 0
        self._rewind()

    def _latest(self, first: int, last: int) -> tuple[Column, Column]:
        """The row and column of each instrument's last trade within some rows."""
        traded = self._time[first : last + 1][::-1] > 0
        columns = np.flatnonzero(traded.any(axis=0))
        return last - traded.argmax(axis=0)[columns], columns

    def prices_at(self, row: int) -> Mapping[str, Decimal]:
        """The last prices as of a round. The next call may change the same mapping."""
        self._settle()
        if row < self._at:
            self._rewind()
        start = min(self._stale_from, self._at + 1)
        if start <= row:
            if start == row:
                [columns] = self._time[row].nonzero()
                prices, weights = self._price[row][columns].tolist(), self._scale[row][columns].tolist()
            else:
                cells = _, columns = self._latest(start, row)
                prices, weights = self._price[cells].tolist(), self._scale[cells].tolist()
            exact = map(self._exact_price if self._exact else _decimal, prices, weights)
            self._prices.update(zip(map(self._names.__getitem__, columns.tolist()), exact, strict=True))
        self._at, self._stale_from = row, row + 1
        if self._revised:
            return self._prices | {last.name: last.price for last in self._revised_at(row)}
        return self._prices

    def has_traded(self, names: Collection[str], row: int) -> bool:
        """Whether the table shows a trade in a row. It is quick where one of the first few has one."""
        self._settle()
        time, columns, width = self._time, self._columns, len(self._names)
        for name in names:  # noqa: SIM110 - A generator would take twice as long, in every round.
            if (column := columns.get(name, width)) < width and time.item(row, column):
                return True
        return False

    def trading_times(self, names: Collection[str], row: int) -> Column:
        """By row through this one, and by name: the time of the last trade there, or zero."""
        self._settle()
        columns = [
            at for name in names if (at := self._columns.get(name, len(self._names))) < len(self._names)
        ]
        times = np.append(self._time[: row + 1, columns], np.zeros((row + 1, 1), np.int64), axis=1)
        for version in (v for versions in self._revised.values() for v in versions):
            if version.name in names and version.first <= row:
                at = self.row_of(version.time)
                times[at, -1] = max(times[at, -1], version.time)
        return times

    def _exact_price(self, price: int, scale: int) -> Decimal:
        return self._exact[price] if scale == EXACT else _decimal(price, scale)

    def origins_at(self, row: int) -> dict[str, int]:
        """Where each of `prices_at` came from."""
        self._settle()
        cells = _, columns = self._latest(0, row)
        found = zip(columns.tolist(), self._origin[cells].tolist(), strict=True)
        origins = {self._names[column]: origin for column, origin in found}
        return origins | {last.name: last.origin for last in self._revised_at(row)}

    def last_origins(self) -> dict[str, int]:
        """Where each instrument's last trade of the day came from. The closing auction outranks any other."""
        origins = self.origins_at(self.auction)
        for name in [name for name in origins if name.startswith(_IN_AUCTION)]:
            origins[name.removeprefix(_IN_AUCTION)] = origins.pop(name)
        return origins
