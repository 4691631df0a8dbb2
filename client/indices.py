"""Reading indices: levels, compositions, divisors, actions and reviews."""

from datetime import time
from typing import TYPE_CHECKING

from indexledger.client.arguments import Day, Moment
from indexledger.client.calling import Calling, day, moment
from indexledger.client.frames import require_pandas
from indexledger.client.rows import Rows
from indexledger.v1 import indices_pb2 as pb
from indexledger.v1.explanation_pb2 import ExplainRequest, Explanation
from indexledger.v1.facts_pb2 import Definition, Ending

if TYPE_CHECKING:
    import pandas as pd


class Indices(Calling):
    """Every read can be asked as `known_at` a position or time. A day left out is the latest close."""

    def status(self, *, known_at: Moment = None) -> pb.GetStatusResponse:
        return self._ask(self.stub.GetStatus, pb.GetStatusRequest(known_at=moment(known_at)))

    def indices(self, *, known_at: Moment = None) -> Rows[pb.SeriesOverview]:
        """Every series, with its latest level."""
        request = pb.ListIndicesRequest(known_at=moment(known_at))
        return self._rows(self.stub.ListIndices, request, "series", pb.SeriesOverview)

    def definition(self, index: str, *, known_at: Moment = None) -> Definition:
        request = pb.GetDefinitionRequest(known_at=moment(known_at), index=index)
        return self._ask(self.stub.GetDefinition, request).definition

    def endings(self, index: str, *, known_at: Moment = None) -> Rows[Ending]:
        """Of an index and its series."""
        request = pb.GetDefinitionRequest(known_at=moment(known_at), index=index)
        return self._rows(self.stub.GetDefinition, request, "endings", Ending)

    def levels(
        self,
        series: str,
        first: Day = None,
        last: Day = None,
        *,
        first_published: bool = False,
        known_at: Moment = None,
    ) -> Rows[pb.Level]:
        """Closes, oldest first."""
        request = pb.ListLevelsRequest(
            known_at=moment(known_at),
            series=series,
            first=day(first),
            last=day(last),
            first_published=first_published,
        )
        return self._rows(self.stub.ListLevels, request, "levels", pb.Level)

    def levels_frame(
        self,
        *series: str,
        first: Day = None,
        last: Day = None,
        first_published: bool = False,
        exact: bool = False,
        known_at: Moment = None,
    ) -> "pd.DataFrame":
        """Closes by date, with a column for each series, all read at one position."""
        require_pandas()
        import pandas as pd

        columns = {}
        for code in series:
            rows = self.levels(code, first, last, first_published=first_published, known_at=known_at)
            known_at = rows.position
            columns[code] = rows.to_frame().set_index("date")["exact" if exact else "level"]
        frame = pd.DataFrame(columns).sort_index()
        frame.attrs["position"] = known_at
        return frame

    def level_versions(self, series: str, on: Day, *, known_at: Moment = None) -> Rows[pb.LevelVersion]:
        """Every version of one close, and the correction behind each."""
        request = pb.ListLevelVersionsRequest(known_at=moment(known_at), series=series, date=day(on))
        return self._rows(self.stub.ListLevelVersions, request, "versions", pb.LevelVersion)

    def intraday_levels(
        self, series: str, on: Day = None, *, first_published: bool = False, known_at: Moment = None
    ) -> Rows[pb.IntradayLevel]:
        """A day's 15-second levels, then its close. By default the day under way, or else the latest."""
        request = pb.ListIntradayLevelsRequest(
            known_at=moment(known_at), series=series, date=day(on), first_published=first_published
        )
        return self._rows(self.stub.ListIntradayLevels, request, "levels", pb.IntradayLevel)

    def composition(
        self, index: str, on: Day = None, *, known_at: Moment = None
    ) -> pb.GetCompositionResponse:
        """As in force during a trading day, at its close."""
        request = pb.GetCompositionRequest(known_at=moment(known_at), index=index, date=day(on))
        return self._ask(self.stub.GetComposition, request)

    def composition_frame(self, index: str, on: Day = None, *, known_at: Moment = None) -> "pd.DataFrame":
        found = self.composition(index, on, known_at=known_at)
        return Rows(pb.Constituent, found.constituents, found.position).to_frame().set_index("instrument")

    def divisors(
        self, index: str, first: Day = None, last: Day = None, *, known_at: Moment = None
    ) -> Rows[pb.Divisor]:
        request = pb.ListDivisorsRequest(
            known_at=moment(known_at), index=index, first=day(first), last=day(last)
        )
        return self._rows(self.stub.ListDivisors, request, "divisors", pb.Divisor)

    def opening(self, index: str, after: Day = None, *, known_at: Moment = None) -> pb.PreviewOpeningResponse:
        """The adjustments after a close, and the composition and divisor that they leave."""
        request = pb.PreviewOpeningRequest(known_at=moment(known_at), index=index, after=day(after))
        return self._ask(self.stub.PreviewOpening, request)

    def explain(
        self, series: str, on: Day = None, *, at: time | str = "", known_at: Moment = None
    ) -> Explanation:
        """A close, down to its inputs and their events. With `at`, the last round by that time of day."""
        request = ExplainRequest(known_at=moment(known_at), series=series, date=day(on), time=str(at))
        return self._ask(self.stub.Explain, request).explanation

    def marks(
        self, index: str, first: Day = None, last: Day = None, *, known_at: Moment = None
    ) -> Rows[pb.Mark]:
        """The reviews, corporate actions and corrections in an index's history."""
        request = pb.ListMarksRequest(
            known_at=moment(known_at), index=index, first=day(first), last=day(last)
        )
        return self._rows(self.stub.ListMarks, request, "marks", pb.Mark)

    def actions(
        self,
        *,
        index: str = "",
        instrument: str = "",
        first: Day = None,
        last: Day = None,
        coming: bool = False,
        known_at: Moment = None,
    ) -> Rows[pb.ActionNotice]:
        request = pb.ListActionsRequest(
            known_at=moment(known_at),
            index=index,
            instrument=instrument,
            first=day(first),
            last=day(last),
            coming=coming,
        )
        return self._rows(self.stub.ListActions, request, "actions", pb.ActionNotice)

    def reviews(self, index: str, *, known_at: Moment = None) -> Rows[pb.Review]:
        """Without their candidates and holdings: for those, use `review`."""
        request = pb.ListReviewsRequest(known_at=moment(known_at), index=index)
        return self._rows(self.stub.ListReviews, request, "reviews", pb.Review)

    def review(self, index: str, effective: Day = None, *, known_at: Moment = None) -> pb.Review:
        request = pb.GetReviewRequest(known_at=moment(known_at), index=index, effective=day(effective))
        return self._ask(self.stub.GetReview, request).review

    def preview_review(self, index: str, *, known_at: Moment = None) -> pb.PreviewReviewResponse:
        """The next review, on the data of the latest close."""
        return self._ask(
            self.stub.PreviewReview, pb.PreviewReviewRequest(known_at=moment(known_at), index=index)
        )

    def coming_reviews(
        self, index: str = "", *, after: Day = None, count: int = 0, known_at: Moment = None
    ) -> Rows[pb.ComingReview]:
        request = pb.ListComingReviewsRequest(
            known_at=moment(known_at), index=index, after=day(after), count=count
        )
        return self._rows(self.stub.ListComingReviews, request, "reviews", pb.ComingReview)

    def sessions(self, market: str, year: int, *, known_at: Moment = None) -> Rows[pb.SessionEntry]:
        """A calendar's trading days and their hours, with the days that a user's row removed."""
        request = pb.ListSessionsRequest(known_at=moment(known_at), market=market, year=year)
        return self._rows(self.stub.ListSessions, request, "sessions", pb.SessionEntry)

    def attention(self, index: str = "", *, known_at: Moment = None) -> Rows[pb.AttentionItem]:
        """What needs a person, most pressing first: stopped indices, alerts, proposals and so on."""
        request = pb.ListAttentionRequest(known_at=moment(known_at), index=index)
        return self._rows(self.stub.ListAttention, request, "items", pb.AttentionItem)
