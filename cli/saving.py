"""Saving results. A file appears whole or not at all, and never in place of the ledger or its key."""

import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import IO

import typer

from indexledger.cli.context import settings
from indexledger.domain.errors import Invalid
from indexledger.feeds.exports.sheets import Sheet, cells

_PRECIOUS = {b"SQLite format 3\0": "a database", b"-----BEGIN PRIVATE KEY": "a private key"}


def _spare(ctx: typer.Context, path: Path) -> Path:
    """Refuses a path that a slip of the keyboard would make costly."""
    held = "a part of the ledger" if str(path.resolve()) in _ledger_files(settings(ctx).db) else ""
    if not held and path.is_file():
        with path.open("rb") as file:
            start = file.read(32)
        held = next((what for mark, what in _PRECIOUS.items() if start.startswith(mark)), "")
    if held:
        raise Invalid(f"{path} is {held}, and is not written over. Choose another name.")
    return path


def _ledger_files(db: str) -> list[str]:
    return [f"{Path(db).resolve()}{ending}" for ending in ("", "-wal", "-shm")]


@contextmanager
def saved(ctx: typer.Context, path: Path) -> Iterator[IO[bytes]]:
    from indexledger.feeds.exports.tables import atomic_file

    with atomic_file(_spare(ctx, path)) as file:
        yield file


def save_sheet(ctx: typer.Context, sheet: Sheet, path: Path | None, format: str) -> None:
    """With no path, to standard output."""
    from indexledger.feeds.exports.tables import write_table

    write_table(*cells(sheet), _spare(ctx, path) if path else sys.stdout, format)


def save_sheets(ctx: typer.Context, sheets: Mapping[str, Sheet], path: Path, format: str) -> list[Path]:
    from indexledger.feeds.exports.tables import write_tables

    return write_tables({name: cells(sheet) for name, sheet in sheets.items()}, _spare(ctx, path), format)
