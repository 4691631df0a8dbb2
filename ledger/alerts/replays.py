"""Alerts on levels that a replay gives: those of a correction, and of a stopped series that catches up."""

from collections.abc import Iterator
from functools import partial

from indexledger.domain.checks.alerts import Fired
from indexledger.domain.checks.raising import Raising
from indexledger.domain.checks.steps import check_step
from indexledger.domain.editions import Fix
from indexledger.ledger.commit import Commit
from indexledger.ledger.replay.differences import days_caught_up
from indexledger.ledger.replay.history import IndexReplay
from indexledger.ledger.replay.replay import Replay

FiredByIndex = dict[str, list[Fired]]


def fired_in_catching_up(replay: Replay) -> FiredByIndex:
    """On the inputs that only the stopped series read. The others' were checked on their day."""
    return {code: list(_of_stopped_series(replay, replayed)) for code, replayed in replay.indices.items()}


def _of_stopped_series(replay: Replay, replayed: IndexReplay) -> Iterator[Fired]:
    series, before = days_caught_up(replayed).keys(), replayed.before
    for step, state in replayed.trail if series else ():
        market = replay.market_at(replayed, step).for_day(replayed.code, step.day)
        if replayed.new[step] != replayed.old.get(step) and not market.predates(Fix.CHECKS):
            fired = check_step(step, replayed.new[step], before, market)
            yield from (each for each in fired if not series.isdisjoint(each.series))
        before = state


def raise_alerts(commit: Commit, fired: FiredByIndex, correction: int, reason: str) -> None:
    """Design has given a reason for what would hold, and that confirms it."""
    alerts, record = commit.view.alerts, partial(commit.record_alert, correction=correction)
    for code, found in fired.items():
        for each in found:
            raising = Raising(alerts, code, record)
            raising.meet([each])
            if raising.holding():
                raising.wait(holds=True)
            raising.flag(is_latest=False)
            for number in raising.holding():
                record(alerts.by_id[number].confirmation(reason))
