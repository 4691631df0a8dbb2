"""Recalculates one index over a period. An evidence pack holds the events that this reads."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

from sqlalchemy import ColumnElement, Connection, or_, select

from indexledger.domain.errors import Corrupt, Refusal
from indexledger.domain.facts.kinds import LastTrade, LateTrade
from indexledger.domain.market.market import Market
from indexledger.domain.market.versions import FactStore
from indexledger.ledger.editions import require_known_edition
from indexledger.ledger.events.reader import Reader
from indexledger.ledger.evidence.recalculation import (
    check_live,
    difference,
    follow_alert_event,
    follow_step,
    is_live,
    units,
)
from indexledger.ledger.live.audit import LiveAudit
from indexledger.ledger.replay.history import recorded_deferrals
from indexledger.ledger.replay.replay import Replay
from indexledger.ledger.replay.scope import linked_indices
from indexledger.ledger.view import LedgerView
from indexledger.projections.catalog import catalog
from indexledger.projections.streams import ALERTS, index_of, index_stream
from indexledger.v1.events_pb2 import Event

PAGE = 2000


@dataclass(frozen=True)
class Period:
    code: str
    first: date
    last: date


def recalculate(connection: Connection, position: int, period: Period, seen: set[int] | None = None) -> int:
    """Returns the number of closes recalculated, every version counted."""
    end = _view(connection, position, seen)
    require_known_edition(end)
    view = _view(connection, 0, seen)
    live = LiveAudit(view)
    first, last, closes, facts_through = period.first.isoformat(), period.last.isoformat(), 0, 0
    replays: list[int] = []
    for unit in units(_events(end.reader, linked_indices(end.market, period.code), period)):
        event, code = unit[0], index_of(unit[0].stream)
        checked = code == period.code and first <= event.day <= last
        closes += checked and event.HasField("day_closed")
        view.reader.position = event.position - 1
        if event.stream == ALERTS:
            follow_alert_event(view, event, check=False)
            continue
        if event.replayed or event.HasField("steps_replayed"):
            view.forget(code)
            replays += [event.position] if checked and event.phase else []
            continue
        if checked and _facts_between(connection, facts_through - 1, event.position):
            view.market = Market(FactStore(view.reader))
        facts_through = event.position if checked else facts_through
        if event.phase:
            follow_step(view, unit, check=checked)
        elif checked and is_live(event):
            check_live(view, live, event)
    from_ticks = catalog.c.fact_kind.in_([LastTrade.kind, LateTrade.kind])
    for trade in end.reader.where(from_ticks, catalog.c.day.between(first, last)):
        view.reader.position, view.market = trade.position - 1, Market(FactStore(view.reader))
        view.forget_alerts()
        if not trade.correction:
            check_live(view, live, trade)
    for known_at in sorted({position, *(_commit_end(connection, at) for at in replays)}):
        _check_standing(_view(connection, known_at, seen), period)
    return closes


def _view(connection: Connection, position: int, seen: set[int] | None) -> LedgerView:
    view = LedgerView(connection, position, auditing=True)
    view.reader.seen = seen
    return view


def _events(reader: Reader, codes: set[str], period: Period) -> Iterator[Event]:
    in_period = catalog.c.day.between(period.first.isoformat(), period.last.isoformat())
    wanted: ColumnElement[bool] = or_(
        (catalog.c.phase != 0) & (catalog.c.day <= period.last.isoformat()),
        (catalog.c.phase == 0) & (catalog.c.name != "levels_published"),
        in_period & (catalog.c.stream == index_stream(period.code)),
    )
    streams, after = catalog.c.stream.in_([ALERTS, *map(index_stream, sorted(codes))]), 0
    while page := reader.where(streams, wanted, catalog.c.position > after, limit=PAGE):
        yield from page
        after = page[-1].position


def _facts_between(connection: Connection, after: int, before: int) -> bool:
    between = (catalog.c.position > after, catalog.c.position < before, catalog.c.fact_kind != "")
    return connection.scalar(select(catalog.c.position).where(*between).limit(1)) is not None


def _commit_end(connection: Connection, position: int) -> int:
    time = select(catalog.c.recorded_at).where(catalog.c.position == position).scalar_subquery()
    last = select(catalog.c.position).where(catalog.c.recorded_at == time).order_by(catalog.c.position.desc())
    return int(connection.scalar(last.limit(1)) or position)


def _check_standing(view: LedgerView, period: Period) -> None:
    """After any correction, the history that stands is what a replay of the period gives."""
    problem = _replay_problem(view, period, {period.code})
    # Under edition 1, what a correction carried forward rests on the indices that were replayed with it.
    if problem and any(deferral.is_of_edition_1 for deferral in recorded_deferrals(view, period.code)):
        linked = {code for code in linked_indices(view.market, period.code) if view.state(code).day}
        problem = _replay_problem(view, period, linked)
    if problem:
        raise Corrupt(f"As known at position {view.position}, {period.code} {problem}")


def _replay_problem(view: LedgerView, period: Period, codes: set[str]) -> str | None:
    starts = dict.fromkeys(sorted(codes), period.first)
    try:
        replayed = Replay(view, view.market.store, starts, until=period.last).indices[period.code]
    except Refusal as problem:
        return f"cannot be recalculated: {problem}"
    for step in replayed.differing():
        found = difference(tuple(replayed.old.get(step, ())), tuple(replayed.new.get(step, ())))
        return f"on {step.day} is not supported by the facts: {found}."
    return None
