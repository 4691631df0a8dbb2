"""A round taken apart, down to the trades and quotes behind it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date, datetime, time, tzinfo
from decimal import Decimal

from sqlalchemy import func, select

from indexledger.domain.arithmetic import exactly, plain
from indexledger.domain.checks.findings import Finding
from indexledger.domain.errors import Corrupt, NotFound
from indexledger.domain.facts.definition import Definition
from indexledger.domain.index.events import Phase, SeriesLevel, Step
from indexledger.domain.intraday.rounds import OpenedIndex, rate_name
from indexledger.domain.intraday.session import Session
from indexledger.domain.intraday.trades import MOST_ROWS, ROW_BITS
from indexledger.domain.market.currency import RateUsed
from indexledger.domain.timestamps import moment_of
from indexledger.ledger.events.codec import encode
from indexledger.ledger.live.amendments import corrected_playback
from indexledger.ledger.live.reads import levels_of
from indexledger.ledger.live.rounds import STATUS_OF
from indexledger.ledger.queries.compositions import carried_price_source, constituents
from indexledger.ledger.queries.explanation import add_workings
from indexledger.ledger.queries.formulas import Working
from indexledger.ledger.queries.levels import rounded, unconfirmed_days
from indexledger.ledger.queries.sources import Sources
from indexledger.ledger.view import LedgerView
from indexledger.projections.compositions import composition_on
from indexledger.projections.rounds import rounds
from indexledger.v1 import explanation_pb2 as pb
from indexledger.v1.events_pb2 import Event


def explain_round(view: LedgerView, index: Definition, series: str, day: date, clock: time) -> pb.Explanation:
    """The last round at or before a time of the day, from what was known when it was published."""
    zone = view.market.calendar(index.calendar).zone(day)
    first, event = _versions(view, index.code, day, datetime.combine(day, clock, clock.tzinfo or zone))
    if series not in (levels := {level.series: level.exact for level in levels_of(event)}):
        raise NotFound(
            f"{series} has no level in the round of {_time_of(event).astimezone(zone):%T} on {day}."
        )
    taken = _Round(LedgerView(view.connection, event.position), index.code, day, first, event, zone)
    found = taken.explained(series, levels)
    found.unconfirmed = day in unconfirmed_days(view, series)
    if event.correction:
        was = (rounded(level.exact) for level in levels_of(first) if level.series == series)
        found.notes.append(
            f"Correction {event.correction} restated it. It was first {next(was, 'left out')}."
        )
    if event.levels_published.silent:
        found.notes.append("Trades had stopped coming, so it is indicative.")
    return found


def _time_of(event: Event) -> datetime:
    return moment_of(event.levels_published.time.ToNanoseconds())


def _versions(view: LedgerView, code: str, day: date, moment: datetime) -> tuple[Event, Event]:
    """The last round by a moment: as first published, and as it stands."""
    of_day = select(func.min(rounds.c.position), func.max(rounds.c.position)).group_by(rounds.c.time)
    of_day = of_day.where(rounds.c.index_code == code, rounds.c.day == str(day))
    of_day = of_day.where(rounds.c.position <= view.position).limit(1)
    before = of_day.where(rounds.c.time <= int(moment.timestamp())).order_by(rounds.c.time.desc())
    if found := view.connection.execute(before).first():
        return view.reader.event(found[0]), view.reader.event(found[1])
    if earliest := view.connection.scalar(of_day.order_by(rounds.c.time)):
        begins = _time_of(view.reader.event(earliest)).astimezone(moment.tzinfo)
        raise NotFound(f"{code} has no round by {moment:%T} on {day}: its first is at {begins:%T}.")
    raise NotFound(f"{code} published no intraday levels on {day}.")


class _Round:
    def __init__(
        self, view: LedgerView, code: str, day: date, first: Event, event: Event, zone: tzinfo
    ) -> None:
        self._view, self._day, self._event, self._zone = view, day, event, zone
        self._sources = Sources(view, view.market.definition(code), day, event.position)
        market = self._sources.market
        self._index = market.definition(code)
        self._opened = OpenedIndex(view.state_at(code, Step(day, Phase.OPEN)), market, first.position)
        session = Session.of(market.calendar(self._index.calendar), day)
        self._number = session.round_at(_time_of(event))
        self._playback = corrected_playback(view, market, session)
        self._playback.advance(event.levels_published.ticks_through)
        self._origins = self._playback.origins_at(self._number)

    def explained(self, series: str, levels: dict[str, Decimal]) -> pb.Explanation:
        opened, view, code, set_aside = self._opened, self._view, self._index.code, list[Finding]()
        prices, fx = opened.inputs(self._playback.prices_at(self._number), set_aside)
        with exactly():
            value = opened.state.basket.value(prices, self._index.currency, fx)
            again = [SeriesLevel(code, value / opened.state.divisor)]
            for derived, underlying, today in opened.formulas:
                if derived in levels:
                    again.append(SeriesLevel(derived, today.level(levels[underlying], fx), *today[1:]))
        if {level.series: level.exact for level in again} != levels:
            raise Corrupt(
                f"The ticks on record do not give the round at position {self._event.position}. "
                "Run: indexledger verify"
            )
        # As if the day closed on these prices and rates.
        state = replace(
            opened.state, closed=self._day, prices=tuple(prices), rates=fx.used, levels=tuple(again)
        )
        composition, own = (
            composition_on(view.connection, view.position, code, self._day),
            state.level(series),
        )
        assert composition and own
        moment = _time_of(self._event).astimezone(self._zone)
        found = pb.Explanation(
            series=series,
            index=code,
            date=str(self._day),
            time=moment.isoformat(),
            level=rounded(levels[series]),
            exact=plain(levels[series]),
            status=STATUS_OF[self._event.levels_published.status],
            position=self._event.position,
            correction=self._event.correction,
            constituents=constituents(view.market, self._index, state, self._day)[0],
            composition_position=composition[0],
            market_value=plain(value),
            currency=self._index.currency,
            divisor=plain(state.divisor),
            rates=self._rates(fx.used),
            notes=dict.fromkeys(finding.description for finding in set_aside),
        )
        self._trace_prices(found)
        shown = self._event.position, f"{moment:%T}"
        add_workings(found, Working(view, self._index, self._sources, opened.state, state, own, *shown))
        return found

    def _trace_prices(self, found: pb.Explanation) -> None:
        opened, state = self._opened, self._opened.state
        for row, holding in zip(found.constituents, state.basket.holdings, strict=True):
            name = holding.instrument
            if name in opened.trading and name in self._origins:
                trade, row.price_position = self._playback.trade_at(self._origins[name], self._number)
                row.price_source, row.price_date = "trade", found.date
                found.trades.add(
                    instrument=name,
                    time=trade.time.astimezone(self._zone).isoformat(),
                    price=plain(trade.price),
                    size=trade.size,
                    trade_id=trade.trade_id,
                    position=row.price_position,
                )
                continue
            assert state.closed
            newer = opened.newer_than_close.get(name)
            since = newer[0] if newer else state.stale.get(name, state.closed)
            row.price_date, row.price_source = str(since), carried_price_source(holding, since)
            self._sources.trace(row, found.composition_position)

    def _rates(self, rates: Sequence[RateUsed]) -> Iterator[pb.RateInput]:
        for used in rates:
            found = encode(used, pb.RateInput())
            if used.rate.series == used.currency:  # A feed's quote. A closing rate has a series of its own.
                place = self._origins[rate_name(used.currency)]
                found.position = place >> ROW_BITS
                quote = self._view.reader.event(found.position).rates_quoted.quotes[place % MOST_ROWS]
                found.time = moment_of(quote.time).astimezone(self._zone).isoformat()
                found.rate.value = quote.value
            else:
                found.position = self._sources.position_of(used.rate)
            yield found
