"""The inputs that a day's close rests on, and which of them have yet to come."""

from collections.abc import Iterator
from datetime import date

from indexledger.domain.facts.definition import Definition, SeriesKind
from indexledger.domain.facts.kinds import OutsideLevel, Price, Rate
from indexledger.domain.index.state import IndexState
from indexledger.domain.market.currency import major
from indexledger.domain.market.market import Market
from indexledger.domain.series.closes import running_variants
from indexledger.ledger.live.closing import lacking_closes
from indexledger.ledger.view import LedgerView
from indexledger.v1.routine_pb2 import DayInput

NAMED = 50


def inputs_of(view: LedgerView, index: Definition, opened: IndexState) -> Iterator[DayInput]:
    market, day = view.market, opened.opened
    assert day
    if index.underlying_index:
        closed = view.state(index.underlying_index).closed or date.min
        yield _one("close", index.underlying_index, day, closed >= day)
    elif index.underlying:
        is_in = market.get(OutsideLevel, day, index.underlying) is not None
        yield _one(OutsideLevel.kind, index.underlying, day, is_in)
    else:
        missing, closes = lacking_closes(opened, market), market.closes(day)
        priced = sum(h.instrument in closes and not h.suspended_on for h in opened.basket.holdings)
        yield DayInput(
            kind=Price.kind,
            date=str(day),
            expected=priced + len(missing),
            lacking=len(missing),
            missing=missing[:NAMED],
        )
    yield from _rates(market, index, opened, day)


def _one(kind: str, name: str, day: date, is_in: bool) -> DayInput:
    return DayInput(kind=kind, name=name, date=str(day), expected=1, lacking=0 if is_in else 1)


def _rates(market: Market, index: Definition, opened: IndexState, day: date) -> Iterator[DayInput]:
    currencies = {major(currency) for currency in (*opened.basket.currencies, index.currency)}
    converted = currencies if len(currencies) > 1 else set()
    of_last_close = set[str]()  # A formula reads these as of the close before.
    for variant in running_variants(index, market, day):
        level = opened.level(variant.code)
        is_running = bool(level and (level.exact is not None or level.stopped_on))
        if variant.kind is SeriesKind.VOLATILITY_TARGET and is_running:
            of_last_close.add(variant.rate_series)
        elif variant.kind is SeriesKind.CURRENCY_HEDGED and is_running:
            pair = {variant.hedge, major(index.currency)}
            converted |= pair
            if opened.closed and opened.closed.month != day.month:
                of_last_close |= {f"FWD1M:{currency}" for currency in pair - {"EUR"}}
    for currency in sorted(converted - {"EUR"}):
        sources = (f"{source}:{currency}" for source in ("FIX", "ECB"))
        found = next((series for series in sources if market.get(Rate, day, series)), "")
        yield _one(Rate.kind, found or currency, day, bool(found))
    for series in sorted(of_last_close):
        assert opened.closed
        yield _one(Rate.kind, series, opened.closed, market.get(Rate, opened.closed, series) is not None)
