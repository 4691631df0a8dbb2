"""Companies, and the market data on record."""

from indexledger.client.arguments import Day, Moment
from indexledger.client.calling import Calling, day, moment
from indexledger.client.rows import Rows
from indexledger.v1 import companies_pb2 as pb


class Companies(Calling):
    def search(self, text: str, *, known_at: Moment = None) -> pb.SearchResponse:
        """The companies and series with that text in an id, name or ISIN, past or present."""
        return self._ask(self.stub.Search, pb.SearchRequest(known_at=moment(known_at), text=text))

    def company(self, instrument: str, *, known_at: Moment = None) -> pb.GetCompanyResponse:
        """Its identities, listed shares and indices over time. See also `market_data` and `actions`."""
        request = pb.GetCompanyRequest(known_at=moment(known_at), instrument=instrument)
        return self._ask(self.stub.GetCompany, request)

    def market_data(
        self,
        kind: str,
        name: str,
        first: Day = None,
        last: Day = None,
        *,
        count: int = 0,
        known_at: Moment = None,
    ) -> Rows[pb.MarketValue]:
        """A company's `prices`, or a series' imported `rates` or `levels`. With `count`, the latest few."""
        request = pb.ListMarketDataRequest(
            known_at=moment(known_at), kind=kind, name=name, first=day(first), last=day(last), count=count
        )
        return self._rows(self.stub.ListMarketData, request, "values", pb.MarketValue)
