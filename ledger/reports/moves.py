"""Walks an index's recorded history, and takes each day's move of a series apart."""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta

from indexledger.domain.actions.last_price import days_priced_while_shut
from indexledger.domain.actions.treatments import LEAVING
from indexledger.domain.facts.calendar import ONE_DAY
from indexledger.domain.facts.definition import Definition
from indexledger.domain.index.events import ActionApplied, DayOpened, Outcome, Phase, Step
from indexledger.domain.index.state import IndexState, fold
from indexledger.domain.market.currency import closing_fx
from indexledger.domain.market.market import Market
from indexledger.domain.performance.attribution import (
    Points,
    TradingDay,
    add,
    has_return,
    price_points,
    series_points,
)
from indexledger.domain.steps.evening import Revaluation
from indexledger.domain.steps.opening import open_day
from indexledger.ledger.replay.peers import peers_at
from indexledger.ledger.reports.days import FactsAsUsed, MaySee
from indexledger.ledger.view import LedgerView

AT_ONCE = timedelta(days=180)  # Of history in memory.


def moves(
    view: LedgerView, index: Definition, series: str, first: date, last: date, may_see: MaySee
) -> Iterator[tuple[date, Points]]:
    """The points of each close after that of `first`, through `last`. Call it within `exactly()`."""
    followed: _Followed | None = None
    for day in _trading_days(view, index.code, first, last):
        theirs = None
        if day.index.underlying_index and may_see(day.index.underlying_index):
            followed = followed if followed and followed.fits(day) else _Followed(view, day, last, may_see)
            theirs = followed.through(_quoted_on(day.closed))
        yield day.day, series_points(series, day, price_points(day, theirs))


def _quoted_on(follower: IndexState) -> date:
    """The day of the level that a follower stands on."""
    assert follower.closed
    return follower.stale.get(follower.basket.instruments[0], follower.closed)


class _Followed:
    """The moves of the series that an index follows, whose trading days may be other ones."""

    def __init__(self, view: LedgerView, day: TradingDay, last: date, may_see: MaySee) -> None:
        index, self._series = view.market.definition(day.index.underlying_index), day.index.underlying
        self._reached, self._has_return = _quoted_on(day.previous), has_return(index, self._series)
        self._moves = moves(view, index, self._series, self._reached, last, may_see)

    def fits(self, day: TradingDay) -> bool:
        """It does until a correction has the index follow another series."""
        return (self._series, self._reached) == (day.index.underlying, _quoted_on(day.previous))

    def through(self, day: date) -> Points | None:
        if not self._has_return:
            self._reached = day
            return None
        points = Points()
        while self._reached < day and (move := next(self._moves, None)):
            self._reached = move[0]
            add(points, move[1])
        return points


def _steps(view: LedgerView, code: str, first: date, last: date) -> Iterator[tuple[Step, list[Outcome]]]:
    while first <= last:
        end = min(first + AT_ONCE, last)
        yield from view.steps(code, Step(first, Phase.SELECT), Step(end, Phase.REVIEW)).items()
        first = end + ONE_DAY


def _trading_days(view: LedgerView, code: str, first: date, last: date) -> Iterator[TradingDay]:
    facts = FactsAsUsed(view, code)
    previous = state = view.state_at(code, Step(first, Phase.REVIEW))
    opening: list[Outcome] = []
    for step, outcomes in _steps(view, code, first + ONE_DAY, last):
        before, state = state, fold(state, outcomes)
        if step.phase is Phase.OPEN:
            previous, opening = before, outcomes
        elif step.phase is Phase.CLOSE:
            assert previous.closed
            evening, market = facts.at(Step(step.day, Phase.OPEN)), facts.at(step)
            revalued = _revaluations(view, previous, opening, evening, step.day)
            rates = (
                closing_fx(evening, previous.closed, previous.rates),
                closing_fx(market, step.day, state.rates),
            )
            yield TradingDay(step.day, previous, before, state, revalued, *rates, market)


def _revaluations(
    view: LedgerView, previous: IndexState, recorded: Sequence[Outcome], market: Market, day: date
) -> list[Revaluation]:
    """What leavers and foreign prices gained or lost before the opening, such as by a removal at a set price.

    No event holds that, so the opening is calculated again on the few days that can have any.
    """
    found: list[Revaluation] = []
    assert previous.closed
    if any(not isinstance(outcome, DayOpened) for outcome in recorded) and (
        any(isinstance(outcome, ActionApplied) and outcome.action.type in LEAVING for outcome in recorded)
        or days_priced_while_shut(market, previous.closed, day)
    ):
        peers = peers_at(previous.code, Step(day, Phase.OPEN), market, view.state_at)
        open_day(previous, market.definition(previous.code), market, peers, day, found)
    return found
