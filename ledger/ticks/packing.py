"""Blocks of trades as stored bytes. live.proto sets out the layout, which never changes."""

import threading
from collections.abc import Sequence
from typing import Any

import numpy as np
import zstandard
from numpy.typing import NDArray

from indexledger.domain.errors import Corrupt
from indexledger.domain.intraday.last_prices import NARROW, PriceColumns
from indexledger.domain.intraday.trades import MOST_ROWS, Column, Mask, Trades
from indexledger.v1.live_pb2 import PackedColumn, TicksRecorded

MOST_PREFIX_BYTES = MOST_ROWS * 401
_HIGHEST = np.iinfo(np.int64).max
_WIDE_ENOUGH = {2: np.uint16, 3: np.uint32, 4: np.uint32, **dict.fromkeys(range(5, 9), np.int64)}


class _Codecs(threading.local):
    def __init__(self) -> None:
        self.compress = zstandard.ZstdCompressor(level=1).compress
        self.decompress = zstandard.ZstdDecompressor().decompress


_codecs = _Codecs()


def _common_step(rises: NDArray[np.uint64]) -> int:
    """The first few nearly always show it, and one division is far quicker than Euclid for them all."""
    step = int(np.gcd.reduce(rises[:32]))
    if step == 1 or (step and (rises // np.uint64(step) * np.uint64(step) == rises).all()):
        return step
    return int(np.gcd.reduce(rises))


def _pack(values: Column, column: PackedColumn, *, deltas: bool = False, common_step: bool = False) -> None:
    if deltas and len(values) > 1:
        steps = np.empty_like(values)
        np.subtract(values[1:], values[:-1], out=steps[1:])
        steps[0] = steps[1]  # Ids that rise evenly then take no bytes at all.
        column.start = int((values[:1] - steps[:1])[0])
        values = steps
    column.base = base = int(values.min())
    spread = int(values.max()) - base
    if not spread:
        return
    rises = (values - base).view(np.uint64)
    column.step = step = _common_step(rises) if common_step else 1
    if step > 1:
        rises //= np.uint64(step)
    column.width = width = ((spread // step).bit_length() + 7) // 8
    planes = rises.astype("<u8", copy=False).view(np.uint8).reshape(-1, 8)[:, :width].T
    column.planes = _codecs.compress(planes.tobytes())


def _decompress(frame: bytes, most: int) -> bytes:
    try:
        if 0 <= zstandard.frame_content_size(frame) <= most:
            return _codecs.decompress(frame)
    except zstandard.ZstdError:
        pass
    raise Corrupt("A block of ticks cannot be decoded. Run `indexledger verify`.")


def planes_of(column: PackedColumn, count: int) -> NDArray[np.uint8]:
    width = column.width
    if not 0 < count <= MOST_ROWS or width > 8:
        raise Corrupt("A block of ticks has an impossible size. Run `indexledger verify`.")
    if not width:
        return np.zeros((1, count), np.uint8)
    return np.ndarray((width, count), np.uint8, _decompress(column.planes, width * count))


def joined(planes: NDArray[np.uint8]) -> Column:
    values: NDArray[Any] = planes[-1]
    if len(planes) > 1:
        values = values.astype(_WIDE_ENOUGH[len(planes)])
        for plane in range(len(planes) - 2, -1, -1):
            values *= 256
            values += planes[plane]
    return values.astype(np.int64, copy=False)


def _values(column: PackedColumn, planes: NDArray[np.uint8]) -> Column:
    values = joined(planes)
    if (step := column.step) != 1:
        values *= step if step < 1 << 63 else step - (1 << 64)
    if base := column.base:
        values += base
    return values


def unpack_column(column: PackedColumn, count: int) -> Column:
    values = _values(column, planes_of(column, count))
    if column.HasField("start"):
        values[0] = (int(values[0]) + column.start + (1 << 63)) % (1 << 64) - (1 << 63)
        np.add.accumulate(values, out=values)
    return values


def _in_use(texts: Sequence[str], places: Column) -> tuple[Sequence[str], Column]:
    if len(texts) == 1 or (used := np.bincount(places, minlength=len(texts)) > 0).all():
        return texts, places
    return [texts[place] for place in np.flatnonzero(used).tolist()], (np.cumsum(used) - 1)[places]


def is_narrow(rises: Column, floor: Column) -> bool:
    return bool((rises <= floor // NARROW).all())


def pack(trades: Trades, block: TicksRecorded, late: Mask | None = None) -> None:
    names, instrument = _in_use(trades.names, trades.instrument)
    floors = np.full(len(names), _HIGHEST)
    np.minimum.at(floors, instrument, trades.price)
    block.count, block.scale = len(trades), trades.scale
    block.first_time, block.last_time = trades.span
    block.instruments.extend(names)
    block.floors.extend(floors.tolist())
    _pack(instrument, block.instrument)
    _pack(trades.time, block.time, deltas=True, common_step=True)
    floor = floors[instrument]
    rises = trades.price - floor
    block.narrow = is_narrow(rises, floor)
    _pack(rises, block.price)
    _pack(trades.size, block.size)
    _pack(trades.number, block.number, deltas=True)
    prefixes, prefix = _in_use(trades.prefixes, trades.prefix)
    if any(prefixes):
        block.prefixes = _codecs.compress("\n".join(prefixes).encode())
        _pack(prefix, block.prefix)
    if late is not None:
        _pack(late.astype(np.int64), block.late)
    if trades.condition is not None and trades.condition.any():
        _pack(trades.condition, block.condition)


def conditions_of(block: TicksRecorded) -> Column | None:
    return unpack_column(block.condition, block.count) if block.HasField("condition") else None


def unpack_prices(block: TicksRecorded, first_origin: int) -> PriceColumns:
    """Only what a level needs."""
    count, price, who = block.count, block.price, block.instrument
    plain = who.width == who.step == 1 and not who.base and not who.HasField("start")
    instrument = planes_of(who, count)[0] if plain else unpack_column(who, count)
    floors = np.array(block.floors[:], np.int64)

    def prices(rows: Column) -> Column:
        if price.HasField("start"):
            rises = unpack_column(price, count)[rows]
        else:
            rises = _values(price, planes_of(price, count).take(rows, axis=1))
        rises += floors.take(instrument.take(rows))
        return rises

    time = block.time
    in_order = time.base >= 0 and time.HasField("start")
    return PriceColumns(
        block.instruments[:],
        instrument,
        unpack_column(time, count),
        prices,
        block.scale,
        first_origin,
        in_order,
        condition=conditions_of(block),
        floors=floors[np.newaxis] if block.narrow else None,
    )


def unpack(block: TicksRecorded) -> Trades:
    packed = (block.instrument, block.time, block.price, block.size, block.prefix, block.number)
    instrument, time, price, size, prefix, number = (unpack_column(column, block.count) for column in packed)
    price += np.asarray(block.floors, np.int64)[instrument]
    prefixes = (_decompress(block.prefixes, MOST_PREFIX_BYTES).decode() if block.prefixes else "").split("\n")
    ids = (prefixes, prefix, number)
    return Trades(
        block.instruments[:], instrument, time, price, block.scale, size, *ids, conditions_of(block)
    )
