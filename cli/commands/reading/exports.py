"""Exports as CSV, xlsx and Parquet. Each is read at one position."""

from collections.abc import Mapping
from datetime import date
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from indexledger.cli.commands.reading.levels import DIVISORS
from indexledger.cli.commands.reading.reviews import candidate_sheet
from indexledger.cli.context import command, connect, subcommands
from indexledger.cli.options import (
    Code,
    CorrectionId,
    Effective,
    First,
    FirstPublished,
    KnownAt,
    Last,
    On,
    check_period,
)
from indexledger.cli.output import impact
from indexledger.cli.output.progress import progress_bar
from indexledger.cli.output.records import note_position
from indexledger.cli.output.tables import Format, show
from indexledger.cli.output.terminal import note, warn
from indexledger.cli.saving import save_sheet, save_sheets
from indexledger.domain.errors import NotFound
from indexledger.feeds.exports.columns import CONSTITUENTS, LEVELS
from indexledger.feeds.exports.end_of_day import end_of_day
from indexledger.feeds.exports.pro_forma import (
    nothing_waiting,
    pro_forma_sheet,
    pro_forma_warnings,
    rounded_pro_forma_sheet,
)
from indexledger.feeds.exports.sheets import Sheet, sheet, stacked
from indexledger.feeds.exports.wording import count


class FileFormat(StrEnum):
    CSV = "csv"
    XLSX = "xlsx"
    PARQUET = "parquet"


class ProFormaFormat(StrEnum):
    """It has no other command that prints it, so it takes those formats too."""

    CSV = "csv"
    XLSX = "xlsx"
    PARQUET = "parquet"
    TABLE = "table"
    JSON = "json"


Output = Annotated[
    Path | None, typer.Option("--output", metavar="FILE", help="Default: CSV on standard output.")
]
Outputs = Annotated[
    Path,
    typer.Option(
        "--output",
        metavar="FILE",
        help="A workbook, a zip, or else the pattern for a NAME-TABLE file for each table.",
    ),
]
As = Annotated[FileFormat | None, typer.Option("--format", help="Default: by the file's name.")]


def register(app: typer.Typer) -> None:
    group = subcommands(
        app, "export", "Save tables as CSV, xlsx or Parquet.", "export levels --output all.xlsx"
    )
    command(group, "levels", levels, "export levels AEX AEXNR --from 2024-01-01 --output levels.parquet")
    command(group, "compositions", compositions, "export compositions AEX --from 2024-06-01 --output aex.csv")
    command(group, "divisors", divisors, "export divisors AEX --output divisors.csv")
    command(group, "review", review, "export review AEX --effective 2024-03-15 --output review.xlsx")
    command(group, "pro-forma", pro_forma, "export pro-forma AEX --on 2024-03-13 --output coming.xlsx")
    command(group, "impact", impact_report, "export impact 1 --output impact.xlsx")
    command(group, "end-of-day", end_of_day_file, "export end-of-day AEX --output aex.xlsx")


def _format(output: Path | None, given: FileFormat | None, several: bool = False) -> str:
    suffix = output.suffix.lower().lstrip(".") if output else "csv"
    named = suffix in set(FileFormat)
    if given and named and given != suffix:
        where = f"{output} is named as {suffix}" if output else "standard output takes only CSV"
        raise typer.BadParameter(f"--format is {given}, but {where}. Give --output NAME.{given}.")
    if not (given or named or (several and suffix == "zip")):
        raise typer.BadParameter(
            "end its name in .csv, .xlsx or .parquet, or give --format.", param_hint="--output"
        )
    return given or (suffix if named else "csv")


def _save(ctx: typer.Context, table: Sheet, output: Path | None, format: str) -> None:
    save_sheet(ctx, table, output, format)
    if output:
        note(f"Saved {output}, with {count(len(table.rows), 'row')}.")


def _save_all(ctx: typer.Context, tables: Mapping[str, Sheet], output: Path, format: str) -> None:
    note(f"Saved {', '.join(map(str, save_sheets(ctx, tables, output, format)))}.")


def levels(
    ctx: typer.Context,
    codes: Annotated[list[str] | None, typer.Argument(metavar="CODE", help="Default: every series.")] = None,
    first: First = None,
    last: Last = None,
    first_published: FirstPublished = False,
    output: Output = None,
    known_at: KnownAt = None,
    format: As = None,
) -> None:
    """Export closes, a row for each series and day."""
    check_period(first, last)
    kind, parts = _format(output, format), dict[object, Sheet]()
    with connect(ctx) as client:
        every = client.indices(known_at=known_at)
        for code in codes or [entry.series for entry in every]:
            found = client.levels(code, first, last, first_published=first_published, known_at=every.position)
            parts[code] = sheet(found, LEVELS)
    _save(ctx, stacked("series", parts, LEVELS), output, kind)


def compositions(
    ctx: typer.Context,
    code: Code,
    on: On = None,
    first: First = None,
    last: Last = None,
    output: Output = None,
    known_at: KnownAt = None,
    format: As = None,
) -> None:
    """Export the composition at one close, or at every close of a period."""
    check_period(first, last)
    if on and (first or last):
        raise typer.BadParameter("give --on or a period, not both.")
    kind, parts = _format(output, format), dict[object, Sheet]()
    with connect(ctx) as client, progress_bar("Exporting") as progress:
        days: list[str | date | None] = [on]
        if first or last:
            closes = client.levels(code, first, last, known_at=known_at)
            days, known_at = [close.date for close in closes], closes.position
        for done, day in enumerate(days):
            found = client.composition(code, day, known_at=known_at)
            parts[date.fromisoformat(found.date)] = sheet(found.constituents, CONSTITUENTS)
            if progress:
                progress("Exporting", done, len(days))
    _save(ctx, stacked("date", parts, CONSTITUENTS), output, kind)


def divisors(
    ctx: typer.Context,
    code: Code,
    first: First = None,
    last: Last = None,
    output: Output = None,
    known_at: KnownAt = None,
    format: As = None,
) -> None:
    """Export an index's divisors."""
    check_period(first, last)
    kind = _format(output, format)
    with connect(ctx) as client:
        _save(ctx, sheet(client.divisors(code, first, last, known_at=known_at), DIVISORS), output, kind)


def review(
    ctx: typer.Context,
    code: Code,
    effective: Effective = None,
    output: Output = None,
    known_at: KnownAt = None,
    format: As = None,
) -> None:
    """Export every company that a review considered, with its measures."""
    kind = _format(output, format)
    with connect(ctx) as client:
        _save(ctx, candidate_sheet(client.review(code, effective, known_at=known_at)), output, kind)


def pro_forma(
    ctx: typer.Context,
    code: Code,
    on: On = None,
    output: Output = None,
    known_at: KnownAt = None,
    format: Annotated[
        ProFormaFormat | None, typer.Option("--format", help="Default: by the file's name.")
    ] = None,
) -> None:
    """Export the composition that a review has announced, at a day's closes, with the trades to it."""
    printed = Format(format) if format in (ProFormaFormat.TABLE, ProFormaFormat.JSON) else None
    if printed and output:
        raise typer.BadParameter(f"--format {printed} goes to standard output, so leave out --output.")
    kind = _format(output, FileFormat(format) if format and not printed else None)
    with connect(ctx) as client:
        coming = client.pro_forma(code, on, known_at=known_at)
    if not coming.stage:
        raise NotFound(nothing_waiting(coming))
    if printed:
        show(printed, rounded_pro_forma_sheet(coming) if printed is Format.TABLE else pro_forma_sheet(coming))
    else:
        _save(ctx, pro_forma_sheet(coming), output, kind)
    warn(pro_forma_warnings(coming))
    note_position(coming.position, known_at)


def impact_report(
    ctx: typer.Context, id: CorrectionId, output: Outputs, known_at: KnownAt = None, format: As = None
) -> None:
    """Export a correction's whole impact report."""
    kind = _format(output, format, several=True)
    with connect(ctx) as client:
        _save_all(ctx, impact.report_sheets(client.correction(id, known_at=known_at)), output, kind)


def end_of_day_file(
    ctx: typer.Context,
    code: Code,
    output: Outputs,
    on: On = None,
    known_at: KnownAt = None,
    format: As = None,
) -> None:
    """Export a day's closes and composition, the next day's opening, and any announced review."""
    kind = _format(output, format, several=True)
    with connect(ctx) as client:
        day = end_of_day(client, code, on, known_at)
    _save_all(ctx, day.tables, output, kind)
    warn(day.warnings)
