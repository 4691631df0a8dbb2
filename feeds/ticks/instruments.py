"""The instruments of a block of ticks, read against the record with their ISINs, venues and currencies."""

from collections import Counter
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from indexledger.domain.facts.validity import id_problem
from indexledger.feeds import record as on_record
from indexledger.feeds.cells import units
from indexledger.feeds.cells.numbers import is_null
from indexledger.feeds.record import Identified, Record, instrument_id
from indexledger.feeds.tables.grids import composed, trimmed
from indexledger.feeds.tables.headings import listed
from indexledger.feeds.ticks.blocks import Block, Distinct
from indexledger.feeds.ticks.sources import TickSource
from indexledger.feeds.vendors import bloomberg, mifid

Mask = NDArray[np.bool_]
MOST_NAMES = 100_000  # Kept for a warning.


def _combinations(*columns: Distinct) -> tuple[list[tuple[str, ...]], NDArray[np.intp]]:
    """The distinct rows of some columns, and each row's place among them."""
    cells = [list(map(trimmed, column.cells.to_pylist())) for column in columns]
    if len(columns) == 1:
        return [(cell,) for cell in cells[0]], columns[0].places.astype(np.intp)
    key = np.zeros(len(columns[0].places), np.int64)
    for column in columns:
        key = key * len(column.cells) + column.places
    _, firsts, places = np.unique(key, return_index=True, return_inverse=True)
    rows = [
        tuple(own[column.places[row]] for own, column in zip(cells, columns, strict=True)) for row in firsts
    ]
    return rows, places


class TickInstruments:
    def __init__(self, source: TickSource, record: Record | None) -> None:
        self._source, self._record, self._only = source, record, source.instrument
        self._skips = source.options.skip_unknown
        self._is_mifid = source.layout is mifid.POST_TRADE
        self._doubts: dict[str, None] = {}
        self._unchecked: dict[str, None] = {}
        self._venues: dict[str, None] = {}  # Those that are no MIC.
        self._elsewhere: Identified | None = None
        self.unknown: Counter[str] = Counter()

    def _identified(self, cells: dict[str, str]) -> Identified:
        name = instrument_id(composed(cells["instrument"])) or self._only
        if self._only and name != self._only:
            return Identified(
                name,
                problem=f"the file says instrument {name!r}, not {self._only!r}. Leave out --instrument.",
            )
        found, venue = Identified(name), cells.get("market", "")
        if self._record:
            if not (self._is_mifid or is_null(venue) or on_record.is_mic(venue)):
                self._venues[venue if len(self._venues) < 20 else "others"], venue = None, ""
            found = on_record.identified(
                self._record, bloomberg.id_on_record(self._record, name), cells.get("isin", ""), venue
            )
        if found.problem:
            return found._replace(
                problem=f"{found.problem} {on_record.isin_advice(self._source.heading('isin'))}"
            )
        return found._replace(problem=id_problem("instrument", found.name) or "")

    def read(self, block: Block, priced: Mask) -> tuple[list[Identified], NDArray[np.intp], Mask]:
        """What the rows are about, each row's place in that, and the rows to keep.

        The venue matters only for the trades that are `priced`: any other may be reported anywhere.
        """
        columns = {
            name: block.columns[name] for name in ("instrument", "isin", "market") if name in block.columns
        }
        columns.setdefault("instrument", pa.repeat(self._only, len(block)))
        rows, places = _combinations(*map(Distinct.of, columns.values()))
        found = [self._identified(dict(zip(columns, row, strict=True))) for row in rows]
        kept = np.ones(len(block), np.bool_)
        if any(each.unknown for each in found):
            anywhere = np.array([bool(each.listing) for each in found])[places] & ~priced
            unknown = np.array([bool(each.unknown) for each in found])[places] & ~anywhere
            counts = np.bincount(places[unknown], minlength=len(found))
            for at in np.flatnonzero(counts).tolist():
                if problem := self._note_unknown(found[at], int(counts[at])):
                    block.refuse(unknown & (places == at), problem, most=1)
            kept = ~unknown if self._skips else kept
        for at, each in enumerate(found):
            if each.problem and not (self._skips and each.unknown and not each.listing):
                block.refuse_places(np.where(kept, places, -1), at, each.problem)
            elif each.doubt and len(self._doubts) < MOST_NAMES:
                self._doubts[each.doubt] = None
        return found, places, kept

    def _note_unknown(self, found: Identified, count: int) -> str:
        """Returns the problem, if it is one here. The ledger itself refuses an unknown instrument."""
        if self._skips:
            self.unknown[found.unknown if len(self.unknown) < MOST_NAMES else "others"] += count
        elif found.listing and self._is_mifid:
            heading = self._source.heading("market")
            return (
                f"this is a trade of {found.unknown}, whose market on record is {found.listing.market}. "
                f"To leave such rows out, give --skip-unknown. To count them, give --ignore {heading!r}."
            )
        elif found.listing:
            self._elsewhere = self._elsewhere or found
        return ""

    def check_currency(
        self, block: Block, found: list[Identified], places: NDArray[np.intp], stated: Distinct, remedy: str
    ) -> None:
        """`stated` gives the currency that the file names for each row."""
        cells = list(map(trimmed, stated.cells.to_pylist()))
        keys = places * len(cells) + stated.places
        for key in np.unique(keys).tolist():
            listing, currency = found[key // len(cells)].listing, cells[key % len(cells)]
            if is_null(currency):
                continue
            if listing and self._record:  # A block's times are not read yet, so any that it has had will do.
                versions = on_record.history(self._record, listing)
                listing = next((v for v in versions if units.fits(currency, v.currency)), versions[-1])
            if listing and (problem := on_record.currency_problem(currency, listing)):
                advice = f"Give prices in {listing.currency}. If only the label is wrong, {remedy}."
                block.refuse_places(keys, key, f"price {problem} {advice}")
            elif listing and units.fits(currency, listing.currency) is None and len(self._unchecked) < 20:
                self._unchecked[currency] = None

    def warnings(self) -> Iterator[str]:
        name = self._source.grid.name
        if self.unknown:
            yield on_record.unknown_warning(name, self.unknown)
        if self._doubts:
            yield on_record.doubt_warning(name, list(self._doubts))
        if self._elsewhere:
            yield on_record.market_warning(name, self._source.heading("market"), self._elsewhere)
        if self._venues:
            yield (
                f"{name}: {self._source.heading('market')!r} has {listed(list(self._venues))}, which is "
                "no MIC that we know. Such trades count. To leave them out, give --where."
            )
        if self._unchecked:
            yield on_record.currency_warning(name, list(self._unchecked))
