"""The ledger at a glance: its status, its series and their definitions."""

from functools import cache

from indexledger.api.calls import Call, method
from indexledger.api.requests import fields
from indexledger.domain.errors import Invalid
from indexledger.domain.facts.definition import Definition
from indexledger.domain.facts.kinds import UNDATED, Ending
from indexledger.domain.roles import AUDIENCE, READERS, ROLES
from indexledger.ledger.corrections.proposals import correction_ids
from indexledger.ledger.editions import adopted
from indexledger.ledger.events.codec import encode
from indexledger.ledger.queries.levels import overview, rounded
from indexledger.ledger.queries.search import record_time, stamp
from indexledger.ledger.queries.sessions import sessions
from indexledger.v1 import facts_pb2
from indexledger.v1 import indices_pb2 as pb


@cache
def _version() -> str:
    from importlib.metadata import version

    return version("indexledger")


@method("LedgerService/GetStatus", set(ROLES))
def get_status(call: Call, request: pb.GetStatusRequest) -> pb.GetStatusResponse:
    with fields.reading(call, request) as view:
        response = pb.GetStatusResponse(
            position=view.position,
            recorded_at=stamp(record_time(view)) if view.position else None,
            format_version=call.ledger.log.head_row(view.connection).format,
            ledger_id=call.ledger.log.ledger_id,
            open_proposals=len(correction_ids(view, "open")) if call.is_insider else 0,
            account=call.caller.account,
            role=call.caller.role,
            version=_version(),
            edition=adopted(view),
        )
        for index in fields.indices_of(call, view):
            state = view.state(index.code)
            level = state.levels[0].exact if state.levels and call.caller.role in AUDIENCE else None
            response.indices.add(
                index=index.code,
                name=index.on(state.day or index.base_date).name,
                ends_after=str(view.market.last_days(index.code).get(index.code, "")),
                closed=str(state.closed or ""),
                opened=str(state.opened or ""),
                level="" if level is None else rounded(level),
                series=len(index.series),
            )
        return response


@method("LedgerService/ListIndices", AUDIENCE)
def list_indices(call: Call, request: pb.ListIndicesRequest) -> pb.ListIndicesResponse:
    with fields.reading(call, request) as view:
        now = fields.present(call, view, request)
        series = [row for index in fields.indices_of(call, view) for row in overview(view, index, now)]
        return pb.ListIndicesResponse(position=view.position, series=series)


@method("LedgerService/GetDefinition", READERS)
def get_definition(call: Call, request: pb.GetDefinitionRequest) -> pb.GetDefinitionResponse:
    with fields.reading(call, request) as view:
        index = fields.index_of(call, view, request.index)
        version = view.market.version(Definition, *index.identity)
        assert version
        definition = encode(index, facts_pb2.Definition())
        endings = (ending for ending in view.market.on(Ending, UNDATED) if ending.index == index.code)
        return pb.GetDefinitionResponse(
            position=view.position,
            definition=definition,
            event=version.position,
            endings=[encode(ending, facts_pb2.Ending()) for ending in endings],
        )


@method("LedgerService/ListSessions", READERS)
def list_sessions(call: Call, request: pb.ListSessionsRequest) -> pb.ListSessionsResponse:
    from indexledger.domain.facts.validity import FIRST_DAY, LAST_DAY, LONGEST_ID

    if not FIRST_DAY.year <= request.year <= LAST_DAY.year:
        raise Invalid(f"year is {request.year}, and must lie between {FIRST_DAY.year} and {LAST_DAY.year}.")
    with fields.reading(call, request) as view:
        found = sessions(view.market, request.market[:LONGEST_ID], request.year)
        return pb.ListSessionsResponse(position=view.position, sessions=found)
