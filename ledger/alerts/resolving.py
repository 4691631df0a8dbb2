"""Resolves the open alerts whose input has been superseded or corrected."""

from collections.abc import Callable, Sequence
from datetime import date, timedelta

from indexledger.domain.checks.alerts import Alert
from indexledger.domain.checks.facts import still_fires
from indexledger.domain.checks.findings import Check
from indexledger.domain.facts.definition import Definition
from indexledger.domain.facts.kinds import UNDATED, Fact, Price, Rate
from indexledger.domain.index.events import Phase, Step
from indexledger.ledger.commit import Commit
from indexledger.ledger.live.open_days import OpenDays
from indexledger.ledger.ticks import stored
from indexledger.ledger.view import LedgerView
from indexledger.v1.corrections_pb2 import ImpactReport

LATER_CLOSES = timedelta(days=7)  # A close or rate says nothing about an alert of before its own day.


def stands(view: LedgerView, alert: Alert) -> bool:
    """Whether its check would still fire, for any index that it has reached."""
    finding = alert.finding
    indices = [index for code in alert.indices if (index := view.market.get(Definition, UNDATED, code))]
    if finding.check is Check.EARLY:  # It is about the clock, which no input changes.
        return True
    if Price.kind in finding.kinds or finding.check is Check.TRADE:  # It reached these only through another.
        indices = [index for index in indices if not index.underlying]
    if finding.check is Check.TRADE:
        return any(finding.cause in _causes_in_trades(view, index, finding.day) for index in indices)
    if finding.check is Check.SILENCE and alert.spans:
        closes = view.market.closes(finding.day)
        codes = {span.index for span in alert.spans if not view.market.definition(span.index).underlying}
        states = (view.state_at(code, Step(finding.day, Phase.OPEN)) for code in codes)
        return any(
            not h.suspended_on and h.instrument not in closes for state in states for h in state.holdings
        )
    return not finding.kinds or any(still_fires(finding, view.market, index) for index in indices)


def _causes_in_trades(view: LedgerView, index: Definition, day: date) -> set[str]:
    from indexledger.domain.checks.trades import trade_set_aside  # numpy is slow to load.

    open_days = view.kept(OpenDays)
    playback = open_days.playback(open_days.session(index.calendar, day))
    return {trade_set_aside(trades, day).cause for trades in playback.set_aside()}


def is_answered(alert: Alert, report: ImpactReport) -> bool:
    """Whether a correction reaches a series that is under investigation, on a day that is in doubt."""
    return alert.finding.check is Check.INVESTIGATION and any(
        alert.covers(impact.index, date.fromisoformat(impact.last_day), impact.series)
        for impact in report.series
    )


def _resolve(commit: Commit, is_over: Callable[[Alert], bool], reason: str, correction: int = 0) -> list[int]:
    over = [alert for alert in commit.view.alerts.open.values() if is_over(alert)]
    for alert in over:
        commit.record_alert(alert.resolution(reason), correction)
    return [alert.id for alert in over]


def _may_touch(facts: Sequence[Fact]) -> Callable[[Alert], bool]:
    first = min(fact.day - LATER_CLOSES if isinstance(fact, Price | Rate) else date.min for fact in facts)
    names = {name for fact in facts for name in fact.instruments}

    def may_touch(alert: Alert) -> bool:
        finding = alert.finding
        return finding.day >= first and (finding.check is not Check.TRADE or finding.instrument in names)

    return may_touch


def resolve_superseded(commit: Commit, facts: Sequence[Fact]) -> list[int]:
    """After an import."""
    if not commit.view.alerts.open:
        return []
    may_touch = _may_touch(facts)
    return _resolve(commit, lambda a: may_touch(a) and not stands(commit.view, a), "its input was superseded")


def resolve_corrected(commit: Commit, facts: Sequence[Fact], correction: int, report: ImpactReport) -> None:
    may_touch = _may_touch(facts)

    def is_over(alert: Alert) -> bool:
        return is_answered(alert, report) or (may_touch(alert) and not stands(commit.view, alert))

    _resolve(commit, is_over, f"correction {correction} put it right", correction)


def resolve_trades(commit: Commit, since: int) -> None:
    """For trades that ticks after a position have borne out or cancelled."""
    view, open_days = commit.view, commit.view.kept(OpenDays)

    def is_over(alert: Alert) -> bool:
        if alert.finding.check is not Check.TRADE:
            return False
        calendars = {view.market.definition(code).calendar for code in alert.indices}
        spans = (open_days.session(calendar, alert.finding.day).span for calendar in sorted(calendars))
        return any(stored.entries(view, span, since) for span in spans) and not stands(view, alert)

    _resolve(commit, is_over, "the trade was borne out or cancelled")
