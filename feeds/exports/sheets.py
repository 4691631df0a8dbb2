"""The API's messages as tables of typed values, for the command line, the console and files."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import UTC, date
from decimal import Decimal
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from google.protobuf.message import Message

Row = Mapping[str, Any]
# The API writes dates and exact numbers as text, under these names.
_DAYS = re.compile(r"(.*_)?(date|day)|effective|cut_off|announcement|shares|weights|closed|opened")
_NUMBERS = re.compile(
    r"(.*_)?(level|exact|divisor|value|points|units|bp|float)|value_.*|change(_percent)?|old|new|held"
    r"|shares|capping|price|fx|weight|turnover|amount|tax_rate"
)
_DAY = re.compile(r"\d{4}-\d\d-\d\d")
_NUMBER = re.compile(r"-?\d+(\.\d+)?(E[-+]?\d{1,3})?")
_NONE_IF_ZERO = (
    *("alert", "correction", "superseded_at"),
    *("decided_position", "price_position", "retired_position", "tax_position"),
)


class Rows(list[Row]):
    """A table inside a single result, which only JSON can show."""


class Sheet:
    def __init__(self, columns: Sequence[str], rows: Iterable[Row], brief: Sequence[str] = ()) -> None:
        self.columns, self.rows = columns, Rows(rows)
        self.brief = brief or columns  # The columns that a table shows.


def sheet(messages: Iterable["Message"], columns: str, brief: str = "") -> Sheet:
    """A column is a field's name, or `heading=path.to.field`. A table shows only those in `brief`."""
    return Sheet(list(_paths(columns)), rows_of(messages, columns), brief.split())


def stacked(key: str, parts: Mapping[Any, Sheet], columns: str) -> Sheet:
    """One long table, whose last column says which part each row is of."""
    rows = ({**row, key: name} for name, part in parts.items() for row in part.rows)
    return Sheet([*sheet((), columns).columns, key], rows)


def _paths(columns: str) -> dict[str, str]:
    return {name: path or name for name, _, path in (column.partition("=") for column in columns.split())}


def rows_of(messages: Iterable["Message"], columns: str) -> Iterator[Row]:
    paths = _paths(columns).items()
    return ({name: value_at(message, path) for name, path in paths} for message in messages)


def record(message: "Message") -> dict[str, Any]:
    """Every field, but of a choice only the one that is set."""
    return {
        field.name: value_at(message, field.name)
        for field in message.DESCRIPTOR.fields
        if not field.containing_oneof
        or len(field.containing_oneof.fields) == 1
        or message.HasField(field.name)
    }


def value_at(message: Any, path: str) -> Any:
    name, _, rest = path.partition(".")
    field, value = message.DESCRIPTOR.fields_by_name[name], getattr(message, name)
    if field.has_presence and not message.HasField(name):
        return None
    if rest:
        return value_at(value, rest)
    if field.message_type and field.message_type.GetOptions().map_entry:
        return {key: _typed("", value[key]) for key in sorted(value)}
    if field.is_repeated:
        items = [_typed("", item) for item in value]
        return Rows(items) if field.message_type else items
    return field.enum_type.values_by_number[value].name if field.enum_type else _typed(name, value)


def _typed(name: str, value: Any) -> Any:
    if isinstance(value, str):
        if _DAY.fullmatch(value) and _DAYS.fullmatch(name):
            return date.fromisoformat(value)
        return Decimal(value) if _NUMBER.fullmatch(value) and _NUMBERS.fullmatch(name) else value or None
    if isinstance(value, bytes):
        return value.hex()
    if hasattr(value, "ToDatetime"):
        return value.ToDatetime(UTC)
    if hasattr(value, "DESCRIPTOR"):
        return record(value)
    return None if not value and name in _NONE_IF_ZERO else value


def text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, Decimal):
        return f"{value:f}"
    if isinstance(value, list | tuple):
        parts = [text(part) for part in value]
        return ("; " if any(" " in part for part in parts) else " ").join(parts)
    return value.isoformat() if hasattr(value, "isoformat") else str(value)


def cells(sheet: Sheet) -> tuple[list[str], Iterator[list[Any]]]:
    rows = ([row[column] for column in sheet.columns] for row in sheet.rows)
    return list(sheet.columns), ([text(v) if isinstance(v, list) else v for v in row] for row in rows)
