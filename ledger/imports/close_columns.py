"""Compares closes that came in columns with the record, a day at a time.

A day on which every close is plainly new or plainly known stays in columns. Any other day is handed back
as entries, for `changes` to compare one by one.
"""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from heapq import merge
from itertools import chain, groupby
from typing import NamedTuple

from indexledger.domain.facts.filings import CloseColumns, DayOfCloses, Entry, Filing
from indexledger.domain.facts.kinds import Price
from indexledger.domain.market.market import Market

Figures = tuple[str, str, str]  # Close, volume and turnover.


class Filed(NamedTuple):
    """One file's closes of one day."""

    filing: int  # Its place among the files of the import.
    closes: DayOfCloses


class NewCloses:
    """The closes that an import records from columns. They are read from their files again when needed."""

    def __init__(self, filings: Sequence[Filing] = ()) -> None:
        self._columns = {at: f.entries for at, f in enumerate(filings) if isinstance(f.entries, CloseColumns)}
        self._new: dict[tuple[date, int], bytes | None] = {}  # By day and file: which rows, or None for all.
        self.count = self.known = 0
        self.firsts: dict[str, tuple[int, Entry]] = {}  # Each instrument's earliest, with its file.
        self.first_of_file: dict[int, Entry] = {}

    def take(
        self, market: Market, filings: Sequence[Filing], are_usual: Callable[[date, list[str]], bool]
    ) -> list[Filing]:
        """Returns the filings with the entries that are left."""
        if not self._columns:
            return list(filings)
        others = (f for at, f in enumerate(filings) if at not in self._columns and f.holds(Price))
        shared = {day for filing in others for day in filing.days}
        left: dict[int, list[Entry]] = {at: [] for at in self._columns}
        for day, parts in self._by_day():
            names = list(chain.from_iterable(part.closes.instruments for part in parts))
            is_usual = day not in shared and (len(parts) == 1 or len(set(names)) == len(names))
            if not (is_usual and are_usual(day, names) and self._compare(_on_record(market, day), parts)):
                for at, closes in parts:
                    left[at] += closes.entries()
        return [
            replace(filing, entries=tuple(sorted(left[at], key=lambda e: e.line))) if at in left else filing
            for at, filing in enumerate(filings)
        ]

    def _compare(self, recorded: Mapping[str, Figures | None], parts: Sequence[Filed]) -> bool:
        if recorded and not all(_agree(recorded, part.closes) for part in parts):
            return False
        for at, closes in parts:
            is_new = bytes(name not in recorded for name in closes.instruments) if recorded else None
            new = closes.only(is_new)
            self.count += len(new.instruments)
            self.known += len(closes.instruments) - len(new.instruments)
            if new.instruments:
                self._new[new.day, at] = is_new
                self.first_of_file.setdefault(at, next(new.entries()))
            if unseen := set(new.instruments).difference(self.firsts):
                firsts = new.only([name in unseen for name in new.instruments]).entries()
                self.firsts |= {entry.fact.key: (at, entry) for entry in firsts}
        return True

    def _by_day(self) -> Iterator[tuple[date, list[Filed]]]:
        def of_file(at: int) -> Iterator[Filed]:
            return (Filed(at, closes) for closes in self._columns[at].by_day())

        merged = merge(*map(of_file, self._columns), key=lambda part: part.closes.day)
        return ((day, list(parts)) for day, parts in groupby(merged, key=lambda part: part.closes.day))

    def by_day(self) -> Iterator[tuple[date, list[Filed]]]:
        for day, parts in self._by_day() if self.count else ():
            if new := [Filed(at, c.only(self._new[day, at])) for at, c in parts if (day, at) in self._new]:
                yield day, new

    def entries(
        self, chosen: Callable[[DayOfCloses], Collection[bool] | None]
    ) -> Iterator[tuple[int, Entry]]:
        """With their files, by day."""
        for _, parts in self.by_day():
            for at, closes in parts:
                yield from ((at, entry) for entry in closes.only(chosen(closes)).entries())


def _on_record(market: Market, day: date) -> dict[str, Figures | None]:
    """None for a close that was withdrawn."""
    found: dict[str, Figures | None] = {}
    for block in market.price_blocks(day):
        figures = zip(block.closes, block.volumes, block.turnovers, strict=True)
        found |= (
            dict.fromkeys(block.instruments)
            if block.withdrawn
            else zip(block.instruments, figures, strict=True)
        )
    return found


def _agree(recorded: Mapping[str, Figures | None], closes: DayOfCloses) -> bool:
    """What a file leaves out stays as it is on record."""
    figures = zip(closes.closes, closes.volumes, closes.turnovers, strict=True)
    return all(
        (old := recorded.get(name, new)) == new
        or (old and all(ours in ("", theirs) for ours, theirs in zip(new, old, strict=True)))
        for name, new in zip(closes.instruments, figures, strict=True)
    )
