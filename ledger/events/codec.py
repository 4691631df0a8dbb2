"""Between the domain's frozen values and the protobuf messages of the same name and fields.

Like `dataclasses`, it writes a plain function for each class: a loop over fields takes twice as long.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import fields, is_dataclass
from datetime import UTC, date, datetime
from decimal import Decimal
from enum import Enum, IntEnum, StrEnum
from functools import cache
from types import NoneType, UnionType
from typing import Any, TypeVar, cast, get_args, get_origin, get_type_hints

from google.protobuf.message import Message

T = TypeVar("T")
M = TypeVar("M", bound=Message)


def encode(value: Any, message: M) -> M:
    """Fill an empty message, which may be a field of another, and return it."""
    message.SetInParent()
    _writer(value.__class__)(value, message)
    return message


def decode(message: Message, kind: type[T]) -> T:
    value: T = _reader(cast(Any, kind))(message)
    return value


def _fields(kind: Any) -> Iterator[tuple[str, Any, bool]]:
    """Each field's name, its type, and whether it may be None."""
    hints = get_type_hints(kind)
    for name in [field.name for field in fields(kind)] if is_dataclass(kind) else kind._fields:
        hint = hints[name]
        optional = get_origin(hint) is UnionType
        yield (
            name,
            next(part for part in get_args(hint) if part is not NoneType) if optional else hint,
            optional,
        )


def _is_record(kind: Any) -> bool:
    return is_dataclass(kind) or hasattr(kind, "_fields")


def _is_text(kind: Any) -> bool:
    return kind in (Decimal, date) or (isinstance(kind, type) and issubclass(kind, StrEnum))


def _compile(lines: list[str], names: dict[str, Any]) -> Any:
    exec("\n    ".join(lines), names)  # Only field names go into it, never data.
    return names["convert"]


@cache
def _writer(kind: Any) -> Callable[[Any, Any], None]:
    names: dict[str, Any] = {}
    lines = ["def convert(value, message):"]
    for name, hint, optional in _fields(kind):
        part = get_args(hint)[0] if get_origin(hint) is tuple else hint
        if _is_record(part):
            names[f"write_{name}"] = _writer(part)
        # protobuf leaves out what is empty anyway.
        plain = not optional and (get_origin(hint) or hint in (str, int, bool))
        lines += [f"field = value.{name}", "if field:" if plain else "if field is not None:"]
        lines += [f"    {line}" for line in _write(name, hint)]
    return cast(Callable[[Any, Any], None], _compile(lines, names))


def _write(name: str, hint: Any) -> list[str]:
    if get_origin(hint) is Mapping:
        return [f"entries = message.{name}", "for key in field: entries[key] = str(field[key])"]
    if get_origin(hint) is tuple:
        if _is_record(item := get_args(hint)[0]):
            return [f"add = message.{name}.add", f"for item in field: write_{name}(item, add())"]
        return [f"message.{name}.extend({'list(map(str, field))' if _is_text(item) else 'field'})"]
    if hint is datetime:
        return [f"message.{name}.FromDatetime(field)"]
    if _is_record(hint):
        return [f"message.{name}.SetInParent()", f"write_{name}(field, message.{name})"]
    return [f"message.{name} = {'str(field)' if _is_text(hint) else 'field'}"]


@cache
def _reader(kind: Any) -> Callable[[Any], Any]:
    names: dict[str, Any] = {"kind": kind}
    arguments = []
    for name, hint, optional in _fields(kind):
        part = get_args(hint)[get_origin(hint) is Mapping] if get_origin(hint) else hint
        names[f"read_{name}"] = _value_reader(part)
        arguments.append(_read(name, hint, optional))
    lines = ["def convert(message):", f"return kind({', '.join(arguments)})"]
    return cast(Callable[[Any], Any], _compile(lines, names))


def _read(name: str, hint: Any, optional: bool) -> str:
    field, read = f"message.{name}", f"read_{name}"
    if get_origin(hint) is Mapping:
        return f"{{key: {read}({field}[key]) for key in sorted({field})}}"
    if get_origin(hint) is tuple:
        return f"tuple(map({read}, {field}[:]))"
    value = field if hint in (str, int, bool) else f"{read}({field})"
    present = field if _is_text(hint) else f"message.HasField({name!r})"
    return f"{value} if {present} else None" if optional else value


def _value_reader(kind: Any) -> Callable[[Any], Any]:
    if kind is date:
        return date.fromisoformat
    if kind is datetime:
        return lambda timestamp: timestamp.ToDatetime(UTC)
    if _is_record(kind):
        return _reader(kind)
    assert _is_text(kind) or kind in (str, int, bool) or issubclass(kind, IntEnum), kind
    read = cache(kind) if issubclass(kind, Enum) else kind  # Calling an enum is slow.
    return cast(Callable[[Any], Any], read)
