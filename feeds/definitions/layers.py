"""A definition's keys come in layers: its rulebooks, its own file, and each dated version."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Any, TypeVar

from pydantic import BaseModel, TypeAdapter, ValidationError

from indexledger.domain.errors import Invalid
from indexledger.domain.rulebook.rules import Rules
from indexledger.feeds.definitions.toml_file import (
    DefinitionFile,
    KeyPath,
    Table,
    faults,
    overlay,
    without_removed_tables,
)

M = TypeVar("M", bound=BaseModel)


@dataclass(frozen=True)
class Layer:
    """Some keys of a file, at `prefix` in it. Later layers override earlier ones."""

    file: DefinitionFile
    prefix: KeyPath
    table: Table
    start: date = date.min


def place_of(layers: Sequence[Layer], path: KeyPath) -> str:
    layer = next((at for at in reversed(layers) if at.file.has((*at.prefix, *path))), layers[-1])
    return layer.file.place((*layer.prefix, *path))


def merged(layers: Sequence[Layer]) -> Table:
    table: Table = {}
    for layer in layers:
        table = overlay(table, layer.table)
    return table


def validated(model: type[M], layers: Sequence[Layer], problems: list[str]) -> M | None:
    table = without_removed_tables(model, merged(layers))
    try:
        return model.model_validate(table)
    except ValidationError as error:
        problems += (f"{place_of(layers, path)}: {cause}" for path, cause in faults(error, model, table))
        return None


def part_of(layer: Layer, model: type[BaseModel]) -> Layer:
    """`supervisor` is both a rule, true or false, and who it is. Naming one says that there is one."""
    table = {key: value for key, value in layer.table.items() if key in model.model_fields}
    if "supervisor" in table:
        is_name = _is_name(table["supervisor"])
        if model is Rules and is_name:
            table["supervisor"] = True
        elif model is not Rules and not is_name:
            del table["supervisor"]
    return replace(layer, table=table)


def _is_name(value: Any) -> bool:
    try:
        TypeAdapter(bool).validate_python(value)
    except ValidationError:
        return isinstance(value, str)
    return False


def whole(file: DefinitionFile) -> Layer:
    return Layer(file, (), file.table)


def overrides(file: DefinitionFile, under: Sequence[DefinitionFile], key: str) -> bool:
    """Whether the file gives a key another value than the rulebooks under it do."""
    before = merged([whole(rulebook) for rulebook in under])
    return key in before and key in file.table and str(before[key]) != str(file.table[key])


def entries_of(layer: Layer, key: str) -> list[Layer]:
    entries, path = layer.table.get(key, []), (*layer.prefix, key)
    if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
        header = ".".join(part for part in path if isinstance(part, str))
        raise Invalid(f"{layer.file.place(path)}: write each {key} as a table under [[{header}]].")
    return [Layer(layer.file, (*path, at), entry, layer.start) for at, entry in enumerate(entries)]
