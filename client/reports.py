"""The reports that an index's clients get: the factsheet, the attribution and the pro-forma file."""

from typing import TYPE_CHECKING

from indexledger.client.arguments import Day, Moment
from indexledger.client.calling import Calling, day, moment
from indexledger.client.rows import Rows
from indexledger.v1 import reports_pb2 as pb

if TYPE_CHECKING:
    import pandas as pd

_FIGURES = ("contribution", "price", "currency", "dividends", "other", "points")


class Reports(Calling):
    def factsheet(
        self, series: str, on: Day = None, *, page: bool = True, known_at: Moment = None
    ) -> pb.GetFactsheetResponse:
        """Returns, risk and make-up: the figures in `factsheet`, and the HTML in `page`."""
        request = pb.GetFactsheetRequest(known_at=moment(known_at), series=series, date=day(on), page=page)
        return self._ask(self.stub.GetFactsheet, request)

    def attribution(
        self, series: str, first: Day = None, last: Day = None, *, known_at: Moment = None
    ) -> pb.GetAttributionResponse:
        """Each company's part in the return from the close of `first` to that of `last`."""
        request = pb.GetAttributionRequest(
            known_at=moment(known_at), series=series, first=day(first), last=day(last)
        )
        return self._ask(self.stub.GetAttribution, request)

    def attribution_frame(
        self, series: str, first: Day = None, last: Day = None, *, known_at: Moment = None
    ) -> "pd.DataFrame":
        found = self.attribution(series, first, last, known_at=known_at)
        frame = Rows(pb.Contribution, found.contributions, found.position).to_frame()
        return frame.astype(dict.fromkeys(_FIGURES, float)).set_index("instrument")

    def pro_forma(self, index: str, on: Day = None, *, known_at: Moment = None) -> pb.GetProFormaResponse:
        """The announced composition at a day's closes. Its `stage` is empty if none is waiting."""
        request = pb.GetProFormaRequest(known_at=moment(known_at), index=index, date=day(on))
        return self._ask(self.stub.GetProForma, request)
