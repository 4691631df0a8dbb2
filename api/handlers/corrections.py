"""Proposing, deciding and reading corrections, and the policy."""

from collections.abc import Callable, Iterable
from itertools import chain, islice
from typing import TypeVar

from indexledger.api.access import authority
from indexledger.api.access.authority import IMPORTERS
from indexledger.api.access.visibility import Visibility
from indexledger.api.calls import Call, method
from indexledger.api.requests import fields, uploads
from indexledger.api.requests.paging import paged
from indexledger.api.requests.writing import Write
from indexledger.domain.errors import Invalid, NotFound
from indexledger.domain.facts.policy import Policy, Remedy
from indexledger.domain.roles import OPERATORS, READERS
from indexledger.ledger.aggregates.correction import Correction
from indexledger.ledger.commit import Commit
from indexledger.ledger.corrections.proposals import correction, correction_ids
from indexledger.ledger.events.codec import encode
from indexledger.ledger.queries.corrections import describe_correction, indices_in
from indexledger.ledger.view import LedgerView
from indexledger.v1 import facts_pb2
from indexledger.v1 import proposals_pb2 as pb

R = TypeVar("R", pb.ProposeCorrectionResponse, pb.ApproveCorrectionResponse)
Answer = Callable[[Commit, Correction], None]
CHANGES_LISTED = 20


def _answered(write: Write[R], kind: type[R], act: Callable[[Answer], object]) -> R:
    """The workflow makes the commit, and calls back inside it."""
    response = kind()

    def answer(commit: Commit, found: Correction) -> None:
        response.CopyFrom(kind(position=commit.position, correction=describe_correction(commit.view, found)))
        write.remember(commit, response)

    act(answer)
    return response


@method("LedgerService/ProposeCorrection", OPERATORS, writes=True)
def propose(call: Call, requests: Iterable[pb.ProposeCorrectionRequest]) -> pb.ProposeCorrectionResponse:
    from indexledger.api.requests.filings import read_filings
    from indexledger.ledger.corrections import workflow

    remaining = iter(requests)
    head = list(islice(remaining, 1))
    if head and head[0].edition:
        return _propose_edition(call, head[0])
    first, chunks = uploads.opening(chain(head, remaining))
    with uploads.received(first, chunks, [*IMPORTERS, "definition"]) as files:
        write = Write(call, first, pb.ProposeCorrectionResponse, uploads.hashes(files))

        def act(answer: Answer) -> None:
            filings = read_filings(call.ledger, files)
            with call.ledger.read() as view:  # A correction is no way around who may judge.
                authority.check_judgements(call.caller, view.market, filings)
            workflow.propose(call.ledger, write.caller, filings, first.reason, answer)

        return write.once(lambda: _answered(write, pb.ProposeCorrectionResponse, act))


def _propose_edition(call: Call, request: pb.ProposeCorrectionRequest) -> pb.ProposeCorrectionResponse:
    from indexledger.ledger.corrections import workflow

    if request.files or request.data:
        raise Invalid("A correction of the kind edition takes no file. Propose the facts apart.")
    write = Write(call, request, pb.ProposeCorrectionResponse)

    def act(answer: Answer) -> None:
        workflow.propose_edition(call.ledger, write.caller, request.reason, answer)

    return write.once(lambda: _answered(write, pb.ProposeCorrectionResponse, act))


@method("LedgerService/ApproveCorrection", OPERATORS, writes=True)
def approve(call: Call, request: pb.ApproveCorrectionRequest) -> pb.ApproveCorrectionResponse:
    from indexledger.ledger.corrections import workflow

    write = Write(call, request, pb.ApproveCorrectionResponse)
    outcome = Remedy(fields.one_of("outcome", request.outcome, list(Remedy))) if request.outcome else None
    approval = workflow.Approval(outcome, request.reason, request.intraday, request.report_known_at)

    def act(answer: Answer) -> None:
        workflow.approve(call.ledger, write.caller, request.id, approval, answer)

    return write.once(lambda: _answered(write, pb.ApproveCorrectionResponse, act))


@method("LedgerService/RejectCorrection", OPERATORS, writes=True)
def reject(call: Call, request: pb.RejectCorrectionRequest) -> pb.RejectCorrectionResponse:
    from indexledger.ledger.corrections import workflow

    def work(commit: Commit) -> pb.RejectCorrectionResponse:
        rejected = workflow.reject(commit, request.id, request.reason)
        return pb.RejectCorrectionResponse(correction=describe_correction(commit.view, rejected))

    return Write(call, request, pb.RejectCorrectionResponse).run(work)


def _shown(call: Call, view: LedgerView, visibility: Visibility, number: int) -> pb.Correction | None:
    """An outsider gets only the notice of one that was applied."""
    found = correction(view, number)
    if call.is_insider:
        return describe_correction(view, found)
    if found.status != "applied" or not visibility.sees(found.events[-1]):
        return None
    notice = describe_correction(view, Correction([found.proposal, visibility.redacted(found.events[-1])]))
    del notice.files[:]
    return notice


@method("LedgerService/GetCorrection", READERS)
def get_correction(call: Call, request: pb.GetCorrectionRequest) -> pb.GetCorrectionResponse:
    with fields.reading(call, request) as view:
        shown = request.id in correction_ids(view) and _shown(call, view, Visibility(call, view), request.id)
        if not shown:
            raise NotFound(f"There is no correction {request.id}. To list them: indexledger correction list")
        return pb.GetCorrectionResponse(position=view.position, correction=shown)


@method("LedgerService/ListCorrections", READERS)
def list_corrections(call: Call, request: pb.ListCorrectionsRequest) -> pb.ListCorrectionsResponse:
    with paged(call, request, most=1000, default=100) as page:
        view, visibility = page.view, Visibility(call, page.view)
        status = fields.one_of("status", request.status, ("", "open", "applied", "rejected"))
        code = request.index and fields.index_of(call, view, request.index).code
        response = pb.ListCorrectionsResponse(position=view.position)
        for number in correction_ids(view, status):
            shown = _shown(call, view, visibility, number) if number > page.cursor else None
            if shown and (not code or code in indices_in(shown.report)):
                if len(response.corrections) == page.size:
                    response.next_page_token = page.token(response.corrections[-1].id)
                    break
                report = shown.report
                del report.levels[:], report.divisors[:], report.holdings[:], report.changes[CHANGES_LISTED:]
                response.corrections.append(shown)
        return response


@method("LedgerService/GetPolicy", READERS)
def get_policy(call: Call, request: pb.GetPolicyRequest) -> pb.GetPolicyResponse:
    with fields.reading(call, request) as view:
        day = fields.optional_day("date", request.date) or fields.present(call, view, request).date()
        policy = view.market.latest(Policy, "policy", day)
        version = policy and view.market.version(Policy, *policy.identity)
        if not version:
            raise NotFound("The ledger had no policy yet: it gets the default one with its first write.")
        return pb.GetPolicyResponse(
            position=view.position,
            policy=encode(version.fact, facts_pb2.Policy()),
            event=version.position,
            cases=map(str, version.fact.rows),
        )
