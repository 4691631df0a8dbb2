"""Which trades of a UTC day are on record, so that none is recorded twice.

An id above its instrument's highest is new, which settles an ordinary feed with no reading at all. Any
other trade is compared with the stored blocks themselves. Ranges and hashes only say where to look.
"""

from array import array
from collections.abc import Sequence
from datetime import date

import numpy as np

from indexledger.domain.intraday.ticks import NO_ID, Ticks
from indexledger.domain.intraday.trades import Column, Mask, Trades, first_equal, origin, places_in
from indexledger.ledger.ticks import stored
from indexledger.ledger.ticks.id_ranges import IdIndex, Stretch
from indexledger.ledger.ticks.packing import unpack
from indexledger.ledger.ticks.revisions import by_origin
from indexledger.ledger.view import LedgerView
from indexledger.projections.ticks import CANCELLATIONS, TRADES

DAYS_KEPT = 400
TICKS_KEPT = 300_000
MOST_BLOCKS_SEARCHED = 256  # For one trade. With more to look through, hashing the day's ids pays.


class Found:
    """For each trade asked about: its stored namesake's origin (or 0), time, and whether the two agree."""

    def __init__(self, count: int) -> None:
        self.origin, self.time = np.zeros(count, np.int64), np.zeros(count, np.int64)
        self.same = np.zeros(count, bool)


class Register:
    def __init__(self, registers: "Registers", day: date) -> None:
        self._registers, self._view = registers, registers.view
        self._highest = np.empty(0, np.int64)
        # For each block: its position, first and last times, lowest and highest id numbers, and stretch.
        self._blocks = array("q")
        self._stretches: list[Stretch] = []
        self._index: IdIndex | None = None
        entries = stored.entries(self._view, stored.span_of_day(day))
        registers.reach(entries[-1].position if entries else 0)
        self.revisions = by_origin(stored.read(self._view, entries, CANCELLATIONS))
        for event in stored.read(self._view, entries, TRADES):
            self.note(event.position, unpack(event.ticks_recorded))

    def _places(self, trades: Trades) -> Column:
        places = self._registers.places(trades.names)
        if (lacking := self._registers.count - len(self._highest)) > 0:
            self._highest = np.concatenate((self._highest, np.full(lacking, NO_ID)))
        return places[trades.instrument]

    def note(self, position: int, trades: Trades) -> None:
        self._registers.reach(position)
        places, instruments = self._places(trades), len(self._highest)
        if not (self._stretches and self._stretches[-1].has_room(instruments)):
            self._stretches.append(Stretch(instruments))
        self._stretches[-1].add(places, trades.number)
        np.maximum(self._highest, self._stretches[-1].high, out=self._highest)
        if self._index:
            self._index.add(trades, position)
        self._blocks.extend((position, *trades.span))
        self._blocks.extend((trades.number.min(), trades.number.max(), len(self._stretches) - 1))

    def doubtful(self, trades: Trades) -> Mask:
        places = self._places(trades)
        return trades.number <= self._highest[places]

    def find(self, trades: Trades) -> Found:
        """By id. A trade with none is found only as a stored one that is alike in every way."""
        found = Found(len(trades))
        if not self._blocks:
            return found
        # A trade that is sent again has its own time, which narrows the search to a block or two.
        if self._index is None or not trades.has_id.all():
            self._search(self._near(trades, by_time=True), trades, np.arange(len(trades)), found)
        rows = np.flatnonzero((found.origin == 0) & trades.has_id)
        if len(rows):
            rest = trades.take(rows)
            blocks = self._near(rest, by_time=False) if self._index is None else None
            if blocks is None or len(blocks) * min(len(rest), 8) > MOST_BLOCKS_SEARCHED:
                blocks = self._indexed().blocks(rest)
            self._search(blocks, trades, rows, found)
        return found

    def _near(self, trades: Trades, *, by_time: bool) -> list[int]:
        """The positions of the blocks that may hold any of these trades."""
        position, first, last, low, high, stretch = np.array(self._blocks, np.int64).reshape(-1, 6).T
        numbers = np.sort(trades.number)
        near = np.searchsorted(numbers, low) < np.searchsorted(numbers, high, "right")
        if by_time:
            times = np.sort(trades.time)
            near &= np.searchsorted(times, first) < np.searchsorted(times, last, "right")
        places = self._places(trades)
        sought = Stretch(len(self._highest))
        sought.add(places, trades.number)
        fitting = [at for at in np.unique(stretch[near]).tolist() if self._stretches[at].overlaps(sought)]
        positions: list[int] = position[near & np.isin(stretch, fitting)].tolist()
        return positions

    def _indexed(self) -> IdIndex:
        if self._index is None:
            self._registers.drop_indices()
            index = IdIndex()
            for position in self._blocks[::6]:
                index.add(self._registers.block(position), position)
            self._index = index
        return self._index

    def drop_index(self) -> None:
        self._index = None

    def _search(self, positions: Sequence[int], trades: Trades, rows: Column, found: Found) -> None:
        for position in reversed(positions):
            if not len(rows := rows[found.origin[rows] == 0]):
                return
            block = self._registers.block(position)
            ours, theirs = _namesakes(trades, rows, block)
            found.origin[ours], found.time[ours] = origin(position, 0) + theirs, block.time[theirs]
            found.same[ours] = trades.same_content(ours, block, theirs)


def _prices_at(trades: Trades, scale: int) -> Column:
    """In another scale, with zero for a price that it cannot hold."""
    if scale >= trades.scale:
        factor = 10 ** (scale - trades.scale)
        return np.where(trades.price <= np.iinfo(np.int64).max // factor, trades.price * factor, 0)
    whole, rest = np.divmod(trades.price, 10 ** (trades.scale - scale))
    return np.where(rest == 0, whole, 0)


def _namesakes(trades: Trades, rows: Column, block: Trades) -> tuple[Column, Column]:
    """Pairs of rows, ours and the block's, with one identity."""
    rows = rows[(trades.number[rows] >= block.number.min()) & (trades.number[rows] <= block.number.max())]
    near = np.flatnonzero(np.isin(block.number, trades.number[rows]))
    ours, theirs = trades.take(rows), block.take(near)
    columns = [
        (theirs.number, ours.number),
        (theirs.instrument, places_in(block.names, ours.names)[ours.instrument]),
        (theirs.prefix, places_in(block.prefixes, ours.prefixes)[ours.prefix]),
    ]
    if (bare := ~ours.has_id).any():
        pairs = (
            (theirs.time, ours.time),
            (theirs.price, _prices_at(ours, block.scale)),
            (theirs.size, ours.size),
        )
        columns += [(stored_column * ~theirs.has_id, column * bare) for stored_column, column in pairs]
    first = first_equal(*(np.concatenate(pair) for pair in columns))[len(near) :]
    return rows[first < len(near)], near[first[first < len(near)]]


class Registers:
    """Kept with a view."""

    def __init__(self, view: LedgerView) -> None:
        self.view = view
        self._days: dict[date, Register] = {}
        self._places: dict[str, int] = {}
        self._recent: tuple[Sequence[str], Column] = ((), np.empty(0, np.int64))
        self._decoded: dict[int, Trades] = {}
        self._ticks = self._through = 0

    def reach(self, position: int) -> None:
        """They now rest on the event at this position."""
        self._through = max(self._through, position)

    def rewind(self, position: int) -> bool:
        return self._through <= position

    def of(self, day: date) -> Register:
        register = self._days.pop(day, None) or Register(self, day)
        if len(self._days) >= DAYS_KEPT:
            del self._days[next(iter(self._days))]
        self._days[day] = register
        return register

    def forget(self, days: Sequence[date]) -> None:
        """They have had trades that did not come through here."""
        for day in days:
            self._days.pop(day, None)

    @property
    def count(self) -> int:
        return len(self._places)

    def places(self, names: Sequence[str]) -> Column:
        if names != self._recent[0]:
            places = [self._places.setdefault(name, len(self._places)) for name in names]
            self._recent = (names, np.array(places, np.int64))
        return self._recent[1]

    def drop_indices(self) -> None:
        """They grow with the trades, so only the latest two days keep theirs."""
        for register in list(self._days.values())[:-2]:
            register.drop_index()

    def block(self, position: int) -> Trades:
        if position not in self._decoded:
            while self._ticks > TICKS_KEPT:
                self._ticks -= len(self._decoded.pop(next(iter(self._decoded))))
            self._decoded[position] = unpack(self.view.reader.event(position).ticks_recorded)
            self._ticks += len(self._decoded[position])
        return self._decoded[position]


def by_id(instrument: str, trade_id: str, time: int = 0) -> Trades:
    """One trade to look for."""
    zero = np.zeros(1, np.int64)
    return Trades.of(Ticks([instrument], zero.astype(np.int32), zero + time, zero, 0, zero, zero, [trade_id]))
