"""Restores and promotions."""

from indexledger.api.calls import Call, method
from indexledger.api.requests.writing import Write
from indexledger.domain.roles import ROLES
from indexledger.ledger import recoveries
from indexledger.v1 import recoveries_pb2 as pb


@method("LedgerService/ListRecoveries", set(ROLES))
def list_recoveries(call: Call, _: pb.ListRecoveriesRequest) -> pb.ListRecoveriesResponse:
    with call.ledger.read() as view:
        found = recoveries.recoveries(view.connection, view.position)
        return pb.ListRecoveriesResponse(position=view.position, recoveries=found)


@method("LedgerService/ConfirmRecovery", {"admin"}, writes=True)
def confirm_recovery(call: Call, request: pb.ConfirmRecoveryRequest) -> pb.ConfirmRecoveryResponse:
    return Write(call, request, pb.ConfirmRecoveryResponse).run(
        lambda commit: pb.ConfirmRecoveryResponse(
            recovery=recoveries.confirm(commit, request.id, request.lost_through, request.reason)
        )
    )
