"""Recalculates one index over a period: each step as first recorded, and the history after each replay."""

from datetime import date, timedelta

from sqlalchemy import Connection, select

from indexledger.domain.errors import Corrupt, Refusal
from indexledger.domain.facts.definition import Definition
from indexledger.domain.facts.kinds import UNDATED
from indexledger.domain.index.events import Phase, Step
from indexledger.domain.market.market import Market
from indexledger.domain.market.versions import FactStore
from indexledger.ledger.editions import require_known_edition
from indexledger.ledger.evidence.recalculation import (
    check_live,
    difference,
    follow_alert_event,
    follow_step,
    grouped_by_step,
    unsupported,
)
from indexledger.ledger.evidence.sections import OF_STREAM, Section
from indexledger.ledger.live.audit import LiveAudit
from indexledger.ledger.live.open_days import OpenDays
from indexledger.ledger.packs.scope import Period, Scope
from indexledger.ledger.queries.search import commit_end
from indexledger.ledger.replay.history import market_of, recorded_deferrals
from indexledger.ledger.replay.replay import Replay
from indexledger.ledger.replay.scope import linked_indices
from indexledger.ledger.view import LedgerView
from indexledger.projections.catalog import catalog
from indexledger.projections.streams import ALERTS, index_of, index_stream
from indexledger.v1.events_pb2 import Event

TO_LAST_CLOSE = timedelta(days=31)  # A round goes on from the close before, which may be in another month.


def recalculate(scope: Scope) -> tuple[int, int]:
    """Returns the numbers of closes and of rounds recalculated, every version counted."""
    period, end = scope.period, scope.view()
    require_known_edition(end)
    if not end.market.versions(Definition, UNDATED, period.code):
        raise Corrupt(f"The pack's manifest names {period.code!r:.80}, and its events define no such index.")
    linked = sorted(linked_indices(end.market, period.code))
    events = _events(scope, linked)
    _walk(scope, events, linked)
    own = [event for event in events if index_of(event.stream) == period.code and period.holds(event)]
    replays = {
        commit_end(scope.connection, event.position) for event in own if event.replayed and event.phase
    }
    for known_at in sorted({scope.position, *replays}):
        _check_standing(scope.view(known_at), period)
    if end.state(period.code).closed != period.last:
        raise Corrupt(f"The pack lacks the close of {period.code} on {period.last}.")
    rounds = [event for event in own if event.HasField("levels_published")]
    _check_restated_rounds(scope, [event for event in rounds if event.replayed])
    return sum(event.HasField("day_closed") for event in own), len(rounds)


def _events(scope: Scope, linked: list[str]) -> list[Event]:
    period, stream = scope.period, index_stream(scope.period.code)
    months = (period.first - TO_LAST_CLOSE).isoformat()[:7], period.last.isoformat()[:7]
    sections = [OF_STREAM[ALERTS], *(Section(stream, f"rounds {day}") for day in period.intraday)]
    scope.need(Section(stream, "controls"))
    for code in linked:
        scope.need(Section(index_stream(code), "corrections"))
        sections += (*scope.steps(code, period.first, period.last), *scope.replays(code, *months))
    return [event for event in scope.events(sections) if not event.phase or period.holds(event)]


def _walk(scope: Scope, events: list[Event], linked: list[str]) -> None:
    view, facts_through, last_step = scope.view(0), 0, Event()
    live = LiveAudit(view)
    for group in grouped_by_step(events):
        event, code = group[0], index_of(group[0].stream)
        view.reader.position = event.position - 1
        if event.stream == ALERTS:
            follow_alert_event(view, event, check=False)
            continue
        if event.replayed or event.HasField("steps_replayed"):
            view.forget(code)
            continue
        if is_own := code == scope.period.code:
            if _facts_between(scope.connection, facts_through - 1, event.position):
                view.market = Market(FactStore(view.reader))
            facts_through = event.position
        if not event.phase:
            check_live(view, live, event)
            continue
        if event.recorded_at != last_step.recorded_at:  # Days before the period may have changed since.
            for other in linked:
                view.forget(other)
        last_step = event
        if reads_ticks := is_own and _needs_ticks(view, event, scope.period):
            view.kept(OpenDays).rewind(view.position)  # It has not been told of the ticks that came.
        follow_step(view, group, check=is_own, ticks=reads_ticks)


def _needs_ticks(view: LedgerView, event: Event, period: Period) -> bool:
    """Trades bear on a close only where a constituent has no official one."""
    if not event.HasField("day_closed"):
        return False
    close, holdings = event.day_closed, view.state(period.code).basket.holdings
    is_unpriced = any(h.instrument in close.stale and not h.suspended_on for h in holdings)
    return is_unpriced or bool(close.from_trades) or date.fromisoformat(event.day) in period.intraday


def _facts_between(connection: Connection, after: int, before: int) -> bool:
    between = (catalog.c.position > after, catalog.c.position < before, catalog.c.fact_kind != "")
    return connection.scalar(select(catalog.c.position).where(*between).limit(1)) is not None


def _check_standing(view: LedgerView, period: Period) -> None:
    """After any correction, the history that stands is what a replay of the period gives."""
    problem = _replay_problem(view, period, {period.code})
    # Under edition 1, what a correction carried forward rests on the indices that were replayed with it.
    if problem and any(deferral.is_of_edition_1 for deferral in recorded_deferrals(view, period.code)):
        linked = {code for code in linked_indices(view.market, period.code) if view.state(code).day}
        problem = _replay_problem(view, period, linked)
    if problem:
        raise Corrupt(f"As known at position {view.position}, {period.code} {problem}")


def _replay_problem(view: LedgerView, period: Period, codes: set[str]) -> str | None:
    starts = dict.fromkeys(sorted(codes), period.first)
    try:
        replayed = Replay(view, view.market.store, starts, until=period.last).indices[period.code]
    except Refusal as problem:
        return f"cannot be recalculated: {problem}"
    for step in replayed.differing():
        found = difference(tuple(replayed.old.get(step, ())), tuple(replayed.new.get(step, ())))
        return f"on {step.day} is not supported by the facts: {found}."
    return None


def _check_restated_rounds(scope: Scope, restated: list[Event]) -> None:
    """Once a correction has restated a day's rounds, restating them again must change nothing."""
    for event in {(e.correction, e.day): e for e in restated}.values():
        from indexledger.ledger.live.amendments import restated_rounds  # numpy is slow to load.

        view, code = scope.view(commit_end(scope.connection, event.position)), scope.period.code
        step = Step(date.fromisoformat(event.day), Phase.OPEN)
        if restated_rounds(view, market_of(view, code, step), view.state_at(code, step), step.day):
            raise unsupported(event, "the corrected ticks give other intraday levels.")
