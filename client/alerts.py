"""Alerts: what the checks on inputs found."""

from indexledger.client.calling import Calling, Day, Moment, day, moment, new_id
from indexledger.client.rows import Rows
from indexledger.v1 import alerts_pb2 as pb


class Alerting(Calling):
    def alerts(self, index: str = "", *, all: bool = False, known_at: Moment = None) -> Rows[pb.Alert]:
        """The open ones, or with `all` also those that are confirmed or resolved."""
        request = pb.ListAlertsRequest(known_at=moment(known_at), index=index, all=all)
        return self._rows(self.stub.ListAlerts, request, "alerts", pb.Alert)

    def confirm_alerts(
        self, *ids: int, reason: str, all: bool = False, request_id: str = ""
    ) -> pb.ConfirmAlertsResponse:
        """Say that their inputs are right. With `all`, of every open alert."""
        request = pb.ConfirmAlertsRequest(request_id=new_id(request_id), ids=ids, all=all, reason=reason)
        return self._ask(self.stub.ConfirmAlerts, request)

    def raise_alert(self, series: str, first: Day, reason: str, *, request_id: str = "") -> pb.Alert:
        """Tell subscribers that a series is under investigation, from a day on."""
        request = pb.RaiseAlertRequest(
            request_id=new_id(request_id), series=series, first=day(first), reason=reason
        )
        return self._ask(self.stub.RaiseAlert, request).alert
