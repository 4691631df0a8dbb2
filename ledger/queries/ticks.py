"""Pages of the trades that an index consumed on a day."""

from datetime import date

from indexledger.domain.arithmetic import plain
from indexledger.domain.facts.definition import Definition
from indexledger.domain.timestamps import moment_of
from indexledger.ledger.live.consumed import index_ticks
from indexledger.ledger.view import LedgerView
from indexledger.v1.audit_pb2 import IndexTick

LOOKED_AT = 20_000  # For one instrument's page, so that a call stays short.


def ticks_page(
    view: LedgerView, index: Definition, day: date, instrument: str, after: int, size: int
) -> tuple[list[IndexTick], int]:
    """A page of trades, and the cursor of the next page or 0."""
    most = LOOKED_AT if instrument else size
    found, page = index_ticks(view, index.code, day, after, most + 1), list[IndexTick]()
    zone = view.market.calendar(index.calendar).zone(day)
    for looked_at, tick in enumerate(found):
        if looked_at == most or len(page) == size:
            return page, found[looked_at - 1].cursor
        if instrument in ("", tick.instrument):
            row = IndexTick(
                local_time=moment_of(tick.time).astimezone(zone).isoformat(),
                instrument=tick.instrument,
                price=plain(tick.price),
                size=tick.size,
                trade_id=tick.trade_id,
                position=tick.position,
                late=tick.late,
                cancelled=tick.cancelled,
                correction=tick.correction,
                condition=tick.condition,
                amended_price=plain(tick.amended_price) if tick.amended_price else "",
            )
            row.time.FromNanoseconds(tick.time)
            page.append(row)
    return page, 0
