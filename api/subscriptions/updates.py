"""Turns public events into the updates that subscribers get."""

from collections.abc import Collection, Iterable, Sequence
from datetime import date
from decimal import Decimal
from typing import Any

from eventsourcing.application import NotificationLog
from sqlalchemy import Connection

from indexledger.api.access.visibility import is_public
from indexledger.domain.arithmetic import plain, published
from indexledger.domain.checks.alerts import Effect
from indexledger.domain.checks.findings import Check
from indexledger.feeds.exports.notices import MEANINGS, NO_LEVEL_REPLACED
from indexledger.ledger.events.reader import STORED
from indexledger.ledger.log import Notification, leaf_hash
from indexledger.ledger.log.marks import Mark
from indexledger.projections.catalog import catalog
from indexledger.projections.streams import ALERTS, index_of, index_stream
from indexledger.v1 import subscriptions_pb2 as pb
from indexledger.v1.alerts_pb2 import AlertSpan, Finding
from indexledger.v1.corrections_pb2 import CorrectionApplied
from indexledger.v1.events_pb2 import EndingAnnounced, Event
from indexledger.v1.live_pb2 import RoundStatus

STAGES = {
    "selection_announced": "selection",
    "selection_revised": "revision",
    "weights_announced": "weights",
    "pending_adjusted": "adjustment",
    "review_effected": "effected",
}
LEVELS = ("day_closed", "levels_published")
NAMES: dict[int, tuple[str, ...]] = {
    pb.UPDATE_KIND_LEVELS: LEVELS,
    pb.UPDATE_KIND_COMPOSITIONS: ("composition_changed",),
    pb.UPDATE_KIND_DIVISORS: ("divisor_changed",),
    pb.UPDATE_KIND_REVIEWS: tuple(STAGES),
    pb.UPDATE_KIND_CORRECTIONS: ("correction_applied", "alert_raised", "ending_announced"),
    pb.UPDATE_KIND_ALERTS: ("alert_reached", "alert_confirmed", "alert_resolved"),
}
WIDEST_SCAN = 50_000  # Positions: a rare kind must not make one read go through the whole log.
MOST_STREAMS_NAMED = 100


def new_events(log: NotificationLog, after: int, through: int, limit: int) -> Sequence[Notification] | None:
    """All that may be updates between two positions, or None if there are too many to hold."""
    if through - after > WIDEST_SCAN:
        return None
    found = log.select(after + 1, limit, through, [name for names in NAMES.values() for name in names])
    return found if len(found) < limit else None


def published_updates(
    connection: Connection,
    after: int,
    through: int,
    limit: int,
    kinds: Collection[int],
    indices: Collection[str] | None,
) -> tuple[list[pb.Update], int]:
    """A page of one subscriber's updates after a position, found by the catalog, and how far it has read."""
    through = min(through, after + WIDEST_SCAN)
    query = STORED.where(
        catalog.c.position > after,
        catalog.c.position <= through,
        catalog.c.name.in_([name for kind in kinds for name in NAMES[kind]]),
    )
    if indices is not None and len(indices) <= MOST_STREAMS_NAMED:
        streams = [ALERTS, *map(index_stream, indices)]
        query = query.where(catalog.c.stream.in_(streams) | (catalog.c.name == "correction_applied"))
    states = connection.execute(query.order_by(catalog.c.position).limit(limit)).scalars().all()
    return stored_updates(states), Event.FromString(states[-1]).position if len(states) == limit else through


def stored_updates(states: Iterable[bytes]) -> list[pb.Update]:
    """With their hashes, which only the stored bytes give."""
    updates = []
    for state in states:
        for update in updates_of([Event.FromString(state)]):
            update.hash = Mark(update.position, leaf_hash(state)).digits
            updates.append(update)
    return updates


def updates_of(events: Iterable[Event]) -> list[pb.Update]:
    return [update for event in filter(is_public, events) if (update := _update(event)) is not None]


def _update(event: Event) -> pb.Update | None:
    update = pb.Update(
        position=event.position,
        recorded_at=event.recorded_at,
        index=index_of(event.stream),
        day=event.day,
        replayed=event.replayed,
        correction=event.correction,
    )
    name = event.WhichOneof("payload") or ""
    payload = getattr(event, name)
    if name in LEVELS:
        if event.replayed and not event.caught_up:
            return None  # Restated levels travel in their correction's notice, never as fresh ones.
        update.replayed = False
        _fill_levels(update.levels, name, payload, event)
    elif name == "composition_changed":
        update.composition.CopyFrom(payload)
    elif name == "divisor_changed":
        divisor = update.divisor
        divisor.effective, divisor.divisor, divisor.previous = (
            payload.effective,
            payload.divisor,
            payload.previous,
        )
        divisor.cause = payload.action.type or payload.cause
        divisor.instrument = payload.action.instrument or payload.judgement.instrument
    elif name in STAGES:
        update.review.CopyFrom(_announcement(name, payload))
    elif name == "correction_applied":
        update.notice.CopyFrom(_notice(payload))
    elif name == "ending_announced":
        update.notice.CopyFrom(_ending_notice(payload))
    elif name == "alert_raised" and payload.finding.check == Check.INVESTIGATION:
        update.notice.CopyFrom(_early_notice(payload.finding))
    elif name == "alert_reached" and payload.effect in (Effect.FLAGGED, Effect.LASTING):
        last = str(date.max) if payload.check == Check.INVESTIGATION else payload.day
        span = AlertSpan(index=payload.index, first=payload.day, last=last, series=payload.series)
        state = "confirmed" if payload.confirmed else "open"
        update.alert.CopyFrom(
            pb.AlertUpdate(id=payload.alert, check=payload.check, state=state, spans=[span])
        )
    elif name in ("alert_confirmed", "alert_resolved") and payload.spans:
        state = name.removeprefix("alert_")
        update.alert.CopyFrom(
            pb.AlertUpdate(
                id=payload.alert, check=payload.check, state=state, reason=payload.reason, spans=payload.spans
            )
        )
    else:
        return None
    return update


def _fill_levels(levels: pb.LevelsUpdate, name: str, payload: Any, event: Event) -> None:
    if name == "day_closed":
        levels.close, status = True, "indicative" if payload.indicative else "close"
    else:
        levels.time.CopyFrom(payload.time)
        status = RoundStatus.Name(payload.status).removeprefix("ROUND_STATUS_").lower()
    for level in payload.levels:
        if level.exact and (not event.replayed or level.series in event.caught_up):
            exact = Decimal(level.exact)
            levels.levels.add(
                series=level.series,
                level=f"{published(exact):f}",
                exact=plain(exact),
                status=status,
                unconfirmed=level.series in event.unconfirmed,
            )


def _announcement(name: str, payload: Any) -> pb.ReviewAnnouncement:
    review = pb.ReviewAnnouncement(stage=STAGES[name], effective=payload.effective)
    if name != "pending_adjusted":
        review.joiners.extend(payload.joiners)
        review.leavers.extend(payload.leavers)
    if name == "selection_announced":
        review.selected.extend(payload.selected)
    elif name == "selection_revised":  # Its holdings are not public yet.
        review.selected.extend(sorted(c.instrument for c in payload.candidates if c.selected))
    elif name != "review_effected":
        review.holdings.extend(payload.holdings)
        review.selected.extend(holding.instrument for holding in payload.holdings)
        review.weights.update(getattr(payload, "weights", {}))
    return review


def _rounded(exact: str) -> str:
    return f"{published(Decimal(exact)):f}" if exact else ""


def _notice(applied: CorrectionApplied) -> pb.CorrectionNotice:
    report = applied.report
    notice = pb.CorrectionNotice(
        outcome=applied.outcome,
        intraday_replaced=applied.intraday,
        summary=MEANINGS[applied.outcome],
        reason=applied.reason,
        series=report.series,
    )
    with_levels = {impact.series for impact in report.series}
    for code in report.affected:
        if code not in with_levels:  # Only its divisor or composition differs.
            notice.series.add(index=code, series=code)
    if applied.outcome == "restate":
        notice.divisors.extend(report.divisors)
        notice.holdings.extend(report.holdings)
        for level in report.levels:
            notice.levels.add(
                series=level.series,
                day=level.day,
                old_level=_rounded(level.old),
                level=_rounded(level.new),
                exact=level.new,
                status=level.new_status,
            )
    return fit_to_levels(notice)


def _early_notice(finding: Finding) -> pb.CorrectionNotice:
    figures = finding.figures
    summary = f"Levels from {finding.day} are under investigation. They stand, and may be corrected."
    notice = pb.CorrectionNotice(outcome=Check.INVESTIGATION, summary=summary, reason=figures["reason"])
    for series in figures["series"].split():
        notice.series.add(index=figures["index"], series=series, first_day=finding.day)
    return notice


def _ending_notice(announced: EndingAnnounced) -> pb.CorrectionNotice:
    ending = announced.ending
    outcome, summary = "ending", f"These series have no level after the close of {ending.after_close}."
    if announced.withdrawn:
        outcome, summary = "ending_withdrawn", f"These series go on after {ending.after_close} after all."
    notice = pb.CorrectionNotice(outcome=outcome, summary=summary, reason=ending.reason)
    for series in (ending.series, *ending.resting):
        notice.series.add(index=ending.index, series=series, last_day=ending.after_close)
    return notice


def fit_to_levels(notice: pb.CorrectionNotice) -> pb.CorrectionNotice:
    """Sets `levels_replaced` and the summary by the levels that it lists, which a selection may have cut."""
    notice.levels_replaced = bool(notice.levels)
    if notice.outcome == "restate" and not notice.levels:
        notice.summary = NO_LEVEL_REPLACED
    return notice
