"""Applies the check `trade` to a session, looking at single trades only where a company's range is wide."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from indexledger.domain.arithmetic import exactly
from indexledger.domain.checks.expected import expected_price
from indexledger.domain.checks.trades import SetAside, agrees, screen
from indexledger.domain.intraday.last_prices import EXACT, PriceColumns, Revised
from indexledger.domain.intraday.session import Session
from indexledger.domain.intraday.ticks import Condition
from indexledger.domain.intraday.trades import unscaled
from indexledger.domain.market.market import Market
from indexledger.domain.timestamps import moment_of, nanoseconds

_TRADE = np.dtype(
    [
        *(("time", np.int64), ("origin", np.int64), ("price", np.int64), ("scale", np.int8)),
        *(("value", np.float64), ("closing", np.bool_), ("trusted", np.bool_)),
    ]
)


class Screen:
    """What a session's trades are held to: a limit, the adjusted closes, and the confirmed prices."""

    def __init__(
        self, market: Market, day: date, limit: Decimal, confirmed: Sequence[tuple[str, Decimal]] = ()
    ) -> None:
        self.limit, self.confirmed = float(limit), confirmed
        self._market, self._day = market, day
        self._expected: dict[str, Decimal | None] = {}

    def expected(self, name: str) -> Decimal | None:
        if name not in self._expected:
            with exactly():
                found = expected_price(self._market, name, self._day)
            self._expected[name] = found.adjusted if found else None
        return self._expected[name]


class Ranges:
    """Each company's lowest and highest price, or wider. Within a narrow one, no trade can be set aside."""

    def __init__(self) -> None:
        self._places: dict[str, int] = {}
        self._recent: tuple[Sequence[str], NDArray[np.intp]] = ((), np.empty(0, np.intp))
        self._low, self._high = np.empty(0), np.empty(0)
        self._expected: tuple[Screen | None, NDArray[np.float64]] = (None, np.empty(0))

    def add(self, names: Sequence[str], low: NDArray[np.float64], high: NDArray[np.float64]) -> None:
        if names != self._recent[0]:
            places = [self._places.setdefault(name, len(self._places)) for name in names]
            self._recent = (names, np.array(places, np.intp))
            more = len(self._places) - len(self._low)
            self._low = np.append(self._low, np.full(more, np.inf))
            self._high = np.append(self._high, np.zeros(more))
        np.minimum.at(self._low, self._recent[1], low)
        np.maximum.at(self._high, self._recent[1], high)

    def add_exact(self, name: str, price: Decimal) -> None:
        self.add([name], np.array([float(price)]), np.array([float(price)]))

    def wide(self, by: Screen) -> frozenset[str]:
        if self._expected[0] is not by or len(self._expected[1]) != len(self._places):
            self._expected = by, np.array([float(by.expected(name) or "nan") for name in self._places])
        expected = self._expected[1]
        is_wide = np.fmax(self._high, expected) > np.fmin(self._low, expected) * (1 + by.limit)
        return frozenset(np.array(list(self._places), object)[is_wide]) if is_wide.any() else frozenset()


class _Result(NamedTuple):
    accepted: NDArray[Any]
    times: NDArray[np.int64]  # Of those.
    set_aside: NDArray[Any]
    tail: NDArray[Any]  # The trades after the last accepted one: those to come may still bear them out.

    def at(self, time: int) -> Any:
        """The last accepted trade, or None."""
        count = int(self.times.searchsorted(time, "right"))
        return self.accepted[count - 1] if count else None


_NO_TRADES = np.zeros(0, _TRADE)
_NOTHING = _Result(_NO_TRADES, np.zeros(0, np.int64), _NO_TRADES, _NO_TRADES)


def _joined(parts: Sequence[NDArray[Any]]) -> NDArray[Any]:
    """As bytes, which numpy copies several times as fast as records."""
    joined: NDArray[Any] = np.concatenate([part.view(np.uint8) for part in (_NO_TRADES, *parts)]).view(_TRADE)
    return joined


def _in_order(trades: NDArray[Any]) -> NDArray[Any]:
    later, next_one = np.diff(trades["time"]), np.diff(trades["origin"])
    if ((later > 0) | ((later == 0) & (next_one > 0))).all():
        return trades
    return trades[np.lexsort((trades["origin"], trades["time"]))]


def _place(trade: Any) -> tuple[int, int]:
    return int(trade["time"]), int(trade["origin"])


def _go_on(
    known: _Result, new: NDArray[Any], expected: float, limit: float, confirmed: Sequence[float]
) -> _Result:
    """`new` all come after the last accepted trade, whose price is all that the check remembers."""
    trades = _in_order(_joined([known.tail, new]))
    last = float(known.accepted["value"][-1]) if len(known.accepted) else expected
    found = screen(trades["value"], last, limit, trades["trusted"], confirmed)
    rows = np.flatnonzero(found.accepted)
    accepted = trades if len(rows) == len(trades) else trades[rows]
    settled = known.set_aside[~np.isin(known.set_aside["origin"], known.tail["origin"])]
    return _Result(
        _joined([known.accepted, accepted]),
        np.concatenate([known.times, accepted["time"]]),
        _joined([settled, trades[found.set_aside]]),
        trades[rows[-1] + 1 :] if len(rows) else trades,
    )


class TradeLists:
    """Every trade of some companies that can set a price. It takes batches as `LastPrices` does."""

    def __init__(self, session: Session, names: Collection[str]) -> None:
        self.names = frozenset(names)
        self._span, self._closes = session.span, nanoseconds(session.closes)
        self._parts: dict[str, list[NDArray[Any]]] = {name: [] for name in names}
        self._places = {name: place for place, name in enumerate(names)}
        self._waiting: list[tuple[NDArray[np.int32], NDArray[Any]]] = []
        self._exact: list[Decimal] = []
        self._results: dict[str, tuple[object, int, _Result]] = {}  # What by, and of how many parts.

    def add(self, batch: PriceColumns, only_row: int | None = None) -> None:
        counts = (batch.time >= self._span[0]) & (batch.time <= self._span[1])
        if batch.condition is not None:
            counts &= batch.condition <= Condition.AUCTION
        counts &= np.array([name in self.names for name in batch.names])[batch.instrument]
        if not len(rows := np.flatnonzero(counts)):
            return
        trades, places = np.zeros(len(rows), _TRADE), batch.instrument[rows]
        trades["time"], trades["origin"] = batch.time[rows], batch.origins_of(rows)
        trades["price"], trades["scale"] = batch.prices(rows), batch.scale
        trades["value"] = trades["price"] / 10.0**batch.scale
        if batch.condition is not None:
            trades["closing"] = (batch.condition[rows] == Condition.AUCTION) & (
                trades["time"] >= self._closes
            )
        companies = np.array([self._places.get(name, 0) for name in batch.names], np.int32)
        self._waiting.append((companies[places], trades))

    def _settle(self) -> None:
        """Batches are shared out among the companies together, which costs about as much as one of them."""
        if self._waiting:
            companies = np.concatenate([companies for companies, _ in self._waiting])
            trades, self._waiting = _joined([trades for _, trades in self._waiting]), []
            whole = trades.view(np.uint8).reshape(len(trades), -1)
            for name, place in self._places.items():
                if len(rows := np.flatnonzero(companies == place)):
                    self._parts[name].append(whole.take(rows, axis=0).ravel().view(_TRADE))

    def add_exact(
        self,
        entries: Sequence[tuple[str, int, Decimal, Condition]],
        only_row: int | None = None,
        first_origin: int = 0,
    ) -> None:
        """Trades as a correction gives them."""
        for origin, (name, time, price, condition) in enumerate(entries, first_origin or -len(entries)):
            if (
                name in self.names
                and condition <= Condition.AUCTION
                and self._span[0] <= time <= self._span[1]
            ):
                closing = condition is Condition.AUCTION and time >= self._closes
                self._parts[name].append(self._one(time, origin, price, closing, trusted=True))

    def _one(
        self, time: int, origin: int, price: Decimal, closing: bool, trusted: bool = False
    ) -> NDArray[Any]:
        self._exact.append(price)
        return np.array([(time, origin, len(self._exact) - 1, EXACT, float(price), closing, trusted)], _TRADE)

    def _price(self, trade: Any) -> Decimal:
        price, scale = int(trade["price"]), int(trade["scale"])
        return self._exact[price] if scale == EXACT else unscaled(price, scale)

    def _screened(self, name: str, by: Screen, revised: Sequence[Revised]) -> _Result:
        """`revised` are the versions of cancelled and amended trades that count at the moment."""
        self._settle()
        confirmed = [float(price) for other, price in by.confirmed if other == name]
        terms, parts = (float(by.expected(name) or 0), by.limit, confirmed), self._parts[name]
        basis, count, result = self._results.get(name, (None, 0, _NOTHING))
        if basis == (terms, revised) and count == len(parts):
            return result
        # Screening a whole day again for each round would hold the feed up.
        new = _in_order(_joined(parts[count:]))
        if basis != (terms, revised) or (
            len(result.accepted) and _place(new[0]) < _place(result.accepted[-1])
        ):
            versions = (self._one(v.time, v.origin, v.price, v.closing) for v in revised)
            result, new = _NOTHING, _joined([*parts[:count], new, *versions])
        result = _go_on(result, new, *terms)
        self._results[name] = (terms, revised), len(parts), result
        return result

    def price_at(self, name: str, time: int, by: Screen, revised: Sequence[Revised]) -> Decimal | None:
        trade = self._screened(name, by, revised).at(time)
        return None if trade is None else self._price(trade)

    def origin_at(self, name: str, time: int, by: Screen, revised: Sequence[Revised]) -> int | None:
        trade = self._screened(name, by, revised).at(time)
        return None if trade is None else int(trade["origin"])

    def last_origin(self, name: str, by: Screen, revised: Sequence[Revised]) -> int | None:
        accepted = self._screened(name, by, revised).accepted
        closing = accepted[accepted["closing"]]
        return int((closing if len(closing) else accepted)["origin"][-1]) if len(accepted) else None

    def set_aside(self, name: str, by: Screen, revised: Sequence[Revised]) -> Iterator[SetAside]:
        result = self._screened(name, by, revised)
        left = result.set_aside
        while len(left):
            first = left[0]
            alike = agrees(left["value"], first["value"], by.limit)
            left = left[~alike]
            earlier = result.accepted[: result.times.searchsorted(first["time"], "right")]
            earlier = earlier[(earlier["time"] < first["time"]) | (earlier["origin"] < first["origin"])]
            expected = self._price(earlier[-1]) if len(earlier) else by.expected(name)
            assert expected
            yield SetAside(
                name, moment_of(int(first["time"])), self._price(first), expected, int(alike.sum())
            )


def without_set_aside(prices: Mapping[str, Any], screened: Mapping[str, Any]) -> dict[str, Any]:
    """`screened` has None for a company that is left with no trade."""
    return {name: value for name, value in {**prices, **screened}.items() if value is not None}
