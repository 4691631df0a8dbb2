"""A file of trades, recorded whole or not at all, however long it is."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from sqlalchemy import select

from indexledger.domain.errors import Invalid, NeedsCorrection
from indexledger.domain.facts.kinds import Trade
from indexledger.domain.intraday.revisions import Revision
from indexledger.domain.intraday.ticks import Report, Ticks
from indexledger.domain.intraday.trades import Trades
from indexledger.ledger.alerts.resolving import resolve_trades
from indexledger.ledger.commit import Commit
from indexledger.ledger.ingest.admission import TO_CHANGE, Admission, Admitted, by_day
from indexledger.ledger.ingest.revisions import Revisions
from indexledger.projections.streams import market_stream
from indexledger.projections.ticks import tick_files
from indexledger.v1.events_pb2 import Event, FileImported


@dataclass(frozen=True)
class TickImport:
    recorded: int  # New trades, the late ones included.
    unchanged: int
    late: int
    warnings: tuple[str, ...]
    cancelled: int = 0
    amended: int = 0


def import_ticks(commit: Commit, name: str, sha256: str, batches: Iterable[Ticks]) -> TickImport:
    """A refusal must undo the commit, as leaving `Ledger.write` with it does."""

    @cache
    def file() -> int:
        imported = FileImported(kind=Trade.kind, name=name, sha256=sha256)
        event = Event(day=commit.now.date().isoformat(), file_imported=imported)
        return commit.append(market_stream("files"), event)

    earlier = select(tick_files.c.position).where(tick_files.c.sha256 == sha256).limit(1)
    again = bool(sha256) and commit.view.connection.scalar(earlier) is not None
    before = commit.position
    recording, revising = _Recording(Admission(commit), name, file), []
    for ticks in batches:
        if ticks.report is not None and ticks.report.any():
            revising.append(ticks.take(np.flatnonzero(ticks.report)))
            ticks = ticks.take(np.flatnonzero(ticks.report == Report.TRADE))
        recording.add_trades(ticks, again)
    recording.add_revisions(revising)  # Last, as a file in any order may list one before its trade.
    resolve_trades(commit, before)
    return recording.result()


class _Recording:
    def __init__(self, admission: Admission, name: str, file: Callable[[], int]) -> None:
        self._admission, self._name, self._file = admission, name, file
        self._revisions = Revisions(admission)
        self._total, self._rows = Admitted(), 0
        self._revised = dict.fromkeys(Report, 0)
        self._unmatched: list[int] = []  # Lines.

    def add_trades(self, ticks: Ticks, again: bool) -> None:
        result, total = self._admission.admit(ticks, self._file, again), self._total
        if result.rejected:
            raise _refusal(self._name, ticks, self._rows, result)
        total.recorded += result.recorded
        total.unchanged += result.unchanged
        total.late += result.late
        total.superseded += result.superseded
        self._rows += len(ticks)

    def add_revisions(self, batches: Sequence[Ticks]) -> None:
        rows = []
        for ticks in batches:
            assert ticks.published is not None and ticks.report is not None
            origins = self._origins(ticks)
            keys = zip(ticks.published.tolist(), ticks.report.tolist(), strict=True)
            rows += [(key, ticks, row, origins[row]) for row, key in enumerate(keys)]
        for (published, report), ticks, row, place in sorted(rows, key=lambda each: each[0]):
            self._revise(ticks.take(np.array([row])), Report(report), published, place)
        self._revisions.store(self._file)

    def _origins(self, ticks: Ticks) -> list[int]:
        """Of the stored trade that each row is about, or zero."""
        result = Admitted()
        # A cancellation need not repeat the price of a trade that it names by id.
        trades, _ = self._admission.checked(replace(ticks, price=np.maximum(ticks.price, 1)), result.rejected)
        if result.rejected:
            raise _refusal(self._name, ticks, self._rows, result)
        origins = np.zeros(len(ticks), np.int64)
        for day, rows in by_day(trades):
            origins[rows] = self._admission.registers.of(day).find(trades.take(rows)).origin
        found: list[int] = origins.tolist()
        return found

    def _revise(self, row: Ticks, report: Report, published: int, place: int) -> None:
        line = 0 if row.line is None else int(row.line[0])
        terms = Trades.of(row).terms(0) if report is Report.AMENDMENT else None
        try:
            if not (place := place or self._origins(row)[0]):
                place = self._add_unmatched(row, line)
                if terms:  # Nobody knew these terms before they were published.
                    self._revisions.add(place, Revision())
            if self._revisions.add(place, Revision(published, terms)):
                self._revised[report] += 1
            else:
                self._total.unchanged += 1
        except NeedsCorrection as problem:
            raise NeedsCorrection(f"{self._name}, line {line}: {problem} {TO_CHANGE}") from None
        except Invalid as problem:
            raise Invalid(f"{self._name}, line {line}: {problem}") from None

    def _add_unmatched(self, row: Ticks, line: int) -> int:
        """A row that is about no other one stands for the trade as well."""
        if not row.price[0]:
            raise Invalid(
                "it cancels a trade that is not on record, and gives no price. Import the trade first."
            )
        self.add_trades(row, again=False)
        self._unmatched.append(line)
        if not (place := self._origins(row)[0]):
            raise NeedsCorrection("a correction has given this trade.")
        return place

    def result(self) -> TickImport:
        name, total, warnings = self._name, self._total, []
        if total.late:
            warnings.append(
                f"{name}: trades older than the last published level: {total.late}. They are recorded as "
                "late, and no published level changes."
            )
        if total.superseded:
            warnings.append(
                f"{name}: trades that a correction has superseded: {total.superseded}. It stands."
            )
        if self._unmatched:
            warnings.append(
                f"{name}, line {min(self._unmatched)}: cancelled or amended rows that match no other trade: "
                f"{len(self._unmatched)}. Each is recorded as a trade of its own, cancelled or amended."
            )
        revised = self._revised[Report.CANCELLATION], self._revised[Report.AMENDMENT]
        return TickImport(total.recorded, total.unchanged, total.late, tuple(warnings), *revised)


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
