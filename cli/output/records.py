"""Printing a list of the API's messages, with the position that it was read at."""

import sys
from typing import TYPE_CHECKING, Any

from indexledger.cli.output.tables import Format, show
from indexledger.cli.output.terminal import note
from indexledger.feeds.exports.sheets import sheet

if TYPE_CHECKING:
    from indexledger.client import Rows as Found


def listing(
    format: Format, found: "Found[Any]", known_at: object, columns: str, brief: str, if_empty: str
) -> None:
    show(format, sheet(found, columns, brief), if_empty)
    note_position(found.position, known_at)


def note_position(position: int, known_at: object) -> None:
    """The position with which the same answer can be had again."""
    if known_at is not None or sys.stderr.isatty():
        note(f"As known at position {position}.")
