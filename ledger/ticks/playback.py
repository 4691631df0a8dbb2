"""Reads a session's stored ticks up to a position, to give the last prices at any of its rounds."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal

import numpy as np

from indexledger.domain.arithmetic import CONTEXT
from indexledger.domain.checks.trades import SetAside
from indexledger.domain.facts.kinds import LastTrade, Trade
from indexledger.domain.intraday.last_prices import LastPrices, PriceColumns, Revised
from indexledger.domain.intraday.revisions import ALWAYS, Revision, amended_terms, periods
from indexledger.domain.intraday.rounds import rate_name
from indexledger.domain.intraday.screening import Ranges, Screen, TradeLists, without_set_aside
from indexledger.domain.intraday.session import Session
from indexledger.domain.intraday.ticks import Condition
from indexledger.domain.intraday.trades import MOST_ROWS, ROW_BITS, Trades, origin, revised
from indexledger.domain.market.versions import Version
from indexledger.domain.timestamps import moment_of, nanoseconds
from indexledger.ledger.ticks import stored
from indexledger.ledger.ticks.packing import unpack, unpack_prices
from indexledger.ledger.ticks.revisions import read_revision
from indexledger.ledger.ticks.small_blocks import SmallBlocks
from indexledger.ledger.view import LedgerView
from indexledger.projections.ticks import CANCELLATIONS, RATES, TRADES
from indexledger.v1.events_pb2 import Event

RATE_SCALE = 10
Sink = LastPrices | TradeLists


class Playback:
    def __init__(
        self,
        view: LedgerView,
        session: Session,
        corrected: Sequence[Version[Trade]],
        screen: Screen | None = None,
    ) -> None:
        self.session, self.corrected, self._screen = session, corrected, screen
        self.first = self.through = 0  # The positions of the first and last events played.
        self.revision = 0  # It rises whenever other trades may count.
        self.last_prices = LastPrices(session)  # With the trades that are set aside.
        self._view, self.known_at = view, 0
        self._given = [version.fact for version in corrected if not version.withdrawn]
        self._revisions: dict[int, dict[int, list[Revision]]] = {}  # By block and row.
        self._ranges, self._lists = Ranges(), TradeLists(session, ())
        self._doubtful: frozenset[str] | None = None
        self._counts: dict[int, Counter[str]] = {}
        self._add_given(self.last_prices)
        for trade in self._given:
            self._ranges.add_exact(trade.instrument, trade.price)

    def screen_with(self, screen: Screen | None) -> None:
        if screen is not self._screen:
            self._screen, self._doubtful = screen, None
            self.revision += 1

    def rewind(self, position: int) -> bool:
        self.known_at, self._counts = min(self.known_at, position), {}
        return self.through <= position

    def advance(self, position: int) -> None:
        if position <= self.known_at:
            return
        new, table = stored.entries(self._view, self.session.span, self.known_at, position), self.last_prices
        for row in self._revise(new):
            table.clear(row)
            self._add_given(table, row)
            self._play(stored.entries(self._view, table.span_of(row), 0, self.known_at), table, row)
        self._play(new, table)
        if self._lists.names:
            self._play(new, self._lists)
        self.known_at = position
        if new:
            self.first, self.through = self.first or new[0].position, new[-1].position
            self._doubtful, self._counts = None, {}
            self.revision += 1

    def doubtful(self) -> frozenset[str]:
        """The companies whose trades lie so far apart that some may be set aside."""
        if self._doubtful is None:
            doubtful = self._ranges.wide(self._screen) if self._screen else frozenset()
            if not doubtful <= self._lists.names:
                lists = TradeLists(self.session, doubtful)
                self._add_given(lists)
                self._play(stored.entries(self._view, self.session.span, 0, self.known_at), lists)
                self._lists = lists
            self._doubtful = doubtful
        return self._doubtful

    def _to_screen(self, row: int) -> Iterator[tuple[str, Screen, list[Revised]]]:
        revised = self.last_prices.revised(row)
        for name in sorted(self.doubtful()):
            assert self._screen
            yield name, self._screen, [version for version in revised if version.name == name]

    def prices_at(self, number: int) -> Mapping[str, Decimal]:
        prices = self.last_prices.prices_at(number)
        if not self.doubtful():
            return prices
        time = self.last_prices.span_of(number)[1]
        screened = {
            name: self._lists.price_at(name, time, by, some) for name, by, some in self._to_screen(number)
        }
        return without_set_aside(prices, screened)

    def origins_at(self, number: int) -> dict[str, int]:
        """Where each of `prices_at` came from."""
        time = self.last_prices.span_of(number)[1]
        screened = {
            name: self._lists.origin_at(name, time, by, some) for name, by, some in self._to_screen(number)
        }
        return without_set_aside(self.last_prices.origins_at(number), screened)

    def trade_at(self, place: int, number: int) -> tuple[Trade, int]:
        """The trade from an origin as it stood at a round, and the position of the event that gives it."""
        trade = self._given[place] if place < 0 else self._block(place >> ROW_BITS).trade(place % MOST_ROWS)
        for version in self.corrected:
            if version.fact.identity == trade.identity:
                return version.fact, version.position
        for amended in self.last_prices.revised(number):
            if amended.origin == place:
                trade = replace(trade, time=moment_of(amended.time), price=amended.price)
        return trade, place >> ROW_BITS

    def screened_origins(self) -> dict[str, int | None]:
        """Where the last accepted trade of each doubtful company came from."""
        return {each[0]: self._lists.last_origin(*each) for each in self._to_screen(self.last_prices.auction)}

    def _last_origins(self) -> dict[str, int]:
        return without_set_aside(self.last_prices.last_origins(), self.screened_origins())

    def set_aside(self) -> list[SetAside]:
        """The trades that do not count, of the whole day so far."""
        auction = self.last_prices.auction
        return [trades for each in self._to_screen(auction) for trades in self._lists.set_aside(*each)]

    def count(self, names: Collection[str], row: int) -> int:
        """How many trades of these companies were recorded for a round's 15 seconds."""
        if row not in self._counts:
            first, last = span = self.last_prices.span_of(row)
            counts = self._counts[row] = Counter()
            for event in stored.read(self._view, stored.entries(self._view, span, 0, self.known_at), TRADES):
                batch = unpack_prices(event.ticks_recorded, 0)
                within = batch.instrument[(batch.time >= first) & (batch.time <= last)]
                counts.update(dict(zip(batch.names, np.bincount(within).tolist(), strict=False)))
        return sum(self._counts[row][name] for name in names)

    def traded(self) -> Mapping[str, Decimal]:
        """The last prices of the whole day so far."""
        return self.prices_at(self.last_prices.auction)

    def last_recorded_after(self, position: int) -> set[str]:
        """The names whose last trade was stored after a position."""
        return {name for name, place in self._last_origins().items() if place >> ROW_BITS > position}

    def last_trades(self) -> dict[str, LastTrade]:
        found: list[Trade] = []
        rows: dict[int, list[int]] = {}
        for name, place in self._last_origins().items():
            if name.startswith(rate_name("")):
                continue
            if place < 0:
                found.append(self._given[place])
            else:
                rows.setdefault(place >> ROW_BITS, []).append(place % MOST_ROWS)
        for position in sorted(rows):
            trades, revisions = self._block(position), self._revisions.get(position, {})
            for row in rows[position]:
                terms = amended_terms(revisions.get(row, ()))
                found.append(revised(trades.trade(row), terms) if terms else trades.trade(row))
        given, day, calendar = {t.identity: t for t in self._given}, self.session.day, self.session.calendar
        return {
            t.instrument: LastTrade(day, calendar, t.instrument, t.price, t.time, t.trade_id)
            for t in sorted((given.get(t.identity, t) for t in found), key=lambda t: t.instrument)
        }

    def _block(self, position: int) -> Trades:
        return unpack(self._view.reader.event(position).ticks_recorded)

    def _add_given(self, sink: Sink, row: int | None = None) -> None:
        entries = [
            (t.instrument, nanoseconds(t.time), t.price, Condition.named(t.condition)) for t in self._given
        ]
        sink.add_exact(entries, row)

    def _revise(self, new: Sequence[stored.Entry]) -> list[int]:
        """Returns the rows of the last prices that hold a trade which is now cancelled or amended."""
        rows, touched = set(), dict[int, set[int]]()
        for event in stored.read(self._view, new, CANCELLATIONS):
            for trade in event.trades_cancelled.trades:
                revisions = self._revisions.setdefault(trade.block, {}).setdefault(trade.row, [])
                revisions.append(read_revision(trade))
                if terms := revisions[-1].terms:
                    self._ranges.add_exact(trade.instrument, terms.price)
                if trade.instrument in self._lists.names:
                    self._lists = TradeLists(self.session, ())
                if revisions != [Revision(ALWAYS)]:
                    touched.setdefault(trade.block, set()).add(trade.row)
                if self.last_prices.holds(trade.instrument, trade.time, origin(trade.block, trade.row)):
                    rows.add(self.last_prices.row_of(trade.time))
        corrected = {version.fact.identity for version in self.corrected}
        for position, its_rows in touched.items():
            trades = self._block(position)
            for row in its_rows:
                if (first := trades.trade(row)).identity not in corrected:
                    versions = periods(trades.terms(row), self._revisions[position][row])
                    self.last_prices.revise(first.instrument, origin(position, row), versions)
        return sorted(rows)

    def _play(self, wanted: Sequence[stored.Entry], sink: Sink, row: int | None = None) -> None:
        small = SmallBlocks()
        for event in stored.read(self._view, wanted, TRADES, RATES):
            if not event.HasField("ticks_recorded"):
                sink.add(_rates(event), row)  # No trade competes with a rate, so it need not wait.
                continue
            untouched = not self.corrected and event.position not in self._revisions
            if not (untouched and small.add(event)):
                self._play_together(small, sink, row)
                small = SmallBlocks()
                if not (untouched and small.add(event)):
                    self._play_block(event, sink, row)
        self._play_together(small, sink, row)

    def _note_range(self, batch: PriceColumns, sink: Sink, only_row: int | None) -> None:
        if sink is self.last_prices and only_row is None:
            self._ranges.add(batch.names, *batch.range())

    def _play_together(self, blocks: SmallBlocks, sink: Sink, only_row: int | None) -> None:
        if batch := blocks.decoded():
            self._note_range(batch, sink, only_row)
            sink.add(batch, only_row)

    def _play_block(self, event: Event, sink: Sink, only_row: int | None) -> None:
        batch = unpack_prices(event.ticks_recorded, origin(event.position, 0))
        self._note_range(batch, sink, only_row)
        if revisions := self._revisions.get(event.position):
            batch.time[list(revisions)] = 0
            batch = batch._replace(in_order=False)
        if self.corrected:
            self._play_corrected(event, batch, sink, only_row)
        else:
            sink.add(batch, only_row)

    def _play_corrected(self, event: Event, batch: PriceColumns, sink: Sink, only_row: int | None) -> None:
        trades, kept = unpack(event.ticks_recorded), list[tuple[int, Decimal, Condition]]()
        for version in self.corrected:
            if str(version.fact.day) == event.day and len(rows := trades.rows_of(version.fact)):
                batch.time[rows] = 0
                batch = batch._replace(in_order=False)
                same_time = trades.time[rows] // 1000 == nanoseconds(version.fact.time) // 1000
                if not version.withdrawn:
                    condition = Condition.named(version.fact.condition)
                    kept += [(row, version.fact.price, condition) for row in rows[same_time].tolist()]
        # A trade with a corrected price keeps its turn among those stamped at the same time.
        for row, price, condition in sorted(kept):
            before = batch.time.copy()
            before[row:], batch.time[:row] = 0, 0
            sink.add(batch._replace(time=before), only_row)
            entry = (batch.names[batch.instrument[row]], int(trades.time[row]), price, condition)
            sink.add_exact([entry], only_row, batch.first_origin + row)
        sink.add(batch, only_row)


def _rates(event: Event) -> PriceColumns:
    quotes = event.rates_quoted.quotes
    names, time = [rate_name(quote.currency) for quote in quotes], np.array([quote.time for quote in quotes])
    values = np.array([int(Decimal(quote.value).scaleb(RATE_SCALE, CONTEXT)) for quote in quotes], np.int64)
    return PriceColumns(
        names, np.arange(len(names)), time, values.take, RATE_SCALE, origin(event.position, 0)
    )
