"""A trial close, company by company."""

from collections.abc import Iterator
from contextlib import suppress
from decimal import Decimal

from indexledger.domain.arithmetic import ZERO, exactly, plain
from indexledger.domain.errors import Stopped
from indexledger.domain.facts.definition import Definition
from indexledger.domain.index.events import DayClosed, Phase, Step
from indexledger.domain.index.state import IndexState, fold
from indexledger.domain.steps.closing import CloseOrder
from indexledger.ledger.calculation import steps
from indexledger.ledger.calculation.calculation import Calculation
from indexledger.ledger.queries.compositions import close_on, constituents, price_source
from indexledger.ledger.view import LedgerView
from indexledger.v1.operations_pb2 import CompanyMove, TrialDay

MOST_MOVES = 10_000  # Of all indices together, so that the answer fits a message.


def trial_days(view: LedgerView, done: Calculation) -> Iterator[TrialDay]:
    """Each index's last day in the trial, or the day at which a check holds it."""
    most = max(1, MOST_MOVES // max(1, len(done.runs)))
    for code, run in done.runs.items():
        index, close = view.market.definition(code), None
        if run.stop and run.stopped_on != run.closed:
            with suppress(Stopped):  # Unlike a hold, that leaves no prices to show.
                _, opened = steps.opening(view, code)
                assert opened.opened
                order = CloseOrder(done.allow_gaps, trades_known_at=view.position)
                close = steps.outcomes_of(view, Step(opened.opened, Phase.CLOSE), opened, order)[0]
        is_held = close is not None
        if not is_held and run.days and run.closed:
            opened = view.state_at(code, Step(run.closed, Phase.OPEN))
            close = close_on(view, code, run.closed)[1]
        if isinstance(close, DayClosed) and opened.closed:  # The base date has no day before it.
            day = _day(view, index, opened, close, most)
            day.held = is_held
            yield day


def _day(view: LedgerView, index: Definition, opened: IndexState, close: DayClosed, most: int) -> TrialDay:
    assert opened.closed
    day = TrialDay(index=index.code, date=str(close.day), previous_date=str(opened.closed))
    day.previous_levels.update({lv.series: plain(lv.exact) for lv in opened.levels if lv.exact is not None})
    if index.underlying:
        return day
    moves = sorted(_moves(view, index, opened, close), key=lambda move: -abs(Decimal(move.points)))
    day.moves.extend(moves[:most])
    day.others = len(moves[most:])
    before, level = opened.levels[0].exact, close.levels[0].exact
    assert before is not None and level is not None
    with exactly():
        day.other_points = plain(sum((Decimal(move.points) for move in moves[most:]), ZERO))
        day.overnight_points = plain(level - before - sum((Decimal(move.points) for move in moves), ZERO))
    return day


def _moves(view: LedgerView, index: Definition, opened: IndexState, close: DayClosed) -> list[CompanyMove]:
    assert opened.closed
    last = view.state_at(index.code, Step(opened.closed, Phase.REVIEW))
    unadjusted = dict(zip(last.basket.instruments, last.prices, strict=True))
    starts, _ = constituents(view.market, index, opened, opened.closed)
    ends, _ = constituents(view.market, index, fold(opened, [close]), close.day)
    moves = []
    with exactly():
        for holding, start, end in zip(opened.basket.holdings, starts, ends, strict=True):
            previous, closed_at = Decimal(start.price), unadjusted.get(holding.instrument)
            move = CompanyMove(
                instrument=end.instrument,
                name=end.name,
                currency=end.currency,
                previous=start.price,
                unadjusted="" if closed_at in (None, previous) else plain(closed_at or ZERO),
                price=end.price,
                price_source=price_source(holding, close),
                change_percent=plain((Decimal(end.price) / previous - 1) * 100) if previous else "",
                weight=end.weight,
                points=plain(Decimal(end.points) - Decimal(start.points)),
            )
            moves.append(move)
    return moves
