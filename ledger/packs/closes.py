"""Every version of a period's closes, each with the figures that it was worked out from."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from itertools import groupby
from typing import NamedTuple

from sqlalchemy import select

from indexledger.domain.actions.treatments import amount_paid
from indexledger.domain.arithmetic import ZERO, exactly
from indexledger.domain.errors import Stopped
from indexledger.domain.facts.definition import Definition, SeriesKind
from indexledger.domain.facts.kinds import Rate
from indexledger.domain.index.events import (
    BEGINNING,
    DayClosed,
    DivisorChanged,
    LevelsRescaled,
    Payout,
    Phase,
    Step,
)
from indexledger.domain.index.state import IndexState, fold
from indexledger.domain.market.currency import RateUsed, closing_fx
from indexledger.domain.market.market import Market
from indexledger.domain.market.tax import withholding
from indexledger.ledger.events.payloads import decode_outcome
from indexledger.ledger.evidence.sections import DAYS
from indexledger.ledger.packs.scope import Scope
from indexledger.ledger.queries.search import before_commit
from indexledger.ledger.replay.history import market_of
from indexledger.ledger.view import LedgerView
from indexledger.projections.catalog import catalog
from indexledger.v1.events_pb2 import Event


class Adjustment(NamedTuple):
    """One step's changes of the divisor, with their positions, and the index after that step."""

    changes: list[tuple[int, DivisorChanged]]
    state: IndexState
    rates: tuple[RateUsed, ...]  # Those that its holdings were valued at.


class Dividend(NamedTuple):
    payout: Payout
    amount: Decimal  # A share. For one paid in shares, its cash equivalent.
    currency: str
    tax_rate: Decimal | None  # Only if a net series takes it.


@dataclass(frozen=True)
class CloseVersion:
    event: Event
    close: DayClosed
    stands: bool
    index: Definition
    previous: IndexState  # At the close before, in the history that stood with this version.
    previous_position: int
    previous_value: Decimal
    adjustments: list[Adjustment]
    factors: dict[str, Decimal]  # By series, if it was rebased that morning.
    dividends: list[Dividend]
    series_rates: list[tuple[str, Rate]]  # Interest and forwards, each with its use.
    opened: IndexState
    state: IndexState

    @property
    def day(self) -> date:
        return self.close.day


def close_versions(scope: Scope) -> list[CloseVersion]:
    """The closes that stand, by day, and then those that were replaced."""
    period = scope.period
    of_days = scope.events(scope.steps(period.code, period.first, period.last, [DAYS]))
    closes = [event for event in of_days if event.HasField("day_closed") and period.holds(event)]
    replaced_at = {event.position: _replaced_at(scope, event) for event in closes}
    closes.sort(key=lambda event: (replaced_at[event.position], event.day))
    found = []
    for replay, group in groupby(closes, key=lambda event: replaced_at[event.position]):
        events = list(group)
        # While the clock stands still or is set back, commits share a record time.
        newest = max(event.position for event in events)
        view = scope.view(max(before_commit(scope.connection, replay), newest) if replay else None)
        with exactly():
            found += [_version(view, period.code, event, stands=not replay) for event in events]
    return found


def _replaced_at(scope: Scope, event: Event) -> int:
    void_at = scope.connection.scalar(select(catalog.c.void_at).where(catalog.c.position == event.position))
    return void_at if void_at and void_at <= scope.position else 0


def _version(view: LedgerView, code: str, event: Event, *, stands: bool) -> CloseVersion:
    close = decode_outcome(event)
    assert isinstance(close, DayClosed)
    opening, market = Step(close.day, Phase.OPEN), market_of(view, code, Step(close.day, Phase.CLOSE))
    market, index = market.for_day(code, close.day), market.definition(code)
    earlier = view.reader.latest(code, ["day_closed"], opening)
    previous = state = view.state_at(code, earlier[0]) if earlier else IndexState(code)
    since = view.history(code, earlier[0] if earlier else BEGINNING, opening)
    adjustments, factors = [], dict[str, Decimal]()
    for _, group in groupby(since[1:] if earlier else since, key=lambda each: each.step):
        happened = list(group)
        state = fold(state, (each.outcome for each in happened))
        if changes := [(e.position, e.outcome) for e in happened if isinstance(e.outcome, DivisorChanged)]:
            fx = closing_fx(market, previous.closed or close.day, state.rates)
            state.basket.value(state.prices, index.currency, fx)
            adjustments.append(Adjustment(changes, state, fx.used))
        factors.update(*(e.outcome.factors for e in happened if isinstance(e.outcome, LevelsRescaled)))
    last = since[0].outcome if earlier else None
    before = (since[0].position, last.market_value) if isinstance(last, DayClosed) else (0, ZERO)
    inputs = (
        list(_dividends(market, index, previous, state)),
        list(_series_rates(market, index, close, previous)),
    )
    return CloseVersion(
        event,
        close,
        stands,
        index,
        previous,
        *before,
        adjustments,
        factors,
        *inputs,
        state,
        fold(state, [close]),
    )


def _dividends(
    market: Market, index: Definition, previous: IndexState, opened: IndexState
) -> Iterator[Dividend]:
    is_taxed = any(variant.kind is SeriesKind.NET_RETURN for variant in index.variants)
    held_in = {h.instrument: h.currency for state in (previous, opened) for h in state.basket.holdings}
    for payout in (payout for payout in opened.payouts if not payout.lacks):
        action = payout.action
        if action.amount is None:
            paid = payout.value / payout.units, index.currency
        else:
            paid = amount_paid(market, action, held_in.get(action.instrument, ""), index.currency)
        try:
            tax_rate = withholding(market, payout.country, action) if is_taxed else None
        except Stopped:
            tax_rate = None
        yield Dividend(payout, *paid, tax_rate)


def _series_rates(
    market: Market, index: Definition, close: DayClosed, previous: IndexState
) -> Iterator[tuple[str, Rate]]:
    """A forward is taken on the first day of a month's hedge, and holds for the rest of it."""
    wanted = set[tuple[str, str]]()
    for level in close.levels:
        variant, before = index.on(close.day).variant(level.series), previous.level(level.series)
        if variant and "interest_percent" in level.terms:
            wanted.add(("interest", variant.rate_series))
        if (
            variant
            and before
            and previous.closed
            and "forward" in level.terms
            and (previous.closed.month != close.day.month or "forward" not in before.terms)
        ):
            wanted |= {
                ("forward", f"FWD1M:{currency}") for currency in {variant.hedge, index.currency} - {"EUR"}
            }
    for use, series in sorted(wanted):
        if previous.closed and (rate := market.latest(Rate, series, previous.closed)):
            yield use, rate
