"""Running the day: calculating, controlling publication, and rebuilding projections."""

from collections.abc import Iterator

from indexledger.api.calls import Call, method
from indexledger.api.requests import fields
from indexledger.api.requests.progress import reported
from indexledger.api.requests.writing import Write
from indexledger.domain.roles import OPERATORS
from indexledger.ledger.commit import Commit
from indexledger.ledger.progress import Progress
from indexledger.ledger.queries.alerts import alert_of
from indexledger.ledger.queries.levels import closes_since
from indexledger.ledger.routine import out_of_date
from indexledger.ledger.view import LedgerView
from indexledger.v1 import operations_pb2 as pb
from indexledger.v1.live_pb2 import ControlKind

WARNINGS_SHOWN = 200
MOST_TRIAL_CLOSES = 10_000


@method("LedgerService/Calculate", OPERATORS, writes=True)
def calculate(call: Call, request: pb.CalculateRequest) -> Iterator[pb.CalculateResponse]:
    from indexledger.ledger.calculation import calculation
    from indexledger.ledger.routine.trial import trial_days

    through = fields.day("through", request.through)
    write = Write(call, request, pb.Calculation, concerns=out_of_date.closing(request.indices, through))

    def result(view: LedgerView, done: calculation.Calculation) -> pb.Calculation:
        warnings = done.warnings[:WARNINGS_SHOWN]
        if more := len(done.warnings) - len(warnings):
            warnings.append(f"... and {more} more warnings.")
        runs = (
            pb.IndexRun(index=run.code, days=run.days, closed=str(run.closed or ""), stop=run.stop)
            for run in done.runs.values()
        )
        met = sorted(done.alerts.values(), key=lambda alert: (not alert.has_held, alert.id))[:WARNINGS_SHOWN]
        alerts = (alert_of(view, alert) for alert in met)
        return pb.Calculation(
            position=done.position, runs=runs, stops=done.stops, warnings=warnings, alerts=alerts
        )

    def codes(view: LedgerView) -> set[str]:
        return {fields.index_of(call, view, code).code for code in request.indices}

    def run(progress: Progress) -> pb.Calculation:
        with call.ledger.read() as view:
            named = codes(view)
        done = calculation.calculate(
            call.ledger, write.caller, through, request.allow_gaps, named, progress, write.require_unchanged
        )
        with call.ledger.read() as view:
            answer = result(view, done)
        return write.conclude(answer)

    def trial(commit: Commit) -> pb.Calculation:
        view, before = commit.view, commit.position
        done = calculation.Calculation(through, request.allow_gaps, codes(view))
        calculation.require_an_index(view)
        done.advance(commit)
        answer = result(view, done)
        answer.dry_run = True
        answer.levels.extend(closes_since(view, before, MOST_TRIAL_CLOSES))
        answer.days.extend(trial_days(view, done) if request.moves else ())
        return answer

    if request.dry_run:
        return reported(pb.CalculateResponse, lambda _: write.run(trial, long=True))
    return reported(pb.CalculateResponse, lambda progress: write.once(lambda: run(progress)))


@method("LedgerService/Control", OPERATORS, writes=True)
def control(call: Call, request: pb.ControlRequest) -> pb.ControlResponse:
    from indexledger.ledger.live import controls

    write = Write(call, request, pb.ControlResponse, concerns=out_of_date.controls_of(request.index))
    kind = ControlKind.Name(request.kind) if request.kind in ControlKind.values() else str(request.kind)
    until = fields.moment("until", request.until) if request.HasField("until") else None

    def work(commit: Commit) -> pb.ControlResponse:
        code = fields.index_of(call, commit.view, request.index).code
        controls.control(commit, code, kind.removeprefix("CONTROL_KIND_").lower(), request.reason, until)
        return pb.ControlResponse()

    return write.run(work)


@method("LedgerService/Rebuild", OPERATORS | {"admin"}, writes=True)
def rebuild(call: Call, request: pb.RebuildRequest) -> Iterator[pb.RebuildResponse]:
    from indexledger.ledger.drafts import rebuilding

    write = Write(call, request, pb.Rebuilt)

    def run(progress: Progress) -> pb.Rebuilt:
        return write.once(
            lambda: write.conclude(pb.Rebuilt(position=rebuilding.rebuild(call.ledger, progress)))
        )

    return reported(pb.RebuildResponse, run)
