"""Puts inputs through a real ledger, with the default checks, and reads what it publishes."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal

from benchmarks.checks.market import GROSS, INDEX
from indexledger.domain.checks.alerts import Alert, Effect
from indexledger.domain.errors import Invalid
from indexledger.domain.facts.filings import Entry, Filing
from indexledger.domain.facts.kinds import Fact
from indexledger.domain.intraday.rounds import Status
from indexledger.domain.intraday.ticks import Ticks
from indexledger.domain.timestamps import moment_of
from indexledger.ledger.alerts.decisions import confirm
from indexledger.ledger.application import Ledger
from indexledger.ledger.calculation.calculation import calculate
from indexledger.ledger.commit import Caller
from indexledger.ledger.imports.indices import create_indices
from indexledger.ledger.ingest.tick_files import import_ticks
from indexledger.ledger.live.reads import intraday_levels
from indexledger.projections.levels import closes

OPS = Caller("ops1", "operations", True)


@dataclass(frozen=True)
class Inputs:
    facts: Sequence[Fact]
    through: date
    ticks: Sequence[Ticks] = ()  # A batch a day.
    now: datetime | None = None  # When the index is calculated. By default, on the next morning.


@dataclass(frozen=True)
class Publication:
    refusal: str = ""  # Why the import was refused.
    alerts: Sequence[Alert] = ()
    levels: dict[tuple[str, date], Decimal] = field(default_factory=dict)  # Closes, and rounds by their time.
    indicative_days: frozenset[date] = frozenset()  # Those with an indicative round.


def publish(inputs: Inputs, *, confirming: bool = False) -> Publication:
    """It ends at the first hold, unless each hold is confirmed."""
    now = inputs.now or datetime.combine(inputs.through + timedelta(days=1), time(5), UTC)
    with Ledger.scratch(lambda: now) as ledger:
        try:
            _record(ledger, inputs)
        except Invalid as refusal:
            return Publication(str(refusal))
        while stops := calculate(ledger, OPS, inputs.through).stops:
            with ledger.write(OPS) as commit:
                alerts = commit.view.alerts.open.values()
                holds = [a.id for a in alerts if any(reach.effect is Effect.HELD for reach in a.waiting)]
                if not holds:
                    raise RuntimeError(f"The index stopped, and no alert holds it: {stops[0]}")
                if not confirming:
                    break
                confirm(commit, holds, "The simulated input is right")
        return _read(ledger, [moment_of(int(batch.time[0])).date() for batch in inputs.ticks])


def _record(ledger: Ledger, inputs: Inputs) -> None:
    by_kind: dict[str, list[Entry]] = {}
    for fact in inputs.facts:
        by_kind.setdefault(fact.kind, []).append(Entry(fact))
    with ledger.write(OPS) as commit:
        create_indices(commit, [Filing(kind, "", tuple(entries)) for kind, entries in by_kind.items()])
        if inputs.ticks:
            import_ticks(commit, "ticks", "", inputs.ticks)


def _read(ledger: Ledger, tick_days: Sequence[date]) -> Publication:
    with ledger.read() as view:
        levels = {
            (series, close.latest.day): close.latest.exact
            for series in (INDEX, GROSS)
            for close in closes(view.connection, view.position, series)
        }
        rounds = [level for day in tick_days for level in intraday_levels(view, INDEX, day)]
        levels |= {(INDEX, level.time): level.exact for level in rounds}
        indicative = frozenset(level.day for level in rounds if level.status is Status.INDICATIVE)
        return Publication("", list(view.alerts.by_id.values()), levels, indicative)
