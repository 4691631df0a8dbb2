"""A cache of index states, each as it stood at a close. Verification does not read it."""

from datetime import date

from sqlalchemy import Column, Connection, LargeBinary, Table, or_, select

from indexledger.projections.schema import Code, Position, metadata

snapshots = Table(
    "snapshots",
    metadata,
    Column("index_code", Code, primary_key=True),
    Column("day", Code, primary_key=True),
    Column("position", Position, primary_key=True, autoincrement=False),
    Column("void_at", Position),
    Column("state", LargeBinary, nullable=False),
)


def latest(connection: Connection, known_at: int, code: str, through: date) -> bytes | None:
    query = (
        select(snapshots.c.state)
        .where(snapshots.c.index_code == code, snapshots.c.day <= through.isoformat())
        .where(snapshots.c.position <= known_at)
        .where(or_(snapshots.c.void_at.is_(None), snapshots.c.void_at > known_at))
        .order_by(snapshots.c.day.desc(), snapshots.c.position.desc())
    )
    state: bytes | None = connection.execute(query.limit(1)).scalar()
    return state


def void(connection: Connection, code: str, first: date, position: int) -> None:
    stale = (
        snapshots.c.index_code == code,
        snapshots.c.day >= first.isoformat(),
        snapshots.c.void_at.is_(None),
    )
    connection.execute(snapshots.update().where(*stale).values(void_at=position))
