"""One row for every event: where to find it by kind, day, step, time, actor or instrument."""

from typing import Any

from eventsourcing.persistence import Tracking
from sqlalchemy import (
    DDL,
    BigInteger,
    BindParameter,
    Boolean,
    Column,
    ColumnElement,
    Index,
    Integer,
    Table,
    Text,
    bindparam,
    literal_column,
    or_,
    select,
)
from sqlalchemy.event import listen

from indexledger.projections.bulk import insert_rows
from indexledger.projections.projection import TableProjection, Tables
from indexledger.projections.schema import Code, Position, metadata, position_key
from indexledger.v1.events_pb2 import Event

catalog = Table(
    "catalog",
    metadata,
    position_key(),
    Column("stream", Code, nullable=False),
    Column("name", Code, nullable=False),  # The payload's.
    Column("fact_kind", Code),
    Column("day", Code, nullable=False),
    Column("phase", Integer, nullable=False),
    Column("recorded_at", BigInteger, nullable=False),  # Microseconds since the epoch.
    Column("account", Code, nullable=False),
    Column("correction", Position, nullable=False),
    Column("replayed", Boolean, nullable=False),
    Column("instruments", Text, nullable=False),  # Each between line ends, which no id holds.
    Column("void_at", Position),  # The position of the replay that superseded it.
    Index("catalog_time", "recorded_at"),
)
for _name, _columns, _where in (
    ("catalog_steps", "stream, day, phase", "phase > 0"),
    ("catalog_facts", "fact_kind, day", "fact_kind IS NOT NULL"),
    ("catalog_corrections", "correction, name", "correction > 0"),
):
    # As plain DDL, which both databases take: Index(postgresql_where=) loads that dialect at every start.
    _ddl = DDL(f"CREATE INDEX {_name} ON catalog ({_columns}) WHERE {_where}")  # type: ignore[no-untyped-call]
    listen(catalog, "after_create", _ddl)

# A partial index serves only a query that spells out its condition.
IS_STEP = catalog.c.phase > literal_column("0")
OF_A_CORRECTION = catalog.c.correction > literal_column("0")

# The years in which each kind of fact has any.
fact_years = Table(
    "shelves",
    metadata,
    Column("fact_kind", Code, primary_key=True),
    Column("year", Integer, primary_key=True, autoincrement=False),
)

FACT_KINDS = {
    "instrument": "instruments",
    "reference": "reference",
    "last_trade": "last_trades",
    "late_trade": "late_trades",
    "action": "actions",
    "rate": "rates",
    "shares": "shares",
    "shareholdings": "holdings",
    "members": "members",
    "tax": "taxes",
    "composition": "composition",
    "review_result": "review",
    "judgement": "judgements",
    "definition": "definition",
    "calendar_year": "calendars",
    "calendar_day": "calendar",
    "ending": "endings",
    "outside_level": "levels",
    "policy": "policy",
    "trade": "ticks",
    "edition": "edition",
}
_NO_INSTRUMENTS = frozenset({"day_closed", "file_imported", "levels_published", "ticks_recorded"})
_VOID = (
    catalog.update()
    .where(IS_STEP, catalog.c.void_at.is_(None), catalog.c.position < bindparam("at"))
    .where(catalog.c.stream == bindparam("of"), catalog.c.day == bindparam("on"))
    .where(catalog.c.phase == bindparam("in_phase"))
    .values(void_at=bindparam("at"))
)


def standing_at(position: int | BindParameter[int]) -> ColumnElement[bool]:
    """Recorded by that position, and not superseded by then."""
    return (catalog.c.position <= position) & or_(catalog.c.void_at.is_(None), catalog.c.void_at > position)


def _instruments(message: Any) -> list[str]:
    """The instruments that a payload names, however deep."""
    found: list[str] = []
    for field, value in message.ListFields():
        if field.type == field.TYPE_STRING:
            if field.name in ("instrument", "other"):
                found.append(value)
            elif field.name in ("instruments", "members", "joiners", "leavers"):
                found += value
        elif field.name == "left":
            found += value
        elif field.name == "holdings" and message.DESCRIPTOR.name != "ImpactReport":
            found += [holding.instrument for holding in value]
        elif field.type == field.TYPE_MESSAGE and not field.message_type.GetOptions().map_entry:
            for part in (value if field.is_repeated else [value]) if field.name != "levels" else ():
                found += _instruments(part)
    return found


def _row(event: Event) -> tuple[Any, ...]:
    name = event.WhichOneof("payload") or ""
    kind = "prices" if name == "prices_recorded" else None
    if name == "fact_recorded":
        kind = FACT_KINDS[event.fact_recorded.fact.WhichOneof("fact") or ""]
    if name == "day_opened":  # Half of all events, so it goes the short way.
        named = [payout.action.instrument for payout in event.day_opened.payouts[:]]
    else:
        named = [] if name in _NO_INSTRUMENTS else _instruments(getattr(event, name))
    instruments = "\n" + "\n".join(sorted(set(named))) + "\n" if named else ""
    moment = event.recorded_at
    return (
        *(event.position, event.stream, name, kind, event.day, event.phase),
        moment.seconds * 1_000_000 + moment.nanos // 1000,
        *(event.actor.account, event.correction, event.replayed, instruments, None),
    )


class Catalog(TableProjection):
    name = "catalog"
    tables = (catalog, fact_years)

    def __init__(self, view: Tables) -> None:
        super().__init__(view)
        self._rows = view.rows
        self._years: set[tuple[str, int]] = set()
        self._voided: list[dict[str, Any]] = []

    def process_event(self, event: Event, tracking: Tracking) -> None:
        row = _row(event)
        self._rows[catalog].append(row)
        if kind := row[3]:
            self._years.add((kind, int(event.day[:4])))
        elif row[2] == "steps_replayed":
            at = {"at": event.position, "of": event.stream}
            self._voided += ({**at, "on": s.day, "in_phase": s.phase} for s in event.steps_replayed.steps)

    def finish(self) -> None:
        connection = self.view.connection
        if self._years:
            kinds = fact_years.c.fact_kind.in_({kind for kind, _ in self._years})
            known = {tuple(row) for row in connection.execute(select(fact_years).where(kinds))}
            insert_rows(connection, fact_years, sorted(self._years - known))
        if self._voided:
            connection.execute(_VOID, self._voided)
        self._years, self._voided = set(), []
