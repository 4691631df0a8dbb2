"""Format 1: events, their tree, answered requests and the head, with guards that refuse changes."""

from alembic import op
from sqlalchemy import BigInteger, CheckConstraint, Column, Integer, LargeBinary, Text

revision = "1"
down_revision = None

# What an INSERT OR REPLACE could collide with, and so delete without firing SQLite's delete triggers.
_KEYS = {
    "stored_events": [
        "id = NEW.id",
        "originator_id = NEW.originator_id AND originator_version = NEW.originator_version",
    ],
    "log_tree": ["id = NEW.id"],
    "log_requests": ["account = NEW.account AND request_id = NEW.request_id"],
}


def _key() -> Column[int]:
    return Column("id", BigInteger().with_variant(Integer(), "sqlite"), primary_key=True, autoincrement=False)


def upgrade() -> None:
    op.create_table(
        "stored_events",
        _key(),
        Column("originator_id", Text, nullable=False),
        Column("originator_version", BigInteger, nullable=False),
        Column("topic", Text, nullable=False),
        # Before the state, so that SQLite reaches it without reading through a large event.
        Column("hash", LargeBinary, nullable=False),
        Column("state", LargeBinary, nullable=False),
    )
    op.create_index(
        "stored_events_stream", "stored_events", ["originator_id", "originator_version"], unique=True
    )
    op.create_table("log_tree", _key(), Column("hash", LargeBinary, nullable=False))
    op.create_table(
        "log_requests",
        Column("account", Text, primary_key=True),
        Column("request_id", Text, primary_key=True),
        Column("digest", LargeBinary, nullable=False),
        Column("answer", LargeBinary, nullable=False),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "log_head",
        _key(),
        Column("format", BigInteger, nullable=False),
        Column("ledger_id", Text, nullable=False),
        *(
            Column(name, BigInteger, nullable=False)
            for name in ("position", "recorded_at", "sealed_at", "fence")
        ),
        Column("frontier", LargeBinary, nullable=False),
        CheckConstraint("id = 1", name="log_head_one_row"),
    )
    if op.get_bind().dialect.name == "postgresql":
        op.execute("ALTER TABLE stored_events ALTER COLUMN state SET STORAGE EXTERNAL")
        _guard_postgresql()
    else:
        _guard_sqlite()


def _guard_postgresql() -> None:
    op.execute(
        "CREATE OR REPLACE FUNCTION log_refuse_change() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN "
        "RAISE EXCEPTION USING MESSAGE = TG_TABLE_NAME || ' is append-only', ERRCODE = 'restrict_violation'; "
        "END $$"
    )
    for table in [*_KEYS, "log_head"]:
        changes = "UPDATE OR DELETE OR TRUNCATE" if table in _KEYS else "DELETE OR TRUNCATE"
        op.execute(
            f"CREATE TRIGGER {table}_append_only BEFORE {changes} ON {table} "
            "FOR EACH STATEMENT EXECUTE FUNCTION log_refuse_change()"
        )
        op.execute(f"ALTER TABLE {table} ENABLE ALWAYS TRIGGER {table}_append_only")


def _guard_sqlite() -> None:
    for table, keys in _KEYS.items():
        taken = " OR ".join(f"EXISTS (SELECT 1 FROM {table} WHERE {key})" for key in keys)
        refuse = f"BEGIN SELECT RAISE(ABORT, '{table} is append-only'); END"
        op.execute(f"CREATE TRIGGER {table}_no_update BEFORE UPDATE ON {table} {refuse}")
        op.execute(f"CREATE TRIGGER {table}_no_delete BEFORE DELETE ON {table} {refuse}")
        op.execute(f"CREATE TRIGGER {table}_no_replace BEFORE INSERT ON {table} WHEN {taken} {refuse}")
    op.execute(
        "CREATE TRIGGER log_head_no_delete BEFORE DELETE ON log_head "
        "BEGIN SELECT RAISE(ABORT, 'log_head is append-only'); END"
    )
