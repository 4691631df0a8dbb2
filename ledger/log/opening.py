"""Finding the ledger behind a target, creating it, and migrating an older format."""

import re
import threading
import uuid
from collections.abc import Callable
from pathlib import Path

from sqlalchemy import Connection

from indexledger.domain.errors import Corrupt, Invalid, NotFound
from indexledger.ledger.log import schema
from indexledger.ledger.log.databases.database import Database
from indexledger.ledger.log.databases.sqlite import Sqlite
from indexledger.ledger.targets import is_keywords

Setup = Callable[[Connection], None]

MIGRATIONS = Path(__file__).with_name("migrations")
_ALEMBIC = threading.Lock()  # Alembic keeps the running migration in module globals.
_TARGETS = "Name a file, a sqlite:///PATH URL or a postgresql://USER@HOST/DATABASE URL."


def locate(target: str, *, create: bool, wait: float) -> Database:
    url = re.match(r"([\w+]+)://", target)
    scheme = url[1].lower() if url else None
    if scheme in ("postgresql", "postgres", "postgresql+psycopg") or (not url and is_keywords(target)):
        from indexledger.ledger.log.databases.postgres import Postgres

        return Postgres(target, wait=wait)
    if scheme == "sqlite" and target.startswith("/", len("sqlite://")):
        target = target[len("sqlite:///") :]
    elif scheme:
        raise Invalid(f"A ledger cannot be kept at this {scheme}:// URL. {_TARGETS}")
    # A mistyped connection string is not repeated: it may hold a password.
    if target in ("", ":memory:") or re.search(r"\0|://|password\s*=|:[^@\\]*@", target):
        raise Invalid(f"The ledger's name is neither a file nor a URL. {_TARGETS}")
    database = Sqlite(target, create=create, wait=wait)
    if not create and not database.path.exists():
        raise _missing(database)
    return database


def prepare(database: Database, *, create: bool, setup: Setup | None) -> None:
    """Create a ledger if there is none. An older format is read as it is, until its first write."""
    try:
        found = database.ask(lambda connection: _format(database, connection))
    except NotFound as error:
        if create:
            raise Invalid(str(error)) from error
        raise
    if found is not None:
        return
    if not create:
        raise _missing(database)
    with database.session(database.begin_migration) as connection:
        if _format(database, connection) is None:  # Another process may have come first.
            migrate(connection)
            begin_ledger(connection, setup)
            database.commit(connection)


def begin_ledger(connection: Connection, setup: Setup | None) -> None:
    row = (1, schema.FORMAT_VERSION, str(uuid.uuid4()), 0, 0, 0, 0, b"")
    connection.execute(schema.head.insert().values(row))
    if setup:
        setup(connection)


def _missing(database: Database) -> NotFound:
    return NotFound(
        f"There is no ledger at {database.name}. "
        "Name another with --db, or start one with `indexledger import`."
    )


def _format(database: Database, connection: Connection) -> int | None:
    tables = database.tables(connection)
    if not tables:
        return None
    if schema.head.name not in tables:
        raise Invalid(
            f"{database.name} is not a ledger: it holds other tables, such as {min(tables)}. "
            "Name a ledger, or an empty database."
        )
    match database.fetch(connection, "SELECT format FROM log_head"):
        case [(int(found),)] if found >= 1:
            check_not_newer(database.name, found)
        case _:
            raise Corrupt(f"{database.name} does not say its format. Restore it from a backup.")
    if lost := schema.metadata.tables.keys() - tables:
        raise Corrupt(f"{database.name} has lost its table {min(lost)}. Restore it from a backup.")
    return found


def check_not_newer(name: str, found: int) -> None:
    if found > schema.FORMAT_VERSION:
        raise Invalid(
            f"{name} is in ledger format {found}, and this release reads up to format "
            f"{schema.FORMAT_VERSION}. Upgrade indexledger."
        )


def migrate(connection: Connection) -> None:
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
    with _ALEMBIC:
        command.upgrade(config, str(schema.FORMAT_VERSION))
    connection.execute(schema.head.update().values(format=schema.FORMAT_VERSION))
