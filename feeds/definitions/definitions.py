"""Index definitions: a user's TOML, laid over the rulebook that it names."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from datetime import timedelta
from hashlib import sha256
from importlib.resources import files

from indexledger.domain.errors import Invalid, NotFound
from indexledger.domain.facts.definition import STATEMENTS, Definition, Variant
from indexledger.domain.facts.filings import Entry, Filing
from indexledger.domain.rulebook.rules import Rules
from indexledger.domain.text import one_line
from indexledger.feeds.definitions.keys import IndexKeys, VariantKeys, after_underlyings
from indexledger.feeds.definitions.layers import (
    Layer,
    entries_of,
    merged,
    overrides,
    part_of,
    place_of,
    validated,
    whole,
)
from indexledger.feeds.definitions.toml_file import DefinitionFile, unknown_key
from indexledger.feeds.definitions.versions import amendments, rule_versions

ReadComposition = Callable[[str, bytes, str], Filing]
TOP_KEYS = (*(IndexKeys.model_fields | Rules.model_fields), "rulebook", "variant", "version")
DEEPEST = 4  # Rulebooks that build on rulebooks.
LONGEST_CLOSURE = timedelta(days=10)


def rulebook_names() -> list[str]:
    folder = files("indexledger.feeds.definitions") / "rulebooks"
    return sorted(file.name.removesuffix(".toml") for file in folder.iterdir() if file.name.endswith(".toml"))


def rulebook_text(name: str) -> str:
    if name not in rulebook_names():
        raise NotFound(f"There is no built-in rulebook {name}. There are: {', '.join(rulebook_names())}.")
    return (files("indexledger.feeds.definitions") / "rulebooks" / f"{name}.toml").read_text(encoding="utf-8")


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
    for depth, file in enumerate(stack):
        if overrides(file, stack[:depth], "code"):  # Another index has another ISIN, and is somebody else's.
            layers.append(Layer(file, (), dict.fromkeys(("isin", "administrator", "supervisor"), "")))
        layers.append(part_of(whole(file), IndexKeys))
    return layers


def _variant_layers(stack: Sequence[DefinitionFile]) -> list[list[Layer]]:
    """A file amends its rulebook's variants by code and adds others. Under a new code it replaces them."""
    variants: list[list[Layer]] = []
    for depth, file in enumerate(stack):
        under, own = stack[:depth], entries_of(whole(file), "variant")
        if "variant" in file.table and (not own or overrides(file, under, "code")):
            variants = []
        for layers in variants:
            before = merged(layers)
            dropped = ["base_date", "base_value"]
            if not any(overrides(file, under, key) for key in dropped):
                dropped = []
            if before.get("underlying") == merged(_index_layers(under)).get("code"):
                dropped.append("underlying")
            layers.append(
                Layer(layers[-1].file, layers[-1].prefix, {k: False for k in dropped if k in before})
            )
        inherited = {str(merged(layers).get("code")): layers for layers in variants}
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
    variants = [keys for layers in sources if (keys := validated(VariantKeys, layers, problems))]
    if index is None or len(variants) < len(sources):
        return ()
    codes = {index.code.upper()}
    for keys, layers in zip(variants, sources, strict=True):
        if keys.code.upper() in codes:
            problems.append(f"{place_of(layers, ('code',))}: the code {keys.code} is used twice.")
        codes.add(keys.code.upper())
        problems += (f"{place_of(layers, (key,))}: {cause}" for key, cause in keys.faults(index, variants))
    return () if problems else after_underlyings([keys.variant(index) for keys in variants], index.code)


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
    index = validated(IndexKeys, layers, problems)
    variants = _variants(stack, index, problems)
    is_sound = not problems
    versions = rule_versions(stack, index.code if index else "", problems)
    changes = amendments(stack, index.code, variants, problems) if index and is_sound else ()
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
        **{name: getattr(index, name) for name in STATEMENTS},
        amendments=changes,
        underlying=index.underlying,
    )
    warnings = tuple(warning for file in stack for warning in file.warnings)
    filing = Filing(name, sha256(data).hexdigest(), (Entry(definition),), warnings=warnings)
    if index.underlying:
        place = place_of(layers, ("underlying",))
        if index.underlying == index.code:
            raise Invalid(f"{place}: {index.code} cannot follow itself. Give the index a code of its own.")
        if index.composition or definition.is_reviewed or definition.reads:
            raise Invalid(f"{place}: an index with an underlying has no composition, review or follows.")
        return [filing]
    if index.composition:
        return [filing, _composition(index, place_of(layers, ("composition",)), companions, read_composition)]
    if definition.rules_on(index.base_date).review is None:
        raise Invalid(
            f"{name}: nothing says what the index holds. "
            "Add a composition, a rulebook, a [review] or an underlying."
        )
    return [filing]
