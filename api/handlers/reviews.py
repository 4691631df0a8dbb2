"""Reviews: those on record, the next one on today's data, and the dates to come."""

from datetime import date

from indexledger.api.access.visibility import Visibility
from indexledger.api.calls import Call, method
from indexledger.api.requests import fields
from indexledger.api.requests.paging import paged
from indexledger.domain.errors import Invalid, NotFound
from indexledger.domain.roles import INSIDERS, READERS
from indexledger.ledger.events.codec import encode
from indexledger.ledger.view import LedgerView
from indexledger.v1 import indices_pb2 as pb
from indexledger.v1.events_pb2 import Event

USUAL_COUNT, HIGHEST_COUNT = 4, 40


def _visible(call: Call, view: LedgerView, code: str) -> dict[str, list[Event]]:
    from indexledger.ledger.queries.reviews import by_review, review_events

    visibility = Visibility(call, view)
    return by_review(
        visibility.redacted(event) for event in review_events(view, code) if visibility.sees(event)
    )


@method("LedgerService/ListReviews", READERS)
def list_reviews(call: Call, request: pb.ListReviewsRequest) -> pb.ListReviewsResponse:
    from indexledger.ledger.queries.reviews import recorded

    with paged(call, request, most=1000) as page:
        view = page.view
        code = fields.index_of(call, view, request.index).code
        shown, token = page.of(list(_visible(call, view, code).values()))
        reviews = [recorded(view, code, events, brief=True) for events in shown]
        return pb.ListReviewsResponse(position=view.position, reviews=reviews, next_page_token=token)


@method("LedgerService/GetReview", READERS)
def get_review(call: Call, request: pb.GetReviewRequest) -> pb.GetReviewResponse:
    from indexledger.ledger.queries.reviews import recorded

    with fields.reading(call, request) as view:
        code = fields.index_of(call, view, request.index).code
        wanted, found = fields.optional_day("effective", request.effective), _visible(call, view, code)
        if not found:
            raise NotFound(f"{code} has no review on record. For the next: indexledger review calendar")
        effective = str(wanted or max(found))
        if wanted and effective not in found:  # It keeps its announced date, if that day is removed later.
            calendar = view.market.calendar(view.market.definition(code).calendar)
            later = min((day for day in found if day > effective), default="")
            effective = (
                later if later and calendar.on_or_before(date.fromisoformat(later)) == wanted else effective
            )
        if effective not in found:
            before, after = (
                [day for day in found if day < effective],
                [day for day in found if day > effective],
            )
            nearest = " and ".join(before[-1:] + after[:1])
            raise NotFound(f"{code} has no review effective {effective} on record. Nearest: {nearest}.")
        return pb.GetReviewResponse(position=view.position, review=recorded(view, code, found[effective]))


@method("LedgerService/PreviewReview", INSIDERS)
def preview_review(call: Call, request: pb.PreviewReviewRequest) -> pb.PreviewReviewResponse:
    from indexledger.ledger.queries.reviews import previewed

    with fields.reading(call, request) as view:
        code = fields.index_of(call, view, request.index).code
        review = previewed(view, code)
        return pb.PreviewReviewResponse(
            position=view.position, review=review, as_of=str(view.state(code).closed)
        )


@method("LedgerService/ListComingReviews", READERS)
def list_coming_reviews(call: Call, request: pb.ListComingReviewsRequest) -> pb.ListComingReviewsResponse:
    from indexledger.domain.facts.calendar import ONE_DAY
    from indexledger.domain.review.dates import coming_reviews

    if not 0 <= request.count <= HIGHEST_COUNT:
        raise Invalid(f"count is {request.count}. Give 1 to {HIGHEST_COUNT}.")
    with fields.reading(call, request) as view:
        after, found = fields.optional_day("after", request.after), []
        for index in fields.indices_of(call, view, request.index):
            if index.is_reviewed:
                # One that is effective on the latest day takes effect only with the next opening.
                since = after or (view.state(index.code).day or index.base_date) - ONE_DAY
                for dates in coming_reviews(index, view.market, since, request.count or USUAL_COUNT):
                    found.append(pb.ComingReview(index=index.code))
                    encode(dates, found[-1].dates)
        found.sort(key=lambda review: (review.dates.effective, review.index))
        return pb.ListComingReviewsResponse(position=view.position, reviews=found)
