"""Reading the log: events and ticks, what changed, who judged what, and what was disregarded."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import TypeVar

from google.protobuf.message import Message
from sqlalchemy import ColumnElement, or_

from indexledger.api.access.visibility import Visibility
from indexledger.api.calls import Call, method
from indexledger.api.requests import fields
from indexledger.api.requests.paging import Page, paged
from indexledger.domain.errors import Invalid, NotFound
from indexledger.domain.roles import READERS
from indexledger.ledger.corrections.proposals import correction
from indexledger.ledger.queries import search
from indexledger.ledger.queries.corrections import indices_in
from indexledger.ledger.queries.levels import started_day
from indexledger.ledger.queries.summaries import fact_kind, summary_of
from indexledger.ledger.view import LedgerView
from indexledger.projections.catalog import FACT_KINDS, OF_A_CORRECTION, catalog
from indexledger.projections.corrections import STATUS_AFTER
from indexledger.projections.streams import index_stream
from indexledger.v1 import audit_pb2 as pb
from indexledger.v1.events_pb2 import Event

M = TypeVar("M", bound=Message)
NAMES = [field.name for field in Event.DESCRIPTOR.oneofs_by_name["payload"].fields]
KINDS = sorted({"prices", *FACT_KINDS.values()})


def _gather(
    call: Call, page: Page, events: Iterable[Event], entries: Callable[[Event], Iterable[M]]
) -> tuple[list[M], str]:
    visibility = Visibility(call, page.view)
    return page.gather(
        events, lambda event: entries(visibility.redacted(event)) if visibility.sees(event) else ()
    )


def _entry(event: Event, payload: bool) -> pb.EventEntry:
    name = event.WhichOneof("payload") or ""
    entry = pb.EventEntry(name=name, kind=fact_kind(event), summary=summary_of(event))
    if not payload:
        event.ClearField("payload")
    entry.event.CopyFrom(event)
    return entry


def _filters(call: Call, view: LedgerView, request: pb.ListEventsRequest) -> Iterator[ColumnElement[bool]]:
    if request.index:
        yield catalog.c.stream == index_stream(fields.index_of(call, view, request.index).code)
    if request.account:
        yield catalog.c.account == request.account
    if kinds := {fields.one_of("A kind", kind, [*NAMES, *KINDS]) for kind in request.kinds}:
        names = kinds | {"ticks_recorded"} if "ticks" in kinds else kinds
        yield or_(catalog.c.name.in_(names), catalog.c.fact_kind.in_(kinds))
    if request.instrument:
        yield search.naming(fields.instrument_of(view, request.instrument))
    if request.first or request.last:
        first, last = fields.period(request)
        yield catalog.c.day.between(str(first), str(last))
    if request.correction:
        yield OF_A_CORRECTION & (catalog.c.correction == request.correction)
    if request.after:
        yield catalog.c.position > request.after


@method("LedgerService/ListEvents", READERS)
def list_events(call: Call, request: pb.ListEventsRequest) -> pb.ListEventsResponse:
    with paged(call, request, most=1000, default=100) as page:
        view = page.view
        events = search.scan(
            view, *_filters(call, view, request), past=page.cursor, newest_first=request.newest_first
        )
        entries, token = _gather(call, page, events, lambda event: [_entry(event, request.payloads)])
        void = search.superseded_at(view, [entry.event.position for entry in entries])
        for entry in entries:
            entry.superseded_at = void.get(entry.event.position, 0)
        return pb.ListEventsResponse(position=view.position, events=entries, next_page_token=token)


@method("LedgerService/GetEvent", READERS)
def get_event(call: Call, request: pb.GetEventRequest) -> pb.GetEventResponse:
    with fields.reading(call, request) as view:
        event, visibility = view.reader.event(request.position), Visibility(call, view)
        if not visibility.sees(event):
            raise NotFound(
                f"There is no event at position {request.position} that {call.caller.account} may read."
            )
        entry = _entry(visibility.redacted(event), payload=True)
        entry.superseded_at = search.superseded_at(view, [event.position]).get(event.position, 0)
        return pb.GetEventResponse(position=view.position, event=entry)


@method("LedgerService/ListTicks", READERS)
def list_ticks(call: Call, request: pb.ListTicksRequest) -> pb.ListTicksResponse:
    from indexledger.ledger.queries.ticks import ticks_page

    with paged(call, request, most=10_000) as page:
        view = page.view
        index = fields.index_of(call, view, request.index)
        day = started_day(view, index, fields.optional_day("date", request.date))
        instrument = fields.instrument_of(view, request.instrument)
        ticks, cursor = ticks_page(view, index, day, instrument, page.cursor, page.size)
        return pb.ListTicksResponse(
            position=view.position, ticks=ticks, next_page_token=page.token(cursor) if cursor else ""
        )


@method("LedgerService/ListChanges", READERS)
def list_changes(call: Call, request: pb.ListChangesRequest) -> pb.ListChangesResponse:
    from indexledger.ledger.queries import changes

    with paged(call, request, most=1000) as page:
        view, found = page.view, changes.Changes(page.view)
        if not 0 <= request.since <= view.position:
            raise Invalid(f"{request.since} is not a position: the ledger goes from 1 to {view.position}.")
        conditions: list[ColumnElement[bool]] = [catalog.c.name.in_(changes.NAMES)]
        if code := request.index and fields.index_of(call, view, request.index).code:
            conditions.append(or_(catalog.c.stream == index_stream(code), catalog.c.name.in_(STATUS_AFTER)))

        def entries(event: Event) -> list[pb.ChangeEntry]:
            if code and event.stream != index_stream(code):
                report = correction(view, event.correction).report
                return found.of(event) if code in indices_in(report) else []
            return found.of(event)

        events = search.scan(view, *conditions, past=max(page.cursor, request.since))
        shown, token = _gather(call, page, events, entries)
        return pb.ListChangesResponse(position=view.position, changes=shown, next_page_token=token)


@method("LedgerService/ListJudgements", READERS)
def list_judgements(call: Call, request: pb.ListJudgementsRequest) -> pb.ListJudgementsResponse:
    from indexledger.ledger.queries.discretion import MAY_JUDGE, judgements_in

    with paged(call, request, most=1000) as page:
        view, (first, last) = page.view, map(str, fields.period(request))
        code = request.index and fields.index_of(call, view, request.index).code
        entries, token = _gather(
            call,
            page,
            search.scan(view, MAY_JUDGE, past=page.cursor),
            lambda event: (
                entry for entry in judgements_in(view, event, code) if first <= entry.date <= last
            ),
        )
        return pb.ListJudgementsResponse(position=view.position, entries=entries, next_page_token=token)


@method("LedgerService/ListDisregarded", READERS)
def list_disregarded(call: Call, request: pb.ListDisregardedRequest) -> pb.ListDisregardedResponse:
    from indexledger.ledger.queries.discretion import MAY_DISREGARD, disregarded_in

    with paged(call, request, most=1000) as page:
        view, (first, last) = page.view, map(str, fields.period(request))
        names = {request.instrument}
        with suppress(NotFound):  # A tick may have been rejected for naming an unknown instrument.
            names.add(fields.instrument_of(view, request.instrument))

        def entries(event: Event) -> Iterator[pb.AuditEntry]:
            for entry in disregarded_in(view, event):
                if first <= entry.date <= last and (not request.instrument or entry.instrument in names):
                    yield entry

        shown, token = _gather(call, page, search.scan(view, MAY_DISREGARD, past=page.cursor), entries)
        return pb.ListDisregardedResponse(position=view.position, entries=shown, next_page_token=token)
