"""A definition's TOML: its values, the line on which each stands, and its faults in plain words."""

import codecs
import re
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from difflib import get_close_matches
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from indexledger.domain.errors import Invalid

KeyPath = tuple[str | int, ...]
Table = dict[str, Any]
LARGEST = 1_000_000  # Bytes.
_HEADER = re.compile(r"\s*(\[\[?)([\w.\"' -]+)\]\]?\s*(#.*)?$")
_KEY = re.compile(r"\s*([\w.\"' -]+)=")


@dataclass(frozen=True)
class DefinitionFile:
    name: str
    table: Table
    lines: Mapping[KeyPath, int]

    @classmethod
    def parse(cls, name: str, data: bytes) -> "DefinitionFile":
        if len(data) > LARGEST:
            raise Invalid(f"{name}: it is over {LARGEST:,} bytes, too large for an index definition.")
        text = _decode(name, data)
        try:
            return cls(name, tomllib.loads(text, parse_float=Decimal), _key_lines(text))
        except (ValueError, RecursionError) as problem:
            at = re.search(r" \(at line (\d+), column \d+\)", str(problem))
            place, cause = (f"{name}, line {at[1]}", str(problem)[: at.start()]) if at else (name, problem)
            raise Invalid(f"{place}: this is not valid TOML: {cause}.") from None

    def has(self, path: KeyPath) -> bool:
        return len(_present(self.table, path)) == len(path)

    def place(self, path: KeyPath) -> str:
        known = (path[:length] for length in range(len(path), 0, -1) if path[:length] in self.lines)
        line = self.lines.get(next(known, ()))
        return f"{self.name}, line {line}" if line else self.name


def _decode(name: str, data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encodings = ["utf-16"]
    elif b"\0" in data[:2]:
        encodings = ["utf-16-le" if data[0] else "utf-16-be"]
    else:
        encodings = ["utf-8-sig", "cp1252"]
    for encoding in encodings:
        try:
            return data.decode(encoding)
        except UnicodeDecodeError:
            continue
    raise Invalid(f"{name}: this is not text. Save the definition as UTF-8 TOML.")


def _key_lines(text: str) -> dict[KeyPath, int]:
    """tomllib keeps no positions, so headers and keys are found again here, for messages only."""
    lines: dict[KeyPath, int] = {}
    entries: dict[KeyPath, int] = {}  # The latest entry of each array of tables.
    table: KeyPath = ()
    for number, line in enumerate(text.split("\n"), 1):
        if header := _HEADER.match(line):
            table = ()
            for part in _parts(header[2]):
                table = (*table, entries[table], part) if table in entries else (*table, part)
            if header[1] == "[[":
                entries[table] = entries.get(table, -1) + 1
                table = (*table, entries[table])
            path = table
        elif key := _KEY.match(line):
            path = (*table, *_parts(key[1]))
        else:
            continue
        for length in range(1, len(path) + 1):
            lines.setdefault(path[:length], number)
    return lines


def _parts(dotted: str) -> list[str]:
    return [part.strip(" \"'") for part in dotted.split(".")]


def _present(value: Any, path: Sequence[str | int]) -> KeyPath:
    """As much of the path as the value has."""
    for depth, part in enumerate(path):
        if not (
            part in value
            if isinstance(value, dict)
            else isinstance(value, list) and part in range(len(value))
        ):
            return tuple(path[:depth])
        value = value[part]
    return tuple(path)


def overlay(under: Table, over: Table) -> Table:
    """Tables merge key by key, `false` takes a table away, and any other value replaces."""
    merged = dict(under)
    for key, value in over.items():
        if isinstance(value, dict):
            merged[key] = overlay(merged[key] if isinstance(merged.get(key), dict) else {}, value)
        elif value is False and not isinstance(merged.get(key, False), bool):
            del merged[key]
        else:
            merged[key] = value
    return merged


def unknown_key(key: str, known: Sequence[str]) -> str:
    nearest = get_close_matches(key.lower(), known, 1)
    advice = f"Did you mean {nearest[0]}?" if nearest else f"The keys here are: {', '.join(known)}."
    return f"{key} is not a known key. {advice}"


def faults(error: ValidationError, model: type[BaseModel], table: Table) -> Iterator[tuple[KeyPath, str]]:
    """Each of pydantic's findings, with the path of the key that it is about."""
    found: dict[KeyPath, list[str]] = {}
    for fault in error.errors():
        path, key = _present(table, fault["loc"]), str(fault["loc"][-1]) if fault["loc"] else ""
        if fault["type"] == "extra_forbidden":
            yield path, unknown_key(key, _keys(model, path[:-1]))
        elif fault["type"] == "missing":
            yield path, f"{_dotted((*path, key))} is required. Add it."
        elif fault["type"] == "value_error":
            found.setdefault(path, []).append(fault["msg"].removeprefix("Value error, "))
        elif not (fault["type"] == "too_short" and fault["input"]):  # Its items have their own faults.
            shown = repr(fault["input"]) if isinstance(fault["input"], str) else fault["input"]
            wanted = re.sub(r"^\w+ should", "should", fault["msg"]).replace("valid tuple", "list")
            found.setdefault(path, []).append(f"{shown} {re.sub('valid dictionary.*', 'table', wanted)}")
    for path, causes in found.items():
        yield path, f"{_dotted(path)}: {', or '.join(causes)}."


def _dotted(path: KeyPath) -> str:
    return ".".join(part for part in path if isinstance(part, str))


def _keys(model: type[BaseModel], path: KeyPath) -> list[str]:
    for part in path:
        if isinstance(part, str):
            hint = model.model_fields[part].annotation
            model = next(
                k for k in (hint, *get_args(hint)) if isinstance(k, type) and issubclass(k, BaseModel)
            )
    return list(model.model_fields)
