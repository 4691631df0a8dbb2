"""The daily routine: how far each index has come today, and which files have been sent."""

from indexledger.api.calls import Call, method
from indexledger.api.requests import fields
from indexledger.api.requests.writing import Write
from indexledger.domain.errors import Invalid, OverLimit
from indexledger.domain.roles import INSIDERS, OPERATORS
from indexledger.ledger.commit import Commit
from indexledger.ledger.queries.levels import closed_day
from indexledger.v1 import routine_pb2 as pb

MOST_FILES = 1000


@method("LedgerService/GetToday", INSIDERS)
def get_today(call: Call, request: pb.GetTodayRequest) -> pb.GetTodayResponse:
    from indexledger.ledger.routine.today import today_of

    with fields.reading(call, request) as view:
        now = fields.present(call, view, request)
        days = (today_of(view, index, now) for index in fields.indices_of(call, view, request.index))
        return pb.GetTodayResponse(position=view.position, days=filter(None, days))


@method("LedgerService/ListDeliveries", INSIDERS)
def list_deliveries(call: Call, request: pb.ListDeliveriesRequest) -> pb.ListDeliveriesResponse:
    from indexledger.ledger.routine.deliveries import latest_delivery

    asked = fields.optional_day("date", request.date)
    with fields.reading(call, request) as view:
        codes = (index.code for index in fields.indices_of(call, view, request.index))
        found = (latest_delivery(view, c, day) for c in codes if (day := asked or view.state(c).closed))
        return pb.ListDeliveriesResponse(position=view.position, deliveries=filter(None, found))


@method("LedgerService/RecordDeliveries", OPERATORS, writes=True)
def record_deliveries(call: Call, request: pb.RecordDeliveriesRequest) -> pb.RecordDeliveriesResponse:
    from indexledger.ledger.routine.deliveries import record_delivery

    write = Write(call, request, pb.RecordDeliveriesResponse)
    if not request.files:
        raise Invalid("Name the indices whose files were sent.")
    if len(request.files) > MOST_FILES:
        raise OverLimit(f"A request holds at most {MOST_FILES:,} files.")

    def work(commit: Commit) -> pb.RecordDeliveriesResponse:
        answer, now = pb.RecordDeliveriesResponse(), commit.position
        for file in request.files:
            index = fields.index_of(call, commit.view, file.index)
            day = closed_day(commit.view, index, fields.optional_day("date", file.date))
            sent = record_delivery(commit, index.code, day, file.known_at or now, request.recipients)
            answer.deliveries.append(sent)
        return answer

    return write.run(work)
