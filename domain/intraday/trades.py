"""Trades as the ledger holds them: in columns, each id split into a prefix and a number."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from indexledger.domain.arithmetic import plain
from indexledger.domain.facts.kinds import Trade
from indexledger.domain.intraday.revisions import Terms
from indexledger.domain.intraday.ticks import NO_ID, Condition, Ticks
from indexledger.domain.timestamps import moment_of, nanoseconds

Column = NDArray[np.int64]
Mask = NDArray[np.bool_]
ROW_BITS = 16
MOST_ROWS = 1 << ROW_BITS
MOST_DIGITS = 18
ALL_ROWS = slice(None)


def origin(position: int, row: int) -> int:
    """A stored trade's place, as one number that rises in the order of recording."""
    return position << ROW_BITS | row


def split_id(text: str) -> tuple[str, int]:
    """Leading zeros stay in the prefix, so that joining the two gives the same text."""
    digits = text[len(text.rstrip("0123456789")) :][-MOST_DIGITS:]
    if not digits:
        return text, NO_ID
    number = int(digits)
    return text[: -len(str(number))], number


def unscaled(price: int, scale: int) -> Decimal:
    return Decimal(f"{price}E-{scale}")


def revised(trade: Trade, terms: Terms) -> Trade:
    time, condition = moment_of(terms.time), terms.condition.label
    return Trade(time, trade.instrument, terms.price, terms.size, trade.trade_id, condition)


@dataclass(frozen=True)
class Trades:
    """As `Ticks`, but with every id as `prefixes[prefix]` followed by `number`, unless that is NO_ID."""

    names: Sequence[str]
    instrument: Column
    time: Column
    price: Column
    scale: int
    size: Column
    prefixes: Sequence[str]
    prefix: Column
    number: Column
    condition: Column | None = None  # None where the source does not say: all count as regular.

    @classmethod
    def of(cls, ticks: Ticks) -> "Trades":
        prefixes, prefix, number = {"": 0}, np.zeros(len(ticks), np.int64), ticks.trade_id
        if ticks.trade_text is not None:
            parts = [split_id(text) for text in ticks.trade_text]
            prefix = np.array([prefixes.setdefault(text, len(prefixes)) for text, _ in parts], np.int64)
            number = np.array([number for _, number in parts], np.int64)
        elif len(number) and number.max() >= 10**MOST_DIGITS:
            texts = ["" if value == NO_ID else str(value) for value in number.tolist()]
            return cls.of(replace(ticks, trade_text=texts))
        columns = (ticks.instrument.astype(np.int64), ticks.time, ticks.price)
        ids = (list(prefixes), prefix, number)
        return cls(ticks.names, *columns, ticks.scale, ticks.size, *ids, ticks.condition)

    def __len__(self) -> int:
        return len(self.time)

    @cached_property
    def span(self) -> tuple[int, int]:
        """The first and last of their times."""
        return int(self.time.min()), int(self.time.max())

    def take(self, rows: Column | Mask | slice) -> "Trades":
        if rows is ALL_ROWS:
            return self
        columns = (self.instrument[rows], self.time[rows], self.price[rows])
        ids = (self.prefix[rows], self.number[rows])
        condition = None if self.condition is None else self.condition[rows]
        return Trades(self.names, *columns, self.scale, self.size[rows], self.prefixes, *ids, condition)

    @property
    def has_id(self) -> Mask:
        named: Mask = np.array([bool(text) for text in self.prefixes])[self.prefix] | (self.number != NO_ID)
        return named

    def id_at(self, row: int) -> str:
        number = self.number[row]
        return self.prefixes[int(self.prefix[row])] + ("" if number == NO_ID else str(number))

    def price_at(self, row: int) -> Decimal:
        return Decimal(plain(unscaled(int(self.price[row]), self.scale)))

    def terms(self, row: int) -> Terms:
        condition = Condition(0 if self.condition is None else int(self.condition[row]))
        return Terms(int(self.time[row]), self.price_at(row), int(self.size[row]), condition)

    def trade(self, row: int) -> Trade:
        name, (time, price, size, condition) = self.names[int(self.instrument[row])], self.terms(row)
        return Trade(moment_of(time), name, price, size, self.id_at(row), condition.label)

    def rows_of(self, trade: Trade) -> Column:
        """The rows with a trade's identity: its instrument, and its id or else its microsecond."""
        prefix, number = split_id(trade.trade_id)
        if trade.instrument not in self.names or prefix not in self.prefixes:
            return np.empty(0, np.int64)
        same = (self.number == number) & (self.instrument == self.names.index(trade.instrument))
        same &= self.prefix == self.prefixes.index(prefix)
        if not trade.trade_id:
            same &= self.time // 1000 == nanoseconds(trade.time) // 1000
        return np.flatnonzero(same)

    def same_content(self, rows: Column, other: "Trades", its_rows: Column) -> Mask:
        ours: Any = self.price[rows]
        theirs: Any = other.price[its_rows]
        if self.scale != other.scale:  # Python's integers cannot overflow.
            ours, theirs = ours.astype(object) * 10**other.scale, theirs.astype(object) * 10**self.scale
        same: Mask = (self.time[rows] == other.time[its_rows]) & (self.size[rows] == other.size[its_rows])
        same &= np.asarray(ours == theirs, bool)
        if self.condition is not None:
            same &= self.condition[rows] == (0 if other.condition is None else other.condition[its_rows])
        return same


def first_equal(*columns: Column) -> Column:
    """For each row, the first row that has the same values in all the columns."""
    order = np.lexsort(columns)
    starts = np.zeros(len(order), bool)
    starts[:1] = True
    for column in columns:
        ordered = column[order]
        starts[1:] |= ordered[1:] != ordered[:-1]
    first = np.empty(len(order), np.int64)
    first[order] = order[starts][np.cumsum(starts) - 1]
    return first


def places_in(known: Sequence[str], texts: Sequence[str]) -> Column:
    """Each text's place among the known ones, or -1."""
    places = {text: place for place, text in enumerate(known)}
    return np.array([places.get(text, -1) for text in texts], np.int64)
