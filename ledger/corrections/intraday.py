"""What a correction means for trades and for 15-second levels."""

from collections.abc import Iterable, Sequence
from datetime import date

from indexledger.domain.facts.kinds import Fact, Trade
from indexledger.domain.index.events import Phase, Step
from indexledger.domain.market.versions import Version
from indexledger.ledger.corrections.settlement import Trial
from indexledger.ledger.replay.replay import Replay
from indexledger.ledger.view import LedgerView
from indexledger.v1.corrections_pb2 import ImpactReport
from indexledger.v1.events_pb2 import Event

Rounds = dict[tuple[str, date], list[Event]]  # By index and day.


def _trades(versions: Sequence[Version[Fact]]) -> list[Version[Trade]]:
    return [
        Version(v.fact, v.position, v.correction, v.withdrawn) for v in versions if isinstance(v.fact, Trade)
    ]


def closing_trades(
    view: LedgerView, versions: Sequence[Version[Fact]], correction: int
) -> list[Version[Fact]]:
    """The last trades that change along with corrected ones."""
    if not (trades := _trades(versions)):
        return []
    from indexledger.ledger.live.amendments import last_trade_changes

    return [Version(fact, view.position, correction, gone) for fact, gone in last_trade_changes(view, trades)]


def _restated(replay: Replay, days: Iterable[tuple[str, date]]) -> Rounds:
    from indexledger.ledger.live.amendments import restated_rounds

    rounds = {}
    for code, day in sorted(set(days)):
        step, index_replay = Step(day, Phase.OPEN), replay.indices.get(code)
        state = (
            index_replay.state_at(step)
            if index_replay and day >= index_replay.start
            else replay.view.state_at(code, step)
        )
        market = replay.market_at(index_replay, step) if index_replay else replay.market
        if state.opened == day and (events := restated_rounds(replay.view, market, state, day)):
            rounds[code, day] = events
    return rounds


def _days_of_trades(trial: Trial, versions: Sequence[Version[Fact]]) -> set[tuple[str, date]]:
    days = set()
    for trade in (version.fact for version in _trades(versions)):
        for index in trial.view.definitions():
            zone = trial.view.market.calendar(index.calendar).zone(trade.day)
            day = trade.time.astimezone(zone).date()
            if trade.instrument in trial.view.state_at(index.code, Step(day, Phase.OPEN)).members:
                days.add((index.code, day))
    return days


def rounds_of_trades(trial: Trial, versions: Sequence[Version[Fact]]) -> Rounds:
    """The published rounds that corrected trades would change."""
    days = _days_of_trades(trial, versions)
    return _restated(trial.replay, days) if days else {}


def all_rounds(trial: Trial, replay: Replay, versions: Sequence[Version[Fact]]) -> Rounds:
    """Every published round that differs on the replayed history."""
    days = {(code, step.day) for code, index_replay in replay.indices.items() for step in index_replay.new}
    return _restated(replay, days | _days_of_trades(trial, versions))


def note(report: ImpactReport, rounds: Rounds) -> None:
    for (code, day), events in rounds.items():
        report.notes.append(
            f"{len(events)} rounds of intraday levels of {code} on {day} would differ. "
            "They stand unless design approves with --intraday."
        )
        if code not in report.affected:
            report.affected.append(code)
