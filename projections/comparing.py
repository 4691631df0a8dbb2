"""The rows in which a projection's table differs from one made afresh."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from google.protobuf.message import DecodeError
from sqlalchemy import Column, ColumnElement, Connection, Row, Table, select

ROWS_AT_A_TIME = 2000


class Difference(NamedTuple):
    """A row that is missing has no `found`, and a stray one no `expected`."""

    table: Table
    found: Row[Any] | None
    expected: Row[Any] | None


def key_of(table: Table) -> list[Column[Any]]:
    return list(table.primary_key) or list(table.columns)


def differences(
    table: Table, stored: Connection, fresh: Connection, *where: ColumnElement[bool]
) -> Iterator[Difference]:
    """In the order of the table's key."""
    query = select(table).where(*where).order_by(*key_of(table)).execution_options(yield_per=ROWS_AT_A_TIME)
    with stored.execute(query) as stored_rows, fresh.execute(query) as fresh_rows:
        have, want = iter(stored_rows), iter(fresh_rows)
        found, expected = next(have, None), next(want, None)
        while found is not None or expected is not None:
            order = 0 if found == expected else _order(table, found, expected)
            if order:
                yield Difference(table, found, None) if order < 0 else Difference(table, None, expected)
            elif found != expected and _values(table, found) != _values(table, expected):
                yield Difference(table, found, expected)
            found = next(have, None) if order <= 0 else found
            expected = next(want, None) if order >= 0 else expected


def _order(table: Table, found: Row[Any] | None, expected: Row[Any] | None) -> int:
    if found is None or expected is None:
        return 1 if found is None else -1
    ours, theirs = ([row._mapping[column] for column in key_of(table)] for row in (found, expected))
    try:
        return (ours > theirs) - (ours < theirs)
    except TypeError:  # SQLite takes a value of any type in any column.
        return -1


def _values(table: Table, row: Any) -> list[Any]:
    """With messages parsed: protobuf's back ends write the same map in different orders."""
    try:
        return [
            column.info["message"].FromString(value) if "message" in column.info else value
            for column, value in zip(table.columns, row, strict=True)
        ]
    except (DecodeError, TypeError):
        return list(row)
