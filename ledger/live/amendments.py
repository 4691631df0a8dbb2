"""Corrected trades: finds the stored one, and works out the last trades and rounds that change with it."""

from collections.abc import Iterator, Sequence
from datetime import date

from indexledger.domain.facts.calendar import ONE_DAY
from indexledger.domain.facts.kinds import LastTrade, LateTrade, Trade
from indexledger.domain.index.events import Phase, Step
from indexledger.domain.index.state import IndexState
from indexledger.domain.intraday.revisions import amended_terms
from indexledger.domain.intraday.rounds import OpenedIndex
from indexledger.domain.intraday.session import Session
from indexledger.domain.intraday.trades import MOST_ROWS, ROW_BITS, revised
from indexledger.domain.market.market import Market
from indexledger.domain.market.versions import Version
from indexledger.domain.timestamps import moment_of, nanoseconds
from indexledger.ledger.live.consumed import close_of
from indexledger.ledger.live.open_days import read_controls
from indexledger.ledger.live.reads import round_events
from indexledger.ledger.live.rounds import round_event
from indexledger.ledger.live.screens import screen_of
from indexledger.ledger.ticks import stored
from indexledger.ledger.ticks.packing import unpack
from indexledger.ledger.ticks.playback import Playback
from indexledger.ledger.ticks.register import Registers, by_id
from indexledger.ledger.view import LedgerView
from indexledger.projections.ticks import TRADES
from indexledger.v1.events_pb2 import Event


def corrected_playback(view: LedgerView, market: Market, session: Session) -> Playback:
    return Playback(
        view, session, stored.corrected_trades(market, session.span), screen_of(view, market, session)
    )


def recorded_trade(view: LedgerView, trade: Trade) -> Trade | None:
    """One that its feed cancelled is still on record: to restate levels without it, withdraw it."""
    if view.market.versions(Trade, *trade.identity):
        return view.market.get(Trade, *trade.identity)
    time = nanoseconds(trade.time)
    if trade.trade_id:
        registers = view.kept(Registers)
        place = int(registers.of(trade.day).find(by_id(trade.instrument, trade.trade_id, time)).origin[0])
        first = registers.block(place >> ROW_BITS).trade(place % MOST_ROWS) if place else None
        terms = amended_terms(registers.of(trade.day).revisions.get(place, ()))
        return revised(first, terms) if first and terms else first
    found = None
    for event in stored.read(view, stored.entries(view, (time, time + 999)), TRADES):
        trades = unpack(event.ticks_recorded)
        if len(rows := trades.rows_of(trade)):
            found = trades.trade(int(rows[-1]))
    return found


def last_trade_changes(view: LedgerView, proposed: Sequence[Version[Trade]]) -> list[tuple[LastTrade, bool]]:
    """The last trades of closed days to supersede, or, with True, to withdraw."""
    market = Market(view.market.store.with_proposed(proposed), view.market.hidden)
    touched: dict[Session, set[str]] = {}
    for version in proposed:
        for trade in filter(None, (version.fact, recorded_trade(view, version.fact))):
            for session in _sessions_with(view, trade):
                touched.setdefault(session, set()).add(trade.instrument)
    changes = []
    for session in sorted(touched, key=lambda session: (session.day, session.calendar)):
        playback = corrected_playback(view, market, session)
        closed = [
            (at, name) for name in touched[session] if (at := _known_at(view, session, name)) is not None
        ]
        for known_at, name in sorted(closed):
            playback.advance(known_at)
            old = view.market.last_trade(session.day, session.calendar, name, known_at)
            new = playback.last_trades().get(name)
            if new != old and (changed := new or old):
                changes.append((changed, new is None))
        changes += _late_trade_changes(view, market, session, touched[session])
    return changes


def _late_trade_changes(
    view: LedgerView, market: Market, session: Session, names: set[str]
) -> Iterator[tuple[LastTrade, bool]]:
    """Each late trade of the session is looked for again, among the ticks known when it was taken."""
    taken = [
        (max(v.position for v in view.market.versions(LateTrade, *old.identity) if not v.correction), old)
        for old in view.market.between(LateTrade, session.day, date.max)
        if (old.date, old.calendar) == (session.day, session.calendar) and old.instrument in names
    ]
    playback = corrected_playback(view, market, session)
    for known_at, old in sorted(taken, key=lambda pair: pair[0]):
        playback.advance(known_at)
        last = playback.last_trades().get(old.instrument)
        new = LateTrade.of(last, old.index, old.counts_on) if last else None
        if new != old:
            yield new or old, new is None


def _sessions_with(view: LedgerView, trade: Trade) -> Iterator[Session]:
    for name in {index.calendar for index in view.definitions()}:
        calendar = view.market.calendar(name)
        for day in filter(calendar.is_open, (trade.day - ONE_DAY, trade.day, trade.day + ONE_DAY)):
            session = Session.of(calendar, day)
            if session.starts <= trade.time <= session.ends:
                yield session


def _known_at(view: LedgerView, session: Session, instrument: str) -> int | None:
    """Up to where the day's closes took trades: first those of the indices that held the instrument."""
    closes = [
        (
            instrument not in view.state_at(index.code, Step(session.day, Phase.OPEN)).members,
            close.trades_known_at,
        )
        for index in view.definitions()
        if index.calendar == session.calendar and (close := close_of(view, index.code, session.day))
    ]
    return min(closes)[1] if closes else None


def restated_rounds(view: LedgerView, market: Market, state_after_open: IndexState, day: date) -> list[Event]:
    """The day's published rounds that come out differently, each from the ticks that it consumed."""
    state, code = state_after_open, state_after_open.code
    first_versions = round_events(view, code, day, first_published=True)
    if not first_versions or not state.closed:
        return []
    session = Session.of(market.calendar(market.definition(code).calendar), day)
    playback = corrected_playback(view, market, session)
    index, controls = OpenedIndex(state, market, 0), read_controls(view, code).get(code, [])
    late = market.store.fact_year(LateTrade.kind, day.year).by_day.get(day, {})
    arrivals = sorted(version.position for versions in late.values() for version in versions)
    opened, restated = False, []
    for first, standing in zip(first_versions, round_events(view, code, day), strict=True):
        old = standing.levels_published
        playback.advance(old.ticks_through)
        if arrivals and arrivals[0] < first.position:
            index = OpenedIndex(state, market, first.position)
            arrivals = [position for position in arrivals if position > first.position]
        known = [control for control in controls if control.position < first.position]
        number = session.round_at(moment_of(old.time.ToNanoseconds()))
        event = round_event(index, playback, number, opened, known, old.silent)
        new = event.levels_published
        new.on_time, opened = old.on_time, new.opened
        if (new.status, new.levels[:]) != (old.status, old.levels[:]):
            restated.append(event)
    return restated
