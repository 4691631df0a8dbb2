"""The first updates of a new subscription: each index's composition, divisor, announced review and levels."""

from collections.abc import Iterator
from datetime import date, timedelta

from sqlalchemy import select

from indexledger.api.subscriptions.selection import Selection
from indexledger.api.subscriptions.updates import LEVELS, STAGES, updates_of
from indexledger.domain.checks.findings import Check
from indexledger.domain.facts.kinds import UNDATED, Ending
from indexledger.ledger.events.reader import STORED
from indexledger.ledger.live.reads import latest_round
from indexledger.ledger.queries.levels import unconfirmed_days
from indexledger.ledger.view import LedgerView
from indexledger.projections.catalog import IS_STEP, catalog, standing_at
from indexledger.projections.compositions import composition_on
from indexledger.projections.divisors import divisors
from indexledger.projections.streams import ALERTS, index_of, index_stream
from indexledger.v1 import subscriptions_pb2 as pb
from indexledger.v1.events_pb2 import Event

LONGEST_REVIEW = timedelta(days=370)


def snapshot(view: LedgerView, selection: Selection) -> list[pb.Update]:
    codes = sorted(index.code for index in view.definitions() if selection.has_index(index.code))
    events = [event for code in codes for event in _latest(view, code, selection.kinds)]
    for event in events:
        event.replayed = False  # Whatever its origin, it is what stands now.
        if event.WhichOneof("payload") in LEVELS:
            day, series = date.fromisoformat(event.day), view.market.definition(index_of(event.stream)).series
            event.unconfirmed[:] = [code for code in series if day in unconfirmed_days(view, code)]
    investigations = (a for a in view.alerts.open.values() if a.finding.check is Check.INVESTIGATION)
    events += [view.reader.event(alert.position) for alert in investigations]
    for ending in view.market.on(Ending, UNDATED):  # Each announcement follows its fact.
        events.append(view.reader.event(view.market.versions(Ending, *ending.identity)[-1].position + 1))
    if pb.UPDATE_KIND_ALERTS in selection.kinds and (still_open := view.alerts.open):
        since = catalog.c.position >= min(alert.position for alert in still_open.values())
        reached = view.reader.where(catalog.c.stream == ALERTS, catalog.c.name == "alert_reached", since)
        events += [event for event in reached if event.alert_reached.alert in still_open]
    updates = updates_of(events)
    for update in updates:
        update.snapshot = True
    return selection.choose(updates)


def _latest(view: LedgerView, code: str, kinds: frozenset[int]) -> Iterator[Event]:
    steps = STORED.where(IS_STEP, catalog.c.stream == index_stream(code), standing_at(view.position))
    closes = steps.where(catalog.c.name == "day_closed").order_by(catalog.c.day.desc()).limit(1)
    if (stored := view.connection.scalar(closes)) is None:
        return
    close = Event.FromString(stored)
    if pb.UPDATE_KIND_COMPOSITIONS in kinds and (
        found := composition_on(view.connection, view.position, code, date.max)
    ):
        yield view.reader.event(found[0])
    if pb.UPDATE_KIND_DIVISORS in kinds and (position := _divisor_position(view, code)):
        yield view.reader.event(position)
    if pb.UPDATE_KIND_REVIEWS in kinds:
        since = (date.fromisoformat(close.day) - LONGEST_REVIEW).isoformat()
        recent = steps.where(catalog.c.day >= since, catalog.c.name.in_(STAGES))
        order = (catalog.c.day, catalog.c.phase, catalog.c.position)
        pending: list[Event] = []
        for event in map(Event.FromString, view.connection.scalars(recent.order_by(*order)).all()):
            pending = [] if event.HasField("review_effected") else [*pending, event]
        yield from pending
    yield close
    if pb.UPDATE_KIND_LEVELS in kinds and (round_ := latest_round(view, code)) and round_.day > close.day:
        yield round_


def _divisor_position(view: LedgerView, code: str) -> int | None:
    query = (
        select(divisors.c.position)
        .join(catalog, catalog.c.position == divisors.c.position)
        .where(divisors.c.index_code == code, standing_at(view.position))
        .order_by(divisors.c.effective.desc(), catalog.c.day.desc(), divisors.c.position.desc())
    )
    return view.connection.scalar(query.limit(1))
