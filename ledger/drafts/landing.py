"""Moves a draft's events to the end of the log, unless what it rests on has changed meanwhile."""

from datetime import date, timedelta

from sqlalchemy import ColumnElement, or_, select

from indexledger.ledger.aggregates.snapshots import void_snapshots
from indexledger.ledger.commit import Commit
from indexledger.ledger.drafts.draft import Draft
from indexledger.ledger.live.open_days import OpenDays
from indexledger.ledger.log.pages import pages
from indexledger.ledger.view import LedgerView
from indexledger.projections.bulk import insert_rows
from indexledger.projections.catalog import catalog
from indexledger.projections.snapshots import snapshots
from indexledger.projections.streams import ALERTS, index_of
from indexledger.projections.ticks import CANCELLATIONS, RATES, TRADES, tick_events
from indexledger.v1.events_pb2 import Event

_TICKS = (TRADES, RATES, CANCELLATIONS)
_IS_OUTCOME, _IS_ALERT = catalog.c.phase != 0, catalog.c.stream == ALERTS
# Ticks and rounds are not among these: no close rests on them until it is made.
_ALWAYS_COUNTS = or_(_IS_OUTCOME, catalog.c.fact_kind != "", catalog.c.correction != 0)


def has_moved(view: LedgerView, since: int, *also: ColumnElement[bool]) -> bool:
    return bool(view.reader.where(catalog.c.position > since, or_(_ALWAYS_COUNTS, *also), limit=1))


def is_overtaken(draft: Draft, view: LedgerView) -> bool:
    also = [_IS_ALERT] if draft.has(_IS_ALERT | _IS_OUTCOME) else []
    if days := _days_of_ticks(draft):  # A session reaches into the UTC days on either side.
        near = {str(day + timedelta(days=apart)) for day in days for apart in (-1, 0, 1)}
        also.append(catalog.c.name.in_((*_TICKS, "levels_published")) & catalog.c.day.in_(near))
    return has_moved(view, draft.base, *also)


def _days_of_ticks(draft: Draft) -> list[date]:
    return list(map(date.fromisoformat, draft.log.connection.scalars(select(tick_events.c.day).distinct())))


def land(draft: Draft, commit: Commit) -> None:
    draft.flush()
    view, shift, scratch = commit.view, commit.position - draft.base, draft.log.connection
    for page in pages(draft.log.fetch, draft.base, draft.position):
        for _, stream, _, name, state, *_ in page:
            event = Event.FromString(state)
            _shift(event, name, draft.base, shift)
            commit.append(stream, event)
            if name in _TICKS:
                view.kept(OpenDays).note_ticks(event)
    commit.flush()
    for code, first, position in draft.replays:
        void_snapshots(view.connection, code, first, position + shift)
    taken = scratch.execute(select(snapshots))
    insert_rows(view.connection, snapshots, [(*row[:2], row[2] + shift, *row[3:]) for row in taken])
    _forget(draft, view)


def _shift(event: Event, name: str, base: int, shift: int) -> None:
    """An event can name the position of another in its draft."""

    def moved(position: int) -> int:
        return position + shift if position > base else position

    match name:
        case "fact_recorded":
            event.fact_recorded.file = moved(event.fact_recorded.file)
        case "prices_recorded":
            event.prices_recorded.files[:] = [moved(file) for file in event.prices_recorded.files]
        case "ticks_recorded":
            event.ticks_recorded.file = moved(event.ticks_recorded.file)
        case "trades_cancelled":
            event.trades_cancelled.file = moved(event.trades_cancelled.file)
            for trade in event.trades_cancelled.trades:
                trade.block = moved(trade.block)
        case "alert_raised":
            event.alert_raised.finding.position = moved(event.alert_raised.finding.position)


def _forget(draft: Draft, view: LedgerView) -> None:
    """The writer's view outlives the commit. It keeps the day's ticks, which are slow to read again."""
    scratch = draft.log.connection
    view.market.store.forget(set(scratch.scalars(select(catalog.c.fact_kind).distinct())) - {None})
    view.forget_alerts()
    for stream in scratch.scalars(select(catalog.c.stream).distinct()):
        view.forget(index_of(stream))
    if days := _days_of_ticks(draft):
        from indexledger.ledger.ticks.register import Registers  # numpy is slow to load.

        view.kept(Registers).forget(days)
