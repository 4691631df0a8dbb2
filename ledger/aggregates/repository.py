"""Loads aggregates as they were known at a position."""

from collections.abc import Callable
from typing import Any
from uuid import UUID

from eventsourcing import application
from eventsourcing.application import AggregateNotFoundError
from eventsourcing.persistence import EventStore, ProgrammingError, StoredEvent

from indexledger.domain.checks.alerts import Alerts
from indexledger.domain.index.events import BEGINNING, END, Step
from indexledger.ledger.aggregates.accounts import Accounts, project_accounts
from indexledger.ledger.aggregates.alerts import project_alerts
from indexledger.ledger.aggregates.correction import Correction, project_correction
from indexledger.ledger.aggregates.index import Index, project_index
from indexledger.ledger.aggregates.snapshots import SnapshotRecorder
from indexledger.ledger.events.mapper import MAPPER
from indexledger.ledger.events.reader import Reader
from indexledger.ledger.log import Log
from indexledger.ledger.log.recorder import Recorder, asking
from indexledger.projections.streams import ACCOUNTS, ALERTS, correction_stream, index_of, index_stream

PROJECTORS: dict[str, Callable[[Any, Any], Any]] = {
    "index": project_index,
    "correction": project_correction,
    ACCOUNTS: project_accounts,
    ALERTS: project_alerts,
}


class HistoryRecorder(Recorder):
    """Of an index's stream, it gives the history that stands, through a step.

    A replay adds events that replace earlier ones. So that history is the outcomes that no replay has made
    void, in the order of their days, and `gt` names an event in it to go on from.
    """

    def __init__(self, reader: Reader, through: Step) -> None:
        super().__init__(asking(reader.connection), reader.position)
        self._reader, self._through = reader, through

    def select_events(
        self, originator_id: UUID | str, *, gt: int | None = None, **limits: Any
    ) -> list[StoredEvent]:
        if not (code := index_of(str(originator_id))):
            return super().select_events(originator_id, gt=gt, **limits)
        if any(limits.values()):
            raise ProgrammingError("An index's history is limited by position and step, not by version.")
        after = self._reader.locate(str(originator_id), gt)[1] if gt else BEGINNING
        return self._reader.steps(code, after, self._through, include_first=False)


class Repository(application.Repository[str]):
    """As known at the reader's position. It gives an index as it stood after the step `through`."""

    def __init__(self, reader: Reader, through: Step = END, *, snapshots: Step | None = END) -> None:
        """It starts from no snapshot that is later than the step `snapshots`, and with None from none."""
        cache = SnapshotRecorder(asking(reader.connection), reader.position, min(through, snapshots or END))
        super().__init__(
            EventStore(MAPPER, HistoryRecorder(reader, through)),
            snapshot_store=EventStore(MAPPER, cache) if snapshots else None,
        )

    def index(self, code: str) -> Index:
        try:
            return self.get(index_stream(code), projector_func=project_index)
        except AggregateNotFoundError:
            return Index.new(code)

    def correction(self, number: int) -> Correction:
        return self.get(correction_stream(number), projector_func=project_correction)

    def alerts(self) -> Alerts:
        alerts: Alerts = self.get(ALERTS, projector_func=PROJECTORS[ALERTS])
        return alerts

    def accounts(self) -> Accounts:
        return self.get(ACCOUNTS, projector_func=project_accounts)


class CurrentRepository(application.Repository[str]):
    """The application's own. Each call reads in one transaction, at the head or at a version's position."""

    def __init__(self, events: EventStore[str], log: Log) -> None:
        super().__init__(events)
        self._log = log

    def get(self, aggregate_id: str, *, version: int | None = None, **options: Any) -> Any:
        projector = options.get("projector_func") or PROJECTORS[aggregate_id.partition("/")[0]]
        with self._log.read() as connection:
            reader = Reader(connection, self._log.head(connection).position)
            if version is not None:
                reader.position = reader.locate(aggregate_id, version)[0]
            return Repository(reader).get(aggregate_id, projector_func=projector)
