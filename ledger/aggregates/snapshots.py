"""The snapshot store's recorder. Snapshots are a cache, which verification does not read."""

from collections.abc import Sequence
from datetime import date
from typing import Any
from uuid import UUID

from eventsourcing.persistence import AggregateRecorder, ProgrammingError, StoredEvent
from sqlalchemy import BigInteger, Connection, bindparam, or_, select

from indexledger.domain.facts.calendar import ONE_DAY
from indexledger.domain.index.events import END, Phase, Step
from indexledger.ledger.events.mapper import SNAPSHOT
from indexledger.ledger.log import events
from indexledger.ledger.log.recorder import UNLIMITED, Ask
from indexledger.projections.bulk import insert_rows
from indexledger.projections.catalog import IS_STEP, catalog, standing_at
from indexledger.projections.snapshots import snapshots
from indexledger.projections.streams import index_of
from indexledger.v1.snapshots_pb2 import IndexState

_KNOWN_AT = bindparam("known_at", type_=BigInteger)
_ITS_CLOSE = (
    select(events.c.originator_version)
    .join_from(catalog, events, events.c.id == catalog.c.position)
    .where(IS_STEP, catalog.c.stream == bindparam("stream"), catalog.c.day == snapshots.c.day)
    .where(catalog.c.phase == int(Phase.CLOSE), standing_at(_KNOWN_AT))
    .scalar_subquery()
)
_STANDING = (
    select(_ITS_CLOSE, snapshots.c.state)
    .where(snapshots.c.index_code == bindparam("code"), snapshots.c.day <= bindparam("through"))
    .where(snapshots.c.position <= _KNOWN_AT)
    .where(or_(snapshots.c.void_at.is_(None), snapshots.c.void_at > _KNOWN_AT))
    .limit(bindparam("limit", type_=BigInteger))
)
_OLDEST_FIRST = _STANDING.order_by(snapshots.c.day, snapshots.c.position)
_NEWEST_FIRST = _STANDING.order_by(snapshots.c.day.desc(), snapshots.c.position.desc())


class SnapshotRecorder(AggregateRecorder):
    """Gives the snapshots up to the step `through` that no replay had made void by position `known_at`."""

    def __init__(self, ask: Ask, known_at: int = UNLIMITED, through: Step = END) -> None:
        self._ask, self._known_at = ask, known_at
        self._through = through.day if through.phase >= Phase.CLOSE else through.day - ONE_DAY

    def insert_events(self, stored_events: Sequence[StoredEvent], **kwargs: Any) -> None:
        """`connection` is the write transaction's, and `position` the log's last."""
        rows = [
            (
                index_of(str(e.originator_id)),
                IndexState.FromString(e.state).closed,
                kwargs["position"],
                None,
                e.state,
            )
            for e in stored_events
        ]
        insert_rows(kwargs["connection"], snapshots, rows)

    def select_events(
        self,
        originator_id: UUID | str,
        *,
        gt: int | None = None,
        lte: int | None = None,
        desc: bool = False,
        limit: int | None = None,
    ) -> list[StoredEvent]:
        if gt is not None or lte is not None:
            raise ProgrammingError(
                "Snapshots are chosen by position and step. The repository maps a version."
            )
        if not (code := index_of(str(originator_id))):
            return []
        values = {
            "stream": originator_id,
            "code": code,
            "known_at": self._known_at,
            "through": self._through.isoformat(),
            "limit": UNLIMITED if limit is None else limit,
        }
        query = _NEWEST_FIRST if desc else _OLDEST_FIRST
        rows = self._ask(lambda connection: connection.execute(query, values).all())
        return [StoredEvent(originator_id, version, SNAPSHOT, state) for version, state in rows if version]


def void_snapshots(connection: Connection, code: str, first: date, position: int) -> None:
    """A replay at this position changed the index's history from that day on."""
    stale = (
        snapshots.c.index_code == code,
        snapshots.c.day >= first.isoformat(),
        snapshots.c.void_at.is_(None),
    )
    connection.execute(snapshots.update().where(*stale).values(void_at=position))
