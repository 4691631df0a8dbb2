"""Each series' formula, with the figures of one close or round."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from decimal import Decimal

from indexledger.domain.arithmetic import ONE, ZERO, plain
from indexledger.domain.facts.definition import Definition, SeriesKind, Variant
from indexledger.domain.facts.kinds import Rate
from indexledger.domain.index.events import SeriesLevel
from indexledger.domain.index.state import IndexState
from indexledger.domain.market.currency import closing_fx
from indexledger.ledger.queries.compositions import close_on
from indexledger.ledger.queries.levels import rounded
from indexledger.ledger.queries.sources import Sources
from indexledger.ledger.view import LedgerView
from indexledger.projections.levels import closes
from indexledger.v1.explanation_pb2 import SeriesWorking, Term

SHOWN = Decimal("1e-10")


@dataclass
class Working:
    """One series at one close or round. `day_before` is the index's state as that day opened."""

    view: LedgerView
    index: Definition
    sources: Sources
    day_before: IndexState
    state: IndexState
    level: SeriesLevel
    position: int  # Of the close or round.
    time: str = ""  # Of a round.
    terms: list[Term] = field(default_factory=list)

    @property
    def when(self) -> str:
        return f"at {self.time}" if self.time else f"on {self.state.closed}"

    def term(self, name: str, value: Decimal | int, description: str, position: int = 0) -> None:
        self.terms.append(
            Term(name=name, value=plain(Decimal(value)), description=description, position=position)
        )

    def own(self, name: str, description: str) -> None:
        """A figure that the close itself recorded."""
        self.term(name, self.level.terms.get(name, ZERO), description, self.position)

    def setting(self, name: str, value: Decimal | None, description: str) -> None:
        assert value is not None
        self.term(name, value, description, self.sources.position_of(self.index))

    def previous(self, name: str, series: str) -> None:
        level, day = self.day_before.level(series), self.day_before.closed
        assert level and level.exact is not None and day
        close = closes(self.view.connection, self.view.position, series, day, day)[0].latest
        rescaled = "" if close.exact == level.exact else f", rescaled from {rounded(close.exact)}"
        self.term(name, level.exact, f"{series} on {day}{rescaled}", close.position)

    def chain(self, variant: Variant) -> None:
        today = self.state.level(variant.underlying)
        assert today and today.exact is not None
        self.previous("previous", variant.code)
        self.term("underlying", today.exact, f"{variant.underlying} {self.when}", self.position)
        self.previous("previous_underlying", variant.underlying)

    def days(self) -> None:
        assert self.state.closed and self.day_before.closed
        self.term(
            "days",
            (self.state.closed - self.day_before.closed).days,
            f"calendar days since {self.day_before.closed}",
        )

    def finish(self, kind: str, underlying: str, formula: str) -> SeriesWorking:
        assert self.level.exact is not None
        values = {term.name: _figure(Decimal(term.value)) for term in self.terms}
        figures = re.sub(r"[a-z_]+", lambda word: values.get(word[0], word[0]), formula)
        return SeriesWorking(
            series=self.level.series,
            kind=kind,
            underlying=underlying,
            level=rounded(self.level.exact),
            exact=plain(self.level.exact),
            formula=formula,
            figures=f"{figures} = {_figure(self.level.exact)}",
            terms=self.terms,
            notes=self.level.notes,
        )


def _figure(value: Decimal) -> str:
    text = plain(value.quantize(SHOWN) if Decimal("1e-4") < abs(value) < 10**20 else value)
    return f"({text})" if value < 0 else text


def _total_return(variant: Variant, work: Working) -> str:
    work.chain(variant)
    after = "after" if variant.kind is SeriesKind.NET_RETURN else "before"
    work.own("xd", f"the day's ordinary dividends in index points, {after} tax")
    return "previous × (underlying + xd) / previous_underlying"


def _decrement(variant: Variant, work: Working) -> str:
    work.chain(variant)
    work.days()
    if variant.kind is SeriesKind.DECREMENT:
        work.setting("rate", variant.rate, "the decrement a year")
        return f"max(0, previous × (underlying / previous_underlying − rate × days / {variant.days_a_year}))"
    work.setting("points", variant.points, "the decrement a year")
    return f"max(0, previous × underlying / previous_underlying − points × days / {variant.days_a_year})"


def _volatility_target(variant: Variant, work: Working) -> str:
    work.chain(variant)
    work.days()
    assert work.day_before.closed
    set_on = work.sources.market.calendar(work.index.calendar).before(work.day_before.closed)
    then, _, event = close_on(work.view, work.index.code, set_on)
    basis = then.level(variant.code)
    assert basis
    weight = f"min(target / max(vol20, vol60), cap), as set on {set_on}"
    work.term("weight", work.level.terms["applied_weight"], weight, event.position)
    for name, count in (("vol20", 20), ("vol60", 60)):
        window = f"the volatility of {variant.underlying} over {count} returns through {set_on}"
        work.term(name, basis.terms[name], window, event.position)
    terms = work.index.on(set_on).variant(variant.code) or variant
    work.setting("target", terms.target, "the volatility aimed at")
    work.setting("cap", ONE if terms.cap is None else terms.cap, "the highest weight")
    rate = work.sources.market.latest(Rate, variant.rate_series, work.day_before.closed)
    assert rate
    interest = work.level.terms["interest_percent"] / 100
    work.term("interest", interest, f"{rate.series} of {rate.date}", work.sources.position_of(rate))
    return (
        "previous × (weight × underlying / previous_underlying + (1 − weight) × (1 + interest × days / 360))"
    )


def _currency_hedged(variant: Variant, work: Working) -> str:
    day, today, market = work.state.closed, work.state.level(variant.underlying), work.sources.market
    assert day and today and today.exact is not None
    first = closes(work.view.connection, work.view.position, variant.code, limit=1)[0].latest.day
    since = max(first, market.calendar(work.index.calendar).before(day.replace(day=1)))
    work.own("month_level", f"{variant.code} on {since}")
    work.term("underlying", today.exact, f"{variant.underlying} {work.when}", work.position)
    work.own("month_underlying", f"{variant.underlying} on {since}")
    pair = f"{variant.hedge} per {work.index.currency}"
    work.own("forward", f"the one-month forward of {since}, in {pair}")
    for currency in sorted({variant.hedge, work.index.currency} - {"EUR"}):
        if leg := market.latest(Rate, f"FWD1M:{currency}", since):
            work.term(leg.series, leg.value, f"as of {leg.date}", work.sources.position_of(leg))
    spot = closing_fx(market, day, work.state.rates).convert(ONE, work.index.currency, variant.hedge)
    work.term("spot", spot, f"the {'latest' if work.time else 'closing'} rate, in {pair}")
    return "month_level × (underlying / month_underlying − (forward / spot − 1))"


def _dividend_points(variant: Variant, work: Working) -> str:
    restarts = bool(work.level.notes)
    if not restarts:
        work.previous("previous", variant.code)
    work.own("xd", "the day's ordinary dividends in index points, before tax")
    return "xd" if restarts else "previous + xd"


_FORMULAS: dict[SeriesKind, Callable[[Variant, Working], str]] = {
    SeriesKind.GROSS_RETURN: _total_return,
    SeriesKind.NET_RETURN: _total_return,
    SeriesKind.DECREMENT: _decrement,
    SeriesKind.DECREMENT_POINTS: _decrement,
    SeriesKind.VOLATILITY_TARGET: _volatility_target,
    SeriesKind.CURRENCY_HEDGED: _currency_hedged,
    SeriesKind.DIVIDEND_POINTS: _dividend_points,
}


def _derived(variant: Variant, work: Working) -> SeriesWorking:
    before = work.day_before.level(variant.code)
    if before is None or before.exact is None:
        work.setting("base_value", work.level.exact, f"{variant.code} starts on this day")
        return work.finish(variant.kind, variant.underlying, "base_value")
    return work.finish(variant.kind, variant.underlying, _FORMULAS[variant.kind](variant, work))


def chain(work: Working, market_value: Decimal, divisor_position: int) -> Iterator[SeriesWorking]:
    """The series of `work`, then each that it rests on, down to the price index."""
    assert work.state.closed
    if variant := work.index.on(work.state.closed).variant(work.level.series):
        yield _derived(variant, work)
        if underlying := work.state.level(variant.underlying):
            yield from chain(replace(work, level=underlying, terms=[]), market_value, divisor_position)
    else:
        yield _price_index(work, market_value, divisor_position)


def _price_index(work: Working, market_value: Decimal, divisor_position: int) -> SeriesWorking:
    meaning = "Σ shares × free float × capping × price × fx"
    if work.index.underlying:
        meaning = f"the level of {work.index.underlying} × fx, with any rebasing of it undone"
    work.term("market_value", market_value, meaning, work.position)
    work.term("divisor", work.state.divisor, "in force that day", divisor_position)
    kind = "following" if work.index.underlying else "price"
    return work.finish(kind, work.index.underlying, "market_value / divisor")
