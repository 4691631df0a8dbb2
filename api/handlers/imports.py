"""Recording facts: files, definitions, judgements and calendars."""

from collections.abc import Callable, Iterable, Sequence
from datetime import date
from decimal import Decimal, InvalidOperation
from itertools import islice
from typing import TYPE_CHECKING, TypeVar

from indexledger.api.access import authority
from indexledger.api.access.authority import IMPORTERS
from indexledger.api.calls import Call, method
from indexledger.api.requests import fields, uploads
from indexledger.api.requests.writing import Write
from indexledger.domain.errors import Invalid, NeedsCorrection, OverLimit
from indexledger.domain.facts.definition import Definition
from indexledger.domain.facts.filings import Entry, Filing
from indexledger.domain.facts.kinds import Ending, Judgement, JudgementType, OutsideLevel, Price
from indexledger.domain.market.market import Market
from indexledger.domain.roles import JUDGES, OPERATORS, STAFF
from indexledger.feeds.folders import STAGES
from indexledger.ledger.commit import Commit
from indexledger.ledger.events.codec import encode
from indexledger.v1 import facts_pb2
from indexledger.v1 import operations_pb2 as pb

if TYPE_CHECKING:
    from indexledger.ledger.imports.importing import Imported

D = TypeVar("D", pb.CreateIndicesResponse, pb.UpdateIndicesResponse)
CHANGES_SHOWN, CHANGES_SHOWN_DRY = 10, 100
EFFECTS_SHOWN = 25
MOST_JUDGEMENTS = 1000


def _summary(
    commit: Commit, imported: "Imported", filings: Iterable[Filing], dry_run: bool
) -> pb.ImportSummary:
    from indexledger.domain.actions.wording import in_words
    from indexledger.domain.facts.describe import describe_import

    shown = islice(imported.changes, CHANGES_SHOWN_DRY if dry_run else CHANGES_SHOWN)
    return pb.ImportSummary(
        recorded=imported.recorded,
        superseded=imported.superseded,
        withdrawn=imported.withdrawn,
        unchanged=imported.unchanged,
        skipped=imported.skipped,
        warnings=imported.warnings,
        files=[pb.FileReading(name=f.name, sha256=f.sha256, understanding=f.understanding) for f in filings],
        changes=[describe_import(change.old, change.new) for change in shown],
        dry_run=dry_run,
        effects=[
            in_words(commit.view.market, action) for action in imported.actions[:EFFECTS_SHOWN] if dry_run
        ],
    )


def _record(call: Call, commit: Commit, filings: Sequence[Filing], reason: str = "") -> "Imported":
    from indexledger.ledger.imports.importing import import_filings

    authority.check_filings(call, commit.view.market, filings)
    try:
        return import_filings(commit, filings, reason)
    except NeedsCorrection as refusal:
        what, review, _ = str(refusal).partition(", and the review of ")
        if review and not call.is_insider:  # That review may not be announced yet.
            raise NeedsCorrection(f"{what}, which is in use. Operations can propose a correction.") from None
        raise


@method("LedgerService/Import", STAFF | {"feed"}, writes=True)
def import_files(call: Call, requests: Iterable[pb.ImportRequest]) -> pb.ImportResponse:
    from indexledger.api.requests.filings import read_filings

    first, chunks = uploads.first_and_data(requests)
    roles = {**IMPORTERS, "definition": OPERATORS} if first.create_indices else IMPORTERS
    for upload in first.files:
        if upload.kind == "definition" and not first.create_indices:
            raise Invalid(f"{upload.name}: a definition is not imported. Use: indexledger index create")
        if upload.kind == "ticks" and upload.withdraw:
            raise NeedsCorrection(
                f"{upload.name}: a trade is taken back by a correction.\n"
                'Use: indexledger correction propose ticks FILE --withdraw --reason "..."'
            )
        what = f"Importing {upload.kind}" + f" from {upload.name}" * first.create_indices
        authority.require(call.caller, roles.get(upload.kind, {call.caller.role}), what)
    authority.require_kinds(call, (upload.kind for upload in first.files if upload.kind in roles))
    with uploads.received(first, chunks, roles) as files:
        write = Write(call, first, pb.ImportResponse, uploads.hashes(files))

        def act() -> pb.ImportResponse:
            if first.create_indices:
                return write.prepare(lambda commit: _record_in_stages(call, commit, files, first))
            filings = read_filings(call.ledger, [file for file in files if file.upload.kind != "ticks"])
            return write.prepare(lambda commit: record(commit, filings))

        def record(commit: Commit, filings: Sequence[Filing]) -> pb.ImportResponse:
            summary = _summary(commit, _record(call, commit, filings, first.reason), filings, first.dry_run)
            for file in files:
                if file.upload.kind == "ticks":
                    _record_ticks(commit, file, summary)
            return pb.ImportResponse(summary=summary)

        return write.once(act)


def _record_in_stages(
    call: Call, commit: Commit, files: Sequence[uploads.Received], request: pb.ImportRequest
) -> pb.ImportResponse:
    """Each stage is read inside the commit, against what the stages before it have recorded."""
    from indexledger.api.requests.filings import read_filings
    from indexledger.ledger.imports.indices import create_indices

    answer, last_days = pb.ImportResponse(), dict[str, date]()
    for kinds in STAGES:
        staged = [file for file in files if file.upload.kind in kinds]
        if "ticks" in kinds:
            for file in staged:
                _record_ticks(commit, file, answer.summary)
        elif staged:
            filings = read_filings(call.ledger, staged, commit.view)
            if "definition" in kinds:
                answer.definitions.extend(_definitions_in(call, filings))
                imported = create_indices(commit, filings)
            else:
                imported = _record(call, commit, filings, request.reason)
            _add(answer.summary, _summary(commit, imported, filings, request.dry_run))
            last_days |= _last_days(filings)
    last = (
        last_days.get(Price.kind) or last_days.get(OutsideLevel.kind) or _last_on_record(commit.view.market)
    )
    answer.last_priced_day, answer.summary.dry_run = str(last or ""), request.dry_run
    return answer


def _add(total: pb.ImportSummary, part: pb.ImportSummary) -> None:
    for name in ("recorded", "superseded", "withdrawn", "unchanged", "skipped"):
        setattr(part, name, getattr(part, name) + getattr(total, name))
    total.MergeFrom(part)


def _last_days(filings: Iterable[Filing]) -> dict[str, date]:
    """Of prices and of imported levels, by kind."""
    found: dict[str, date] = {}
    for filing in filings:
        if (filing.holds(Price) or filing.holds(OutsideLevel)) and not filing.withdraw:
            [kind], last = filing.kinds, max(filing.days)
            found[kind] = max(last, found.get(kind, last))
    return found


def _last_on_record(market: Market) -> date | None:
    priced = next((day for day in market.priced_days(date.max) if market.closes(day)), None)
    return priced or max((level.date for level in market.all(OutsideLevel)), default=None)


def _definitions_in(call: Call, filings: Sequence[Filing]) -> list[facts_pb2.Definition]:
    facts = [entry.fact for filing in filings for entry in filing.entries]
    authority.require_kinds(call, (fact.kind for fact in facts))
    return [encode(fact, facts_pb2.Definition()) for fact in facts if isinstance(fact, Definition)]


def _record_ticks(commit: Commit, file: uploads.Received, summary: pb.ImportSummary) -> None:
    from indexledger.api.requests.filings import read_ticks
    from indexledger.ledger.ingest.tick_files import import_ticks

    ticks = read_ticks(commit.view, file)
    imported = import_ticks(commit, ticks.name, ticks.sha256, ticks.batches())
    summary.recorded += imported.recorded
    summary.unchanged += imported.unchanged
    summary.late += imported.late
    summary.withdrawn += imported.cancelled
    summary.superseded += imported.amended
    summary.skipped += ticks.skipped
    summary.warnings.extend((*ticks.warnings, *imported.warnings))
    summary.files.add(name=ticks.name, sha256=ticks.sha256, understanding=ticks.understanding)


def _define(
    call: Call,
    requests: Iterable[pb.CreateIndicesRequest | pb.UpdateIndicesRequest],
    kind: type[D],
    define: Callable[[Commit, Sequence[Filing], str], "Imported"],
) -> D:
    from indexledger.api.requests.filings import read_filings

    first, chunks = uploads.first_and_data(requests)
    for upload in first.files:
        upload.kind = upload.kind or ("" if upload.companion else "definition")
    with uploads.received(first, chunks, ["definition"]) as files:
        write = Write(call, first, kind, uploads.hashes(files))

        def act() -> D:
            filings = read_filings(call.ledger, files)
            definitions = _definitions_in(call, filings)
            reason = getattr(first, "reason", "")
            return write.prepare(
                lambda commit: kind(
                    summary=_summary(commit, define(commit, filings, reason), filings, first.dry_run),
                    definitions=definitions,
                )
            )

        return write.once(act)


@method("LedgerService/CreateIndices", OPERATORS, writes=True)
def create_indices(call: Call, requests: Iterable[pb.CreateIndicesRequest]) -> pb.CreateIndicesResponse:
    from indexledger.ledger.imports import indices

    return _define(
        call,
        requests,
        pb.CreateIndicesResponse,
        lambda commit, filings, _: indices.create_indices(commit, filings),
    )


@method("LedgerService/UpdateIndices", STAFF, writes=True)
def update_indices(call: Call, requests: Iterable[pb.UpdateIndicesRequest]) -> pb.UpdateIndicesResponse:
    from indexledger.ledger.imports import indices

    return _define(call, requests, pb.UpdateIndicesResponse, indices.update_indices)


@method("LedgerService/EndSeries", STAFF, writes=True)
def end_series(call: Call, request: pb.EndSeriesRequest) -> pb.EndSeriesResponse:
    write = Write(call, request, pb.EndSeriesResponse)
    after = date.min if request.withdraw else fields.day("after", request.after)
    entry = Entry(Ending(after, request.series, request.reason))

    def work(commit: Commit) -> pb.EndSeriesResponse:
        fields.index_of(call, commit.view, request.series)
        if request.withdraw and not commit.view.market.get(Ending, *entry.fact.identity):
            raise Invalid(f"{request.series} has no ending of its own to withdraw.")
        filing = Filing(request.series, "", (entry,), request.withdraw)
        imported = _record(call, commit, [filing], request.reason)
        return pb.EndSeriesResponse(summary=_summary(commit, imported, (), request.dry_run))

    return write.run(work, long=True)


def _number(name: str, text: str) -> Decimal | None:
    try:
        if not text or (text.isascii() and Decimal(text).is_finite()):
            return Decimal(text) if text else None
    except InvalidOperation:
        pass
    raise Invalid(f"{name} is {text!r}: give a number such as 0.85.")


def _judgement(given: facts_pb2.Judgement) -> Judgement:
    return Judgement(
        fields.day("date", given.date),
        JudgementType(fields.one_of("type", given.type, list(JudgementType))),
        given.instrument,
        given.reason,
        given.index,
        fields.optional_day("until", given.until),
        *(_number(name, getattr(given, name)) for name in ("shares", "free_float", "capping", "price")),
    )


@method("LedgerService/RecordJudgements", JUDGES, writes=True)
def record_judgements(call: Call, request: pb.RecordJudgementsRequest) -> pb.RecordJudgementsResponse:
    write = Write(call, request, pb.RecordJudgementsResponse)
    if not request.judgements:
        raise Invalid("There is no judgement in the request.")
    if len(request.judgements) > MOST_JUDGEMENTS:
        raise OverLimit(f"A request holds at most {MOST_JUDGEMENTS:,} judgements. Import a file of them.")
    several = len(request.judgements) > 1
    filings = [
        Filing(
            f"judgement {number}" if several else "judgement",
            "",
            (Entry(_judgement(given)),),
            request.withdraw,
        )
        for number, given in enumerate(request.judgements, 1)
    ]
    return write.run(
        lambda commit: pb.RecordJudgementsResponse(
            summary=_summary(commit, _record(call, commit, filings), (), request.dry_run)
        ),
        long=True,
    )


@method("LedgerService/RefreshCalendars", OPERATORS, writes=True)
def refresh_calendars(call: Call, request: pb.RefreshCalendarsRequest) -> pb.RefreshCalendarsResponse:
    from indexledger.ledger.imports import indices

    authority.require_kinds(call, ["calendar"])
    return Write(call, request, pb.RefreshCalendarsResponse).run(
        lambda commit: pb.RefreshCalendarsResponse(
            summary=_summary(commit, indices.refresh_calendars(commit), (), request.dry_run)
        ),
        long=True,
    )
