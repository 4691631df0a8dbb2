"""Decodes many small blocks of ticks in one pass, which is far quicker than one by one."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from indexledger.domain.intraday.last_prices import PriceColumns
from indexledger.domain.intraday.trades import MOST_ROWS, Column, origin
from indexledger.ledger.ticks.packing import joined, planes_of, unpack_column, unpack_prices
from indexledger.v1.events_pb2 import Event
from indexledger.v1.live_pb2 import PackedColumn, TicksRecorded

SMALL = MOST_ROWS // 8


class SmallBlocks:
    """Small blocks in a row, of the same instruments and scale."""

    def __init__(self) -> None:
        self._blocks: list[TicksRecorded] = []
        self._origins: list[int] = []
        self._counts: list[int] = []
        self._names: list[str] = []
        self._rows = self._scale = 0

    def add(self, event: Event) -> bool:
        """False if it does not go with the others."""
        block = event.ticks_recorded
        count = block.count
        if not 0 < count <= min(SMALL, MOST_ROWS - self._rows) or not _is_usual(block):
            return False
        if not self._blocks:
            self._names, self._scale = block.instruments[:], block.scale
        elif block.scale != self._scale or block.instruments[:] != self._names:
            return False
        self._blocks.append(block)
        self._origins.append(origin(event.position, 0))
        self._counts.append(count)
        self._rows += count
        return True

    def decoded(self) -> PriceColumns | None:
        blocks = self._blocks
        if len(blocks) < 2:
            return unpack_prices(blocks[0], self._origins[0]) if blocks else None
        counts = np.array(self._counts)
        starts = np.cumsum(counts) - counts
        instrument = self._planes([block.instrument for block in blocks])[0]
        time, in_order = self._times(counts, starts)
        floors = np.array([block.floors[:] for block in blocks], np.int64)
        bounds = floors if all(block.narrow for block in blocks) else None

        def prices(rows: Column) -> Column:
            columns, of = [block.price for block in blocks], starts.searchsorted(rows, "right") - 1
            rises = joined(self._planes(columns).take(rows, axis=1))
            values: Column = rises + floors[of, instrument.take(rows)]
            return values

        def origins(rows: Column) -> Column:
            offsets = np.array(self._origins) - starts
            places: Column = rows + offsets[starts.searchsorted(rows, "right") - 1]
            return places

        condition = None
        if any(block.HasField("condition") for block in blocks):
            condition = np.concatenate([unpack_column(block.condition, block.count) for block in blocks])
        return PriceColumns(
            self._names, instrument, time, prices, self._scale, 0, in_order, origins, condition, bounds
        )

    def _planes(self, columns: Sequence[PackedColumn]) -> NDArray[np.uint8]:
        parts = list(map(planes_of, columns, self._counts))
        planes, start = np.zeros((max(map(len, parts)), self._rows), np.uint8), 0
        for part, count in zip(parts, self._counts, strict=True):
            planes[: len(part), start : start + count] = part
            start += count
        return planes

    def _times(self, counts: Column, starts: Column) -> tuple[Column, bool]:
        """One running sum, in which each block's first difference spans the gap to the block before."""
        columns = [block.time for block in self._blocks]
        time = joined(self._planes(columns))
        steps, bases, begins = np.array([(c.step, c.base, c.start) for c in columns], np.int64).T
        if (steps != 1).any():
            time *= steps[0] if (steps == steps[0]).all() else steps.repeat(counts)
        if bases.any():
            time += bases.repeat(counts)
        ends = begins + np.add.reduceat(time, starts)
        time[starts] += begins - np.append(0, ends[:-1])
        in_order = bool(bases.min() >= 0 and time[starts].min() >= 0)
        return np.add.accumulate(time, out=time), in_order


def _is_usual(block: TicksRecorded) -> bool:
    """As `pack` writes a block of at most 256 instruments."""
    who, price, time = block.instrument, block.price, block.time
    return (
        who.width == who.step == 1
        and (price.step == 1 or not price.width)
        and not (who.base or price.base or who.HasField("start") or price.HasField("start"))
        and time.HasField("start")
        and time.step < 1 << 63
    )
