"""Alerts: what the checks on inputs found."""

from indexledger.client.arguments import Day, Moment
from indexledger.client.calling import Calling, day, moment, new_id
from indexledger.client.errors import NotFoundError
from indexledger.client.rows import Rows
from indexledger.v1 import alerts_pb2 as pb


class Alerting(Calling):
    def alerts(self, index: str = "", *, all: bool = False, known_at: Moment = None) -> Rows[pb.Alert]:
        """The open ones, or with `all` also those that are confirmed or resolved."""
        request = pb.ListAlertsRequest(known_at=moment(known_at), index=index, all=all)
        return self._rows(self.stub.ListAlerts, request, "alerts", pb.Alert)

    def alert(self, id: int, *, known_at: Moment = None) -> pb.Alert:
        request = pb.ListAlertsRequest(known_at=moment(known_at), id=id)
        for found in self._ask(self.stub.ListAlerts, request).alerts if id else ():
            return found
        raise NotFoundError(f"There is no alert {id}.")

    def confirm_alerts(
        self, *ids: int, reason: str, all: bool = False, unchanged_since: int = 0, request_id: str = ""
    ) -> pb.ConfirmAlertsResponse:
        """Say that their inputs are right. With `all`, of every open alert."""
        request = pb.ConfirmAlertsRequest(
            request_id=new_id(request_id), unchanged_since=unchanged_since, ids=ids, all=all, reason=reason
        )
        return self._ask(self.stub.ConfirmAlerts, request)

    def raise_alert(
        self, series: str, first: Day, reason: str, *, unchanged_since: int = 0, request_id: str = ""
    ) -> pb.Alert:
        """Tell subscribers that a series is under investigation, from a day on."""
        request = pb.RaiseAlertRequest(
            request_id=new_id(request_id),
            unchanged_since=unchanged_since,
            series=series,
            first=day(first),
            reason=reason,
        )
        return self._ask(self.stub.RaiseAlert, request).alert
