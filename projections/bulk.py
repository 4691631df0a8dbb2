"""The fastest bulk insert that each database offers, inside the caller's transaction."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Boolean, Connection, Dialect, LargeBinary, Table

# COPY takes two round trips, so a few rows are quicker as one prepared INSERT.
_FEW_ROWS = 4
# Binary COPY saves writing bytes as hex. It is kept to types that the driver cannot narrow silently.
_BINARY_TYPES = {"BIGINT": "int8", "TEXT": "text", "VARCHAR": "text", "BYTEA": "bytea"}


@dataclass(frozen=True, slots=True)
class _Plan:
    target: str
    marks: str
    converters: list[tuple[int, Callable[[Any], Any]]]
    binary_types: list[str] | None


def insert_rows(connection: Connection, table: Table, rows: Sequence[tuple[Any, ...]]) -> None:
    """Insert tuples that hold a value for every column, in the table's order."""
    if not rows:
        return
    dialect = connection.dialect
    key = f"bulk.{dialect.name}"
    plan: _Plan = table.info.get(key) or table.info.setdefault(key, _plan(table, dialect))
    if plan.converters:
        rows = [_convert(row, plan) for row in rows]
    if dialect.name == "postgresql":
        _send(connection, plan, rows)
    else:
        connection.exec_driver_sql(f"INSERT INTO {plan.target} VALUES {plan.marks}", list(rows))


def _plan(table: Table, dialect: Dialect) -> _Plan:
    preparer = dialect.identifier_preparer
    names = ", ".join(preparer.quote(column.name) for column in table.columns)
    mark = "%s" if dialect.name == "postgresql" else "?"
    converters = [
        (index, convert)
        for index, column in enumerate(table.columns)
        if not isinstance(column.type, LargeBinary | Boolean)  # The drivers take these as they are.
        and (convert := column.type.dialect_impl(dialect).bind_processor(dialect))
    ]
    types = [_BINARY_TYPES.get(column.type.compile(dialect), "") for column in table.columns]
    return _Plan(
        target=f"{preparer.format_table(table)} ({names})",
        marks=f"({', '.join([mark] * len(table.columns))})",
        converters=list(converters),
        binary_types=types if all(types) else None,
    )


def _convert(row: tuple[Any, ...], plan: _Plan) -> tuple[Any, ...]:
    values = list(row)
    for index, convert in plan.converters:
        values[index] = convert(values[index])
    return tuple(values)


def _send(connection: Connection, plan: _Plan, rows: Sequence[tuple[Any, ...]]) -> None:
    if not connection.in_transaction():
        connection.begin()  # Otherwise a later commit() would not know that there is work to commit.
    driver: Any = connection.connection.driver_connection
    with driver.cursor() as cursor:
        if len(rows) <= _FEW_ROWS:
            marks = ", ".join([plan.marks] * len(rows))
            values = [value for row in rows for value in row]
            cursor.execute(f"INSERT INTO {plan.target} VALUES {marks}", values)
            return
        options = " (FORMAT BINARY)" if plan.binary_types else ""
        with cursor.copy(f"COPY {plan.target} FROM STDIN{options}") as copy:
            if plan.binary_types:
                copy.set_types(plan.binary_types)
            for row in rows:
                copy.write_row(row)
