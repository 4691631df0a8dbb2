"""A commit that takes no lock: it reads a snapshot of the ledger, and writes to a scratch one."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from datetime import date
from typing import Any

from sqlalchemy import ColumnElement, Connection, Row, Select

from indexledger.domain.index.events import END, Step
from indexledger.ledger.application import Ledger
from indexledger.ledger.commit import Caller, Commit
from indexledger.ledger.events.reader import Reader
from indexledger.ledger.log import Append
from indexledger.ledger.view import LedgerView, last_step_before
from indexledger.projections.catalog import catalog
from indexledger.projections.projection import tracking_table
from indexledger.projections.streams import index_stream
from indexledger.v1.events_pb2 import Event


class DraftReader(Reader):
    """It reads the draft's events after the ledger's. `connection` sees only the ledger's."""

    def __init__(self, connection: Connection, position: int, drafted: Connection) -> None:
        super().__init__(connection, position)
        self.replayed: dict[str, set[tuple[str, int]]] = {}  # By stream: each step's day and phase.
        self._base, self._drafted = position, drafted

    def _rows(self, query: Select[Any], values: dict[str, Any]) -> Sequence[Row[Any]]:
        return [*super()._rows(query, values), *self._drafted.execute(query, values)]

    def where(
        self, *conditions: ColumnElement[bool], limit: int | None = None, newest_first: bool = False
    ) -> list[Event]:
        found = super().where(*conditions, limit=limit, newest_first=newest_first)
        return sorted(found, key=lambda event: event.position, reverse=newest_first)[:limit]

    def _standing(self, stream: str, first: str, last: str) -> Sequence[Row[Any]]:
        gone, rows = self.replayed.get(stream, ()), super()._standing(stream, first, last)
        standing = (row for row in rows if row[0] > self._base or (row[1], row[2]) not in gone)
        return sorted(standing, key=lambda row: (row[1], row[2], row[0]))

    def snapshots_through(self, code: str) -> Step:
        if steps := self.replayed.get(index_stream(code)):
            return last_step_before(date.fromisoformat(min(steps)[0]))
        return END


class Draft(Commit):
    stop_reading: Callable[[], None]  # A SQLite file with no WAL yet cannot be written while it is read.

    def __init__(self, ledger: Ledger, connection: Connection, scratch: Append, caller: Caller) -> None:
        self.base = ledger.log.head(connection).position  # The last position that it has read.
        self.mark = ledger.log.mark(self.base, connection)
        self.replays: list[tuple[str, date, int]] = []  # The arguments of each `note_replay`.
        scratch.row = scratch.row._replace(position=self.base, frontier=b"")
        scratch.connection.execute(tracking_table.update().values(position=self.base))
        self._reader = DraftReader(connection, self.base, scratch.connection)
        view = LedgerView(connection, self.base, reader=self._reader)
        super().__init__(ledger, scratch, view, caller, ledger.clock())
        self._reader.catch_up = self.flush

    def note_replay(self, code: str, steps: Sequence[Step], position: int) -> None:
        self.replays.append((code, steps[0].day, position))
        replayed = self._reader.replayed.setdefault(index_stream(code), set())
        replayed.update((step.day.isoformat(), step.phase) for step in steps)

    def has(self, condition: ColumnElement[bool]) -> bool:
        """Whether any of its own events has such a row in the catalog."""
        self.flush()
        return self.log.connection.scalar(catalog.select().where(condition).limit(1)) is not None


@contextmanager
def drafting(ledger: Ledger, caller: Caller) -> Iterator[Draft]:
    """Nothing is recorded. The ledger must not be empty."""
    with Ledger.scratch() as scratch, scratch.log.write() as append, ExitStack() as reading:
        draft = Draft(ledger, reading.enter_context(ledger.log.read(long=True)), append, caller)
        draft.stop_reading = reading.close
        ledger.adopt_edition(draft)
        yield draft
