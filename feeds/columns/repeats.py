"""A row that is repeated counts once. Two different rows for one thing are an error that gives both."""

from bisect import bisect_left
from collections.abc import Hashable, Iterable, Set
from dataclasses import fields, is_dataclass
from itertools import starmap
from typing import TypeVar

from indexledger.domain.facts.filings import Entry, cancels
from indexledger.domain.facts.kinds import UNDATED, Action, Fact
from indexledger.feeds.cells.numbers import is_figure
from indexledger.feeds.columns.columns import Columns, Rows
from indexledger.feeds.columns.table import Table
from indexledger.feeds.tables.grids import trimmed
from indexledger.feeds.tables.headings import folded

K = TypeVar("K", bound=Hashable)
T = TypeVar("T")
_NAMELESS = "a row with an empty id"


def _differences(table: Table, first: int, second: int) -> dict[str, str]:
    """The words in one row that differ from another's, in the columns that are no part of a fact."""
    one, other = (table.body.rows[bisect_left(table.body.lines, line)] for line in (first, second))
    beside = [*table.spare(), *(at for name, at in table.places.items() if name in table.form.stated)]
    cells = {
        table.body.header[at]: trimmed(one[at]) for at in beside if trimmed(one[at]) != trimmed(other[at])
    }
    return {heading: cell for heading, cell in cells.items() if not is_figure(cell)}


def _cause(table: Table, first: int, second: int) -> str:
    """What else tells two rows apart: the file may lack an instrument column, or cover too much."""
    differences = {} if table.wide else _differences(table, first, second)
    heading = min(differences, key=lambda name: folded(name) not in table.layout.usual, default="")
    if "instrument" in table.cells and "instrument" not in table.places and not table.wide:
        remedy = f"give --column {f'instrument={heading}'!r}" if heading else "add one"
        return f"There is no instrument column, so all rows were taken for one company's. If not, {remedy}."
    condition = f"{heading}={differences.get(heading)}"
    return f"To take only some rows, give an option such as --where {condition!r}." if heading else ""


def _conflict(subject: str, first: object, line: int, second: object, cause: str = "") -> str:
    names = [field.name for field in fields(first)] if is_dataclass(first) else []
    name = next(name for name in names if getattr(first, name) != getattr(second, name))
    here, there = (
        "empty" if (value := getattr(item, name)) in (None, "") else value for item in (second, first)
    )
    problem = (
        f"{subject} has {name} {here} here, but {there} on line {line}. {cause or 'Keep the right one.'}"
    )
    if isinstance(first, Action) and not first.action_id:
        return f"{problem} If there really are two, give each an action_id."
    return problem


def _count(columns: Columns, repeated: int) -> None:
    if repeated:
        columns.table.grid.understanding.append(f"rows skipped: {repeated} that repeat an earlier one")


def distinct(columns: Columns, rows: Rows) -> tuple[Entry, ...]:
    seen: dict[object, tuple[Fact, int]] = {}
    for row in rows:
        fact, line = row
        named = type(fact) is Action and fact.action_id  # It is one action, whatever its date.
        first = seen.setdefault(named or fact.identity, row)
        if first is not row and first[0] != fact:
            key = fact.key or _NAMELESS
            subject = key if named or fact.day == UNDATED else f"{key} on {fact.day}"
            columns.refuse(
                line, _conflict(subject, first[0], first[1], fact, _cause(columns.table, first[1], line))
            )
    _count(columns, len(rows) - len(seen))
    return tuple(starmap(Entry, seen.values()))


def without_cancelled(rows: Rows, lines: Set[int]) -> Rows:
    """A cancellation outranks its own notice, and gives way to a successor with other terms."""
    notices: dict[object, list[tuple[Action, int]]] = {}
    for fact, line in rows:
        assert isinstance(fact, Action)
        notices.setdefault(fact.action_id or fact.identity, []).append((fact, line))
    kept: Rows = []
    for group in notices.values():
        cancelled = [row for row in group if row[1] in lines]
        standing = [row for row in group if row[1] not in lines]
        kept += [
            row for row in standing if not any(cancels(notice, row[0]) for notice, _ in cancelled)
        ] or cancelled[:1]
    return kept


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
