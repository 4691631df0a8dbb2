"""Closes, their versions and explanations, and intraday levels."""

from datetime import date

from indexledger.api.calls import Call, method
from indexledger.api.requests import fields
from indexledger.api.requests.paging import BAD_TOKEN, paged
from indexledger.domain.errors import Invalid
from indexledger.domain.roles import AUDIENCE, READERS
from indexledger.ledger.queries import levels
from indexledger.ledger.queries.alerts import alert_of
from indexledger.projections.levels import closes
from indexledger.v1 import indices_pb2 as pb
from indexledger.v1.explanation_pb2 import ExplainRequest, ExplainResponse


@method("LedgerService/ListLevels", AUDIENCE)
def list_levels(call: Call, request: pb.ListLevelsRequest) -> pb.ListLevelsResponse:
    with paged(call, request, most=10_000) as page:
        view = page.view
        fields.index_of(call, view, request.series)
        first, last = fields.period(request)
        if page.cursor > fields.LATEST.toordinal():
            raise Invalid(BAD_TOKEN)
        first = max(first, date.fromordinal(page.cursor or 1))
        days = closes(view.connection, view.position, request.series, first, last, page.size + 1)
        unconfirmed = levels.unconfirmed_days(view, request.series)
        return pb.ListLevelsResponse(
            position=view.position,
            levels=[
                levels.level_of(day, day.first if request.first_published else day.latest, unconfirmed)
                for day in days[: page.size]
                if day.stands or request.first_published
            ],
            next_page_token=page.token(days[-1].first.day.toordinal()) if len(days) > page.size else "",
        )


@method("LedgerService/ListLevelVersions", AUDIENCE)
def list_level_versions(call: Call, request: pb.ListLevelVersionsRequest) -> pb.ListLevelVersionsResponse:
    with fields.reading(call, request) as view:
        index, day = fields.index_of(call, view, request.series), fields.day("date", request.date)
        if not (versions := levels.versions_of(view, request.series, day)):
            levels.closed_day(view, index, day)
            raise levels.no_close(view, index, request.series, day)
        return pb.ListLevelVersionsResponse(position=view.position, versions=versions)


@method("LedgerService/ListIntradayLevels", AUDIENCE)
def list_intraday_levels(call: Call, request: pb.ListIntradayLevelsRequest) -> pb.ListIntradayLevelsResponse:
    with fields.reading(call, request) as view:
        index = fields.index_of(call, view, request.series)
        day = levels.started_day(view, index, fields.optional_day("date", request.date))
        found = levels.day_of_levels(view, index, request.series, day, request.first_published)
        return pb.ListIntradayLevelsResponse(position=view.position, levels=found)


@method("LedgerService/Explain", READERS)
def explain(call: Call, request: ExplainRequest) -> ExplainResponse:
    from indexledger.ledger.queries import explanation

    with fields.reading(call, request) as view:
        index = fields.index_of(call, view, request.series)
        day = fields.optional_day("date", request.date)
        if request.time:
            from indexledger.ledger.queries.round_explanation import explain_round  # numpy is slow to load.

            clock, day = fields.time_of_day("time", request.time), levels.started_day(view, index, day)
            found = explain_round(view, index, request.series, day, clock)
        else:
            found = explanation.explain(
                view, index, request.series, day := levels.closed_day(view, index, day)
            )
        about = view.alerts.about(index.code, day, request.series)
        found.alerts.extend(alert_of(view, alert, call.may_see) for alert in about)
        return ExplainResponse(position=view.position, explanation=found)
