"""Alerts: their events, and their state as a fold over those."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from enum import StrEnum
from typing import NamedTuple

from indexledger.domain.checks.findings import Check, Finding
from indexledger.domain.facts.calendar import ONE_DAY
from indexledger.domain.index.events import Phase


class Fired(NamedTuple):
    """A finding, as it bears on one index."""

    finding: Finding
    phase: Phase
    day: date  # Whose level rests on it.
    holds: bool = False
    series: tuple[str, ...] = ()  # Those that rest on it, unless all do.


class Effect(StrEnum):
    NOTICED = "noticed"  # The day has not closed yet.
    HELD = "held"
    FLAGGED = "flagged"  # That day's levels.
    LASTING = "lasting"  # The levels from that day on.
    LIFTED = "lifted"  # It no longer bears on the index, from that day on.


WAITING = frozenset({Effect.NOTICED, Effect.HELD})


@dataclass(frozen=True, slots=True)
class Span:
    """Days whose levels rest on an alert's input."""

    index: str
    first: date
    last: date
    series: tuple[str, ...]

    def covers(self, index: str, day: date, series: str = "") -> bool:
        in_series = not series or not self.series or series in self.series
        return self.index == index and self.first <= day <= self.last and in_series


@dataclass(frozen=True, slots=True)
class AlertEvent:
    alert: int


@dataclass(frozen=True, slots=True)
class AlertRaised(AlertEvent):
    finding: Finding


@dataclass(frozen=True, slots=True)
class AlertReached(AlertEvent):
    index: str
    day: date
    phase: Phase
    effect: Effect
    series: tuple[str, ...]
    check: Check
    confirmed: bool = False


@dataclass(frozen=True, slots=True)
class AlertConfirmed(AlertEvent):
    reason: str
    check: Check
    spans: tuple[Span, ...]


@dataclass(frozen=True, slots=True)
class AlertResolved(AlertEvent):
    reason: str
    check: Check
    spans: tuple[Span, ...]


@dataclass(frozen=True, slots=True)
class Alert:
    id: int
    finding: Finding
    position: int
    state: str = "open"  # Then confirmed or resolved.
    reason: str = ""
    settled_at: int = 0
    has_held: bool = False
    spans: tuple[Span, ...] = ()
    # By index, as one alert can reach thousands: the places of its spans, and its step that waits.
    _places: Mapping[str, tuple[int, ...]] = field(default_factory=dict)
    _waiting: Mapping[str, AlertReached] = field(default_factory=dict)

    @property
    def indices(self) -> Collection[str]:
        """All that it has reached."""
        return self._places.keys()

    @property
    def waiting(self) -> Collection[AlertReached]:
        """Steps that have met it, and are not published."""
        return self._waiting.values()

    @property
    def is_open(self) -> bool:
        return self.state == "open"

    @property
    def action(self) -> str:
        return "hold" if self.has_held else "flag"

    def spans_of(self, index: str) -> Iterator[Span]:
        """The latest first."""
        return map(self.spans.__getitem__, reversed(self._places.get(index, ())))

    def covers(self, index: str, day: date, series: str = "") -> bool:
        return any(span.covers(index, day, series) for span in self.spans_of(index))

    def waits(self, index: str) -> AlertReached | None:
        return self._waiting.get(index)

    def is_lasting(self, index: str) -> bool:
        return any(span.last == date.max for span in self.spans_of(index))

    def reaching(
        self, index: str, day: date, phase: Phase, effect: Effect, series: tuple[str, ...] = ()
    ) -> AlertReached:
        confirmed = self.state == "confirmed"
        return AlertReached(self.id, index, day, phase, effect, series, self.finding.check, confirmed)

    def confirmation(self, reason: str) -> AlertConfirmed:
        return AlertConfirmed(self.id, reason, self.finding.check, self.spans)

    def resolution(self, reason: str) -> AlertResolved:
        return AlertResolved(self.id, reason, self.finding.check, self.spans)

    def reached(self, reach: AlertReached) -> "Alert":
        index, day, effect = reach.index, reach.day, reach.effect
        spans, places, waiting = list(self.spans), self._places.get(index, ()), dict(self._waiting)
        waiting.pop(index, None)
        if effect in WAITING:
            waiting[index] = reach
        elif effect is Effect.LIFTED:
            for place in places:
                if spans[place].last == date.max:
                    spans[place] = replace(spans[place], last=day - ONE_DAY)
        else:
            places += (len(spans),)
            spans.append(Span(index, day, date.max if effect is Effect.LASTING else day, reach.series))
        return replace(
            self,
            has_held=self.has_held or effect is Effect.HELD,
            spans=tuple(spans),
            _places={**self._places, index: places},
            _waiting=waiting,
        )


class Alerts:
    """All of a ledger's alerts. It is changed in place, as a long history has thousands."""

    def __init__(self) -> None:
        self.by_id: dict[int, Alert] = {}
        self.open: dict[int, Alert] = {}
        self.position = 0  # Of its latest event.
        self._by_cause: dict[str, int] = {}
        self._by_group: dict[str, list[int]] = {}
        self._under_way: dict[str, set[int]] = {}
        self._by_day: dict[date, list[int]] = {}
        self._flagging: dict[tuple[str, date], set[int]] = {}

    def apply(self, event: AlertEvent, position: int) -> None:
        self.position = position
        match event:
            case AlertRaised(number, finding):
                alert = Alert(number, finding, position)
                self._by_cause[finding.cause] = number
                self._by_group.setdefault(finding.group, []).append(number)
                self._by_day.setdefault(finding.day, []).append(number)
            case AlertReached():
                alert = self.by_id[event.alert].reached(event)
                if event.effect is Effect.FLAGGED:
                    self._flagging.setdefault((event.index, event.day), set()).add(alert.id)
            case AlertConfirmed(number, reason):
                alert = replace(self.by_id[number], state="confirmed", reason=reason, settled_at=position)
            case AlertResolved(number, reason):
                alert = replace(self.by_id[number], state="resolved", reason=reason, settled_at=position)
        self.by_id[alert.id] = self.open[alert.id] = alert
        if not alert.is_open:
            del self.open[alert.id]
        for index in (event.index,) if isinstance(event, AlertReached) else alert.indices:
            under_way = self._under_way.setdefault(index, set())
            if alert.state != "resolved" and (alert.waits(index) or alert.is_lasting(index)):
                under_way.add(alert.id)
            else:
                under_way.discard(alert.id)

    def under_way(self, index: str) -> list[Alert]:
        """Those that an index's next step has met already, or that last."""
        return [self.by_id[number] for number in sorted(self._under_way.get(index, ()))]

    def dated(self, day: date) -> list[Alert]:
        return [self.by_id[number] for number in self._by_day.get(day, ())]

    def matching(self, fired: Fired, index: str) -> Alert | None:
        """The alert that a finding belongs to. A resolved one is over: its input again is a new cause."""
        finding = fired.finding
        same = self.by_id.get(self._by_cause.get(finding.cause, 0))
        if same and same.state != "resolved":
            return same
        for alert in map(
            self.by_id.__getitem__, self._by_group.get(finding.joins, ()) if finding.joins else ()
        ):
            waits = alert.waits(index)
            has_met = alert.covers(index, fired.day) or (waits and waits.day == fired.day)
            if alert.is_open or (has_met and alert.state == "confirmed"):
                return alert
        return None

    def about(self, index: str, day: date, series: str = "") -> Iterator[Alert]:
        """In any state, with those that held the day until its input was put right."""
        for alert in self.by_id.values():
            once_held = (
                alert.has_held and not alert.spans and alert.finding.day == day and index in alert.indices
            )
            if once_held or alert.covers(index, day, series):
                yield alert

    def unconfirmed_now(self, index: str, day: date, series: Sequence[str]) -> list[str]:
        """Those of an index's series that rest on an open alert, on the day under way."""
        numbers = (*self._under_way.get(index, ()), *self._flagging.get((index, day), ()))
        alerts = [self.open[number] for number in numbers if number in self.open]
        return [code for code in series if any(a.covers(index, day, code) for a in alerts)] if alerts else []

    def unconfirmed(self, index: str, series: str) -> "Unconfirmed":
        spans = (span for alert in self.open.values() for span in alert.spans_of(index))
        return Unconfirmed([span for span in spans if span.covers(index, span.first, series)])


class Unconfirmed:
    """The days on which a series rests on an open alert."""

    def __init__(self, spans: Sequence[Span]) -> None:
        self._days = {span.first for span in spans}
        self._longer = [span for span in spans if span.last > span.first]

    def __contains__(self, day: date) -> bool:
        return day in self._days or any(span.first <= day <= span.last for span in self._longer)
