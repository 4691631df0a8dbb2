"""Reading the log itself, and getting proof that nothing in it was altered."""

from collections.abc import Iterable, Iterator, Sequence
from typing import IO, cast

from indexledger.client.arguments import Day, Moment
from indexledger.client.calling import Calling, OnProgress, day, listed, moment, new_id
from indexledger.client.errors import UnavailableError
from indexledger.client.resuming import log
from indexledger.client.rows import Rows
from indexledger.v1 import audit_pb2 as pb
from indexledger.v1 import keys_pb2


class Audit(Calling):
    def events(
        self,
        index: str = "",
        *,
        account: str = "",
        kinds: Iterable[str] = (),
        instrument: str = "",
        first: Day = None,
        last: Day = None,
        correction: int = 0,
        after: int = 0,
        newest_first: bool = False,
        payloads: bool = False,
        limit: int | None = None,
        page_token: str = "",
        known_at: Moment = None,
    ) -> Rows[pb.EventEntry]:
        """An index's stream, or a search of the whole log. To go on after a `limit`, give the rows' token."""
        request = pb.ListEventsRequest(
            known_at=moment(known_at),
            index=index,
            account=account,
            kinds=listed(kinds),
            instrument=instrument,
            first=day(first),
            last=day(last),
            correction=correction,
            after=after,
            newest_first=newest_first,
            payloads=payloads,
            page_size=1000,
            page_token=page_token,
        )
        return self._rows(self.stub.ListEvents, request, "events", pb.EventEntry, limit)

    def event(self, position: int, *, known_at: Moment = None) -> pb.EventEntry:
        return self._ask(
            self.stub.GetEvent, pb.GetEventRequest(known_at=moment(known_at), position=position)
        ).event

    def ticks(
        self, index: str, on: Day, *, instrument: str = "", known_at: Moment = None
    ) -> Iterator[pb.IndexTick]:
        """The trades in an index's constituents on a day, fetched as they are needed."""
        request = pb.ListTicksRequest(
            known_at=moment(known_at), index=index, date=day(on), instrument=instrument
        )
        while True:
            page = self._ask(self.stub.ListTicks, request)
            yield from page.ticks
            if not page.next_page_token:
                return
            request.page_token = page.next_page_token

    def changes(self, since: int, *, index: str = "", known_at: Moment = None) -> Rows[pb.ChangeEntry]:
        """What was added or restated after a position. The rows' `position` is the next `since`."""
        request = pb.ListChangesRequest(known_at=moment(known_at), since=since, index=index)
        return self._rows(self.stub.ListChanges, request, "changes", pb.ChangeEntry)

    def judgements(
        self, *, index: str = "", first: Day = None, last: Day = None, known_at: Moment = None
    ) -> Rows[pb.AuditEntry]:
        """Every use of judgement, with who and why."""
        request = pb.ListJudgementsRequest(
            known_at=moment(known_at), index=index, first=day(first), last=day(last)
        )
        return self._rows(self.stub.ListJudgements, request, "entries", pb.AuditEntry)

    def disregarded(
        self, *, instrument: str = "", first: Day = None, last: Day = None, known_at: Moment = None
    ) -> Rows[pb.AuditEntry]:
        """Every input that was rejected, cancelled, withdrawn or corrected, with the reason."""
        request = pb.ListDisregardedRequest(
            known_at=moment(known_at), instrument=instrument, first=day(first), last=day(last)
        )
        return self._rows(self.stub.ListDisregarded, request, "entries", pb.AuditEntry)

    def verify(
        self, checkpoint: str = "", *, since: str = "", progress: OnProgress | None = None
    ) -> pb.Verification:
        """Raises `CorruptError` at the first thing that differs. `checkpoint` is a saved `document`.

        `since` is that of one up to which the ledger has passed: only what came after it is verified.
        """
        request = pb.VerifyRequest(checkpoint=checkpoint, since=since)
        return cast(pb.Verification, self._result(self.stub.Verify, request, progress))

    def latest_verification(self) -> pb.VerificationRecord | None:
        response = self._ask(self.stub.GetLatestVerification, pb.GetLatestVerificationRequest())
        return response.verification if response.HasField("verification") else None

    def checkpoint(self, *, known_at: Moment = None) -> pb.SignedCheckpoint:
        """Keep its `document` outside the ledger."""
        request = pb.CreateCheckpointRequest(known_at=moment(known_at))
        return self._ask(self.stub.CreateCheckpoint, request).checkpoint

    def keys(self) -> Sequence[keys_pb2.SigningKey]:
        """The signing keys on record, oldest first."""
        return self._ask(self.stub.ListKeys, keys_pb2.ListKeysRequest()).keys

    def introduce_key(
        self,
        public_key: bytes = b"",
        *,
        reason: str = "",
        rotate: bool = False,
        lost: bool = False,
        request_id: str = "",
    ) -> Sequence[keys_pb2.SigningKey]:
        """Put the server's signing key on record, or another that it endorses. Returns all keys."""
        request = keys_pb2.IntroduceKeyRequest(
            request_id=new_id(request_id), public_key=public_key, rotate=rotate, lost=lost, reason=reason
        )
        return self._ask(self.stub.IntroduceKey, request).keys

    def retire_key(
        self, public_key: bytes, reason: str, *, request_id: str = ""
    ) -> Sequence[keys_pb2.SigningKey]:
        request = keys_pb2.RetireKeyRequest(
            request_id=new_id(request_id), public_key=public_key, reason=reason
        )
        return self._ask(self.stub.RetireKey, request).keys

    def inclusion_proof(self, position: int, size: int = 0) -> pb.GetInclusionProofResponse:
        return self._ask(
            self.stub.GetInclusionProof, pb.GetInclusionProofRequest(position=position, size=size)
        )

    def consistency_proof(self, old_size: int, new_size: int = 0) -> pb.GetConsistencyProofResponse:
        request = pb.GetConsistencyProofRequest(old_size=old_size, new_size=new_size)
        return self._ask(self.stub.GetConsistencyProof, request)

    def export_evidence(
        self,
        index: str,
        out: IO[bytes],
        first: Day = None,
        last: Day = None,
        *,
        intraday: Iterable[Day] = (),
        known_at: Moment = None,
    ) -> int:
        """Write an evidence pack, which is a zip file. Returns the position that it was made at.

        It holds the ticks and 15-second levels of the days in `intraday`.
        """
        request = pb.ExportEvidenceRequest(
            known_at=moment(known_at),
            index=index,
            first=day(first),
            last=day(last),
            intraday=map(day, intraday),
        )
        written, part = 0, pb.ExportEvidenceResponse(size=-1)
        for part in self._stream(self.stub.ExportEvidence, request):
            out.write(part.data)
            written += len(part.data)
            for warning in part.warnings:
                log.warning(warning)
        if written != part.size:
            raise UnavailableError("The evidence pack did not arrive whole. Export it again.")
        return part.position
