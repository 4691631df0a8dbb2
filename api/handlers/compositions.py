"""Compositions and divisors, and the corporate actions that change them."""

from indexledger.api.calls import READERS, Call, method
from indexledger.api.requests import fields
from indexledger.api.requests.paging import paged
from indexledger.domain.errors import Stopped
from indexledger.domain.index.review_events import WeightsAnnounced
from indexledger.ledger.queries import compositions
from indexledger.ledger.queries.levels import closed_day
from indexledger.projections.divisors import divisor_history
from indexledger.v1 import indices_pb2 as pb


@method("LedgerService/GetComposition", READERS)
def get_composition(call: Call, request: pb.GetCompositionRequest) -> pb.GetCompositionResponse:
    with fields.reading(call, request) as book:
        index = fields.index_of(call, book, request.index)
        day = closed_day(book, index, fields.optional_day("date", request.date))
        return compositions.composition(book, index, day)


@method("LedgerService/ListDivisors", READERS)
def list_divisors(call: Call, request: pb.ListDivisorsRequest) -> pb.ListDivisorsResponse:
    with paged(call, request, most=10_000) as page:
        book = page.book
        code = fields.index_of(call, book, request.index).code
        changes, token = page.of(
            divisor_history(book.connection, book.position, code, *fields.period(request))
        )
        return pb.ListDivisorsResponse(
            position=book.position, divisors=map(compositions.divisor_of, changes), next_page_token=token
        )


@method("LedgerService/PreviewOpening", READERS)
def preview_opening(call: Call, request: pb.PreviewOpeningRequest) -> pb.PreviewOpeningResponse:
    with fields.reading(call, request) as book:
        index = fields.index_of(call, book, request.index)
        closed = closed_day(book, index, fields.optional_day("after", request.after))
        # Both a stop's cause and a review that is not on record yet can tell what is unannounced.
        withheld = Stopped(f"The opening of {index.code} after {closed} is not settled yet. Ask again later.")
        try:
            response, foreseen = compositions.opening(book, index, closed)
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
        code = fields.index_of(call, page.book, request.index).code
        found, token = page.of(marks(page.book, code, *fields.period(request)))
        return pb.ListMarksResponse(position=page.book.position, marks=found, next_page_token=token)


@method("LedgerService/ListActions", READERS)
def list_actions(call: Call, request: pb.ListActionsRequest) -> pb.ListActionsResponse:
    from indexledger.ledger.queries.actions import notice_of, notices

    with paged(call, request, most=1000) as page:
        book = page.book
        found = notices(
            book,
            [index.code for index in fields.indices_of(call, book, request.index)],
            *fields.period(request),
            held=bool(request.index) or call.indices is not None,
            coming=request.coming,
            instrument=fields.instrument_of(book, request.instrument),
        )
        shown, token = page.of(list(found))
        actions = [notice_of(book, *notice) for notice in shown]
        return pb.ListActionsResponse(position=book.position, actions=actions, next_page_token=token)
