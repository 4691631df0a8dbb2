"""A file of trades, recorded whole or not at all, however long it is."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache

from sqlalchemy import select

from indexledger.domain.errors import Invalid, NeedsCorrection
from indexledger.domain.facts.kinds import Trade
from indexledger.domain.intraday.ticks import Ticks
from indexledger.ledger.commit import Commit
from indexledger.ledger.ingest.admission import Admission, Admitted
from indexledger.projections.streams import market_stream
from indexledger.projections.ticks import tick_files
from indexledger.v1.events_pb2 import Event, FileImported


@dataclass(frozen=True)
class TickImport:
    recorded: int  # New trades, the late ones included.
    unchanged: int
    late: int
    warnings: tuple[str, ...]


def import_ticks(commit: Commit, name: str, sha256: str, batches: Iterable[Ticks]) -> TickImport:
    """A refusal must undo the commit, as leaving `Ledger.write` with it does."""

    @cache
    def file() -> int:
        imported = FileImported(kind=Trade.kind, name=name, sha256=sha256)
        event = Event(day=commit.now.date().isoformat(), file_imported=imported)
        return commit.append(market_stream("files"), event)

    earlier = select(tick_files.c.position).where(tick_files.c.sha256 == sha256).limit(1)
    again = bool(sha256) and commit.view.connection.scalar(earlier) is not None
    admission, total, rows = Admission(commit), Admitted(), 0
    for ticks in batches:
        result = admission.admit(ticks, file, again)
        if result.rejected:
            raise _refusal(name, ticks, rows, result)
        total.recorded += result.recorded
        total.unchanged += result.unchanged
        total.late += result.late
        total.superseded += result.superseded
        rows += len(ticks)
    warnings = []
    if total.late:
        warnings.append(
            f"{name}: trades older than the last published level: {total.late}. They are recorded as late, "
            "and no published level changes."
        )
    if total.superseded:
        warnings.append(f"{name}: trades that a correction has superseded: {total.superseded}. It stands.")
    return TickImport(total.recorded, total.unchanged, total.late, tuple(warnings))


def _refusal(name: str, ticks: Ticks, rows_before: int, result: Admitted) -> Invalid | NeedsCorrection:
    first_places: dict[str, int] = {}
    for place in sorted(result.rejected):
        first_places.setdefault(result.rejected[place], place)
    lines = []
    for reason, place in first_places.items():
        where = f"trade {rows_before + place + 1}" if ticks.line is None else f"line {ticks.line[place]}"
        lines.append(f"{name}, {where}: {reason}")
    problem = Invalid.of(lines)
    return NeedsCorrection(str(problem)) if result.conflicts == len(result.rejected) else problem
