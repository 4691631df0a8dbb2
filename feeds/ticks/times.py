"""The time stamps of ticks as nanoseconds since the epoch. One with no zone is in its market's own."""

import re
from collections.abc import Callable
from datetime import date, timedelta

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from indexledger.domain.errors import Invalid
from indexledger.domain.facts.validity import LAST_DAY
from indexledger.domain.timestamps import EPOCH
from indexledger.feeds.cells import dates
from indexledger.feeds.options import time_zone
from indexledger.feeds.tables.grids import trimmed
from indexledger.feeds.tables.parquet import as_text
from indexledger.feeds.ticks.blocks import Block, Distinct
from indexledger.feeds.ticks.sources import TickSource

Times = NDArray[np.int64]
Stamps = tuple[Times, NDArray[np.bool_]]  # And whether each still lacks its zone.

SECOND = 10**9
_QUARTER = 900 * SECOND  # Clocks change on the quarter of an hour.
_LAST = (LAST_DAY - EPOCH.date()).days * 86_400 * SECOND
_PARTS = r"^\s*(?P<day>\S.*?)(?:T|,?\s+)(?P<clock>\d{1,2}:\d\d.*?)\s*$"
_SINCE_EPOCH = re.compile(r"([1-3]\d{9})(?:[.,](\d{1,9})|((?:\d{3}){0,3}))", re.ASCII)


def _stamps(column: pa.Array) -> Stamps:
    times = column.cast(pa.timestamp("ns", column.type.tz)).cast(pa.int64()).to_numpy().copy()
    return times, np.full(len(times), column.type.tz is None)


def _iso(column: pa.Array) -> Stamps | None:
    if pc.min(pc.binary_length(column)).as_py() < len("2024-01-31 09:00"):
        return None
    for kind in (pa.timestamp("ns", "UTC"), pa.timestamp("ns")):
        try:
            column[:1].cast(kind)  # A failing cast is slow on many rows.
            return _stamps(column.cast(kind))
        except pa.ArrowInvalid:
            continue
    return None


def _since_epoch(column: pa.Array) -> Stamps | None:
    """Seconds, milliseconds, microseconds or nanoseconds: from 2001 to 2096 the length tells which."""
    if not pc.all(pc.match_substring_regex(column, r"^[1-3]\d{9}(\d{3}){0,3}$")).as_py():
        return None
    times = pc.utf8_rpad(column, 19, "0").cast(pa.int64()).to_numpy().copy()
    return times, np.zeros(len(times), np.bool_)


def _texts(block: Block) -> pa.Array:
    times = as_text(block.columns["time"])
    if "date" not in block.columns:
        return times
    times = pc.replace_substring_regex(pc.utf8_trim_whitespace(times), r"^(\d\d?)(\d\d)(\d\d)$", r"\1:\2:\3")
    days = pc.replace_substring_regex(as_text(block.columns["date"]), r"[T ]00:00:00[.0]*$", "")
    joined = pc.binary_join_element_wise(days, times, " ")
    return pc.if_else(pc.match_substring_regex(times, r"^\d\d?:"), joined, times)


def _day_texts(texts: pa.Array) -> tuple[Distinct, pa.Array]:
    parts = pc.extract_regex(texts, _PARTS)
    return Distinct.of(pc.struct_field(parts, "day")), as_text(pc.struct_field(parts, "clock"))


class TickTimes:
    def __init__(self, source: TickSource, order: str | None) -> None:
        self._source = source
        self._orders = dates.Orders(order)

    def read(self, block: Block) -> Stamps:
        column = block.columns["time"]
        stamps = None
        if pa.types.is_timestamp(column.type) and not column.null_count:
            try:
                stamps = _stamps(column)
            except pa.ArrowInvalid:
                stamps = None
        if stamps is None:
            texts = _texts(block)
            stamps = _iso(texts) or _since_epoch(texts) or self._written(block, texts)
        if (outside := (stamps[0] < 86_400 * SECOND) | (stamps[0] > _LAST)).any():
            block.refuse(outside, f"time must lie between 1970 and {LAST_DAY.year}.")
            stamps[0][outside] = _LAST
        return stamps

    def _learn(self, block: Block, days: Distinct) -> list[dict[str, date]]:
        ways = []
        first_rows = np.unique(days.places, return_index=True)[1]
        for at, cell in enumerate(days.cells.to_pylist()):
            found = dates.cell_readings(cell)
            if found and (problem := self._orders.add(cell, int(block.lines[first_rows[at]]), found)):
                days.refuse(block, at, f"time {problem}")
            ways.append(found)
        return ways

    def _written(self, block: Block, texts: pa.Array) -> Stamps:
        days, clocks = _day_texts(texts)
        ways = self._learn(block, days)
        block.check()
        if self._orders.doubt():
            for ahead in self._source.blocks():  # Only a late row may settle it.
                self._learn(ahead, _day_texts(_texts(ahead))[0])
                ahead.check()
                if not self._orders.doubt():
                    break
        if doubt := self._orders.doubt():
            raise Invalid(f"{block.name}, line {doubt[0]}: time {doubt[1]}")
        order = self._orders.left[0]
        note = f"date order: {dates.ORDERS[order]}"
        if len(self._orders.left) == 1 and note not in self._source.grid.understanding:
            self._source.grid.understanding.append(note)
        iso_days = pa.array([str(found.get(order, "")) for found in ways], pa.string()).take(days.places)
        clocks = pc.replace_substring(pc.replace_substring_regex(clocks, r"^(\d):", r"0\1:"), ",", ".")
        return _iso(pc.binary_join_element_wise(iso_days, clocks, " ")) or _one_by_one(block, texts, order)


def _one_by_one(block: Block, texts: pa.Array, order: str) -> Stamps:
    column = Distinct.of(texts)
    times, local = np.full(len(column.cells), _LAST, np.int64), np.zeros(len(column.cells), np.bool_)
    for at, cell in enumerate(map(trimmed, column.cells.to_pylist())):
        text, clock = dates.split_clock(cell)
        if found := _SINCE_EPOCH.fullmatch(cell):
            times[at] = int(found[1] + (found[2] or found[3]).ljust(9, "0"))
        elif clock and (day := dates.readings(text).get(order)):
            seconds = (day - EPOCH.date()).days * 86_400 + clock.seconds - 60 * (clock.offset or 0)
            times[at] = min(max(seconds * SECOND + clock.nanoseconds, 0), _LAST + 1)
            local[at] = clock.offset is None
        else:
            column.refuse(
                block, at, f"time {cell[:60]!r} is not a date and a time, like 2024-01-31T09:00:05Z."
            )
    return times[column.places], local[column.places]


def localize(block: Block, stamps: Stamps, places: NDArray[np.int32], zone_at: Callable[[int], str]) -> Times:
    """`zone_at` gives the zone of the instrument at a place."""
    times, local = stamps
    zones: dict[str, list[int]] = {}
    for place in np.flatnonzero(np.bincount(places[local])).tolist():
        try:
            zones.setdefault(zone_at(place), []).append(place)
        except Invalid as problem:
            block.problems.append((int(block.lines[np.argmax(local & (places == place))]), str(problem)))
    for zone, members in zones.items():
        rows = local & np.isin(places, members)
        quarters = pc.dictionary_encode(pa.array(times[rows] // _QUARTER))
        offsets = [_offset(block, times, rows, quarter, zone) for quarter in quarters.dictionary.to_pylist()]
        times[rows] -= np.array(offsets, np.int64)[quarters.indices.to_numpy()]
    return times


def _offset(block: Block, times: Times, rows: NDArray[np.bool_], quarter: int, zone: str) -> int:
    wall = (EPOCH + timedelta(minutes=15 * quarter)).replace(tzinfo=time_zone(zone))
    before, after = (wall.replace(fold=fold).utcoffset() or timedelta() for fold in (0, 1))
    if before != after and len(block.problems) <= Invalid.SHOWN:
        what = "comes twice" if before > after else "does not exist"
        block.refuse(
            rows & (times // _QUARTER == quarter),
            f"this time {what} in {zone}, where the clocks change on {wall.date()}. "
            "Write its offset, as in +01:00, or give --timezone if the file uses another zone.",
        )
    return int(before.total_seconds()) * SECOND
