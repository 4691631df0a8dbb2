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
from indexledger.domain.roles import AUDIENCE, OPERATORS, READERS
from indexledger.ledger.aggregates.correction import Correction
from indexledger.ledger.commit import Commit
from indexledger.ledger.corrections.proposals import correction, correction_ids
from indexledger.ledger.events.codec import encode
from indexledger.ledger.events.payloads import decode_fact
from indexledger.ledger.queries.corrections import describe_correction, indices_in
from indexledger.ledger.view import LedgerView
from indexledger.v1 import facts_pb2
from indexledger.v1 import proposals_pb2 as pb
from indexledger.v1.corrections_pb2 import ImpactReport

R = TypeVar("R", pb.ProposeCorrectionResponse, pb.ApproveCorrectionResponse)
Answer = Callable[[Commit, Correction], None]
CHANGES_LISTED = 20
MOST_ROWS = 5000  # Of a report, in one page.


def _keep_rows(report: ImpactReport, start: int, end: int) -> int:
    """In place: a slice of its long lists, taken as one. Returns how many rows they had."""
    passed = 0
    for rows in (report.changes, report.levels, report.divisors, report.holdings):
        count = len(rows)
        del rows[max(0, end - passed) :], rows[: max(0, start - passed)]
        passed += count
    return passed


def _answered(write: Write[R], kind: type[R], act: Callable[[Answer], object], brief: bool) -> R:
    """The workflow makes the commit, and calls back inside it."""
    response = kind()

    def answer(commit: Commit, found: Correction) -> None:
        response.CopyFrom(kind(position=commit.position, correction=describe_correction(commit.view, found)))
        if brief:
            _keep_rows(response.correction.report, 0, 0)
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
    first, chunks = uploads.first_and_data(chain(head, remaining))
    with uploads.received(first, chunks, [*IMPORTERS, "definition"]) as files:
        write = Write(call, first, pb.ProposeCorrectionResponse, uploads.hashes(files))

        def act(answer: Answer) -> None:
            filings = read_filings(call.ledger, files)
            with call.ledger.read() as view:  # A correction is no way around who may judge.
                authority.check_filings(call, view.market, filings)
            workflow.propose(call.ledger, write.caller, filings, first.reason, answer)

        return write.once(lambda: _answered(write, pb.ProposeCorrectionResponse, act, first.brief))


def _propose_edition(call: Call, request: pb.ProposeCorrectionRequest) -> pb.ProposeCorrectionResponse:
    from indexledger.ledger.corrections import workflow

    authority.require_kinds(call, ["edition"])
    if request.files or request.data:
        raise Invalid("A correction of the kind edition takes no file. Propose the facts apart.")
    write = Write(call, request, pb.ProposeCorrectionResponse)

    def act(answer: Answer) -> None:
        workflow.propose_edition(call.ledger, write.caller, request.reason, answer)

    return write.once(lambda: _answered(write, pb.ProposeCorrectionResponse, act, request.brief))


@method("LedgerService/ApproveCorrection", OPERATORS, writes=True)
def approve(call: Call, request: pb.ApproveCorrectionRequest) -> pb.ApproveCorrectionResponse:
    from indexledger.ledger.corrections import workflow

    write = Write(call, request, pb.ApproveCorrectionResponse)
    outcome = Remedy(fields.one_of("outcome", request.outcome, list(Remedy))) if request.outcome else None
    approval = workflow.Approval(outcome, request.reason, request.intraday, request.report_known_at)

    def act(answer: Answer) -> None:
        if call.kinds is not None:  # Approving is what records the facts.
            with call.ledger.read() as view:
                changes = correction(view, request.id).report.changes
            facts = (change.new if change.HasField("new") else change.old for change in changes)
            authority.require_kinds(call, (decode_fact(fact).kind for fact in facts))
        workflow.approve(call.ledger, write.caller, request.id, approval, answer)

    return write.once(lambda: _answered(write, pb.ApproveCorrectionResponse, act, request.brief))


@method("LedgerService/RejectCorrection", OPERATORS, writes=True)
def reject(call: Call, request: pb.RejectCorrectionRequest) -> pb.RejectCorrectionResponse:
    from indexledger.ledger.corrections import workflow

    def work(commit: Commit) -> pb.RejectCorrectionResponse:
        rejected = workflow.reject(commit, request.id, request.reason)
        response = pb.RejectCorrectionResponse(correction=describe_correction(commit.view, rejected))
        if request.brief:
            _keep_rows(response.correction.report, 0, 0)
        return response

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


@method("LedgerService/GetCorrection", AUDIENCE)
def get_correction(call: Call, request: pb.GetCorrectionRequest) -> pb.GetCorrectionResponse:
    with paged(call, request, most=MOST_ROWS) as page:
        view = page.view
        shown = request.id in correction_ids(view) and _shown(call, view, Visibility(call, view), request.id)
        if not shown:
            raise NotFound(f"There is no correction {request.id}. To list them: indexledger correction list")
        end, token = page.cursor + page.size, ""
        if (request.page_size or request.page_token) and _keep_rows(shown.report, page.cursor, end) > end:
            token = page.token(end)
        return pb.GetCorrectionResponse(position=view.position, correction=shown, next_page_token=token)


@method("LedgerService/ListCorrections", AUDIENCE)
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
