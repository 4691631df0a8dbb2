"""Verification, checkpoints and their keys, proofs and evidence packs."""

import tempfile
from collections.abc import Iterator

from sqlalchemy import select

from indexledger.api.access.visibility import visible
from indexledger.api.calls import Call, method
from indexledger.api.requests import fields
from indexledger.api.requests.progress import reported
from indexledger.api.requests.writing import Write
from indexledger.domain.editions import LATEST
from indexledger.domain.errors import Denied
from indexledger.domain.roles import INSIDERS, VERIFIERS
from indexledger.domain.timestamps import moment_at
from indexledger.ledger.commit import Commit
from indexledger.ledger.evidence import keys
from indexledger.ledger.log import Checkpoint, events
from indexledger.ledger.progress import Progress
from indexledger.ledger.queries.search import stamp
from indexledger.v1 import audit_pb2 as pb
from indexledger.v1 import keys_pb2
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
    checkpoint, since = (
        Checkpoint.from_json(text) if text else None for text in (request.checkpoint, request.since)
    )

    def run(progress: Progress) -> pb.Verification:
        done = verification.verify(call.ledger, checkpoint, progress, since)
        signers = {given.public_key for given in (checkpoint, since) if given}
        return pb.Verification(
            position=done.position,
            root=done.root,
            events=done.events,
            closes=done.closes,
            corrections=done.corrections,
            edition=LATEST,
            outdated=done.outdated and _cut(done.outdated, call.is_insider),
            since=done.since,
            keys_in_force=done.keys.in_force,
            warnings=filter(None, (done.keys.remark(key, call.signing_key) for key in sorted(signers))),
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
    made = make_checkpoint(call.ledger, call.signing_key, position, call.warnings)
    signed = pb.SignedCheckpoint(
        ledger_id=made.ledger_id,
        size=made.size,
        root=made.root,
        time=stamp(moment_at(made.time)),
        public_key=made.public_key,
        signature=made.signature,
        document=made.to_json(),
        contents=made.contents,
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
    from indexledger.ledger.packs.exporting import export_pack

    with fields.reading(call, request) as view:
        code, position = fields.index_of(call, view, request.index).code, view.position
        first, last = fields.period(request)
    intraday, warnings = [fields.day("intraday", day) for day in request.intraday], list[str]()
    with tempfile.TemporaryFile() as pack:
        export_pack(call.ledger, code, first, last, call.signing_key, pack, position, intraday, warnings)
        size = pack.seek(0, 2)
        pack.seek(0)
        while data := pack.read(CHUNK):
            yield pb.ExportEvidenceResponse(position=position, size=size, data=data, warnings=warnings)
            warnings = []


@method("LedgerService/ListKeys", VERIFIERS)
def list_keys(call: Call, _: keys_pb2.ListKeysRequest) -> keys_pb2.ListKeysResponse:
    with call.ledger.read() as view:
        return keys_pb2.ListKeysResponse(
            position=view.position, keys=keys.Keys.of(view.reader).by_key.values()
        )


@method("LedgerService/IntroduceKey", {"admin"}, writes=True)
def introduce_key(call: Call, request: keys_pb2.IntroduceKeyRequest) -> keys_pb2.IntroduceKeyResponse:
    def work(commit: Commit) -> keys_pb2.IntroduceKeyResponse:
        new = call.signing_key, request.public_key, request.reason
        found = keys.introduce(commit, *new, rotate=request.rotate, lost=request.lost)
        return keys_pb2.IntroduceKeyResponse(keys=found.by_key.values())

    return Write(call, request, keys_pb2.IntroduceKeyResponse).run(work)


@method("LedgerService/RetireKey", {"admin"}, writes=True)
def retire_key(call: Call, request: keys_pb2.RetireKeyRequest) -> keys_pb2.RetireKeyResponse:
    def work(commit: Commit) -> keys_pb2.RetireKeyResponse:
        return keys_pb2.RetireKeyResponse(
            keys=keys.retire(commit, request.public_key, request.reason).by_key.values()
        )

    return Write(call, request, keys_pb2.RetireKeyResponse).run(work)
