"""The events behind a close's inputs: for each, the version whose value was really used."""

from datetime import date
from decimal import Decimal

from indexledger.domain.actions.last_price import last_quote
from indexledger.domain.facts.definition import Definition
from indexledger.domain.facts.kinds import Fact, LastTrade, LateTrade, OutsideLevel, Price, Reference
from indexledger.domain.index.events import Phase, Step
from indexledger.domain.market.versions import Version
from indexledger.ledger.replay.history import market_of
from indexledger.ledger.view import LedgerView
from indexledger.projections.levels import closes
from indexledger.v1.indices_pb2 import Constituent


class Sources:
    def __init__(self, view: LedgerView, index: Definition, day: date, closed_at: int) -> None:
        """`closed_at` is the position of the close."""
        self.market = market_of(view, index.code, Step(day, Phase.CLOSE)).for_day(index.code, day)
        self._view, self._index, self._day, self._closed_at = view, index, day, closed_at

    def _used(self, equal: list[Version[Fact]]) -> int:
        """Of versions with the right value: the last before the close, or else the first after it."""
        positions = [v.position for v in equal if not v.withdrawn and v.correction not in self.market.hidden]
        return max((at for at in positions if at < self._closed_at), default=min(positions, default=0))

    def position_of(self, fact: Fact) -> int:
        return self._used([v for v in self.market.versions(type(fact), *fact.identity) if v.fact == fact])

    def _quote(self, name: str, day: date, price: Decimal, traded: bool = False) -> int:
        closes = () if traded else self.market.versions(Price, day, name)
        trades = self.market.versions(LastTrade, day, f"{name} {self._index.calendar}")
        return self._used([v for v in closes if v.fact.close == price]) or self._used(
            [v for v in trades if v.fact.price == price]
        )

    def _underlying(self, day: date) -> int:
        view, series = self._view, self._index.underlying
        if self._index.underlying_index:
            return closes(view.connection, view.position, series, day, day)[0].latest.position
        level = self.market.get(OutsideLevel, day, series)
        return self.position_of(level) if level else 0

    def trace(self, row: Constituent, composition: int) -> None:
        """Give a constituent its price's position. One that no quote is behind came with the composition."""
        name, price, day = row.instrument, Decimal(row.price), date.fromisoformat(row.price_date)
        if self._index.underlying:
            row.price_position = self._underlying(day)
            return
        row.price_position = self._quote(name, day, price, row.price_source == "last_trade")
        if row.price_position or row.price_source == "estimate":
            row.price_position = row.price_position or composition
            return
        # The price came late, was adjusted since, or came from before the index took the company in.
        late = self.market.latest(LateTrade, f"{name} {self._index.code}", self._day)
        if late and late.date == day and name not in self.market.closes(day):
            quote: tuple[date, Decimal] | None = day, late.price
            row.price_position = self.position_of(late)
        elif quote := last_quote(self.market, name, day):
            reference = self.market.latest(Reference, f"{name} reference_price", self._day)
            row.price_date = str(quote[0])
            row.price_position = self._quote(name, *quote) or (
                self.position_of(reference) if reference else 0
            )
        if row.price_source != "suspended" and (not quote or quote[1] != price):
            row.price_source = "adjusted_close"
        row.price_position = row.price_position or composition
