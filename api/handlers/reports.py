"""The reports that an index's clients get: the factsheet, the attribution and the pro-forma file."""

from indexledger.api.calls import Call, method
from indexledger.api.requests import fields
from indexledger.domain.roles import AUDIENCE
from indexledger.ledger.queries.levels import closed_day
from indexledger.v1 import reports_pb2 as pb


@method("LedgerService/GetFactsheet", AUDIENCE)
def get_factsheet(call: Call, request: pb.GetFactsheetRequest) -> pb.GetFactsheetResponse:
    from indexledger.ledger.reports.factsheet import factsheet

    def sees_holdings_of(index: str) -> bool:
        return call.sees_compositions and call.may_see(index)

    with fields.reading(call, request) as view:
        index, day = fields.index_of(call, view, request.series), fields.optional_day("date", request.date)
        sheet = factsheet(view, index, request.series, day, sees_holdings_of)
        response = pb.GetFactsheetResponse(position=view.position, factsheet=sheet)
    if request.page:
        from indexledger.feeds.exports.factsheet import page

        response.page = page(sheet, response.position)
    return response


@method("LedgerService/GetAttribution", AUDIENCE)
def get_attribution(call: Call, request: pb.GetAttributionRequest) -> pb.GetAttributionResponse:
    from indexledger.ledger.reports.attribution import attribution

    call.require_compositions()
    with fields.reading(call, request) as view:
        index = fields.index_of(call, view, request.series)
        fields.period(request)
        first = fields.optional_day("the first day", request.first)
        last = fields.optional_day("the last day", request.last)
        return attribution(view, index, request.series, first, last, call.may_see)


@method("LedgerService/GetProForma", AUDIENCE)
def get_pro_forma(call: Call, request: pb.GetProFormaRequest) -> pb.GetProFormaResponse:
    from indexledger.ledger.reports.pro_forma import pro_forma

    call.require_compositions()
    with fields.reading(call, request) as view:
        index = fields.index_of(call, view, request.index)
        return pro_forma(view, index, closed_day(view, index, fields.optional_day("date", request.date)))
