"""A definition's TOML: its values, the line on which each stands, and its faults in plain words."""

import codecs
import re
import tomllib
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from difflib import get_close_matches
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from indexledger.domain.errors import Invalid, OverLimit
from indexledger.domain.text import one_line
from indexledger.feeds.tables import decoding

KeyPath = tuple[str | int, ...]
Table = dict[str, Any]
LARGEST = 1_000_000  # Bytes.
MOST_KEYS, LONGEST_KEY, DEEPEST = 10_000, 200, 16
_HEADER = re.compile(r"\s*+(\[\[?)([\w.\"' -]++)\]\]?\s*+(#.*)?$")
_KEY = re.compile(r"\s*+([\w.\"' -]++)=")
# Strings and comments. One that is not closed runs to the end, so the search never turns back.
_TEXT = re.compile(
    r'"""(?:[^"\\]|\\.|"(?!""))*+"{0,5}|"(?:[^"\\\n]|\\[^\n])*+"?|#[^\n]*'
    r"|'''(?:[^']|'(?!''))*+'{0,5}|'[^'\n]*+'?",
    re.DOTALL,
)
_MARK = re.compile(r"[\[\]{}.=,\n]")


@dataclass(frozen=True)
class DefinitionFile:
    name: str
    table: Table
    lines: Mapping[KeyPath, int]
    warnings: tuple[str, ...] = ()

    @classmethod
    def parse(cls, name: str, data: bytes, encoding: str | None = None) -> "DefinitionFile":
        if len(data) > LARGEST:
            raise Invalid(f"{name}: it is over {LARGEST:,} bytes, too large for an index definition.")
        text, warnings = _decode(name, data, encoding)
        # Strings and comments become a letter, and their lines stay.
        bare = _TEXT.sub(lambda found: "x" + "\n" * found[0].count("\n"), text)
        _check_limits(name, bare)
        try:
            table = tomllib.loads(text, parse_float=Decimal)
        except (ValueError, RecursionError) as problem:
            _check_characters(name, bare)
            at = re.search(r" \(at line (\d+), column \d+\)", str(problem))
            place, cause = (f"{name}, line {at[1]}", str(problem)[: at.start()]) if at else (name, problem)
            raise Invalid(f"{place}: this is not valid TOML: {one_line(str(cause))[:300]}.") from None
        file = cls(name, table, _key_lines(text), warnings)
        if long := next((path for path in _paths(table) if len(str(path[-1])) > LONGEST_KEY), None):
            raise OverLimit(f"{file.place(long)}: a key is over the limit of {LONGEST_KEY} characters.")
        return file

    def has(self, path: KeyPath) -> bool:
        return len(_present(self.table, path)) == len(path)

    def place(self, path: KeyPath) -> str:
        known = (path[:length] for length in range(len(path), 0, -1) if path[:length] in self.lines)
        line = self.lines.get(next(known, ()))
        return f"{self.name}, line {line}" if line else self.name


def _decode(name: str, data: bytes, chosen: str | None) -> tuple[str, tuple[str, ...]]:
    """With a warning if the encoding is a guess. `chosen` may be meant for the composition alone."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encodings = ["utf-16"]
    elif b"\0" in data[:2]:
        encodings = ["utf-16-le" if data[0] else "utf-16-be"]
    else:
        encodings = ["utf-8-sig", chosen or decoding.WINDOWS]
    for encoding in encodings:
        try:
            guessed = encoding == decoding.WINDOWS and not chosen
            return data.decode(encoding), (decoding.guess_warning(name),) * guessed
        except UnicodeError:
            continue
    raise Invalid(f"{name}: this is not text. Save the definition as UTF-8 TOML.")


def _check_limits(name: str, bare: str) -> None:
    """Before parsing, whose time and memory grow with the square of a key's parts."""
    keys = parts = depth = 0
    for found in _MARK.finditer(bare):
        mark = found[0]
        parts = parts + 1 if mark == "." else 0
        depth = max(0, depth + (mark in "[{") - (mark in "]}"))
        keys += mark in "=[{"
        if parts >= DEEPEST or depth > DEEPEST or keys > MOST_KEYS:
            limit = (
                f"{MOST_KEYS:,} keys"
                if keys > MOST_KEYS
                else f"{DEEPEST} parts of a key, or levels of nesting"
            )
            line = bare.count("\n", 0, found.start()) + 1
            raise OverLimit(
                f"{name}, line {line}: this is over the limit of {limit}. No definition needs so many."
            )


def _check_characters(name: str, bare: str) -> None:
    """Text that was pasted from a page or a word processor looks right, and is not TOML."""
    if found := re.search(r"[^\t\r\n -~]", bare):
        line, character = bare.count("\n", 0, found.start()) + 1, found[0]
        what = f"{unicodedata.name(character, 'a control character').lower()} (U+{ord(character):04X})"
        advice = (
            "Type an ordinary space in its place"
            if character.isspace()
            else "Type it again, with straight quotation marks around any text"
        )
        raise Invalid(f"{name}, line {line}: this is not valid TOML: it has the character {what}. {advice}.")


def _paths(value: Any, path: KeyPath = ()) -> Iterator[KeyPath]:
    for key, inner in value.items() if isinstance(value, dict) else enumerate(value):
        yield (*path, key)
        if isinstance(inner, dict | list):
            yield from _paths(inner, (*path, key))


def _key_lines(text: str) -> dict[KeyPath, int]:
    """tomllib keeps no positions, so headers and keys are found again here, for messages only."""
    lines: dict[KeyPath, int] = {}
    entries: dict[KeyPath, int] = {}  # The latest entry of each array of tables.
    table: KeyPath = ()
    for number, line in enumerate(text.split("\n"), 1):
        if header := _HEADER.match(line):
            table = ()
            for part in _parts(header[2])[:DEEPEST]:
                table = (*table, entries[table], part) if table in entries else (*table, part)
            if header[1] == "[[":
                entries[table] = entries.get(table, -1) + 1
                table = (*table, entries[table])
            path = table
        elif key := _KEY.match(line):
            path = (*table, *_parts(key[1]))
        else:
            continue
        for length in range(1, min(len(path), 2 * DEEPEST) + 1):  # A line inside a string is not limited.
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
    """Tables merge key by key, `false` takes a table away, and any other value replaces.

    A table over a family's list amends the indices that it names, as in `family.below.AMX.count = 30`.
    """
    merged = dict(under)
    for key, value in over.items():
        if isinstance(value, dict) and _names_indices(value, merged.get(key)):
            merged[key] = [overlay(tier, value.get(tier["index"], {})) for tier in merged[key]]
        elif isinstance(value, dict):
            merged[key] = overlay(merged[key] if isinstance(merged.get(key), dict) else {}, value)
        elif value is False and not isinstance(merged.get(key, False), bool):
            del merged[key]
        else:
            merged[key] = value
    return merged


def _names_indices(table: Table, tiers: Any) -> bool:
    if not isinstance(tiers, list) or not all(isinstance(tier, dict) for tier in tiers):
        return False
    codes = [tier.get("index") for tier in tiers]
    are_codes = all(isinstance(code, str) for code in codes)
    return are_codes and all(code in codes and isinstance(keys, dict) for code, keys in table.items())


def unknown_key(key: str, known: Sequence[str]) -> str:
    nearest = get_close_matches(key.lower(), known, 1)
    advice = f"Did you mean {nearest[0]}?" if nearest else f"The keys here are: {', '.join(known)}."
    return f"{one_line(key)} is not a known key. {advice}"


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
        yield path, one_line(f"{_dotted(path)}: {', or '.join(causes)}.")


def _dotted(path: KeyPath) -> str:
    return ".".join(part for part in path if isinstance(part, str))


def _keys(model: type[BaseModel], path: KeyPath) -> list[str]:
    for part in path:
        if isinstance(part, str):
            model = _table_model(model, part) or model
    return list(model.model_fields)


def _table_model(model: type[BaseModel], key: str) -> type[BaseModel] | None:
    """The model of a key that holds a table, or a list of tables."""
    hint = model.model_fields[key].annotation if key in model.model_fields else None
    return next(
        (k for k in (hint, *get_args(hint)) if isinstance(k, type) and issubclass(k, BaseModel)), None
    )


def without_removed_tables(model: type[BaseModel], table: Table) -> Table:
    """`capping = false` also holds where there is no cap to take away, and `overlay` has left it standing."""
    kept: Table = {}
    for key, value in table.items():
        inner = _table_model(model, key)
        # `checks = false` stays, to be refused: it would read as turning the checks off.
        if not (inner and value is False and model.model_fields[key].default is None):
            kept[key] = without_removed_tables(inner, value) if inner and isinstance(value, dict) else value
    return kept
