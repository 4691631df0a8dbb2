"""Index definitions: a user's TOML, laid over the rulebook that it names."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from hashlib import sha256
from importlib.resources import files
from typing import TypeVar

from pydantic import BaseModel, ValidationError

from indexledger.domain.errors import Invalid, NotFound
from indexledger.domain.facts.definition import Definition, RuleVersion, Variant
from indexledger.domain.facts.filings import Entry, Filing
from indexledger.domain.rulebook.rules import Rules
from indexledger.domain.text import one_line
from indexledger.feeds.definitions.keys import IndexKeys, VariantKeys, after_underlyings, as_date
from indexledger.feeds.definitions.toml_file import (
    DefinitionFile,
    KeyPath,
    Table,
    faults,
    overlay,
    unknown_key,
)

M = TypeVar("M", bound=BaseModel)
ReadComposition = Callable[[str, bytes, str], Filing]
TOP_KEYS = (*IndexKeys.model_fields, *Rules.model_fields, "rulebook", "variant", "version")
DEEPEST = 4  # Rulebooks that build on rulebooks.
LONGEST_CLOSURE = timedelta(days=10)


def rulebook_names() -> list[str]:
    folder = files("indexledger.feeds.definitions") / "rulebooks"
    return sorted(file.name.removesuffix(".toml") for file in folder.iterdir() if file.name.endswith(".toml"))


def rulebook_text(name: str) -> str:
    if name not in rulebook_names():
        raise NotFound(f"There is no built-in rulebook {name}. There are: {', '.join(rulebook_names())}.")
    return (files("indexledger.feeds.definitions") / "rulebooks" / f"{name}.toml").read_text(encoding="utf-8")


@dataclass(frozen=True)
class Layer:
    """Some keys of a file, at `prefix` in it. Later layers override earlier ones."""

    file: DefinitionFile
    prefix: KeyPath
    table: Table
    start: date = date.min


def _place(layers: Sequence[Layer], path: KeyPath) -> str:
    layer = next((at for at in reversed(layers) if at.file.has((*at.prefix, *path))), layers[-1])
    return layer.file.place((*layer.prefix, *path))


def _merged(layers: Sequence[Layer]) -> Table:
    table: Table = {}
    for layer in layers:
        table = overlay(table, layer.table)
    return table


def _validated(model: type[M], layers: Sequence[Layer], problems: list[str]) -> M | None:
    table = _merged(layers)
    try:
        return model.model_validate(table)
    except ValidationError as error:
        problems += (f"{_place(layers, path)}: {cause}" for path, cause in faults(error, model, table))
        return None


def _part(file: DefinitionFile, model: type[BaseModel]) -> Layer:
    return Layer(file, (), {key: value for key, value in file.table.items() if key in model.model_fields})


def _entries(file: DefinitionFile, key: str) -> list[Layer]:
    entries = file.table.get(key, [])
    if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
        raise Invalid(f"{file.place((key,))}: write each {key} as a table under [[{key}]].")
    return [Layer(file, (key, at), entry) for at, entry in enumerate(entries)]


def _stack(
    file: DefinitionFile, companions: Mapping[str, bytes], encoding: str | None
) -> list[DefinitionFile]:
    """The rulebooks under a file, deepest first, and then the file."""
    stack = [file]
    while (name := stack[0].table.get("rulebook")) is not None:
        place = stack[0].place(("rulebook",))
        if len(stack) > DEEPEST:
            raise Invalid(f"{place}: the rulebooks name each other, or go more than {DEEPEST} deep.")
        if name in rulebook_names():
            stack.insert(0, DefinitionFile.parse(f"rulebook {name}", rulebook_text(name).encode()))
        elif isinstance(name, str) and name in companions:
            stack.insert(0, DefinitionFile.parse(name, companions[name], encoding))
        else:
            raise Invalid(
                f"{place}: there is no rulebook {one_line(str(name))}. "
                f"Use one of {', '.join(rulebook_names())}, or a TOML file beside this one."
            )
    return stack


def _index_layers(stack: Sequence[DefinitionFile]) -> list[Layer]:
    layers: list[Layer] = []
    for file in stack:
        if _changes(layers, file, "code"):  # Another index has another ISIN.
            layers.append(Layer(file, (), {"isin": ""}))
        layers.append(_part(file, IndexKeys))
    return layers


def _changes(layers: Sequence[Layer], file: DefinitionFile, key: str) -> bool:
    before = _merged(layers)
    return key in before and key in file.table and str(before[key]) != str(file.table[key])


def _variant_layers(stack: Sequence[DefinitionFile]) -> list[list[Layer]]:
    """A file amends its rulebook's variants by code and adds others. Under a new code it replaces them."""
    variants: list[list[Layer]] = []
    for depth, file in enumerate(stack):
        under, own = _index_layers(stack[:depth]), _entries(file, "variant")
        if "variant" in file.table and (not own or _changes(under, file, "code")):
            variants = []
        for layers in variants:
            before = _merged(layers)
            dropped = ["base_date", "base_value"]
            if not any(_changes(under, file, key) for key in dropped):
                dropped = []
            if before.get("underlying") == _merged(under).get("code"):
                dropped.append("underlying")
            layers.append(
                Layer(layers[-1].file, layers[-1].prefix, {k: False for k in dropped if k in before})
            )
        inherited = {str(_merged(layers).get("code")): layers for layers in variants}
        for layer in own:
            if amended := inherited.pop(str(layer.table.get("code")), None):
                amended.append(layer)
            else:
                variants.append([layer])
    return variants


def _variants(
    stack: Sequence[DefinitionFile], index: IndexKeys | None, problems: list[str]
) -> tuple[Variant, ...]:
    sources = _variant_layers(stack)
    variants = [keys for layers in sources if (keys := _validated(VariantKeys, layers, problems))]
    if index is None or len(variants) < len(sources):
        return ()
    codes = {index.code.upper()}
    for keys, layers in zip(variants, sources, strict=True):
        if keys.code.upper() in codes:
            problems.append(f"{_place(layers, ('code',))}: the code {keys.code} is used twice.")
        codes.add(keys.code.upper())
        problems += (f"{_place(layers, (key,))}: {cause}" for key, cause in keys.faults(index, variants))
    return () if problems else after_underlyings([keys.variant(index) for keys in variants], index.code)


def _dated(file: DefinitionFile) -> list[Layer]:
    layers: dict[date, Layer] = {}
    for entry in _entries(file, "version"):
        place, table = file.place((*entry.prefix, "from")), dict(entry.table)
        if "from" not in table:
            raise Invalid(f"{place}: a version needs its first day, such as from = 2025-09-22.")
        try:
            start = as_date(table.pop("from"))
        except ValueError as problem:
            raise Invalid(f"{place}: {problem}.") from None
        if start in layers:
            raise Invalid(f"{place}: two versions start on {start}. Merge them.")
        layers[start] = Layer(file, entry.prefix, table, start)
    return [layers[start] for start in sorted(layers)]


def _versions(stack: Sequence[DefinitionFile], code: str, problems: list[str]) -> tuple[RuleVersion, ...]:
    layers = [layer for file in stack for layer in (_part(file, Rules), *_dated(file))]
    versions: list[RuleVersion] = []
    for start in sorted({layer.start for layer in layers}):
        in_force = [layer for layer in layers if layer.start <= start]
        if (rules := _validated(Rules, in_force, problems)) is None:
            break
        if code in rules.reads:
            problems.append(
                f"{_place(in_force, ('review',))}: the rules of {code} name {code} as another index."
            )
        versions.append(RuleVersion(rules.settings(), start if versions else None))
    return tuple(versions)


def _composition(
    index: IndexKeys, place: str, companions: Mapping[str, bytes], read: ReadComposition | None
) -> Filing:
    if index.composition not in companions:
        raise Invalid(
            f"{place}: the composition {one_line(index.composition)} was not found beside the definition."
        )
    if read is None:
        from indexledger.feeds.files import read_composition

        read = read_composition
    filing = read(index.composition, companions[index.composition], index.code)
    first = min(filing.entries, key=lambda entry: entry.fact.day, default=None)
    if first is None:
        raise Invalid(f"{filing.name}: it has no rows. Give the composition of {index.base_date}.")
    if not index.base_date - LONGEST_CLOSURE <= first.fact.day <= index.base_date:
        raise Invalid(
            f"{filing.place(first)}: the first composition is dated {first.fact.day}, but the base date is "
            f"{index.base_date}. Make them the same."
        )
    return replace(filing, of_definition=True)


def read_definition(
    name: str,
    data: bytes,
    companions: Mapping[str, bytes],
    read_composition: ReadComposition | None = None,
    encoding: str | None = None,
) -> list[Filing]:
    """The definition's filing, then its composition's. Files that it names come only from `companions`."""
    stack = _stack(DefinitionFile.parse(name, data, encoding), companions, encoding)
    problems = [
        f"{file.place((key,))}: {unknown_key(key, TOP_KEYS)}"
        for file in stack
        for key in file.table
        if key not in TOP_KEYS
    ]
    layers = _index_layers(stack)
    index = _validated(IndexKeys, layers, problems)
    variants = _variants(stack, index, problems)
    versions = _versions(stack, index.code if index else "", problems)
    if index is None or problems:
        raise Invalid.of(dict.fromkeys(problems))
    definition = Definition(
        index.code,
        index.name or index.code,
        index.currency,
        index.calendar,
        index.base_date,
        index.base_value,
        versions,
        variants,
        index.isin,
        stack[-1].table.get("rulebook", ""),
    )
    warnings = tuple(warning for file in stack for warning in file.warnings)
    filing = Filing(name, sha256(data).hexdigest(), (Entry(definition),), warnings=warnings)
    if index.composition:
        return [filing, _composition(index, _place(layers, ("composition",)), companions, read_composition)]
    if definition.rules_on(index.base_date).review is None:
        raise Invalid(
            f"{name}: nothing says what the index holds. Add a composition, a rulebook or a [review]."
        )
    return [filing]
