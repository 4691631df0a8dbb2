"""Verification, checkpoints, proofs and evidence packs."""

import tempfile
from collections.abc import Iterator

from sqlalchemy import select

from indexledger.api.access.visibility import visible
from indexledger.api.calls import Call, method
from indexledger.api.requests import fields
from indexledger.api.requests.progress import reported
from indexledger.domain.editions import LATEST
from indexledger.domain.errors import Denied
from indexledger.domain.roles import INSIDERS, VERIFIERS
from indexledger.domain.timestamps import moment_at
from indexledger.ledger.log import Checkpoint, events
from indexledger.ledger.progress import Progress
from indexledger.ledger.queries.search import stamp
from indexledger.v1 import audit_pb2 as pb
from indexledger.v1.corrections_pb2 import ImpactReport
from indexledger.v1.events_pb2 import Event

CHUNK = 512 << 10
MOST_OUTDATED = 1000


def _cut(report: ImpactReport, sees_levels: bool) -> ImpactReport:
    if not sees_levels:
        return ImpactReport(affected=report.affected, notes=["An auditor's verification lists the figures."])
    for rows in (report.series, report.levels, report.divisors, report.holdings, report.reviews):
        del rows[MOST_OUTDATED:]
    return report


@method("LedgerService/Verify", VERIFIERS)
def verify(call: Call, request: pb.VerifyRequest) -> Iterator[pb.VerifyResponse]:
    from indexledger.ledger.evidence import verification

    fields.check_text(request)
    checkpoint = Checkpoint.from_json(request.checkpoint) if request.checkpoint else None

    def run(progress: Progress) -> pb.Verification:
        done = verification.verify(call.ledger, checkpoint, progress)
        return pb.Verification(
            position=done.position,
            root=done.root,
            events=done.events,
            closes=done.closes,
            corrections=done.corrections,
            edition=LATEST,
            outdated=done.outdated and _cut(done.outdated, call.is_insider),
        )

    return reported(pb.VerifyResponse, run)


@method("LedgerService/GetLatestVerification", VERIFIERS)
def get_latest_verification(
    call: Call, _: pb.GetLatestVerificationRequest
) -> pb.GetLatestVerificationResponse:
    from indexledger.ledger.evidence.verification import latest_verification

    response = pb.GetLatestVerificationResponse(position=call.ledger.log.head().position)
    if found := latest_verification(call.ledger):
        record = pb.VerificationRecord(
            time=stamp(found.time), position=found.position, passed=found.passed, message=found.message
        )
        response.verification.CopyFrom(record)
    return response


@method("LedgerService/CreateCheckpoint", VERIFIERS)
def create_checkpoint(call: Call, request: pb.CreateCheckpointRequest) -> pb.CreateCheckpointResponse:
    from indexledger.ledger.evidence.checkpoints import make_checkpoint

    with fields.reading(call, request) as view:
        position = view.position
    made = make_checkpoint(call.ledger, call.signing_key, position)
    signed = pb.SignedCheckpoint(
        ledger_id=made.ledger_id,
        size=made.size,
        root=made.root,
        time=stamp(moment_at(made.time)),
        public_key=made.public_key,
        signature=made.signature,
        document=made.to_json(),
    )
    return pb.CreateCheckpointResponse(position=position, checkpoint=signed)


@method("LedgerService/GetInclusionProof", INSIDERS)
def get_inclusion_proof(call: Call, request: pb.GetInclusionProofRequest) -> pb.GetInclusionProofResponse:
    log = call.ledger.log
    size = request.size or log.head().position
    root, proof = log.root(size), log.inclusion_proof(request.position, size)
    with log.read() as connection:
        stored = connection.execute(
            select(events.c.state).where(events.c.id == request.position)
        ).scalar_one()
    if not visible(call, Event.FromString(stored)):
        raise Denied(
            f"The event at position {request.position} is about an account, which only an auditor sees."
        )
    return pb.GetInclusionProofResponse(
        position=request.position, size=size, stored=stored, proof=proof, root=root
    )


@method("LedgerService/GetConsistencyProof", INSIDERS)
def get_consistency_proof(
    call: Call, request: pb.GetConsistencyProofRequest
) -> pb.GetConsistencyProofResponse:
    log = call.ledger.log
    old, new = request.old_size, request.new_size or log.head().position
    new_root, proof = log.root(new), log.consistency_proof(old, new)
    return pb.GetConsistencyProofResponse(
        old_size=old, new_size=new, old_root=log.root(old), new_root=new_root, proof=proof
    )


@method("LedgerService/ExportEvidence", INSIDERS)
def export_evidence(call: Call, request: pb.ExportEvidenceRequest) -> Iterator[pb.ExportEvidenceResponse]:
    from indexledger.ledger.evidence.packs import export_pack

    with fields.reading(call, request) as view:
        code, position = fields.index_of(call, view, request.index).code, view.position
        first, last = fields.period(request)
    with tempfile.TemporaryFile() as pack:
        export_pack(call.ledger, code, first, last, call.signing_key, pack, position)
        size = pack.seek(0, 2)
        pack.seek(0)
        while data := pack.read(CHUNK):
            yield pb.ExportEvidenceResponse(position=position, size=size, data=data)
