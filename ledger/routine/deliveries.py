"""The record of which end-of-day files were sent, and whether they are still right."""

from contextlib import suppress
from datetime import date

from sqlalchemy import and_, or_

from indexledger.domain.errors import Invalid, OutOfDate, Stopped
from indexledger.domain.facts.calendar import NoTradingDays
from indexledger.domain.facts.kinds import Action, Composition, Judgement, Price, Rate
from indexledger.domain.facts.validity import LONGEST_TEXT
from indexledger.domain.index.events import Phase, Step
from indexledger.ledger.commit import Commit
from indexledger.ledger.events.payloads import decode_fact
from indexledger.ledger.log import events
from indexledger.ledger.queries.compositions import opening
from indexledger.ledger.queries.summaries import summary_of
from indexledger.ledger.view import LedgerView
from indexledger.projections.catalog import IS_STEP, catalog
from indexledger.projections.streams import delivery_stream, index_stream
from indexledger.v1.events_pb2 import Event
from indexledger.v1.routine_pb2 import Delivery, EndOfDaySent

_SHAPE_THE_OPENING = (Action.kind, Composition.kind, Judgement.kind)


def record_delivery(commit: Commit, code: str, day: date, known_at: int, recipients: str) -> Delivery:
    """`known_at` is the position at which the file was made."""
    view = commit.view
    if len(recipients) > LONGEST_TEXT:
        raise Invalid(f"recipients is longer than {LONGEST_TEXT} characters.")
    if not 0 < known_at <= view.position:
        raise Invalid(f"No file was made at position {known_at}: the ledger is at {view.position}.")
    if change := _change_since(view, code, day, known_at):
        raise OutOfDate(
            f"The end-of-day file of {code} for {day} has changed since it was made. {change}.\n"
            "Make it again, and send that."
        )
    sent = EndOfDaySent(index=code, known_at=known_at, recipients=recipients.strip())
    commit.append(delivery_stream(code), event := Event(day=str(day), end_of_day_sent=sent))
    return _delivery(event)


def latest_delivery(view: LedgerView, code: str, day: date) -> Delivery | None:
    sent = view.reader.where(events.c.originator_id == delivery_stream(code), catalog.c.day == str(day))
    if not sent:
        return None
    delivery = _delivery(sent[-1])
    delivery.outdated = _change_since(view, code, day, delivery.known_at)
    return delivery


def _delivery(event: Event) -> Delivery:
    sent = event.end_of_day_sent
    return Delivery(
        index=sent.index,
        date=event.day,
        known_at=sent.known_at,
        recipients=sent.recipients,
        account=event.actor.account,
        recorded_at=event.recorded_at,
        position=event.position,
    )


def _change_since(view: LedgerView, code: str, day: date, position: int) -> str:
    """What has altered that close, or the opening that follows it, in a sentence with no full stop."""
    event = _step_or_notice_since(view, code, day, position)
    return summary_of(event).rstrip(".") if event else _market_data_since(view, code, day, position)


def _step_or_notice_since(view: LedgerView, code: str, day: date, position: int) -> Event | None:
    opens = day
    with suppress(NoTradingDays):
        opens = view.market.calendar(view.market.definition(code).calendar).after(day)
    own_day = and_(IS_STEP, catalog.c.stream == index_stream(code), catalog.c.day == str(day))
    ahead = and_(catalog.c.fact_kind.in_(_SHAPE_THE_OPENING), catalog.c.day.between(str(day), str(opens)))
    found = view.reader.where(catalog.c.position > position, or_(own_day, ahead))
    state = view.state_at(code, Step(day, Phase.REVIEW)) if found else None
    for event in found:
        if not event.HasField("fact_recorded"):
            if event.WhichOneof("payload") not in ("review_decided", "shares_set"):  # Those are in no file.
                return event
            continue
        assert state
        fact, pending = decode_fact(event.fact_recorded.fact), state.review.pending
        held = state.members | {h.instrument for h in pending.holdings} if pending else state.members
        if isinstance(fact, Composition):
            matters = fact.index == code and fact.after_close < opens
        elif isinstance(fact, Judgement):
            matters = fact.type == "adjust" and fact.index == code and fact.date > day
        else:
            matters = fact.day > day and not held.isdisjoint(fact.instruments)
        if matters:
            return event
    return None


def _market_data_since(view: LedgerView, code: str, day: date, position: int) -> str:
    """No published level rests on a joiner's close or a dividend's rate, so an import can replace them."""
    late = catalog.c.fact_kind.in_((Price.kind, Rate.kind)), catalog.c.day <= str(day)
    if not view.reader.where(catalog.c.position > position, *late, limit=1):
        return ""
    if _figures_ahead(LedgerView(view.connection, position), code, day) == _figures_ahead(view, code, day):
        return ""
    return "A close or a rate that its next composition or divisor rests on was recorded or changed"


def _figures_ahead(view: LedgerView, code: str, day: date) -> object:
    """Those of the opening and the pro-forma table that closes and rates determine."""
    try:
        found, _ = opening(view, view.market.definition(code), day)
    except Stopped:
        return None
    pending, closes = view.state_at(code, Step(day, Phase.REVIEW)).review.pending, view.market.closes(day)
    return (
        found.divisor,
        [(each.instrument, each.shares, each.price, each.fx) for each in found.constituents],
        [each.value for each in found.dividends],
        [closes.get(holding.instrument) for holding in (pending.holdings if pending else ())],
    )
