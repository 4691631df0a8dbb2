"""Backing up, restoring and copying a ledger. None of them overwrites anything."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from indexledger.cli.commands.administration.serving import local_db
from indexledger.cli.context import example, settings
from indexledger.cli.output import tables, terminal
from indexledger.cli.output.tables import Format, FormatOption
from indexledger.domain.errors import AlreadyExists, Corrupt, NotFound

if TYPE_CHECKING:
    from indexledger.ledger.log import Log


def register(app: typer.Typer) -> None:
    app.command("backup", epilog=example("indexledger --db ledger.db backup monday.db"))(backup)
    app.command("restore", epilog=example("indexledger --db restored.db restore monday.db"))(restore)
    app.command("copy", epilog=example("indexledger --db ledger.db copy postgresql://ledger@db/ledger"))(copy)


def _summary(log: "Log") -> dict[str, object]:
    position = log.head().position
    return {
        "ledger": log.name,
        "ledger_id": log.ledger_id,
        "position": position,
        "root": log.root(position).hex(),
    }


def _transfer(source: str, target: str, *, is_move: bool) -> None:
    from indexledger.ledger import log as storage
    from indexledger.ledger.log.opening import locate
    from indexledger.projections import registry

    with storage.Log.open(source, create=False) as log:
        with log.read() as connection:
            is_move = is_move and not log.how_moved(connection)
        database = locate(target, create=True, wait=1)
        database.close()
        if (path := getattr(database, "path", None)) is None:
            with storage.Log.open(target, create=True, setup=registry.create) as copied:
                storage.copy_log(log, copied, is_move=is_move)
        elif os.path.lexists(path):
            raise AlreadyExists(f"{database.name} already exists, and is left as it is. Name a new file.")
        else:
            storage.backup(log, path, is_move=is_move)


def backup(
    ctx: typer.Context,
    file: Annotated[Path, typer.Argument(help="A new SQLite file.")],
    format: FormatOption = Format.TABLE,
) -> None:
    """Write a checked copy of the ledger to one file, while it is in use."""
    import sqlite3
    from contextlib import closing

    from indexledger.ledger import log as storage

    with storage.Log.open(local_db(ctx), create=False) as log:
        storage.backup(log, file)
        with closing(sqlite3.connect(file)) as saved:  # The ledger itself may have moved on.
            (position,) = saved.execute("SELECT position FROM log_head").fetchone()
        root = log.root(position).hex()
        tables.show_one(
            format, {"ledger": str(file), "ledger_id": log.ledger_id, "position": position, "root": root}
        )


def restore(
    ctx: typer.Context,
    file: Annotated[Path, typer.Argument(help="A backup.")],
    format: FormatOption = Format.TABLE,
) -> None:
    """Make the new ledger that --db names from a backup, and verify it."""
    from indexledger.ledger.application import Ledger
    from indexledger.ledger.evidence.verification import verify

    target = local_db(ctx)
    if not file.is_file():
        raise NotFound(f"There is no backup at {file}.")
    _transfer(str(file), target, is_move=False)
    with Ledger.open(target, create=False) as ledger:
        try:
            verify(ledger)
        except Corrupt as problem:
            raise Corrupt(f"{ledger.log.name} was restored, but fails verification: {problem}") from None
        tables.show_one(format, {**_summary(ledger.log), "verified": True})
    terminal.note(
        "Whatever came after that position is lost. Revoke again every token that was revoked since. "
        "The next write records the restore, for an admin to confirm: indexledger recovery list"
    )
    if not (key := settings(ctx).signing_key).exists():
        terminal.note(f"A backup holds no signing key. Put yours at {key}, or name it with --signing-key.")


def copy(
    ctx: typer.Context,
    target: Annotated[str, typer.Argument(metavar="PATH|URL", help="A new file, or an empty database.")],
    format: FormatOption = Format.TABLE,
) -> None:
    """Copy the ledger to another database, with the same root hash."""
    from indexledger.ledger.application import Ledger

    _transfer(local_db(ctx), target, is_move=True)
    with Ledger.open(target, create=False) as ledger:
        tables.show_one(format, _summary(ledger.log))
