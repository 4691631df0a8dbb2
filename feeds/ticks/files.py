"""Files of trades, streamed in batches so that memory stays flat however long they are."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import lru_cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from indexledger.domain.facts.validity import LONGEST_ID, id_problem
from indexledger.domain.intraday.ticks import NO_ID, Ticks
from indexledger.feeds.cells.numbers import NULLS
from indexledger.feeds.kinds.market_files import instrument_id
from indexledger.feeds.options import ReadOptions
from indexledger.feeds.tables.archives import Upload
from indexledger.feeds.tables.grids import INVISIBLE, Grid, composed, trimmed
from indexledger.feeds.tables.parquet import as_text
from indexledger.feeds.ticks.numbers import NO_PRICE, TickNumbers
from indexledger.feeds.ticks.sources import Block, Distinct, TickSource, mask
from indexledger.feeds.ticks.times import TickTimes, localize

Ids = tuple[NDArray[np.int64], list[str] | None]


class TickFile:
    """`understanding` and `warnings` grow as batches are read, and are whole after the last."""

    def __init__(self, upload: Upload, options: ReadOptions, zone_of: Callable[[str], str]) -> None:
        self.name = upload.name
        self.sha256 = upload.sha256
        self.part = upload.parts[0].name  # In a zip, the file that the latest batch's lines are in.
        self._upload = upload
        self._options = options
        self._zone_of = lru_cache(maxsize=100_000)(zone_of)
        self._first = TickSource(upload.parts[0], options)  # A wrong header is refused at once.
        self._grids: list[Grid] = [self._first.grid]

    @property
    def understanding(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(line for grid in self._grids for line in grid.understanding))

    @property
    def warnings(self) -> tuple[str, ...]:
        own = (warning for grid in self._grids for warning in grid.warnings)
        return tuple(dict.fromkeys((*self._upload.warnings, *own)))

    def batches(self) -> Iterator[Ticks]:
        """In the file's order. A refusal can come at any batch, and then holds for the whole file."""
        self._grids = []
        for number, part in enumerate(self._upload.parts):
            source = TickSource(part, self._options) if number else self._first
            self.part = part.name
            self._grids.append(replace(source.grid, rows=[], lines=[]))
            yield from self._batches(source)

    def _batches(self, source: TickSource) -> Iterator[Ticks]:
        numbers = TickNumbers(source, self._options.decimal)
        times = TickTimes(source, self._options.date_order)
        skipped, first_skipped, count = 0, 0, 0
        for block in source.blocks():
            prices, scale = numbers.prices(block)
            if not block.problems and not (priced := prices != NO_PRICE).all():
                first_skipped = first_skipped or int(block.lines[~priced][0])
                skipped += int((~priced).sum())
                block.columns = {name: column.filter(priced) for name, column in block.columns.items()}
                block.lines, prices = block.lines[priced], prices[priced]
            if len(prices):
                count += len(prices)
                names, places = _instruments(block, source.instrument)
                stamps = self._times(source, block, times, names, places)
                sizes, (ids, texts) = numbers.sizes(block), _trade_ids(block)
                block.check()
                yield Ticks(names, places, stamps, prices, scale, sizes, ids, texts, block.lines)
        if skipped:
            others = f", like {skipped - 1} more" if skipped > 1 else ""
            warning = f"line {first_skipped}: the row has no price and was skipped{others}."
            source.grid.warnings.append(f"{source.grid.name}, {warning}")
        if not count:
            source.grid.warnings.append(f"{source.grid.name}: there is nothing under the header to record.")

    def _times(
        self, source: TickSource, block: Block, times: TickTimes, names: list[str], places: NDArray[np.int32]
    ) -> NDArray[np.int64]:
        stamps = times.read(block)
        if not stamps[1].any():
            return stamps[0]
        zone = self._options.timezone
        note = f"time stamps with no zone: in {zone or 'the zone of their market'}"
        if note not in source.grid.understanding:
            source.grid.understanding.append(note)
        return localize(block, stamps, places, lambda place: zone or self._zone_of(names[place]))


def _instruments(block: Block, only: str) -> tuple[list[str], NDArray[np.int32]]:
    column = Distinct.of(
        block.columns["instrument"] if "instrument" in block.columns else pa.repeat(only, len(block.lines))
    )
    names: dict[str, int] = {}
    places = []
    for at, cell in enumerate(column.cells.to_pylist()):
        name = instrument_id(composed(trimmed(cell))) or only
        if problem := id_problem("instrument", name):
            column.refuse(block, at, problem)
        elif only and name != only:
            column.refuse(
                block, at, f"the file says instrument {name!r}, not {only!r}. Leave out --instrument."
            )
        places.append(names.setdefault(name, len(names)))
    return list(names), np.array(places, np.int32)[column.places]


def _whole_numbers(texts: pa.Array) -> NDArray[np.int64] | None:
    """The ids as numbers, if writing those out again gives the same ids."""
    lengths = pc.binary_length(texts).to_numpy()
    given = lengths > 0
    if lengths.max() > 18 or not mask(pc.ascii_is_decimal(texts))[given].all():
        return None
    ids = np.full(len(texts), NO_ID, np.int64)
    ids[given] = (texts if given.all() else texts.filter(given)).cast(pa.int64()).to_numpy()
    return None if ((lengths > 1) & mask(pc.starts_with(texts, "0"))).any() else ids


def _trade_ids(block: Block) -> Ids:
    none = np.full(len(block.lines), NO_ID, np.int64)
    if "trade_id" not in block.columns:
        return none, None
    column = block.columns["trade_id"]
    if pa.types.is_floating(column.type):  # A data frame with gaps in whole numbers.
        floats = column.to_numpy(zero_copy_only=False)
        gaps = np.isnan(floats)
        exact = (floats >= 0) & (floats < 2**53) & (floats == np.floor(floats))
        block.refuse(
            ~gaps & ~exact, "trade_id is a floating-point number that has lost digits. Save it as text."
        )
        return np.where(exact, floats, NO_ID).astype(np.int64), None
    texts = as_text(column)
    if (ids := _whole_numbers(texts)) is not None:
        return ids, None
    texts = pc.replace_substring_regex(pc.utf8_trim(texts, INVISIBLE), r"^'?(\d+)(\.0)?$", r"\1")
    texts = pc.if_else(pc.is_in(pc.utf8_lower(texts), pa.array(sorted(NULLS))), "", texts)
    if (ids := _whole_numbers(texts)) is not None:
        return ids, None
    mangled = mask(pc.match_substring_regex(texts, r"^\d[.,]\d+E\+\d+$"))
    block.refuse(mangled, "trade_id has lost digits in a spreadsheet. Format the column as text.")
    odd = mask(pc.match_substring_regex(texts, r"\pC")) | (pc.utf8_length(texts).to_numpy() > LONGEST_ID)
    block.refuse(odd, f"trade_id holds a control character, or more than {LONGEST_ID} characters.")
    return none, texts.to_pylist()
