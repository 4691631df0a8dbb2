"""Everything that fires at an index's step: the checks on facts and on ticks, and open investigations."""

from collections.abc import Iterable, Sequence
from datetime import date, datetime
from typing import TYPE_CHECKING

from indexledger.domain.checks.alerts import Fired
from indexledger.domain.checks.findings import Check, Finding
from indexledger.domain.checks.silence import silence
from indexledger.domain.checks.steps import check_step
from indexledger.domain.editions import Fix
from indexledger.domain.facts.definition import Definition
from indexledger.domain.index.events import DayClosed, Outcome, Phase, Step
from indexledger.domain.index.state import IndexState
from indexledger.ledger.live.closing import silence_at_close, ticks_of
from indexledger.ledger.live.open_days import OpenDays
from indexledger.ledger.view import LedgerView

if TYPE_CHECKING:
    from indexledger.ledger.ticks.playback import Playback


def fired_at(
    view: LedgerView,
    step: Step,
    outcomes: Sequence[Outcome],
    state: IndexState,
    now: datetime,
    *,
    ticks: bool = True,
) -> list[Fired]:
    """`state` is the index before the step. Calculation and verification both ask here."""
    market = view.market.for_day(state.code, step.day)
    if market.predates(Fix.CHECKS):
        return []
    fired = check_step(step, outcomes, state, market, now)
    if step.phase is Phase.CLOSE and isinstance(close := outcomes[0], DayClosed):
        if (
            ticks
            and close.trades_known_at
            and (playback := ticks_of(view.kept(OpenDays), state.code, step.day))
        ):
            found = set_aside(state, playback)
            if close.from_trades and (silent := silence_at_close(view.kept(OpenDays), state, playback)):
                found.append(silence(playback.session.calendar, step.day, silent.since))
            fired += at_close(view.market.definition(state.code), step.day, found)
            fired = _one_for_a_dead_feed(fired)
        for alert in view.alerts.under_way(state.code) if view.alerts.open else ():
            if (
                alert.finding.check is Check.INVESTIGATION
                and alert.is_open
                and alert.covers(state.code, step.day)
            ):
                [investigation] = at_close(view.market.definition(state.code), step.day, [alert.finding])
                fired.append(investigation._replace(series=alert.spans[0].series))
        fired += _on_the_underlying(view, state.code, close)
    return fired


def _on_the_underlying(view: LedgerView, code: str, close: DayClosed) -> list[Fired]:
    """An index that follows another's series rests on whatever that level rests on."""
    index = view.market.definition(code)
    if not index.underlying_index:
        return []
    theirs = index.underlying_index, close.stale.get(index.underlying, close.day), index.underlying
    found = (alert.finding for alert in view.alerts.open.values() if alert.covers(*theirs))
    return [Fired(finding, Phase.CLOSE, close.day, holds=False) for finding in found]


def _one_for_a_dead_feed(fired: list[Fired]) -> list[Fired]:
    """Silence explains the prices that are missing, unless only their own check holds."""
    silences = [each for each in fired if each.finding.check is Check.SILENCE]
    return [
        each
        for each in fired
        if each.finding.check is not Check.COVERAGE or not any(s.holds >= each.holds for s in silences)
    ]


def at_close(index: Definition, day: date, found: Iterable[Finding]) -> list[Fired]:
    rules = index.rules_on(day).checks
    return [
        Fired(finding, Phase.CLOSE, day, rules.holds(finding.check, finding.is_contradiction))
        for finding in found
        if rules.is_on(finding.check)
    ]


def set_aside(state: IndexState, playback: "Playback") -> list[Finding]:
    """Of the constituents that are not suspended."""
    from indexledger.domain.checks.trades import trade_set_aside  # numpy is slow to load.

    if state.members.isdisjoint(playback.doubtful()):
        return []
    return [
        trade_set_aside(trades, playback.session.day)
        for trades in playback.set_aside()
        if trades.instrument in state.members and not state.holding(trades.instrument).suspended_on
    ]
