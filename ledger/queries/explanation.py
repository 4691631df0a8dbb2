"""A close taken apart, down to the events behind its inputs."""

from collections.abc import Iterable, Iterator
from datetime import date
from decimal import Decimal

from indexledger.domain.arithmetic import exactly, plain
from indexledger.domain.facts.definition import Definition, SeriesKind
from indexledger.domain.facts.kinds import UNDATED, Edition
from indexledger.domain.index.events import Payout, Phase, Step
from indexledger.domain.index.state import IndexState
from indexledger.domain.market.currency import RateUsed
from indexledger.domain.market.tax import tax_in_force, withholding
from indexledger.ledger.events.codec import encode
from indexledger.ledger.queries import formulas
from indexledger.ledger.queries.compositions import close_on, composition, divisor_of
from indexledger.ledger.queries.dated_changes import dated_changes
from indexledger.ledger.queries.levels import level_of, no_close, rounded, unconfirmed_days
from indexledger.ledger.queries.sources import Sources
from indexledger.ledger.view import LedgerView
from indexledger.projections.divisors import divisor_history
from indexledger.projections.levels import closes
from indexledger.v1 import explanation_pb2 as pb

_PRICES = {
    "last_trade": "{} has no official close: its last trade stands in.",
    "earlier_close": "{} has no new price: that of {} stands.",
    "adjusted_close": "{} has no new price: that of {} stands, adjusted for what has happened since.",
    "suspended": "{} is suspended: its price of {} stands.",
    "underlying": "{} has no level of this day: that of {} stands.",
    "estimate": "{} has not traded since it was spun off: its estimated price stands.",
}


def explain(view: LedgerView, index: Definition, series: str, day: date) -> pb.Explanation:
    """`day` is one on which the index has a close."""
    history = next((h for h in closes(view.connection, view.position, series, day, day) if h.stands), None)
    if history is None:
        raise no_close(view, index, series, day)
    level, held = (
        level_of(history, history.latest, unconfirmed_days(view, series)),
        composition(view, index, day),
    )
    state, close, event = close_on(view, index.code, day)
    day_before = view.state_at(index.code, Step(day, Phase.OPEN))
    sources = Sources(view, index, day, event.position)
    if series in (used := sources.market.definition(index.code)).series:
        index = used
    found = pb.Explanation(
        series=series,
        index=index.code,
        date=str(day),
        level=level.level,
        exact=level.exact,
        status=level.status,
        unconfirmed=level.unconfirmed,
        position=event.position,
        correction=level.correction,
        constituents=held.constituents,
        composition_position=held.event,
        market_value=held.market_value,
        currency=index.currency,
        divisor=held.divisor,
        rates=_rates(sources, close.rates),
    )
    for row in found.constituents:
        sources.trace(row, held.event)
    if own := state.level(series):
        add_workings(found, formulas.Working(view, index, sources, day_before, state, own, event.position))
    found.notes.extend(dated_changes(sources, index, day_before))
    if level.restated:
        found.notes.append(
            f"Correction {level.correction} restated it. It was first {rounded(history.first.exact)}."
        )
    if close.is_gap:
        what = f"{index.underlying} had no level" if index.underlying else "No constituent had a price"
        found.notes.append(
            f"{what}, so the day was closed on the last {'one' if index.underlying else 'ones'}."
        )
    if close.silent:
        found.notes.append("It rests on last trades, and trades had stopped coming, so it is indicative.")
    return found


def add_workings(found: pb.Explanation, work: formulas.Working) -> None:
    """What a close and a round have in common, once they have their constituents and rates."""
    view, day = work.view, date.fromisoformat(found.date)
    changes = divisor_history(view.connection, view.position, found.index, last=day)
    found.divisor_changes.extend(divisor_of(c) for c in changes if c.effective == changes[-1].effective)
    with exactly():
        found.chain.extend(formulas.chain(work, Decimal(found.market_value), changes[-1].position))
        taxed = any(link.kind == SeriesKind.NET_RETURN for link in found.chain)
        payouts = (payout for payout in work.state.payouts if not payout.lacks)
        found.dividends.extend(_dividend(work.sources, work.state, payout, taxed) for payout in payouts)
    found.stand_ins.extend(_stand_ins(found))


def _rates(sources: Sources, rates: Iterable[RateUsed]) -> Iterator[pb.RateInput]:
    for used in rates:
        yield encode(used, pb.RateInput(position=sources.position_of(used.rate)))


def _dividend(sources: Sources, state: IndexState, payout: Payout, taxed: bool) -> pb.DividendInput:
    points = payout.value / state.divisor
    found = pb.DividendInput(
        position=sources.position_of(payout.action),
        units=plain(payout.units),
        value=plain(payout.value),
        gross_points=plain(points),
        country=payout.country,
        rates=_rates(sources, payout.rates),
    )
    encode(payout.action, found.action)
    if taxed:
        action, market = payout.action, sources.market
        rate = withholding(market, payout.country, action)
        found.tax_rate, found.net_points = plain(rate), plain(payout.value * (1 - rate) / state.divisor)
        tax = tax_in_force(market, payout.country, action.ex_date) if action.tax_rate is None else None
        # A ledger of 1.0.0 has the later defaults through the edition that it adopted.
        edition = market.versions(Edition, UNDATED, str(market.edition))
        found.tax_position = sources.position_of(tax or action) or edition[0].position
    return found


def _stand_ins(found: pb.Explanation) -> Iterator[str]:
    for row in found.constituents:
        if row.price_source in _PRICES and (row.price_source != "underlying" or row.price_date != found.date):
            yield _PRICES[row.price_source].format(row.instrument, row.price_date)
    for used in found.rates:
        if used.stand_in:
            yield f"{used.rate.series} of {used.rate.date} stands in for the day's {used.currency} fixing."
    for dividend in found.dividends:
        for used in dividend.rates:
            if used.stand_in:
                name = dividend.action.instrument
                yield f"{used.rate.series} of {used.rate.date} stands in for the dividend of {name}."
    for link in found.chain:
        yield from (f"{link.series}: {note}." for note in link.notes if " stands in " in note)
