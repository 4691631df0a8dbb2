"""Batches for the Ingest call."""

from collections.abc import Iterable, Sequence
from datetime import UTC, date, datetime, timedelta
from decimal import Context, Decimal, InvalidOperation
from typing import Any, NamedTuple
from uuid import uuid4

import numpy as np
from numpy.typing import NDArray

from indexledger.v1.live_pb2 import IngestRequest, TradeCondition

Values = Sequence[Any] | NDArray[Any]
Moment = datetime | int
Cancelled = tuple[str, str | int] | tuple[str, str | int, date] | tuple[str, str | int, date, Moment]
MOST_DECIMALS = 18
CONDITIONS = ("regular", "auction", "dark", "off_book", "after_hours")  # In the order of TradeCondition.
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_WIDE = Context(prec=100)


class Amendment(NamedTuple):
    """All the new terms of a trade, which hold from `since`, or else for every round still to come."""

    instrument: str
    trade_id: str | int
    time: Moment
    price: Decimal | str
    size: int = 0
    condition: str = "regular"
    since: Moment = 0


def trade_batch(
    instruments: Values = (),
    times: Values = (),
    prices: Values = (),
    sizes: Values | None = None,
    trade_ids: Values | None = None,
    *,
    names: Sequence[str] | None = None,
    scale: int | None = None,
    rates: Iterable[tuple[Moment, str, Decimal | str]] = (),
    cancellations: Iterable[Cancelled] = (),
    request_id: str | None = None,
    conditions: Values | None = None,
    amendments: Iterable[Amendment] = (),
) -> IngestRequest:
    """Trades in columns of equal length. Keep the batch until it is acknowledged: sending it again is safe.

    `instruments` are ids or ISINs, or places in `names`. `times` are datetimes with a zone, or nanoseconds
    since 1970 UTC. `prices` are decimals or text, or with `scale` whole numbers of 10^-scale. A rate is
    (time, currency, units per EUR), and a cancellation (instrument, trade id[, its UTC date[, the time from
    which it holds]]). `conditions` are among CONDITIONS.
    """
    if len({len(c) for c in (instruments, times, prices, sizes, trade_ids, conditions) if c is not None}) > 1:
        raise ValueError("The columns of a batch must be of equal length.")
    batch = IngestRequest(request_id=uuid4().hex if request_id is None else request_id)
    if names is None:
        places: dict[str, int] = {}
        instruments = [places.setdefault(str(name), len(places)) for name in instruments]
        names = list(places)
    if scale is None:
        prices, scale = _scaled(prices)
    batch.instruments.extend(names)
    batch.scale = scale
    _fill(batch, "instrument", instruments, "<i4")
    _fill(batch, "time", _times(times))
    _fill(batch, "price", prices)
    _fill(batch, "size", () if sizes is None else sizes)
    if trade_ids is not None and np.asarray(trade_ids).dtype.kind == "i":
        _fill(batch, "trade_id", trade_ids)
    elif trade_ids is not None:
        batch.trade_text.extend("" if text is None else str(text) for text in trade_ids)
    for time, currency, value in rates:
        batch.rates.add(currency=currency, time=_nanoseconds(time), value=f"{_decimal(value):f}")
    if conditions is not None:
        batch.condition.extend(map(_condition, conditions))
    for given in cancellations:
        day, since = str(given[2]) if len(given) > 2 else "", _nanoseconds(given[3]) if len(given) > 3 else 0
        batch.cancellations.add(instrument=given[0], trade_id=str(given[1]), day=day, since=since)
    for new in amendments:
        terms = batch.amendments.add(
            instrument=new.instrument, trade_id=str(new.trade_id), since=_nanoseconds(new.since)
        ).terms
        terms.time, terms.price = _nanoseconds(new.time), f"{_decimal(new.price):f}"
        terms.size, terms.condition = new.size, _condition(new.condition)
    return batch


def _condition(name: str | None) -> TradeCondition.ValueType:
    if name and name not in CONDITIONS:
        raise ValueError(f"The condition {name!r} is not one of: {', '.join(CONDITIONS)}.")
    return TradeCondition.ValueType(CONDITIONS.index(name) if name else 0)


def _fill(batch: IngestRequest, field: str, values: Values, layout: str = "<i8") -> None:
    """A packed column is its own bytes on the wire, so parsing them in is far quicker than `extend`."""
    if not len(values):
        return
    given = np.asarray(values)
    column = given.astype(layout) if given.dtype.kind in "iuf" else None
    if column is None or (given.dtype != column.dtype and (given != column).any()):
        raise ValueError(f"The column {field} takes whole numbers of at most 18 digits.")
    head, length = bytearray([batch.DESCRIPTOR.fields_by_name[field].number << 3 | 2]), column.nbytes
    while length > 127:
        head.append(length & 127 | 128)
        length >>= 7
    batch.MergeFromString(bytes(head) + bytes([length]) + column.tobytes())


def _nanoseconds(time: Moment) -> int:
    if not isinstance(time, datetime):
        return int(time)
    if time.tzinfo is None:
        raise ValueError(f"{time} has no time zone. Give it one.")
    nanos: int = getattr(time, "nanosecond", 0)  # pandas keeps them.
    return (time - _EPOCH) // timedelta(microseconds=1) * 1000 + nanos


def _times(times: Values) -> Values:
    if isinstance(times, np.ndarray) and times.dtype.kind in "iM":
        return times.astype("datetime64[ns]").view(np.int64) if times.dtype.kind == "M" else times
    return [_nanoseconds(time) for time in times]


def _decimal(value: object) -> Decimal:
    try:
        if (number := Decimal(str(value))).is_finite():
            return number
    except InvalidOperation:
        pass
    raise ValueError(f"{value!r} is not a number.")


def _scaled(prices: Values) -> tuple[list[int], int]:
    exact = [_decimal(price).normalize(_WIDE) for price in prices]
    scale = max([0, *(-int(price.as_tuple().exponent) for price in exact)])
    if scale > MOST_DECIMALS or any(price.adjusted() + scale >= MOST_DECIMALS for price in exact):
        raise ValueError(f"With {scale} decimals these prices need more than 18 digits. Round them.")
    return [int(price.scaleb(scale, _WIDE)) for price in exact], scale
