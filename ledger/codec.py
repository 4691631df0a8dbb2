"""Between the domain's frozen values and the protobuf messages of the same name and fields."""

from collections.abc import Callable, Mapping
from dataclasses import fields, is_dataclass
from datetime import UTC, date, datetime
from decimal import Decimal
from enum import IntEnum, StrEnum
from functools import cache
from types import NoneType, UnionType
from typing import Any, TypeVar, cast, get_args, get_origin, get_type_hints

from google.protobuf.message import Message

T = TypeVar("T")
M = TypeVar("M", bound=Message)
Writer = Callable[[Any, Any], None]


def encode(value: Any, message: M) -> M:
    """Fill the message, which may be a field of another, and return it."""
    _writer(value.__class__)(value, message)
    return message


def decode(message: Message, kind: type[T]) -> T:
    value: T = _reader(cast(Any, kind))(message)
    return value


def _fields(kind: Any) -> list[tuple[str, Any, bool]]:
    """Each field's name, type, and whether it may be None."""
    hints = get_type_hints(kind)
    found = []
    for name in [field.name for field in fields(kind)] if is_dataclass(kind) else kind._fields:
        hint = hints[name]
        optional = get_origin(hint) is UnionType
        found.append(
            (name, next(a for a in get_args(hint) if a is not NoneType) if optional else hint, optional)
        )
    return found


def _is_record(kind: Any) -> bool:
    return is_dataclass(kind) or hasattr(kind, "_fields")


def _is_text(kind: Any) -> bool:
    return kind in (Decimal, date) or (isinstance(kind, type) and issubclass(kind, StrEnum))


@cache
def _writer(kind: Any) -> Writer:
    writers = [(name, _field_writer(name, hint)) for name, hint, _ in _fields(kind)]

    def write(value: Any, message: Any) -> None:
        for name, write_field in writers:
            if (field := getattr(value, name)) is not None:
                write_field(field, message)

    return write


def _field_writer(name: str, hint: Any) -> Writer:
    if get_origin(hint) is tuple:
        return _repeated_writer(name, get_args(hint)[0])
    if get_origin(hint) is Mapping:
        return lambda items, message: (
            getattr(message, name).update({k: str(v) for k, v in items.items()}) if items else None
        )
    if hint is datetime:
        return lambda moment, message: getattr(message, name).FromDatetime(moment)
    if _is_record(hint):

        def write_record(value: Any, message: Any) -> None:
            part = getattr(message, name)
            part.SetInParent()
            _writer(hint)(value, part)

        return write_record
    if _is_text(hint):
        return lambda value, message: setattr(message, name, str(value))
    return lambda value, message: setattr(message, name, value)


def _repeated_writer(name: str, item: Any) -> Writer:
    if not _is_record(item):
        convert = str if _is_text(item) else item
        return lambda items, message: getattr(message, name).extend(map(convert, items)) if items else None

    def write(items: Any, message: Any) -> None:
        if items:
            add, write_item = getattr(message, name).add, _writer(item)
            for value in items:
                write_item(value, add())

    return write


@cache
def _reader(kind: Any) -> Callable[[Any], Any]:
    readers = [_field_reader(*field) for field in _fields(kind)]
    return lambda message: kind(*[read(message) for read in readers])


def _value_reader(kind: Any) -> Callable[[Any], Any]:
    if kind is date:
        return date.fromisoformat
    if kind is datetime:
        return lambda timestamp: timestamp.ToDatetime(UTC)
    if _is_record(kind):
        return _reader(kind)
    assert _is_text(kind) or kind in (str, int, bool, bytes) or issubclass(kind, IntEnum), kind
    read: Callable[[Any], Any] = kind
    return read


def _field_reader(name: str, hint: Any, optional: bool) -> Callable[[Any], Any]:
    if get_origin(hint) is tuple:
        read = _value_reader(get_args(hint)[0])
        return lambda message: tuple(map(read, getattr(message, name)))
    if get_origin(hint) is Mapping:
        read = _value_reader(get_args(hint)[1])
        return lambda message: (
            {key: read(items[key]) for key in sorted(items)} if (items := getattr(message, name)) else {}
        )
    read = _value_reader(hint)
    if not optional:
        return lambda message: read(getattr(message, name))
    if _is_text(hint):
        return lambda message: read(text) if (text := getattr(message, name)) else None
    return lambda message: read(getattr(message, name)) if message.HasField(name) else None
