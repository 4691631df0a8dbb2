"""Writing: data, indices, the day's run and corrections."""

from collections.abc import Iterable
from datetime import datetime
from typing import cast

from indexledger.client.arguments import Day, Moment
from indexledger.client.calling import Calling, OnProgress, day, listed, moment, new_id
from indexledger.client.errors import InvalidError
from indexledger.client.files import Files, Options, Sending
from indexledger.client.rows import Rows
from indexledger.v1 import operations_pb2 as pb
from indexledger.v1 import proposals_pb2 as proposals
from indexledger.v1.facts_pb2 import Judgement
from indexledger.v1.live_pb2 import ControlKind
from indexledger.v1.proposals_pb2 import Correction
from indexledger.v1.recoveries_pb2 import ConfirmRecoveryRequest, ListRecoveriesRequest, Recovery

CONTROLS = ("delay_opening", "suspend", "indicative", "resume")


class Operations(Calling):
    """Each write gets a fresh request id. Give your own to make a retry safe across restarts.

    `unchanged_since` is the position of a read or a dry run. If anything that bears on the write was recorded
    after it, `OutOfDateError` is raised.
    """

    def import_files(
        self,
        kind: str,
        files: Files,
        *,
        options: Options = None,
        withdraw: bool = False,
        dry_run: bool = False,
        reason: str = "",
        create_indices: bool = False,
        unchanged_since: int = 0,
        request_id: str = "",
    ) -> pb.ImportResponse:
        """Record the facts in one file or frame, or in several, all or none.

        With `create_indices`, some may be of the kind `definition`, and the kinds are put in order first.
        """
        first = pb.ImportRequest(
            request_id=new_id(request_id),
            unchanged_since=unchanged_since,
            dry_run=dry_run,
            reason=reason,
            create_indices=create_indices,
        )
        return self._send(self.stub.Import, Sending(first, files, kind, withdraw, options))

    def create_indices(
        self, files: Files, *, options: Options = None, dry_run: bool = False, request_id: str = ""
    ) -> pb.CreateIndicesResponse:
        """From TOML definitions. The composition and rulebook files that they name go along.

        `options` say how the composition files are read.
        """
        first = pb.CreateIndicesRequest(request_id=new_id(request_id), dry_run=dry_run)
        return self._send(self.stub.CreateIndices, Sending(first, files, "definition", False, options))

    def update_indices(
        self,
        files: Files,
        *,
        options: Options = None,
        reason: str = "",
        dry_run: bool = False,
        request_id: str = "",
    ) -> pb.UpdateIndicesResponse:
        """Add a series or a rule version, where nothing published moves."""
        first = pb.UpdateIndicesRequest(request_id=new_id(request_id), dry_run=dry_run, reason=reason)
        return self._send(self.stub.UpdateIndices, Sending(first, files, "definition", False, options))

    def end_series(
        self,
        series: str,
        after: Day,
        reason: str,
        *,
        withdraw: bool = False,
        dry_run: bool = False,
        unchanged_since: int = 0,
        request_id: str = "",
    ) -> pb.EndSeriesResponse:
        """End an index or one series after a close. With `withdraw` it goes on, and `after` is not read."""
        request = pb.EndSeriesRequest(
            request_id=new_id(request_id),
            unchanged_since=unchanged_since,
            series=series,
            after=day(after),
            reason=reason,
            withdraw=withdraw,
            dry_run=dry_run,
        )
        return self._ask(self.stub.EndSeries, request)

    def record_judgements(
        self,
        *judgements: Judgement,
        withdraw: bool = False,
        dry_run: bool = False,
        unchanged_since: int = 0,
        request_id: str = "",
    ) -> pb.RecordJudgementsResponse:
        request = pb.RecordJudgementsRequest(
            request_id=new_id(request_id),
            unchanged_since=unchanged_since,
            judgements=judgements,
            withdraw=withdraw,
            dry_run=dry_run,
        )
        return self._ask(self.stub.RecordJudgements, request)

    def refresh_calendars(
        self, *, dry_run: bool = False, request_id: str = ""
    ) -> pb.RefreshCalendarsResponse:
        request = pb.RefreshCalendarsRequest(request_id=new_id(request_id), dry_run=dry_run)
        return self._ask(self.stub.RefreshCalendars, request)

    def calculate(
        self,
        through: Day,
        *,
        allow_gaps: bool = False,
        indices: Iterable[str] = (),
        dry_run: bool = False,
        moves: bool = False,
        progress: OnProgress | None = None,
        unchanged_since: int = 0,
        request_id: str = "",
    ) -> pb.Calculation:
        """An index that cannot go on raises nothing, as the days before stay recorded: look at `stops`.

        A dry run with `moves` also gives each company's change and contribution, in `days`.
        """
        request = pb.CalculateRequest(
            request_id=new_id(request_id),
            unchanged_since=unchanged_since,
            through=day(through),
            allow_gaps=allow_gaps,
            dry_run=dry_run,
            moves=moves,
            indices=listed(indices),
        )
        return cast(pb.Calculation, self._result(self.stub.Calculate, request, progress))

    def control(
        self,
        index: str,
        kind: str,
        reason: str,
        *,
        until: datetime | str | None = None,
        unchanged_since: int = 0,
        request_id: str = "",
    ) -> int:
        """`kind` is delay_opening, suspend, indicative or resume. Returns the position."""
        if kind not in CONTROLS:
            raise InvalidError(f"There is no control {kind!r}. Use one of: {', '.join(CONTROLS)}.")
        end = moment(until)
        if end and not end.HasField("time"):
            raise InvalidError(f"{until!r} is not a time such as 2020-06-29T09:30:00+02:00.")
        request = pb.ControlRequest(
            request_id=new_id(request_id),
            unchanged_since=unchanged_since,
            index=index,
            kind=ControlKind.Value(f"CONTROL_KIND_{kind.upper()}"),
            reason=reason,
            until=end.time if end else None,
        )
        return self._ask(self.stub.Control, request).position

    def rebuild(self, *, progress: OnProgress | None = None, request_id: str = "") -> int:
        """Make the projections again from the log. Returns the position."""
        request = pb.RebuildRequest(request_id=new_id(request_id))
        return int(self._result(self.stub.Rebuild, request, progress).position)

    def recoveries(self) -> Rows[Recovery]:
        """Restores and promotions, oldest first."""
        return self._rows(self.stub.ListRecoveries, ListRecoveriesRequest(), "recoveries", Recovery)

    def confirm_recovery(
        self, id: int, lost_through: int, *, reason: str = "", request_id: str = ""
    ) -> Recovery:
        """Bare positions beyond `lost_through` are accepted again."""
        request = ConfirmRecoveryRequest(
            request_id=new_id(request_id), id=id, lost_through=lost_through, reason=reason
        )
        return self._ask(self.stub.ConfirmRecovery, request).recovery

    def propose(
        self,
        kind: str,
        files: Files,
        reason: str,
        *,
        options: Options = None,
        withdraw: bool = False,
        request_id: str = "",
    ) -> Correction:
        """Propose a correction, and get its impact. A `File` may have a kind and options of its own."""
        first = proposals.ProposeCorrectionRequest(request_id=new_id(request_id), reason=reason)
        return self._send(
            self.stub.ProposeCorrection, Sending(first, files, kind, withdraw, options)
        ).correction

    def propose_edition(self, reason: str, *, request_id: str = "") -> Correction:
        """Propose to restate what an earlier edition of the rules got wrong, and get the impact."""
        request = proposals.ProposeCorrectionRequest(
            request_id=new_id(request_id), reason=reason, edition=True
        )
        return self._send(self.stub.ProposeCorrection, Sending(request, [], "", False, None)).correction

    def approve(
        self,
        id: int,
        *,
        outcome: str = "",
        reason: str = "",
        intraday: bool = False,
        report_known_at: int = 0,
        request_id: str = "",
    ) -> Correction:
        """With `report_known_at`, it is refused if there is a newer report than the one that was read."""
        request = proposals.ApproveCorrectionRequest(
            request_id=new_id(request_id),
            id=id,
            outcome=outcome,
            reason=reason,
            intraday=intraday,
            report_known_at=report_known_at,
        )
        return self._ask(self.stub.ApproveCorrection, request).correction

    def reject(self, id: int, reason: str = "", *, request_id: str = "") -> Correction:
        request = proposals.RejectCorrectionRequest(request_id=new_id(request_id), id=id, reason=reason)
        return self._ask(self.stub.RejectCorrection, request).correction

    def corrections(self, *, status: str = "", index: str = "", known_at: Moment = None) -> Rows[Correction]:
        """`status` is open, applied or rejected. For a whole report, use `correction`."""
        request = proposals.ListCorrectionsRequest(known_at=moment(known_at), status=status, index=index)
        return self._rows(self.stub.ListCorrections, request, "corrections", Correction)

    def correction(self, id: int, *, known_at: Moment = None) -> Correction:
        request = proposals.GetCorrectionRequest(known_at=moment(known_at), id=id)
        return self._ask(self.stub.GetCorrection, request).correction

    def policy(self, on: Day = None, *, known_at: Moment = None) -> proposals.GetPolicyResponse:
        return self._ask(
            self.stub.GetPolicy, proposals.GetPolicyRequest(known_at=moment(known_at), date=day(on))
        )
