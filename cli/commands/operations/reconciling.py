"""Comparing our closes with someone else's."""

from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from indexledger.cli.context import command, connect
from indexledger.cli.options import First, FirstPublished, KnownAt, Last, check_period
from indexledger.cli.output.tables import Format, FormatOption, show
from indexledger.cli.output.terminal import note, warn
from indexledger.cli.reading_options import ReadOptions, reads_files
from indexledger.domain.arithmetic import basis_points
from indexledger.domain.errors import Refusal
from indexledger.feeds.exports.sheets import Row, Sheet
from indexledger.feeds.exports.wording import bp, count, fixed

if TYPE_CHECKING:
    from indexledger.v1.indices_pb2 import Level

COLUMNS = ("date", "level", "theirs", "difference_bp", "within", "status")
NAMED = 5


def register(app: typer.Typer) -> None:
    command(app, "reconcile", reconcile, "reconcile AEX official_levels.csv --tolerance-bp 0.5")


def _tolerance(text: str) -> Decimal:
    try:
        if (number := Decimal(text)).is_finite() and 0 <= number <= 10**9:
            return number
    except ArithmeticError:
        pass
    raise typer.BadParameter(f"{text!r} is not a number of basis points, like 0.5.")


@reads_files
def reconcile(
    ctx: typer.Context,
    code: Annotated[str, typer.Argument(metavar="CODE", help="Our series.")],
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="Their closes: date,level, or a price download.")
    ],
    options: ReadOptions,
    tolerance_bp: Annotated[
        Any, typer.Option(parser=_tolerance, metavar="BP", help="The largest difference that passes.")
    ] = "1",
    first: First = None,
    last: Last = None,
    first_published: FirstPublished = False,
    known_at: KnownAt = None,
    format: FormatOption = Format.TABLE,
) -> None:
    """Compare our published closes with someone else's, in basis points.

    The exit status is 1 if a day differs by more than the tolerance, or if no day is in both.
    """
    from indexledger.feeds import files

    check_period(first, last)
    theirs = dict(files.read_levels(str(file), file, files.ReadOptions(**{"index": code, **options})))
    with connect(ctx) as client:
        closes = client.levels(code, first, last, first_published=first_published, known_at=known_at)
    ours = {date.fromisoformat(close.date): close for close in closes}
    both = sorted(ours.keys() & theirs.keys())
    if not both:
        raise Refusal(
            f"No day is in both. {code} has {_span(sorted(ours))}; {file} has {_span(sorted(theirs))}."
        )
    rows = [_compared(day, ours[day], theirs[day], tolerance_bp) for day in both]
    show(format, Sheet(COLUMNS, rows))
    _warn_of_lone_days(code, [day for day in ours if day not in theirs], both)
    _warn_of_lone_days(str(file), [day for day in theirs if day not in ours], both)
    worst = max(rows, key=lambda row: abs(row["difference_bp"]))
    beyond = sum(not row["within"] for row in rows)
    note(
        f"{count(len(rows), 'day')} compared, {beyond or 'none'} beyond {tolerance_bp:f} bp. "
        f"The largest difference is {bp(worst['difference_bp'], '+')}, on {worst['date']}."
    )
    if beyond:
        raise typer.Exit(1)


def _compared(day: date, ours: "Level", theirs: Decimal, tolerance: Decimal) -> Row:
    difference = basis_points(theirs, Decimal(ours.level))
    cells = (
        day,
        Decimal(ours.level),
        theirs,
        Decimal(fixed(difference, 4)),
        abs(difference) <= tolerance,
        ours.status,
    )
    return dict(zip(COLUMNS, cells, strict=True))


def _span(days: list[date]) -> str:
    return f"closes from {days[0]} to {days[-1]}" if days else "no close"


def _warn_of_lone_days(owner: str, days: list[date], both: list[date]) -> None:
    if lone := [str(day) for day in days if both[0] < day < both[-1]]:
        more = f" and {len(lone) - NAMED} more" if len(lone) > NAMED else ""
        warn([f"only {owner} has a close on {', '.join(lone[:NAMED])}{more}."])
