"""Listing, confirming and raising alerts."""

from indexledger.api.calls import Call, method
from indexledger.api.requests import fields
from indexledger.api.requests.paging import paged
from indexledger.api.requests.writing import Write
from indexledger.domain.errors import Invalid
from indexledger.domain.roles import READERS, STAFF
from indexledger.ledger.commit import Commit
from indexledger.ledger.queries.alerts import alert_of
from indexledger.ledger.routine import out_of_date
from indexledger.v1 import alerts_pb2 as pb

MOST_SHOWN = 1000


@method("LedgerService/ListAlerts", READERS)
def list_alerts(call: Call, request: pb.ListAlertsRequest) -> pb.ListAlertsResponse:
    with paged(call, request, most=MOST_SHOWN) as page:
        view = page.view
        codes = {index.code for index in fields.indices_of(call, view, request.index)}
        alerts = view.alerts.by_id if request.all else view.alerts.open
        if request.id:
            alerts = {number: alert for number, alert in view.alerts.by_id.items() if number == request.id}
        found, token = page.of([alert for alert in alerts.values() if not codes.isdisjoint(alert.indices)])
        shown = [alert_of(view, alert, call.may_see) for alert in found]
        return pb.ListAlertsResponse(position=view.position, alerts=shown, next_page_token=token)


@method("LedgerService/ConfirmAlerts", STAFF, writes=True)
def confirm_alerts(call: Call, request: pb.ConfirmAlertsRequest) -> pb.ConfirmAlertsResponse:
    from indexledger.ledger.alerts.decisions import confirm

    write = Write(call, request, pb.ConfirmAlertsResponse, concerns=out_of_date.alerts(request.ids))
    if request.all == bool(request.ids):
        raise Invalid("Name the alerts to confirm, or ask for all, but not both.")

    def work(commit: Commit) -> pb.ConfirmAlertsResponse:
        view = commit.view
        numbers = list(dict.fromkeys(request.ids or view.alerts.open))
        confirm(commit, numbers, request.reason)
        shown = (alert_of(view, view.alerts.by_id[number]) for number in numbers[:MOST_SHOWN])
        return pb.ConfirmAlertsResponse(alerts=shown, confirmed=len(numbers))

    return write.run(work)


@method("LedgerService/RaiseAlert", STAFF, writes=True)
def raise_alert(call: Call, request: pb.RaiseAlertRequest) -> pb.RaiseAlertResponse:
    from indexledger.ledger.alerts.decisions import investigate

    write = Write(call, request, pb.RaiseAlertResponse, concerns=out_of_date.alerts())
    first = fields.day("first", request.first)

    def work(commit: Commit) -> pb.RaiseAlertResponse:
        view = commit.view
        fields.index_of(call, view, request.series)
        number = investigate(commit, request.series, first, request.reason)
        return pb.RaiseAlertResponse(alert=alert_of(view, view.alerts.by_id[number]))

    return write.run(work)
