"""Compositions and divisors, and the corporate actions that change them."""

from indexledger.api.calls import Call, method
from indexledger.api.requests import fields
from indexledger.api.requests.paging import paged
from indexledger.domain.errors import Stopped
from indexledger.domain.index.review_events import WeightsAnnounced
from indexledger.domain.roles import AUDIENCE, READERS
from indexledger.ledger.queries import compositions
from indexledger.ledger.queries.levels import closed_day, unclosed_day
from indexledger.projections.divisors import divisor_history
from indexledger.v1 import indices_pb2 as pb


@method("LedgerService/GetComposition", AUDIENCE)
def get_composition(call: Call, request: pb.GetCompositionRequest) -> pb.GetCompositionResponse:
    call.require_compositions()
    with fields.reading(call, request) as view:
        index = fields.index_of(call, view, request.index)
        day = closed_day(view, index, fields.optional_day("date", request.date))
        response = compositions.composition(view, index, day)
        if not request.date:
            response.unclosed = str(unclosed_day(view, index, fields.present(call, view, request)) or "")
        return response


@method("LedgerService/ListDivisors", AUDIENCE)
def list_divisors(call: Call, request: pb.ListDivisorsRequest) -> pb.ListDivisorsResponse:
    call.require_compositions()
    with paged(call, request, most=10_000) as page:
        view = page.view
        code = fields.index_of(call, view, request.index).code
        changes, token = page.of(
            divisor_history(view.connection, view.position, code, *fields.period(request))
        )
        return pb.ListDivisorsResponse(
            position=view.position, divisors=map(compositions.divisor_of, changes), next_page_token=token
        )


@method("LedgerService/PreviewOpening", AUDIENCE)
def preview_opening(call: Call, request: pb.PreviewOpeningRequest) -> pb.PreviewOpeningResponse:
    call.require_compositions()
    with fields.reading(call, request) as view:
        index = fields.index_of(call, view, request.index)
        closed = closed_day(view, index, fields.optional_day("after", request.after))
        # Both a stop's cause and a review that is not on record yet can tell what is unannounced.
        withheld = Stopped(f"The opening of {index.code} after {closed} is not settled yet. Ask again later.")
        try:
            response, foreseen = compositions.opening(view, index, closed)
        except Stopped:
            if call.is_insider:
                raise
            raise withheld from None
        if not call.is_insider and any(isinstance(outcome, WeightsAnnounced) for outcome in foreseen):
            raise withheld
        return response


@method("LedgerService/ListMarks", READERS)
def list_marks(call: Call, request: pb.ListMarksRequest) -> pb.ListMarksResponse:
    from indexledger.ledger.queries.marks import marks

    with paged(call, request, most=10_000) as page:
        code = fields.index_of(call, page.view, request.index).code
        found, token = page.of(marks(page.view, code, *fields.period(request)))
        return pb.ListMarksResponse(position=page.view.position, marks=found, next_page_token=token)


@method("LedgerService/ListActions", READERS)
def list_actions(call: Call, request: pb.ListActionsRequest) -> pb.ListActionsResponse:
    from indexledger.ledger.queries.actions import notice_of, notices

    with paged(call, request, most=1000) as page:
        view = page.view
        found = notices(
            view,
            [index.code for index in fields.indices_of(call, view, request.index)],
            *fields.period(request),
            held=bool(request.index) or call.indices is not None,
            coming=request.coming,
            instrument=fields.instrument_of(view, request.instrument),
        )
        shown, token = page.of(list(found))
        actions = [notice_of(view, *notice) for notice in shown]
        return pb.ListActionsResponse(position=view.position, actions=actions, next_page_token=token)
