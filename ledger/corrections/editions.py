"""What today's edition of the rules would give for the days that an earlier one calculated."""

from collections.abc import Sequence

from indexledger.domain.editions import LATEST
from indexledger.domain.errors import Stopped
from indexledger.domain.facts.filings import Filing
from indexledger.domain.facts.kinds import UNDATED, Edition, Fact
from indexledger.domain.market.versions import Version
from indexledger.ledger.corrections.report import write_report
from indexledger.ledger.corrections.settlement import UNNUMBERED, Trial
from indexledger.ledger.editions import adoption
from indexledger.ledger.imports.changes import Change
from indexledger.ledger.replay.scope import outdated_indices
from indexledger.ledger.view import LedgerView
from indexledger.v1.corrections_pb2 import ImpactReport

TO_PROPOSE = 'indexledger correction propose edition --reason "..."'


def edition_change(view: LedgerView) -> Change:
    """Today's edition, for the past as well. If it is not on record yet, the proposal's commit adopts it."""
    on_record = view.market.get(Edition, UNDATED, str(LATEST)) or adoption(view)
    return Change(on_record, Edition(LATEST), Filing("this release", "", ()), 0)


def _for_all_days(view: LedgerView) -> Version[Fact]:
    return Version(Edition(LATEST), view.position, UNNUMBERED)


def outdated(view: LedgerView) -> ImpactReport | None:
    """The published outcomes that today's edition would give differently, if there are any."""
    if not outdated_indices(view, LATEST):
        return None
    try:
        trial = Trial(view, view.market.store.with_proposed([_for_all_days(view)]), [Edition(LATEST)])
    except Stopped as problem:
        return ImpactReport(known_at=view.position, notes=[f"Under edition {LATEST}, {problem}"])
    report, _ = write_report(trial, [], trial.reviews)
    del report.notes[:]  # They are for an approver.
    if not (report.affected or report.reviews):
        return None
    if left_by := view.market.versions(Edition, UNDATED, str(LATEST))[1:]:
        report.notes.append(f"Correction {left_by[-1].correction} decided that they stand.")
    return report


def edition_notes(trial: Trial, versions: Sequence[Version[Fact]]) -> list[str]:
    """Warns the approver where a correction's replay meets a fault of an earlier edition."""
    market = trial.replay.market
    if any(isinstance(version.fact, Edition) for version in versions) or all(
        market.for_day(code, day).edition == LATEST for code, day in trial.starts.items()
    ):
        return []
    store = trial.view.market.store.with_proposed([*versions, _for_all_days(trial.view)])
    try:
        today = trial.replay_on(store).indices
        codes = [code for code, replayed in trial.replay.indices.items() if replayed.new != today[code].new]
    except Stopped:
        codes = list(trial.starts)
    return [
        f"{code} is replayed under the edition of the rules that first calculated it, and today's gives "
        f"other results. To take those as well: {TO_PROPOSE}"
        for code in codes
    ]
