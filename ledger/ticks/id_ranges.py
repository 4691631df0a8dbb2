"""Indexes that narrow the search for a trade id to a few stored blocks."""

import numpy as np

from indexledger.domain.intraday.ticks import NO_ID
from indexledger.domain.intraday.trades import Column, Trades

STRETCH_TICKS, STRETCH_BLOCKS = 16_000, 128
_MIXER = 0x1E3779B97F4A7C15


def _hashes(trades: Trades) -> Column:
    names, prefixes = (
        np.array([hash(t) for t in texts], np.int64) for texts in (trades.names, trades.prefixes)
    )
    hashes: Column = (names[trades.instrument] * _MIXER + prefixes[trades.prefix]) * _MIXER + trades.number
    return hashes


class IdIndex:
    """From the hash of an identity to the blocks that may hold it, in sorted runs that double."""

    def __init__(self) -> None:
        self._runs: list[tuple[Column, Column]] = []

    def add(self, trades: Trades, block: int) -> None:
        keys = _hashes(trades)[trades.has_id]
        blocks = np.full(len(keys), block)
        while self._runs and len(self._runs[-1][0]) <= len(keys):
            older = self._runs.pop()
            keys, blocks = np.concatenate((older[0], keys)), np.concatenate((older[1], blocks))
        order = np.argsort(keys, kind="stable")
        self._runs.append((keys[order], blocks[order]))

    def blocks(self, trades: Trades) -> list[int]:
        wanted, found = _hashes(trades), set[int]()
        for keys, blocks in self._runs:
            first, last = np.searchsorted(keys, wanted), np.searchsorted(keys, wanted, "right")
            while (more := first < last).any():
                found.update(blocks[first[more]].tolist())
                first, last = first[more] + 1, last[more]
        return sorted(found)


class Stretch:
    """Each instrument's lowest and highest id number in some blocks, for ids that count by instrument."""

    def __init__(self, instruments: int) -> None:
        self.low, self.high = np.full(instruments, np.iinfo(np.int64).max), np.full(instruments, NO_ID - 1)
        self.ticks = self.blocks = 0

    def has_room(self, instruments: int) -> bool:
        return self.ticks < STRETCH_TICKS and self.blocks < STRETCH_BLOCKS and instruments == len(self.low)

    def add(self, places: Column, numbers: Column) -> None:
        np.minimum.at(self.low, places, numbers)
        np.maximum.at(self.high, places, numbers)
        self.ticks, self.blocks = self.ticks + len(places), self.blocks + 1

    def overlaps(self, later: "Stretch") -> bool:
        known = len(self.low)
        return bool(((self.low <= later.high[:known]) & (later.low[:known] <= self.high)).any())
