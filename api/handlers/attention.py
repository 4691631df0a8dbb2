"""What needs attention, open alerts first and then the most pressing kind."""

from indexledger.api.calls import Call, method
from indexledger.api.requests import fields
from indexledger.domain.roles import READERS
from indexledger.v1 import indices_pb2 as pb

KINDS = (
    "stopped_series",
    "calendar_ends",
    "open_proposal",
    "decision_due",
    "publication_control",
    "stale_price",
    "coming_review",
    "coming_action",
)


@method("LedgerService/ListAttention", READERS)
def list_attention(call: Call, request: pb.ListAttentionRequest) -> pb.ListAttentionResponse:
    from indexledger.ledger.queries import attention

    with fields.reading(call, request) as view:
        indices, now = fields.indices_of(call, view, request.index), fields.present(call, view, request)
        items = [item for index in indices for item in attention.outlook(view, index, now)]
        if call.is_insider:
            items += attention.open_proposals(view, indices[0].code if request.index else "")
            items += (item for index in indices for item in attention.decisions(view, index))
        items.sort(key=lambda item: (KINDS.index(item.kind), item.date, item.index, item.instrument))
        items[:0] = attention.open_alerts(view, {index.code for index in indices})
        return pb.ListAttentionResponse(
            position=view.position, items=attention.one_for_each_cause(view, items)
        )
