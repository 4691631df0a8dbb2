"""Turns what fired at an index's steps into the events of alerts."""

from collections.abc import Callable, Collection, Sequence
from datetime import date

from indexledger.domain.checks.alerts import (
    WAITING,
    Alert,
    AlertEvent,
    AlertRaised,
    Alerts,
    Effect,
    Fired,
)
from indexledger.domain.checks.findings import Check
from indexledger.domain.index.events import Phase

Record = Callable[[AlertEvent], None]  # It also applies the event to the alerts.
NO_LONGER_USED = "its input was replaced, or is no longer used"


class Raising:
    """For one index."""

    def __init__(self, alerts: Alerts, index: str, record: Record) -> None:
        self._alerts, self._index, self._record = alerts, index, record
        self.met: dict[int, Fired] = {}

    def meet(self, fired: Sequence[Fired]) -> None:
        for each in fired:
            alert = self._alerts.matching(each, self._index)
            number = alert.id if alert else len(self._alerts.by_id) + 1
            if alert is None:
                self._record(AlertRaised(number, each.finding))
            if known := self.met.get(number):
                series = (
                    tuple(dict.fromkeys((*known.series, *each.series)))
                    if known.series and each.series
                    else ()
                )
                each = known._replace(holds=known.holds or each.holds, series=series)
            self.met[number] = each

    def holding(self) -> list[int]:
        return [number for number, each in self.met.items() if each.holds and number in self._alerts.open]

    def _reach(self, alert: Alert, each: Fired, effect: Effect) -> None:
        waits = alert.waits(self._index)
        if effect in WAITING:
            is_known = not alert.is_open or (waits and (waits.day, waits.effect) == (each.day, effect))
            is_known = is_known or (effect is Effect.NOTICED and alert.covers(self._index, each.day))
        else:
            series = each.series or (self._index,)
            is_known = not waits and all(alert.covers(self._index, each.day, code) for code in series)
        if not is_known:
            self._record(alert.reaching(self._index, each.day, each.phase, effect, each.series))

    def wait(self, *, holds: bool) -> None:
        """The steps are not published, or not yet."""
        for number, each in self.met.items():
            self._reach(
                self._alerts.by_id[number], each, Effect.HELD if holds and each.holds else Effect.NOTICED
            )

    def flag(self, *, is_latest: bool = True) -> None:
        """The steps are published. Only on the latest day can a cause be said to last."""
        for number, each in self.met.items():
            alert = self._alerts.by_id[number]
            lasts = is_latest and each.finding.lasts and not alert.is_lasting(self._index)
            self._reach(alert, each, Effect.LASTING if lasts else Effect.FLAGGED)

    def lift(self, day: date, phases: Collection[Phase], *, closes: bool) -> None:
        """Ends what no longer fires at these steps. An alert on which nothing rests is then resolved."""
        for alert in self._alerts.under_way(self._index):
            if alert.id in self.met or alert.finding.check is Check.INVESTIGATION:
                continue
            waits = alert.waits(self._index)
            if (waits and waits.phase in phases) or (closes and alert.is_lasting(self._index)):
                self._record(alert.reaching(self._index, day, max(phases), Effect.LIFTED))
                alert = self._alerts.by_id[alert.id]
                if alert.is_open and not alert.spans and not alert.waiting:
                    self._record(alert.resolution(_why_over(alert)))


def _why_over(alert: Alert) -> str:
    return {
        Check.TRADE: "the trade was borne out or cancelled",
        Check.SILENCE: "trades or official closes came",
        Check.EARLY: "the session has ended",
    }.get(alert.finding.check, NO_LONGER_USED)


def unmet(alerts: Alerts, index: str, fired: Sequence[Fired]) -> str | None:
    """Why published steps at which these fired should not have been, if so."""
    for each in fired:
        alert, finding = alerts.matching(each, index), each.finding
        if alert is None or not all(alert.covers(index, each.day, code) for code in each.series or (index,)):
            return f"the check {finding.check} fires, and its alert is missing: {finding.description}"
        if each.holds and alert.is_open:
            return f"alert {alert.id} holds it, and nobody had confirmed that: {finding.description}"
    return None
