"""Carries a change to a fact over to another version of it, field by field."""

import json
from dataclasses import fields, is_dataclass, replace
from typing import Any, TypeVar

from indexledger.domain.facts.definition import Amendment, RuleVersion

T = TypeVar("T")


def carry_over(base: T, before: T, after: T, *, overrule: bool = True) -> T:
    """`base`, with what changed from `before` to `after`. Where base has a value of its own, see `overrule`.

    A company's country is corrected, and it is then renamed. This gives the new name with the old country.
    """
    if before == after or base == after:
        return base
    if base == before:
        return after
    versions: tuple[Any, Any, Any] = base, before, after
    merged: Any = after if overrule else base
    if all(isinstance(version, RuleVersion) for version in versions):
        settings = carry_over(*(json.loads(version.settings) for version in versions), overrule=overrule)
        merged = replace(merged, settings=json.dumps(settings, separators=(",", ":"), ensure_ascii=False))
    elif all(map(is_dataclass, versions)):
        names = [field.name for field in fields(merged)]
        values = (carry_over(*(getattr(v, name) for v in versions), overrule=overrule) for name in names)
        merged = type(merged)(*values)
    elif all(isinstance(version, dict) for version in versions):
        merged = _by_key(*versions, overrule=overrule)
    elif all(isinstance(version, tuple) and all(map(is_dataclass, version)) for version in versions):
        merged = tuple(_by_key(*map(_keyed, versions), overrule=overrule).values())
        if merged and isinstance(merged[0], Amendment):
            merged = tuple(sorted(merged, key=_key))
    result: T = merged
    return result


_ABSENT: Any = object()


def _keyed(rows: tuple[Any, ...]) -> dict[Any, Any]:
    return {_key(row): row for row in rows}


def _key(row: Any) -> Any:
    """A row goes by its first field, such as its instrument, unless it is dated."""
    if isinstance(row, Amendment):
        return row.start, row.series
    return row.start if isinstance(row, RuleVersion) else getattr(row, fields(row)[0].name)


def _by_key(
    base: dict[Any, Any], before: dict[Any, Any], after: dict[Any, Any], *, overrule: bool
) -> dict[Any, Any]:
    values = {
        key: carry_over(*(version.get(key, _ABSENT) for version in (base, before, after)), overrule=overrule)
        for key in ({**after, **base} if overrule else {**base, **after})
    }
    return {key: value for key, value in values.items() if value is not _ABSENT}
