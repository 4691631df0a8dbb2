"""How a replay differs from what was published."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from indexledger.domain.arithmetic import ZERO, alike
from indexledger.domain.holdings.basket import Holding
from indexledger.domain.index.events import DayClosed, DayOpened, Outcome, Phase, Step
from indexledger.domain.index.state import fold
from indexledger.ledger.replay.history import IndexReplay


class Close(NamedTuple):
    exact: Decimal
    status: str


class LevelDifference(NamedTuple):
    series: str
    day: date
    old: Close | None
    new: Close | None

    @property
    def is_trace(self) -> bool:
        """Whether they differ only by rounding in the last digits. That is recorded, but not reported."""
        old, new = self.old, self.new
        return bool(old and new and old.status == new.status and alike(old.exact, new.exact))


class DivisorDifference(NamedTuple):
    effective: date
    old: Decimal
    new: Decimal


class HoldingDifference(NamedTuple):
    effective: date
    instrument: str
    old_units: Decimal
    new_units: Decimal


@dataclass(frozen=True)
class Differences:
    """A divisor or holding is listed on each day on which its difference begins or changes."""

    levels: list[LevelDifference]
    divisors: list[DivisorDifference]
    holdings: list[HoldingDifference]
    live_day: date | None  # Set if the day under way would have opened otherwise.

    @property
    def first_day(self) -> date | None:
        """The first day of which something published differs."""
        days = [level.day for level in self.levels]
        days += [change.effective for change in self.divisors] + [
            change.effective for change in self.holdings
        ]
        return min([*days, self.live_day] if self.live_day else days, default=None)


def differences(replayed: IndexReplay, existing: Sequence[str] = ()) -> Differences:
    """If `existing` names series, the first levels of any other are no difference."""
    steps = replayed.differing()
    levels = [
        level
        for step in steps
        if step.phase is Phase.CLOSE
        for level in _levels(step.day, replayed.old.get(step, ()), replayed.new.get(step, ()))
        if level.old or not existing or level.series in existing
    ]
    divisors, holdings = _in_force(replayed) if steps else ([], [])
    return Differences(levels, divisors, holdings, _live_day(replayed, existing))


def _closes(outcomes: Sequence[Outcome]) -> dict[str, Close]:
    return {
        level.series: Close(level.exact, "indicative" if close.indicative else "close")
        for close in outcomes
        if isinstance(close, DayClosed)
        for level in close.levels
        if level.exact is not None
    }


def caught_up(old: Sequence[Outcome], new: Sequence[Outcome]) -> list[str]:
    """The series that were stopped at a close, and have a level in its replay. That restates nothing."""
    stopped = {
        level.series
        for close in old
        if isinstance(close, DayClosed)
        for level in close.levels
        if level.stopped_on
    }
    return [series for series in _closes(new) if series in stopped] if stopped else []


def days_caught_up(replayed: IndexReplay) -> Counter[str]:
    """By series, how many closes that were stopped get a level in the replay."""
    return Counter(
        series for step, old in replayed.old.items() for series in caught_up(old, replayed.new.get(step, ()))
    )


def _levels(day: date, old: Sequence[Outcome], new: Sequence[Outcome]) -> Iterator[LevelDifference]:
    was, now, first = _closes(old), _closes(new), caught_up(old, new)
    for series in was | now:
        if was.get(series) != now.get(series) and series not in first:
            yield LevelDifference(series, day, was.get(series), now.get(series))


def _factors(holdings: Sequence[Holding]) -> dict[str, tuple[Decimal, Decimal, Decimal]]:
    return {holding.instrument: holding.figures for holding in holdings}


def _in_force(replayed: IndexReplay) -> tuple[list[DivisorDifference], list[HoldingDifference]]:
    divisors: list[DivisorDifference] = []
    holdings: list[HoldingDifference] = []
    old = replayed.before
    seen_baskets, seen_divisors = (old.basket, old.basket), (old.divisor, old.divisor)
    listed: Mapping[str, object] = {}
    for step in sorted(replayed.old.keys() | replayed.new.keys()):
        old = fold(old, replayed.old.get(step, ()))
        if step.phase is not Phase.OPEN:
            continue
        new = replayed.state_at(step)
        if seen_divisors != (seen_divisors := (old.divisor, new.divisor)) and old.divisor != new.divisor:
            divisors.append(DivisorDifference(step.day, old.divisor, new.divisor))
        if old.basket is seen_baskets[0] and new.basket is seen_baskets[1]:
            continue
        seen_baskets = old.basket, new.basket
        was, now = _factors(old.basket.holdings), _factors(new.basket.holdings)
        unequal = {
            name: (was.get(name), now.get(name))
            for name in sorted(was | now)
            if was.get(name) != now.get(name)
        }
        units = [dict(zip(basket.instruments, basket.units, strict=True)) for basket in seen_baskets]
        holdings += [
            HoldingDifference(step.day, name, units[0].get(name, ZERO), units[1].get(name, ZERO))
            for name in unequal
            if unequal[name] != listed.get(name)
        ]
        listed = unequal
    return divisors, holdings


def _live_day(replayed: IndexReplay, existing: Sequence[str]) -> date | None:
    day = replayed.tip.opened
    if day is None:
        return None
    step = Step(day, Phase.OPEN)
    was, now = (
        [payout for o in history.get(step, ()) if isinstance(o, DayOpened) for payout in o.payouts]
        for history in (replayed.old, replayed.new)
    )
    # No level rests on a dividend that lacked its rate, nor on one that only a new return series counts.
    unused = {payout.action for payout in was if payout.lacks}
    was, now = ([payout for payout in payouts if payout.action not in unused] for payouts in (was, now))
    differs = (step in replayed.new) != (step in replayed.old) or (was != now and not existing)
    return day if differs or replayed.tip.prices != replayed.state.prices else None
