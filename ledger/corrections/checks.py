"""Holds a correction's values to the same checks as any input."""

from collections.abc import Iterator, Sequence

from indexledger.domain.checks.alerts import Fired
from indexledger.domain.checks.steps import check_step
from indexledger.domain.errors import Refusal
from indexledger.domain.facts.kinds import Fact
from indexledger.domain.index.events import Phase
from indexledger.domain.index.state import fold
from indexledger.domain.market.market import Market
from indexledger.ledger.alerts.foresight import foresee, one_for_each_cause
from indexledger.ledger.alerts.replays import FiredByIndex
from indexledger.ledger.alerts.resolving import is_answered
from indexledger.ledger.replay.history import IndexReplay
from indexledger.ledger.replay.replay import Replay
from indexledger.v1.alerts_pb2 import Alert
from indexledger.v1.corrections_pb2 import ImpactReport

MOST_REPORTED = 100


def newly_fired(replay: Replay, correction: int) -> FiredByIndex:
    """By index, what fires in the replay and did not in the history that it replaces."""
    return {code: list(_new(replay, replayed, correction)) for code, replayed in replay.indices.items()}


def to_raise(
    if_restated: FiredByIndex, trial: Replay, settled: Replay, facts: Sequence[Fact], correction: int
) -> FiredByIndex:
    """Where the old levels stand, the other inputs that the new values put in doubt are still in use."""
    if settled is trial:
        return if_restated
    fired, days = newly_fired(settled, correction), {fact.day for fact in facts}
    for code, found in if_restated.items():
        fired.setdefault(code, []).extend(each for each in found if each.finding.day not in days)
    return fired


def _new(replay: Replay, replayed: IndexReplay, correction: int) -> Iterator[Fired]:
    differing, markets = set(replayed.differing()), dict[frozenset[int], Market]()
    old_state = new_state = replayed.before
    states, follows = dict(replayed.trail), False
    for step in sorted(replayed.old.keys() | replayed.new.keys()) if differing else ():
        old = replayed.old.get(step, ())
        # The next close may be as it was, and yet be far from the corrected one.
        is_touched = follows or step in differing
        follows = step in differing or (follows and step.phase is not Phase.CLOSE)
        market = replay.market_at(replayed, step).for_day(replayed.code, step.day)
        if is_touched and (fired := check_step(step, replayed.new.get(step, ()), new_state, market)):
            hidden = market.hidden | {correction}
            before = markets.setdefault(hidden, Market(replay.store, hidden)).for_day(replayed.code, step.day)
            try:
                known = {each.finding.cause for each in check_step(step, old, old_state, before)}
            except Refusal:  # The old history rests on what the correction replaced, such as a calendar.
                known = set()
            yield from (each for each in fired if each.finding.cause not in known)
        old_state, new_state = fold(old_state, old), states.get(step, new_state)


def report_checks(
    report: ImpactReport, replay: Replay, facts: Sequence[Fact], in_replay: FiredByIndex
) -> None:
    """`facts` are the new values. A finding that would hold makes it a matter for design."""
    view, fired = replay.view, [(each.finding, each.holds) for some in in_replay.values() for each in some]
    if foreseen := foresee(replay.market, facts):
        known = {finding.cause for finding, _ in foresee(view.market, facts)}
        fired += [(finding, holds) for finding, holds in foreseen if finding.cause not in known]
    confirmed = {alert.finding.cause for alert in view.alerts.by_id.values() if alert.state == "confirmed"}
    groups = {finding.group for finding, _ in fired} - {""}
    found = one_for_each_cause(
        (finding, holds)
        for finding, holds in fired
        if finding.cause not in confirmed
        and (holds or finding.joins not in groups or finding.joins == finding.group)
    )
    for finding, holds in sorted(found, key=lambda pair: (not pair[1], pair[0].day))[:MOST_REPORTED]:
        report.alerts.append(
            Alert(
                check=finding.check,
                action="hold" if holds else "flag",
                instrument=finding.instrument,
                date=str(finding.day),
                description=finding.description,
                figures=finding.figures,
            )
        )
    if would_hold(report):
        report.approver = "design"
    report.notes.extend(
        f"Applying it ends alert {alert.id}: {alert.finding.description}"
        for alert in view.alerts.open.values()
        if is_answered(alert, report)
    )


def would_hold(report: ImpactReport) -> bool:
    return any(alert.action == "hold" for alert in report.alerts)
