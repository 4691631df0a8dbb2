"""Level histories: every version of every close."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from itertools import groupby

from eventsourcing.persistence import Tracking
from sqlalchemy import Boolean, Column, Connection, Table, Text, select

from indexledger.domain.arithmetic import alike
from indexledger.projections.catalog import catalog
from indexledger.projections.projection import TableProjection
from indexledger.projections.schema import Code, Position, metadata
from indexledger.v1.events_pb2 import Event

levels = Table(
    "levels",
    metadata,
    Column("series", Code, primary_key=True),
    Column("day", Code, primary_key=True),
    Column("position", Position, primary_key=True, autoincrement=False),
    Column("exact", Text, nullable=False),
    Column("indicative", Boolean, nullable=False),
    sqlite_with_rowid=False,
)


class Levels(TableProjection):
    name = "levels"
    topics = ("day_closed",)
    tables = (levels,)

    def process_event(self, event: Event, tracking: Tracking) -> None:
        close, position = event.day_closed, event.position
        day, indicative = close.day, close.indicative
        self.view.rows[levels] += [
            (lv.series, day, position, exact, indicative) for lv in close.levels[:] if (exact := lv.exact)
        ]


@dataclass(frozen=True, slots=True)
class Close:
    """One version of a close, at the position at which it first had this value."""

    day: date
    exact: Decimal
    indicative: bool
    position: int
    correction: int
    recorded_at: int  # Microseconds since the epoch.

    @property
    def status(self) -> str:
        return "indicative" if self.indicative else "close"

    def is_like(self, other: "Close") -> bool:
        return self.indicative == other.indicative and alike(other.exact, self.exact)


@dataclass(frozen=True, slots=True)
class CloseHistory:
    """A day's versions, oldest first. None stands if a correction took the day out of the series."""

    versions: tuple[Close, ...]
    stands: bool

    @property
    def first(self) -> Close:
        return self.versions[0]

    @property
    def latest(self) -> Close:
        return self.versions[-1]


def closes(
    connection: Connection,
    known_at: int,
    series: str,
    first: date = date.min,
    last: date = date.max,
    limit: int | None = None,
    newest_first: bool = False,
) -> list[CloseHistory]:
    """At most `limit` days of a series, as known at a position."""
    wanted = (
        levels.c.series == series,
        levels.c.day.between(first.isoformat(), last.isoformat()),
        levels.c.position <= known_at,
    )
    by_day = levels.c.day.desc() if newest_first else levels.c.day.asc()
    query = (
        select(levels, catalog.c.correction, catalog.c.recorded_at, catalog.c.void_at)
        .join(catalog, catalog.c.position == levels.c.position)
        .where(*wanted)
        .order_by(by_day, levels.c.position)
    )
    if limit is not None:
        days = select(levels.c.day).where(*wanted).distinct().order_by(by_day).limit(limit)
        page = connection.execute(days).scalars().all()
        if not page:
            return []
        query = query.where(levels.c.day.between(min(page), max(page)))
    histories = []
    for day, rows in groupby(connection.execute(query).tuples(), key=lambda row: row[1]):
        versions: list[Close] = []
        stands = False
        for _, _, position, exact, indicative, correction, recorded_at, void_at in rows:
            close = Close(
                date.fromisoformat(day), Decimal(exact), indicative, position, correction, recorded_at
            )
            # A replay records a whole day again, also for the series that it left as they were.
            if not versions or (versions[-1].exact, versions[-1].indicative) != (close.exact, indicative):
                versions.append(close)
            stands = void_at is None or void_at > known_at
        histories.append(CloseHistory(tuple(versions), stands))
    return histories
