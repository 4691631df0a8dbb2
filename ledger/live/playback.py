"""A session's stored ticks, played onto a tape up to a position."""

from collections.abc import Mapping, Sequence
from decimal import Decimal

from indexledger.domain.facts import LastTrade, Trade
from indexledger.domain.intraday import Session, nanoseconds, rate_name
from indexledger.domain.tape import Tape
from indexledger.domain.trades import MOST_ROWS, ROW_BITS, origin
from indexledger.domain.versions import Version
from indexledger.ledger.book import Book
from indexledger.ledger.live import stored
from indexledger.ledger.live.packing import unpack, unpack_prices
from indexledger.projections.ticks import CANCELLATIONS, RATES, TRADES
from indexledger.v1.events_pb2 import Event


class Playback:
    def __init__(self, book: Book, session: Session, corrected: Sequence[Version[Trade]]) -> None:
        self.session, self.corrected = session, corrected
        self.first = self.through = 0  # The positions of the first and last events played.
        self._book, self._tape, self.known_at = book, Tape(session), 0
        self._given = [version.fact for version in corrected if not version.withdrawn]
        self._cancelled: dict[int, list[int]] = {}  # Rows, by block.
        self._add_given()

    def advance(self, position: int) -> None:
        if position <= self.known_at:
            return
        new = stored.entries(self._book, self.session.span, self.known_at, position)
        for row in self._cancel(new):
            self._tape.clear(row)
            self._add_given(row)
            self._play(stored.entries(self._book, self._tape.span_of(row), 0, self.known_at), row)
        self._play(new)
        self.known_at = position
        if new:
            self.first, self.through = self.first or new[0].position, new[-1].position

    def prices_at(self, number: int) -> Mapping[str, Decimal]:
        return self._tape.prices_at(number)

    def traded(self) -> Mapping[str, Decimal]:
        """The last prices of the whole day so far."""
        return self._tape.prices_at(self._tape.auction)

    def last_trades(self) -> dict[str, LastTrade]:
        found: list[Trade] = []
        rows: dict[int, list[int]] = {}
        for name, place in self._tape.last_origins().items():
            if name.startswith(rate_name("")):
                continue
            if place < 0:
                found.append(self._given[place])
            else:
                rows.setdefault(place >> ROW_BITS, []).append(place % MOST_ROWS)
        for position in sorted(rows):
            trades = unpack(self._book.reader.event(position).ticks_recorded)
            found += [trades.trade(row) for row in rows[position]]
        given, day, calendar = {t.identity: t for t in self._given}, self.session.day, self.session.calendar
        return {
            t.instrument: LastTrade(day, calendar, t.instrument, t.price, t.time, t.trade_id)
            for t in sorted((given.get(t.identity, t) for t in found), key=lambda t: t.instrument)
        }

    def _add_given(self, row: int | None = None) -> None:
        self._tape.add_exact([(t.instrument, nanoseconds(t.time), t.price) for t in self._given], row)

    def _cancel(self, new: Sequence[stored.Entry]) -> list[int]:
        """Returns the tape's rows that hold a trade which is now cancelled."""
        rows = set()
        for event in stored.read(self._book, new, CANCELLATIONS):
            for trade in event.trades_cancelled.trades:
                self._cancelled.setdefault(trade.block, []).append(trade.row)
                if self._tape.holds(trade.instrument, trade.time, origin(trade.block, trade.row)):
                    rows.add(self._tape.row_of(trade.time))
        return sorted(rows)

    def _play(self, wanted: Sequence[stored.Entry], row: int | None = None) -> None:
        for event in stored.read(self._book, wanted, TRADES, RATES):
            if event.HasField("ticks_recorded"):
                self._play_block(event, row)
            else:
                quotes = event.rates_quoted.quotes
                self._tape.add_exact([(rate_name(q.currency), q.time, Decimal(q.value)) for q in quotes], row)

    def _play_block(self, event: Event, only_row: int | None) -> None:
        block, position = event.ticks_recorded, event.position
        names, instrument, time, price = unpack_prices(block)
        if position in self._cancelled:
            time[self._cancelled[position]] = 0
        corrected = [v for v in self.corrected if v.fact.instrument in names and str(v.fact.day) == event.day]
        kept: list[tuple[int, Trade]] = []
        if corrected:
            trades = unpack(block)
            for version in corrected:
                rows = trades.rows_of(version.fact)
                time[rows] = 0
                if not version.withdrawn:
                    same_time = trades.time[rows] // 1000 == nanoseconds(version.fact.time) // 1000
                    kept += [(row, version.fact) for row in rows[same_time].tolist()]
        # A trade with a corrected price keeps its turn among those stamped at the same time.
        start = 0
        for row, trade in [*sorted(kept, key=lambda pair: pair[0]), (len(time), None)]:
            if start < row:
                columns = instrument[start:row], time[start:row], price[start:row]
                self._tape.add(names, *columns, block.scale, origin(position, start), only_row)
            if trade:
                entry = (trade.instrument, int(trades.time[row]), trade.price)
                self._tape.add_exact([entry], only_row, origin(position, row))
            start = row + 1
