"""Replays a proposal, and says what it would change and which row of the policy applies."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from indexledger.domain.errors import Invalid, Stopped
from indexledger.domain.facts.kinds import Action, Edition, Fact, Trade
from indexledger.domain.facts.policy import Finding, Policy, Remedy
from indexledger.domain.market.market import Market
from indexledger.domain.market.versions import Version
from indexledger.ledger.alerts.replays import FiredByIndex
from indexledger.ledger.corrections import intraday
from indexledger.ledger.corrections.checks import newly_fired, report_checks
from indexledger.ledger.corrections.editions import edition_notes
from indexledger.ledger.corrections.report import write_report
from indexledger.ledger.corrections.reviews import check_results, review_notes
from indexledger.ledger.corrections.settlement import Trial
from indexledger.ledger.imports.admission import check_admissible
from indexledger.ledger.imports.changes import Change, recordings
from indexledger.ledger.imports.plausibility import impossible_dividend, impossible_dividends
from indexledger.ledger.replay.differences import days_caught_up
from indexledger.ledger.view import LedgerView
from indexledger.v1.corrections_pb2 import ImpactReport


@dataclass(frozen=True)
class Assessment:
    versions: list[Version[Fact]]  # What applying it records.
    trial: Trial
    report: ImpactReport
    fired: FiredByIndex  # If it is restated.


def assess(
    view: LedgerView,
    changes: Sequence[Change],
    correction: int,
    today: date,
    proposed: ImpactReport | None = None,
) -> Assessment:
    """`proposed` is the first report, which fixed the age and the policy's version."""
    pairs = [pair for change in changes for pair in recordings(change.old, change.new)]
    versions = [Version(fact, view.position, correction, withdrawn) for fact, withdrawn in pairs]
    versions += intraday.closing_trades(view, versions, correction)
    store = view.market.store.with_proposed(versions)
    market = Market(store)
    check_admissible(view, market, changes, today)
    if problems := impossible_dividends(market, changes):
        raise Invalid.of(problems)
    try:
        trial = Trial(view, store, [version.fact for version in versions])
    except Stopped as problem:
        raise Invalid(f"{changes[0].place}: this would make a later fact impossible. {problem}") from None
    if isinstance(changes[0].new, Edition) and not (trial.affected or trial.reviews):
        raise Invalid(
            "There is nothing to correct: today's edition of the rules gives all that is published."
        )
    _check_coming_dividends(view, market, changes)
    check_results(trial, changes)
    catches_up = any(map(days_caught_up, trial.replay.indices.values()))
    is_used = not (trial.affected or catches_up or any(review.changed for review in trial.reviews))
    if is_used and all(change.old == change.new for change in changes):
        raise Invalid(
            f"{changes[0].filing.name}: there is nothing to correct: all of it is on record and in use."
        )

    report, impact = write_report(trial, changes, trial.reviews)
    report.notes.extend(review_notes(trial, changes))
    report.notes.extend(edition_notes(trial, versions))
    rounds = intraday.rounds_of_trades(trial, versions)
    intraday.note(report, rounds)
    first_days = [(code, found.first_day) for code, found in trial.affected.items()] + list(rounds)
    report.age = (
        proposed.age if proposed else max((_age(view, code, day) for code, day in first_days), default=0)
    )
    cancelled = all(isinstance(change.old, Trade) and change.new is None for change in changes)
    kinds = frozenset(change.fact.kind for change in changes)
    finding = Finding(cancelled and not trial.affected, bool(first_days), report.age, Decimal(impact), kinds)
    _apply_policy(report, _policy(view, today, proposed), finding)
    if report.outcome != Remedy.RESTATE and (why := trial.why_only_restated):
        report.notes.append(f"The policy gives {report.outcome}, but {why}, so it can only be restated.")
        report.outcome, report.approver = Remedy.RESTATE, "design"
    fired = newly_fired(trial.replay, correction)
    report_checks(report, trial.replay, [change.new for change in changes if change.new], fired)
    return Assessment(versions, trial, report, fired)


def _check_coming_dividends(view: LedgerView, market: Market, changes: Sequence[Change]) -> None:
    touched = {name for change in changes for name in change.fact.instruments}
    latest = max((view.state(index.code).day or date.min for index in view.definitions()), default=date.min)
    for action in market.between(Action, latest, date.max) if touched else ():
        problem = action.instrument in touched and impossible_dividend(market, action)
        if problem and not impossible_dividend(view.market, action):
            raise Invalid(f"{changes[0].place}: this would make a later fact impossible: {problem}")


def _age(view: LedgerView, code: str, first: date | None) -> int:
    closed = view.state(code).closed
    calendar = view.market.calendar(view.market.definition(code).calendar)
    return len(calendar.between(first, closed)) if first and closed else 0


def _policy(view: LedgerView, today: date, proposed: ImpactReport | None) -> Version[Policy]:
    if proposed:
        versions = view.market.versions(Policy, date.fromisoformat(proposed.policy_start), "policy")
        return next(version for version in versions if version.position == proposed.policy_position)
    policy = view.market.latest(Policy, "policy", today)
    version = policy and view.market.version(Policy, *policy.identity)
    assert version, "a ledger starts with the default policy"
    return version


def _apply_policy(report: ImpactReport, policy: Version[Policy], finding: Finding) -> None:
    report.policy_row, row = policy.fact.row_for(finding)
    report.policy_start, report.policy_position = policy.fact.start.isoformat(), policy.position
    report.policy_case, report.outcome, report.approver = str(row), row.outcome, row.approver
