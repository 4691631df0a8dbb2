"""The trades that an index consumed on a day, as known at a view's position."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from itertools import islice

from indexledger.domain.index.events import DayClosed, Phase, Step
from indexledger.domain.intraday.session import Session
from indexledger.ledger.ticks import stored
from indexledger.ledger.view import LedgerView
from indexledger.projections.ticks import CANCELLATIONS, TRADES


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
