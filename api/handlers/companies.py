"""Companies, their market data, and the search for them."""

from indexledger.api.calls import Call, method
from indexledger.api.requests import fields
from indexledger.api.requests.paging import paged
from indexledger.domain.errors import Invalid
from indexledger.domain.roles import READERS
from indexledger.ledger.queries import companies
from indexledger.v1 import companies_pb2 as pb

MOST_MATCHES = 100


def _named(field: str, text: str) -> str:
    if not text.strip():
        raise Invalid(f"{field} is empty. Say what to look for.")
    return text


@method("LedgerService/Search", READERS)
def search(call: Call, request: pb.SearchRequest) -> pb.SearchResponse:
    with fields.reading(call, request) as view:
        found = companies.matches(view, _named("text", request.text), fields.indices_of(call, view))
        return pb.SearchResponse(position=view.position, matches=found[:MOST_MATCHES], total=len(found))


@method("LedgerService/GetCompany", READERS)
def get_company(call: Call, request: pb.GetCompanyRequest) -> pb.GetCompanyResponse:
    with fields.reading(call, request) as view:
        instrument = fields.instrument_of(view, _named("instrument", request.instrument))
        return companies.company(view, instrument, fields.indices_of(call, view))


@method("LedgerService/ListMarketData", READERS)
def list_market_data(call: Call, request: pb.ListMarketDataRequest) -> pb.ListMarketDataResponse:
    with paged(call, request, most=10_000) as page:
        view, name = page.view, _named("name", request.name)
        if fields.one_of("kind", request.kind, companies.MARKET_DATA) == "prices":
            name = fields.instrument_of(view, name)
        if request.count < 0:
            raise Invalid(f"count is {request.count}. Give 1 or more, or 0 for all.")
        found = companies.market_data(view.market, request.kind, name, *fields.period(request), request.count)
        values, token = page.of(found)
        return pb.ListMarketDataResponse(position=view.position, values=values, next_page_token=token)
