"""Cancellations and amendments on their way into the log, from a feed or a file."""

from collections.abc import Callable
from datetime import date

from indexledger.domain.errors import Invalid, NeedsCorrection
from indexledger.domain.facts.kinds import LastTrade, LateTrade, Trade
from indexledger.domain.index.events import Phase, Step
from indexledger.domain.intraday.revisions import ALWAYS, Revision, amended_terms
from indexledger.domain.intraday.trades import MOST_ROWS, ROW_BITS, revised
from indexledger.ledger.ingest.admission import Admission
from indexledger.ledger.ticks.revisions import write_revision
from indexledger.v1.events_pb2 import Event


class Revisions:
    """Gathers them, to be stored as one event for each day."""

    def __init__(self, admission: Admission) -> None:
        self._admission, self._view = admission, admission.view
        self._events: dict[date, Event] = {}

    def add(self, place: int, revision: Revision) -> bool:
        """Revises the stored trade with this origin. False if that changes nothing."""
        block, row = self._admission.registers.block(place >> ROW_BITS), place % MOST_ROWS
        trade = block.trade(row)
        register = self._admission.registers.of(trade.day)
        earlier = register.revisions.get(place, [])
        standing = amended_terms(earlier) if earlier else block.terms(row)
        repeated = standing == revision.terms if revision.since == ALWAYS else revision in earlier
        if repeated or (standing is None and revision.terms is None):
            return False
        if revision.since != ALWAYS and (problem := self._admission.time_problem(revision.since)):
            raise Invalid(problem)
        self._require_no_correction(revised(trade, standing) if standing else trade, revision)
        self._admission.registers.reach(self._view.position + 1)
        register.revisions[place] = [*earlier, revision]
        stored = self._events.setdefault(trade.day, Event(day=str(trade.day))).trades_cancelled.trades.add(
            instrument=trade.instrument,
            trade_id=trade.trade_id,
            time=int(block.time[row]),
            block=place >> ROW_BITS,
            row=row,
        )
        write_revision(revision, stored)
        return True

    def store(self, file: Callable[[], int] = int) -> None:
        for event in self._events.values():
            event.trades_cancelled.file = file()
            self._admission.append(event)
        self._events = {}

    def _require_no_correction(self, trade: Trade, revision: Revision) -> None:
        market, day = self._view.market, trade.day.toordinal()
        if market.versions(Trade, *trade.identity):
            corrected = market.get(Trade, *trade.identity)
            if corrected != (revised(trade, revision.terms) if revision.terms else None):
                raise NeedsCorrection("a correction has already changed this trade.")
            return
        identity = trade.instrument, trade.trade_id, trade.time
        for last in market.between(LastTrade, date.fromordinal(day - 2), date.fromordinal(day + 1)):
            same = (last.instrument, last.trade_id, last.time) == identity
            if same and trade.instrument not in market.closes(last.date):
                raise NeedsCorrection(f"this trade set the close of {trade.instrument} on {last.date}.")
        for late in market.between(LateTrade, date.fromordinal(day - 1), date.max):
            if (late.instrument, late.trade_id, late.time) == identity:
                state = self._view.state_at(late.index, Step(late.counts_on, Phase.CLOSE))
                if state.closed == late.counts_on and state.stale.get(late.instrument) == late.date:
                    raise NeedsCorrection(f"this trade set the close of {late.instrument} on {state.closed}.")
