"""What needs attention, the most pressing kind first."""

from indexledger.api.calls import Call, method
from indexledger.api.requests import fields
from indexledger.domain.roles import READERS
from indexledger.v1 import indices_pb2 as pb

KINDS = (
    "clock",
    "stopped_index",
    "overdue_index",
    "recovery",
    "alert",
    "stopped_series",
    "idle_index",
    "calendar_ends",
    "expiry",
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
        late = attention.late(view, indices, now, with_causes=call.is_insider)
        is_served = call.ledger.is_served  # If not, it may be a ledger of history, which nobody keeps up.
        items += (item for item in late if is_served or item.kind != "idle_index")
        items += attention.ending_tokens(
            view.repository().accounts(), now, "" if call.is_insider else call.caller.account
        )
        if not request.HasField("known_at"):
            items += call.troubles()
        if call.is_insider:
            items += attention.unconfirmed_recoveries(view)
            items += attention.open_proposals(view, indices[0].code if request.index else "")
            items += (item for index in indices for item in attention.decisions(view, index))
        items.sort(key=lambda item: (item.date, item.index, item.instrument))
        items += attention.open_alerts(view, {index.code for index in indices})  # In an order of their own.
        items.sort(key=lambda item: KINDS.index(item.kind))
        return pb.ListAttentionResponse(
            position=view.position, items=attention.one_for_each_cause(view, items)
        )
