"""Compares the projections, row by row, with ones made afresh from the log."""

from itertools import zip_longest
from typing import Any

from google.protobuf.message import DecodeError
from sqlalchemy import Connection, Table, select

from indexledger.domain.errors import Corrupt
from indexledger.ledger.application import Ledger
from indexledger.ledger.progress import Progress
from indexledger.ledger.rebuild import notification_log_on
from indexledger.projections import registry
from indexledger.projections.follower import Follower

ROWS_AT_A_TIME = 2000


def check_projections(connection: Connection, head: int, progress: Progress) -> None:
    for kind, position in registry.positions(connection).items():
        if position != head:
            raise Corrupt(
                f"The projection {kind.name} stands at position {position}, and the log at {head}. "
                "To mend it: indexledger rebuild"
            )
    with Ledger.scratch() as scratch, scratch.log.write() as append:
        for reached in Follower(append.connection, 0).catch_up(notification_log_on(connection), head):
            progress("Checking projections", reached, head)
        for table in registry.TABLES:
            _compare(table, connection, append.connection)


def _compare(table: Table, stored: Connection, fresh: Connection) -> None:
    key = list(table.primary_key) or list(table.columns)
    query = select(table).order_by(*key).execution_options(yield_per=ROWS_AT_A_TIME)
    with stored.execute(query) as have, fresh.execute(query) as want:
        for found, expected in zip_longest(have, want):
            if found != expected and _values(table, found) != _values(table, expected):
                raise Corrupt(f"{_difference(table, key, found, expected)} To mend it: indexledger rebuild")


def _values(table: Table, row: Any) -> list[Any] | None:
    """With messages parsed: protobuf's back ends write the same map in different orders."""
    try:
        return row and [
            column.info["message"].FromString(value) if "message" in column.info else value
            for column, value in zip(table.columns, row, strict=True)
        ]
    except (DecodeError, TypeError):
        return list(row)


def _difference(table: Table, key: list[Any], found: Any, expected: Any) -> str:
    def key_of(row: Any) -> tuple[Any, ...]:
        return tuple(row._mapping[column] for column in key)

    def named(row: Any) -> str:
        return ", ".join(f"{column.name} {row._mapping[column]}" for column in key)

    start = f"The projection {table.name}"
    if found and expected and key_of(found) == key_of(expected):
        column = next(
            column for column in table.columns if found._mapping[column] != expected._mapping[column]
        )
        values = f"{found._mapping[column]!s:.60}, where the log gives {expected._mapping[column]!s:.60}"
        return f"{start} was altered at {named(found)}: {column.name} is {values}."
    try:
        lacks = not found or (expected and key_of(expected) < key_of(found))
    except TypeError:  # SQLite takes a value of any type in any column.
        lacks = False
    return (
        f"{start} lacks the row at {named(expected)}."
        if lacks
        else f"{start} has a stray row at {named(found)}."
    )
