"""Lets an index's steps through to publication, with their flags, or holds them."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from indexledger.domain.checks.raising import Raising
from indexledger.domain.checks.silence import silence
from indexledger.domain.checks.wording import with_remedies
from indexledger.domain.errors import Stopped
from indexledger.domain.index.events import Phase
from indexledger.domain.index.state import IndexState
from indexledger.domain.intraday.rounds import Status
from indexledger.domain.intraday.session import INTERVAL
from indexledger.domain.timestamps import moment_of
from indexledger.ledger.alerts.checking import at_close, fired_at, set_aside
from indexledger.ledger.commit import Commit, Taken
from indexledger.ledger.live.open_days import OpenDays
from indexledger.ledger.live.rounds import STORED_STATUS
from indexledger.v1.live_pb2 import LevelsPublished

if TYPE_CHECKING:
    from indexledger.ledger.ticks.playback import Playback

HOLDS_SHOWN = 10
INDICATIVE = STORED_STATUS[Status.INDICATIVE]


def admit(commit: Commit, code: str, taken: Sequence[Taken]) -> list[str]:
    """Records what fires, and gives the unconfirmed series. A hold raises Stopped, and stays on record."""
    view, last = commit.view, taken[-1].step
    fired = [
        each
        for step, outcomes, before, _ in taken
        for each in fired_at(view, step, outcomes, before, commit.now)
    ]
    if not fired and not view.alerts.by_id:
        return []
    raising = Raising(view.alerts, code, commit.record_alert)
    raising.meet(fired)
    commit.alerts_met.update(raising.met)
    holding = raising.holding()
    raising.lift(
        last.day, {each.step.phase for each in taken}, closes=last.phase is Phase.CLOSE and not holding
    )
    if holding:
        raising.wait(holds=True)
        lines = [f"Alert {n}: {with_remedies(view.alerts.by_id[n])}" for n in holding[:HOLDS_SHOWN]]
        if len(holding) > HOLDS_SHOWN:
            lines.append(
                f"... and {len(holding) - HOLDS_SHOWN} more. To list them: indexledger alert list {code}"
            )
        raise Stopped("\n".join([f"{code} is held at {last.day}.", *lines]))
    raising.flag()
    return view.alerts.unconfirmed_now(code, last.day, view.market.definition(code).series)


def watch(commit: Commit, state: IndexState, playback: "Playback", latest: LevelsPublished) -> None:
    """After a live round: raises what the ticks fire at once, and takes it back when that is over."""
    view, session, is_indicative = commit.view, playback.session, latest.status == INDICATIVE
    if not (is_indicative or latest.silent or playback.doubtful() or view.alerts.by_id):
        return
    found, index = set_aside(state, playback), view.kept(OpenDays).opened(state)
    if index.checks is None:
        return
    number = session.round_at(moment_of(latest.time.ToNanoseconds()))
    if latest.silent:
        last = int(playback.last_prices.trading_times(index.trading, number).max())
        found.append(silence(session.calendar, session.day, moment_of(last)))
    if is_indicative:
        found += index.round(playback.prices_at(number), number * INTERVAL, True, None).quotes_set_aside
    if found or view.alerts.under_way(state.code):
        raising = Raising(view.alerts, state.code, commit.record_alert)
        raising.meet(at_close(view.market.definition(state.code), session.day, found))
        commit.alerts_met.update(raising.met)
        raising.lift(session.day, {Phase.CLOSE}, closes=False)
        raising.wait(holds=False)
