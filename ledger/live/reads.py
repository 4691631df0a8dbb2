"""Intraday levels and the ticks behind them, as known at a view's position."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from itertools import islice

from sqlalchemy import func, select

from indexledger.domain.index.events import DayClosed, Phase, Step
from indexledger.domain.intraday.rounds import Status
from indexledger.domain.intraday.session import Session
from indexledger.domain.timestamps import moment_of
from indexledger.ledger.live.controls import current_control
from indexledger.ledger.live.rounds import STATUS_OF
from indexledger.ledger.ticks import stored
from indexledger.ledger.view import LedgerView
from indexledger.projections.catalog import catalog
from indexledger.projections.rounds import rounds
from indexledger.projections.ticks import CANCELLATIONS, TRADES
from indexledger.v1.events_pb2 import Event

__all__ = ["IndexTick", "IntradayLevel", "current_control", "index_ticks", "intraday_levels", "latest_levels"]


@dataclass(frozen=True, slots=True)
class IntradayLevel:
    series: str
    day: date
    time: datetime  # In UTC.
    exact: Decimal
    status: Status
    on_time: bool
    position: int
    correction: int


def levels_of(event: Event) -> list[IntradayLevel]:
    published = event.levels_published
    day, time = date.fromisoformat(event.day), moment_of(published.time.ToNanoseconds())
    rest = STATUS_OF[published.status], published.on_time, event.position, event.correction
    return [IntradayLevel(level.series, day, time, Decimal(level.exact), *rest) for level in published.levels]


def round_events(
    view: LedgerView,
    code: str,
    day: date,
    first_published: bool = False,
    after: datetime | None = None,
    limit: int | None = None,
) -> list[Event]:
    """One version of each of an index's rounds, in order of time."""
    wanted = (
        select((func.min if first_published else func.max)(rounds.c.position))
        .where(rounds.c.index_code == code, rounds.c.day == str(day), rounds.c.position <= view.position)
        .where(rounds.c.time > (int(after.timestamp()) if after else 0))
        .group_by(rounds.c.time)
        .order_by(rounds.c.time)
        .limit(limit)
    )
    events = view.reader.where(catalog.c.position.in_(wanted))
    return sorted(events, key=lambda event: event.levels_published.time.seconds)


def intraday_levels(
    view: LedgerView,
    series: str,
    day: date,
    first_published: bool = False,
    after: datetime | None = None,
    limit: int | None = None,
) -> list[IntradayLevel]:
    """The close is not among them. For the next page, pass the last level's time as `after`."""
    code, found = view.index_of(series).code, list[IntradayLevel]()
    while events := round_events(view, code, day, first_published, after, limit):
        found += [level for event in events for level in levels_of(event) if level.series == series]
        if limit is None or len(found) >= limit:
            break
        after = moment_of(events[-1].levels_published.time.ToNanoseconds())  # It was left out of some.
    return found[:limit]


def latest_round(view: LedgerView, code: str) -> Event | None:
    query = select(rounds.c.position).where(rounds.c.index_code == code, rounds.c.position <= view.position)
    newest = query.order_by(rounds.c.day.desc(), rounds.c.time.desc(), rounds.c.position.desc())
    position = view.connection.scalar(newest.limit(1))
    return view.reader.event(position) if position else None


def latest_levels(view: LedgerView) -> dict[str, IntradayLevel]:
    """The series of each index's newest round. A close of that day or a later one is newer still."""
    events = (latest_round(view, index.code) for index in view.definitions())
    return {level.series: level for event in events if event for level in levels_of(event)}


@dataclass(frozen=True, slots=True)
class IndexTick:
    """A trade as it came in."""

    cursor: int  # Pass it as `after` for the ticks that follow.
    position: int  # Of its block.
    row: int
    time: int  # Nanoseconds since the epoch.
    instrument: str
    price: Decimal
    size: int
    trade_id: str
    late: bool
    cancelled: bool
    correction: int  # The one that changed or withdrew it, or 0.
    condition: str
    amended_price: Decimal | None


def index_ticks(view: LedgerView, code: str, day: date, after: int = 0, limit: int = 1000) -> list[IndexTick]:
    """The trades in an index's constituents that were on record by its close, in the order they came."""
    calendar = view.market.definition(code).calendar
    state = view.state_at(code, Step(day, Phase.OPEN))
    if state.opened != day:
        return []
    close = close_of(view, code, day)
    members = {holding.instrument for holding in state.basket.holdings if not holding.suspended_on}
    span = Session.of(view.market.calendar(calendar), day).span
    through = close.trades_known_at if close else view.position
    return list(islice(_ticks(view, members, span, after, through), limit))


def close_of(view: LedgerView, code: str, day: date) -> DayClosed | None:
    step = Step(day, Phase.CLOSE)
    return next((o for o in view.steps(code, step, step).get(step, ()) if isinstance(o, DayClosed)), None)


def _ticks(
    view: LedgerView, members: set[str], span: tuple[int, int], after: int, through: int
) -> Iterator[IndexTick]:
    import numpy as np

    from indexledger.domain.intraday.revisions import amended_terms
    from indexledger.domain.intraday.trades import ROW_BITS, origin
    from indexledger.ledger.ticks.packing import unpack, unpack_column
    from indexledger.ledger.ticks.revisions import by_origin

    entries = stored.entries(view, span, max(0, (after >> ROW_BITS) - 1))
    revisions = by_origin(stored.read(view, entries, CANCELLATIONS))
    corrected = {version.fact.identity: version for version in stored.corrected_trades(view.market, span)}
    for event in stored.read(view, [entry for entry in entries if entry.position <= through], TRADES):
        block, position = event.ticks_recorded, event.position
        trades, late = unpack(block), unpack_column(block.late, block.count)
        wanted = np.array([name in members for name in trades.names])[trades.instrument]
        rows = np.flatnonzero(wanted & (trades.time >= span[0]) & (trades.time <= span[1]))
        for row in rows[rows > after - origin(position, 0)].tolist():
            trade, cursor = trades.trade(row), origin(position, row)
            version, amended = corrected.get(trade.identity), amended_terms(revisions.get(cursor, ()))
            yield IndexTick(
                *(cursor, position, row, int(trades.time[row]), trade.instrument, trade.price, trade.size),
                trade_id=trade.trade_id,
                late=bool(late[row]),
                cancelled=version.withdrawn if version else cursor in revisions and not amended,
                correction=version.correction if version else 0,
                condition=trade.condition or "regular",
                amended_price=amended.price if amended else None,
            )
