"""Files about indices: memberships, compositions, reviews, judgements and the correction policy."""

from collections.abc import Callable
from dataclasses import replace
from datetime import date
from decimal import Decimal

from indexledger.domain.arithmetic import ONE, ZERO, plain
from indexledger.domain.errors import Invalid
from indexledger.domain.facts.kinds import (
    Allocation,
    Composition,
    Ending,
    Fact,
    Judgement,
    JudgementType,
    Members,
    ReviewResult,
)
from indexledger.domain.facts.policy import Case, Policy, PolicyRow, Remedy
from indexledger.domain.facts.validity import adds_up, allocation_problems, id_problem
from indexledger.feeds.cells.numbers import shifted
from indexledger.feeds.columns.columns import Columns, Rows
from indexledger.feeds.columns.missing import supply
from indexledger.feeds.columns.number_columns import Unit
from indexledger.feeds.columns.repeats import grouped
from indexledger.feeds.columns.table import Table
from indexledger.feeds.record import instrument_id
from indexledger.feeds.vendors import funds

_HUNDRED = Decimal(100)
_NOTICEABLE = Decimal("0.0001")
_MOST_CASH = Decimal("0.1")


def _supply_date(table: Table) -> None:
    name = table.form.required[0]
    supply(table, name, table.options.date, flag="date")
    if name in table.cells or "instrument" not in table.cells:
        return
    if len(days := funds.dates_above(table.body)) != 1:
        title = f"the title has {' and '.join(map(repr, days[:5]))}" if days else "no date above the header"
        raise Invalid(
            f"{table.place}: there is no {name} column, and {title}. Give --date, or if the column is there "
            f"under another name, --column {name}=NAME."
        )
    table.fill(name, days[0], "the title")


def shape_index(table: Table, withdraw: bool) -> None:
    table.take_stated()
    _supply_date(table)
    supply(table, "index", table.options.index)
    if "index" not in table.cells and len(table.cells) > (0 if withdraw else 1):
        raise Invalid(f"{table.place}: there is no index column. Add one, or name the index with --index.")


def shape_composition(table: Table, withdraw: bool) -> None:
    shape_index(table, withdraw)
    if not withdraw and "shares" not in table.cells and "weight" not in table.cells:
        table.settle([*table.form.required, "shares", "weight"])


def shape_judgements(table: Table, withdraw: bool) -> None:
    table.take_stated()
    supply(table, "index", table.options.index)


def members(columns: Columns) -> Rows:
    keys = zip(columns.days("after_close"), columns.words("index"), strict=True)
    rows = columns.valid_rows(zip(keys, columns.words("instrument", instrument_id), strict=True))
    for (_, member), line in rows:
        if not columns.withdraw and (problem := id_problem("instrument", member)):
            columns.refuse(line, problem)
    groups = grouped(columns, ((key, member, member, line) for (key, member), line in rows))
    return [(Members(day, index, tuple(filter(None, ids))), line) for (day, index), ids, line in groups]


def _as_fractions(columns: Columns, rows: list[Allocation], line: int) -> list[Allocation]:
    weights = [row.weight for row in rows if row.weight is not None]
    if len(weights) < len(rows):
        return rows
    total = sum(weights, ZERO)
    if columns.table.body.partial and any(
        abs(total / whole - ONE) <= _MOST_CASH for whole in (ONE, _HUNDRED)
    ):
        columns.warn(
            line, f"the weights of the shares add up to {plain(total)}, and were scaled to make a whole."
        )
        weights = [weight / total for weight in weights]
    elif adds_up(weights, _HUNDRED):
        weights = [shifted(weight, -2) for weight in weights]
        columns.table.grid.understanding.append(f"weights from line {line}: percentages")
    total = sum(weights, ZERO)
    if not adds_up(weights):
        columns.refuse(
            line, f"the weights of this date add up to {plain(total)}, and must add up to 1 or 100."
        )
    elif abs(total - ONE) > _NOTICEABLE:
        columns.warn(
            line, f"the weights of this date add up to {plain(total)}, which was taken for rounding."
        )
    return [replace(row, weight=weight) for row, weight in zip(rows, weights, strict=True)]


def _allocations(columns: Columns) -> list[Allocation]:
    def factors(name: str) -> list[Decimal]:
        return [ONE if factor is None else factor for factor in columns.optional_numbers(name, Unit.FRACTION)]

    counts = columns.optional_numbers("shares", Unit.COUNT)
    if "weight" in columns.table.cells and counts and None not in counts:
        if any(columns.words("weight", nulls=True)):
            columns.warn(columns.table.body.line, "it has both shares and weights; the shares were taken.")
        del columns.table.cells["weight"]
    ids, weights = columns.words("instrument", instrument_id), columns.optional_numbers("weight", Unit.WEIGHT)
    return list(map(Allocation, ids, counts, factors("free_float"), factors("capping"), weights))


def _compositions(
    columns: Columns, day: str, make: Callable[[date, str, tuple[Allocation, ...]], Fact]
) -> Rows:
    keys = list(zip(columns.days(day), columns.words("index"), strict=True))
    if columns.withdraw:
        return columns.valid_rows(make(*key, ()) for key in keys)
    rows = columns.valid_rows(zip(keys, _allocations(columns), strict=True))
    for (_, row), line in rows:
        # Whether a weight is a fraction or a percentage shows only in the sum.
        fraction = (
            replace(row, weight=shifted(row.weight, -2)) if row.weight and 1 < row.weight <= 100 else row
        )
        columns.problems += [(line, problem) for problem in allocation_problems(fraction)]
    groups = grouped(columns, ((key, row.instrument, row, line) for (key, row), line in rows))
    facts = [(make(*key, tuple(_as_fractions(columns, group, line))), line) for key, group, line in groups]
    columns.check()
    return facts


def composition(columns: Columns) -> Rows:
    return _compositions(columns, "after_close", Composition)


def review(columns: Columns) -> Rows:
    return _compositions(columns, "effective", ReviewResult)


def judgements(columns: Columns) -> Rows:
    return columns.valid_rows(
        map(
            Judgement,
            columns.days("date"),
            columns.choices("type", {str(kind): kind for kind in JudgementType}, JudgementType.EXCLUDE),
            columns.words("instrument", instrument_id),
            columns.words("reason"),
            columns.words("index", nulls=True),
            columns.optional_days("until"),
            columns.optional_numbers("shares", Unit.COUNT),
            columns.optional_numbers("free_float", Unit.FRACTION),
            columns.optional_numbers("capping", Unit.FRACTION),
            columns.optional_numbers("price", Unit.AMOUNT),
        )
    )


def endings(columns: Columns) -> Rows:
    return columns.valid_rows(
        map(Ending, columns.days("after_close"), columns.words("series"), columns.words("reason"))
    )


def policy(columns: Columns) -> Rows:
    """The rows of one date are one policy, in the file's order: the first that fits applies."""
    ages = columns.optional_numbers("max_age")
    for age, line in zip(ages, columns.lines, strict=True):
        if age is not None and age != age.to_integral_value():
            columns.refuse(line, f"max_age is {age}, and must be a whole number of trading days.")
    rows = map(
        PolicyRow,
        columns.choices("case", {str(case): case for case in Case}, Case.ANY, needed=False),
        columns.choices("outcome", {str(outcome): outcome for outcome in Remedy}, Remedy.FORWARD),
        columns.choices("approver", {"operations": "operations", "design": "design"}, "design"),
        [None if age is None else int(age) for age in ages],
        columns.optional_numbers("min_impact_bp"),
        [kind.lower() for kind in columns.text("kind")],
    )
    policies: dict[date, dict[PolicyRow, int]] = {}
    for (day, row), line in columns.valid_rows(zip(columns.days("from"), rows, strict=True)):
        policies.setdefault(day, {}).setdefault(row, line)
    columns.check()
    return [(Policy(day, tuple(lines)), min(lines.values())) for day, lines in policies.items()]
