"""Finds what has happened since the position at which a person looked, and decided on a write."""

from collections.abc import Callable, Collection
from contextlib import suppress
from datetime import date

from sqlalchemy import ColumnElement, and_, or_

from indexledger.domain.errors import Stopped
from indexledger.ledger.view import LedgerView
from indexledger.projections.catalog import catalog
from indexledger.projections.streams import ACCOUNTS, ALERTS, index_stream
from indexledger.projections.ticks import CANCELLATIONS, TRADES
from indexledger.v1.events_pb2 import Event

# Gives the events in a span of positions that bear on a write. Ticks and rounds come all day, and seldom do.
Concerns = Callable[[LedgerView, ColumnElement[bool]], list[Event]]
_FACT_OR_STEP = or_(catalog.c.fact_kind != "", catalog.c.phase != 0)
_CONTROL = catalog.c.name == "publication_controlled"


def facts_and_steps(view: LedgerView, span: ColumnElement[bool]) -> list[Event]:
    return view.reader.where(span, _FACT_OR_STEP, limit=1)


def accounts(view: LedgerView, span: ColumnElement[bool]) -> list[Event]:
    return view.reader.where(span, catalog.c.stream == ACCOUNTS, limit=1)


def controls_of(series: str) -> Concerns:
    return lambda view, span: view.reader.where(
        span, _CONTROL, catalog.c.stream == index_stream(view.index_of(series).code), limit=1
    )


def alerts(numbers: Collection[int] = ()) -> Concerns:
    """Those alerts, or with none all."""
    return lambda view, span: [
        event
        for event in view.reader.where(span, catalog.c.stream == ALERTS)
        if not numbers or getattr(event, event.WhichOneof("payload") or "").alert in numbers
    ]


def closing(series: Collection[str], through: date) -> Concerns:
    """Of the indices with those series, or with none of all."""

    def concerns(view: LedgerView, span: ColumnElement[bool]) -> list[Event]:
        kinds = [_FACT_OR_STEP, _CONTROL, catalog.c.stream == ALERTS]
        indices = map(view.index_of, series) if series else view.definitions()
        if any(_rests_on_trades(view, index.code) for index in indices):
            kinds.append(and_(catalog.c.name.in_((TRADES, CANCELLATIONS)), catalog.c.day <= str(through)))
        return view.reader.where(span, or_(*kinds), limit=1)

    return concerns


def _rests_on_trades(view: LedgerView, code: str) -> bool:
    from indexledger.domain.steps.engine import next_day  # It loads pydantic, which reads do without.

    state = view.state(code)
    with suppress(Stopped):
        closes = view.market.closes(next_day(state, view.market))
        return any(not h.suspended_on and h.instrument not in closes for h in state.basket.holdings)
    return False
