"""A definition's [[version]] tables: its dated rules, and the amendments of its names and terms."""

from collections.abc import Iterator, Sequence
from datetime import date

from indexledger.domain.errors import Invalid
from indexledger.domain.facts.definition import Amendment, RuleVersion, SeriesKind, Variant
from indexledger.domain.rulebook.rules import Rules
from indexledger.feeds.definitions.keys import IndexChanges, VariantChanges, as_date
from indexledger.feeds.definitions.layers import (
    Layer,
    entries_of,
    overrides,
    part_of,
    place_of,
    validated,
    whole,
)
from indexledger.feeds.definitions.toml_file import DefinitionFile, unknown_key

VERSION_KEYS = tuple(dict.fromkeys((*Rules.model_fields, *IndexChanges.model_fields, "variant")))


def _dated(file: DefinitionFile) -> list[Layer]:
    layers: dict[date, Layer] = {}
    for entry in entries_of(whole(file), "version"):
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


def rule_versions(stack: Sequence[DefinitionFile], code: str, problems: list[str]) -> tuple[RuleVersion, ...]:
    layers = [part_of(layer, Rules) for file in stack for layer in (whole(file), *_dated(file))]
    versions: list[RuleVersion] = []
    for start in sorted({layer.start for layer in layers}):
        in_force = [layer for layer in layers if layer.start <= start]
        if (rules := validated(Rules, in_force, problems)) is None:
            break
        if code in rules.reads:
            problems.append(
                f"{place_of(in_force, ('review',))}: the rules of {code} name {code} as another index."
            )
        versions.append(RuleVersion(rules.settings(), start if versions else None))
    return tuple(versions)


def amendments(
    stack: Sequence[DefinitionFile], code: str, variants: Sequence[Variant], problems: list[str]
) -> tuple[Amendment, ...]:
    """Dated changes of names, terms and bases. An index with its own code takes none from its rulebook."""
    own = max((at for at, file in enumerate(stack) if overrides(file, stack[:at], "code")), default=0)
    by_series: dict[tuple[date, str], list[Layer]] = {}
    for at, file in enumerate(stack):
        for version in _dated(file):
            for key in version.table.keys() - set(VERSION_KEYS):
                problems.append(f"{place_of([version], (key,))}: {unknown_key(key, VERSION_KEYS)}")
            if at >= own:
                by_series.setdefault((version.start, ""), []).append(part_of(version, IndexChanges))
                for entry in entries_of(version, "variant"):
                    by_series.setdefault((version.start, f"{entry.table.get('code')}"), []).append(entry)
    found = []
    for (start, series), layers in by_series.items():
        if not series and (changes := validated(IndexChanges, layers, problems)):
            found.append(Amendment(start, code, **changes.model_dump()))
        elif series and (terms := validated(VariantChanges, layers, problems)):
            problems += (f"{place_of(layers, (key,))}: {cause}" for key, cause in _faults(terms, variants))
            found.append(Amendment(start, series, **terms.model_dump(exclude={"code"})))
    given = (amendment for amendment in found if amendment.changes or amendment.rebase_to)
    return tuple(sorted(given, key=lambda amendment: (amendment.start, amendment.series)))


def _faults(terms: VariantChanges, variants: Sequence[Variant]) -> Iterator[tuple[str, str]]:
    variant = next((variant for variant in variants if variant.code == terms.code), None)
    if variant is None:
        known = ", ".join(variant.code for variant in variants) or "none"
        yield "code", f"{terms.code} is not a variant of this index, which has: {known}."
        return
    yield from terms.foreign_keys(variant.kind)
    if terms.rebase_to and variant.kind is SeriesKind.DIVIDEND_POINTS:
        yield "rebase_to", "dividend points are rescaled with their index, and not on their own."
