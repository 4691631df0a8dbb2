"""A row that is repeated counts once. Two different rows for one thing are an error that gives both."""

from collections.abc import Hashable, Iterable
from dataclasses import fields, is_dataclass
from itertools import starmap
from typing import TypeVar

from indexledger.domain.facts.filings import Entry
from indexledger.domain.facts.kinds import UNDATED, Action, Fact
from indexledger.feeds.columns.columns import Columns

K = TypeVar("K", bound=Hashable)
T = TypeVar("T")
_NAMELESS = "a row with an empty id"


def _conflict(subject: str, first: object, line: int, second: object) -> str:
    names = [field.name for field in fields(first)] if is_dataclass(first) else []
    name = next(name for name in names if getattr(first, name) != getattr(second, name))
    here, there = (
        "empty" if (value := getattr(item, name)) in (None, "") else value for item in (second, first)
    )
    problem = f"{subject} has {name} {here} here, but {there} on line {line}. Keep the right one."
    if isinstance(first, Action) and not first.action_id:
        return f"{problem} If there really are two, give each an action_id."
    return problem


def _count(columns: Columns, repeated: int) -> None:
    if repeated:
        columns.table.grid.understanding.append(f"rows skipped: {repeated} that repeat an earlier one")


def distinct(columns: Columns, rows: list[tuple[Fact, int]]) -> tuple[Entry, ...]:
    seen: dict[object, tuple[Fact, int]] = {}
    for row in rows:
        fact, line = row
        named = type(fact) is Action and fact.action_id  # It is one action, whatever its date.
        first = seen.setdefault(named or fact.identity, row)
        if first is not row and first[0] != fact:
            key = fact.key or _NAMELESS
            subject = key if named or fact.day == UNDATED else f"{key} on {fact.day}"
            columns.refuse(line, _conflict(subject, first[0], first[1], fact))
    _count(columns, len(rows) - len(seen))
    return tuple(starmap(Entry, seen.values()))


def grouped(columns: Columns, rows: Iterable[tuple[K, str, T, int]]) -> list[tuple[K, list[T], int]]:
    """From rows of key, name, item and line: each key's items, sorted by name, and its first line."""
    groups: dict[K, dict[str, tuple[T, int]]] = {}
    repeated = 0
    for key, name, item, line in rows:
        group = groups.setdefault(key, {})
        repeated += name in group
        first, first_line = group.setdefault(name, (item, line))
        if first != item:
            columns.refuse(
                line,
                _conflict(name or _NAMELESS, first, first_line, item)
                if first and item
                else "holder is empty.",
            )
    _count(columns, repeated)
    columns.check()  # A group that lacks a bad row would only add misleading problems.
    found = []
    for key, group in groups.items():
        first_line = min(line for _, line in group.values())
        columns.row_lines.update({(first_line, name): line for name, (_, line) in group.items()})
        found.append((key, [group[name][0] for name in sorted(group)], first_line))
    return found
