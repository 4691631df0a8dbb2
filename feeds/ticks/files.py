"""Files of trades, streamed in batches so that memory stays flat however long they are."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import lru_cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from indexledger.domain.facts.validity import LONGEST_ID
from indexledger.domain.intraday.ticks import NO_ID, Report, Ticks
from indexledger.feeds.cells.numbers import NULLS, SIGN
from indexledger.feeds.options import ReadOptions
from indexledger.feeds.record import Identified, Record
from indexledger.feeds.tables.archives import Upload
from indexledger.feeds.tables.grids import INVISIBLE, Grid
from indexledger.feeds.tables.headings import listed
from indexledger.feeds.tables.parquet import as_text
from indexledger.feeds.ticks.blocks import Block, Distinct, mask, with_whole_stamps
from indexledger.feeds.ticks.instruments import TickInstruments
from indexledger.feeds.ticks.marks import Marked, TickMarks
from indexledger.feeds.ticks.numbers import NO_PRICE, TickNumbers
from indexledger.feeds.ticks.order import in_order
from indexledger.feeds.ticks.sources import BATCH, TickSource
from indexledger.feeds.ticks.times import TickTimes, localize
from indexledger.feeds.vendors import mifid

Ids = tuple[NDArray[np.int64], list[str] | None]


class TickFile:
    """`understanding` and `warnings` grow as batches are read, and are whole after the last."""

    def __init__(
        self, upload: Upload, options: ReadOptions, zone_of: Callable[[str], str], record: Record | None
    ) -> None:
        self.name = upload.name
        self.sha256 = upload.sha256
        self.part = upload.parts[0].name  # In a zip, the file that the latest batch's lines are in.
        self.skipped = 0  # Rows that the options left out.
        self._upload, self._options, self._record = upload, options, record
        self._zone_of = lru_cache(maxsize=100_000)(zone_of)
        self._first = TickSource(upload.parts[0], options, record)  # A wrong header is refused at once.
        self._grids: list[Grid] = [self._first.grid]

    @property
    def understanding(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(line for grid in self._grids for line in grid.understanding))

    @property
    def warnings(self) -> tuple[str, ...]:
        own = (warning for grid in self._grids for warning in grid.warnings)
        return tuple(dict.fromkeys((*self._upload.warnings, *own)))

    def batches(self) -> Iterator[Ticks]:
        """A refusal can come at any batch, and then holds for the whole file."""
        self._grids, self.skipped = [], 0
        for number, part in enumerate(self._upload.parts):
            source = TickSource(part, self._options, self._record) if number else self._first
            self.part = part.name
            self._grids.append(replace(source.grid, rows=[], lines=[]))
            reading = _Reading(source, self._zone_of, self._record)
            yield from filter(None, map(reading.ticks, with_whole_stamps(source.blocks(), BATCH)))
            self.skipped += reading.finish()


class _Reading:
    """One table of trades, block by block."""

    def __init__(self, source: TickSource, zone_of: Callable[[str], str], record: Record | None) -> None:
        self._source, self._zone_of = source, zone_of
        self._numbers = TickNumbers(source, source.options.decimal)
        self._times = TickTimes(source, source.options.date_order)
        self._instruments, self._marks = TickInstruments(source, record), TickMarks(source.marks)
        self._rows = self._selected = self._taken = 0
        self._unpriced, self._first_unpriced, self._assumed = 0, 0, ""

    def ticks(self, block: Block) -> Ticks | None:
        self._rows += len(block)
        if not (block := self._source.selected(block)):
            return None
        self._selected += len(block)
        marked = self._marks.read(block)
        found, places, kept = self._instruments.read(block, marked.priced)
        block, places, marked = block.only(kept), places[kept], marked.only(kept)
        if not block:
            block.check()
            return None
        prices, scale = self._numbers.prices(block)
        kept = (prices != NO_PRICE) | (marked.report == Report.CANCELLATION)  # Those need no price.
        if not block.problems and not kept.all():
            self._first_unpriced = self._first_unpriced or int(block.lines[~kept][0])
            self._unpriced += int((~kept).sum())
            block, places, marked, prices = block.only(kept), places[kept], marked.only(kept), prices[kept]
        if not block:
            return None
        self._taken += len(block)
        self._check_money(block, found, places)
        names, instrument = _named(found, places)
        stamps = self._stamps(block, names, instrument)
        sizes, (ids, texts) = self._numbers.sizes(block), _trade_ids(block)
        columns = instrument, stamps, np.maximum(prices, 0)
        ticks = Ticks(names, *columns, scale, sizes, ids, texts, block.lines, marked.condition)
        if marked.report.any():
            ticks = replace(ticks, report=marked.report, published=self._published(block, ticks, marked))
        block.check()
        ticks, assumed = in_order(ticks)
        self._assumed = self._assumed or assumed
        return ticks

    def _check_money(self, block: Block, found: list[Identified], places: NDArray[np.intp]) -> None:
        stated = [
            (pa.repeat(currency, len(block)), "take it out above the trades")
            for currency in self._source.currencies_above
        ]
        if "currency" in block.columns:
            stated.append((block.columns["currency"], f"give --ignore {self._source.heading('currency')!r}"))
        if self._numbers.signed:
            signs = pc.extract_regex(as_text(block.columns["price"]), f"(?P<sign>{SIGN.pattern})")
            stated.append((pc.struct_field(signs, "sign"), "take it out"))
        for column, remedy in stated:
            self._instruments.check_currency(block, found, places, Distinct.of(column), remedy)
        if "notation" in block.columns:
            notations = Distinct.of(block.columns["notation"])
            for at, cell in enumerate(notations.cells.to_pylist()):
                if cell.strip().upper() in mifid.NOT_MONEY:
                    heading = self._source.heading("notation")
                    problem = f"{heading} is {cell!r}, so the price is not money for a share."
                    notations.refuse(block, at, f"{problem} Give --where {heading + '=MONE'!r}.")

    def _stamps(self, block: Block, names: list[str], places: NDArray[np.int32]) -> NDArray[np.int64]:
        stamps, source = self._times.read(block), self._source
        if not stamps[1].any():
            return stamps[0]
        zone = source.options.timezone
        note = f"time stamps with no zone: in {zone or 'the zone of their market'}"
        if note not in source.grid.understanding:
            source.grid.understanding.append(note)
        return localize(block, stamps, places, lambda place: zone or self._zone_of(names[place]))

    def _published(self, block: Block, ticks: Ticks, marked: Marked) -> NDArray[np.int64]:
        """When each cancellation or amendment holds from: by default the row's own time."""
        published, timed = ticks.time.copy(), marked.timed
        if "published" in block.columns:
            column = Distinct.of(block.columns["published"])
            given = ~mask(pc.is_in(pc.utf8_lower(column.cells), pa.array(sorted(NULLS))))[column.places]
            timed = {"published": given & (marked.report != Report.TRADE)} | timed
        for name, rows in timed.items():
            if rows.any():
                part, names = block.only(rows), list(ticks.names)
                part = replace(part, columns={**part.columns, "time": part.columns[name]})
                published[rows] = self._stamps(part, names, ticks.instrument[rows])
        no_id = ticks.trade_id == NO_ID if ticks.trade_text is None else np.array(ticks.trade_text) == ""
        amends = marked.report == Report.AMENDMENT
        block.refuse(no_id & amends, "an amendment needs the trade_id of its trade.")
        return published

    def finish(self) -> int:
        """Gives the warnings about the whole table, and returns how many rows the options left out."""
        source, grid = self._source, self._source.grid
        if self._rows and not self._selected:
            raise source.selection.nothing_taken()
        if source.selection.places:
            grid.understanding.append(source.selection.understanding(self._rows - self._selected))
        grid.warnings += self._instruments.warnings()
        for (name, meaning), cells in self._marks.unknown.items():
            grid.warnings.append(
                f"{grid.name}: {source.heading(name)!r} has {listed(list(cells))}, which is not known. "
                f"Such trades count as {meaning}. To leave them out, give --where."
            )
        if self._assumed:
            grid.warnings.append(
                f"{grid.name}: its trades are not in order of time, and no ids give the order of those "
                f"with one time stamp: {self._assumed}."
            )
        if self._unpriced:
            others = f", like {self._unpriced - 1} more" if self._unpriced > 1 else ""
            grid.warnings.append(
                f"{grid.name}, line {self._first_unpriced}: the row has no price and was skipped{others}."
            )
        if not self._taken:
            grid.warnings.append(f"{grid.name}: there is nothing under the header to record.")
        return self._rows - self._selected + self._instruments.unknown.total()


def _named(found: list[Identified], places: NDArray[np.intp]) -> tuple[list[str], NDArray[np.int32]]:
    """The distinct names in use, and each row's place among them."""
    names: dict[str, int] = {}
    renumbered = np.zeros(len(found), np.int32)
    for at in np.flatnonzero(np.bincount(places)).tolist():
        renumbered[at] = names.setdefault(found[at].name, len(names))
    return list(names), renumbered[places]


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
