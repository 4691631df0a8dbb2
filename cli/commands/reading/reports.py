"""The factsheet and the attribution."""

import json
from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from indexledger.cli.context import command, connect
from indexledger.cli.options import KnownAt, On, check_period, day_option
from indexledger.cli.output import reports
from indexledger.cli.output.records import note_position
from indexledger.cli.output.tables import Format, FormatOption, show, show_json
from indexledger.cli.output.terminal import note, warn
from indexledger.cli.saving import save_sheet, saved
from indexledger.feeds.exports.sheets import record, sheet, text

Series = Annotated[str, typer.Argument(metavar="CODE", help="The series.")]
PAGE = "html"
SUFFIXES = {".html": PAGE, ".htm": PAGE, ".json": Format.JSON, ".csv": Format.CSV}


def register(app: typer.Typer) -> None:
    command(
        app,
        "factsheet",
        factsheet,
        "factsheet AEXGR --on 2024-06-30 --output factsheet.html",
        "factsheet AEX --format json",
    )
    command(app, "attribution", attribution, "attribution AEXNR --from 2023-12-29 --to 2024-06-28")


def _kind_of_file(output: Path, format: Format) -> str:
    suffix = output.suffix.lower()
    if suffix == ".pdf":
        raise typer.BadParameter(
            "for a PDF, save NAME.html and print it from a browser.", param_hint="--output"
        )
    named = SUFFIXES.get(suffix)
    if format is Format.TABLE:
        if suffix and not named:
            raise typer.BadParameter("end its name in .html, .json or .csv.", param_hint="--output")
        return named or PAGE
    if named not in (None, format):
        raise typer.BadParameter(f"--format is {format}, but {output} is named as {named}.")
    return format


def factsheet(
    ctx: typer.Context,
    code: Series,
    on: On = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", metavar="FILE", help="Save the page as NAME.html, or figures as NAME.json."),
    ] = None,
    known_at: KnownAt = None,
    format: FormatOption = Format.TABLE,
) -> None:
    """Give a series' returns, risk and make-up, as a page or as figures. CSV gives returns and risk."""
    kind = _kind_of_file(output, format) if output else format
    with connect(ctx) as client:
        found = client.factsheet(code, on, page=kind == PAGE, known_at=known_at)
    figures = {**record(found.factsheet), "position": found.position} if kind == Format.JSON else {}
    if output and kind == Format.CSV:
        save_sheet(ctx, reports.performance_sheet(found.factsheet), output, kind)
    elif output:
        with saved(ctx, output) as file:
            file.write((found.page or json.dumps(figures, indent=2, default=text) + "\n").encode())
    elif format is Format.JSON:
        show_json(figures)
    elif format is Format.CSV:
        show(format, reports.performance_sheet(found.factsheet))
    else:
        reports.print_factsheet(found.factsheet)
        note("\nFor the page, with its chart, add: --output factsheet.html")
    if output:
        note(f"Saved {output}, as of {found.factsheet.date}.")
    note_position(found.position, known_at)


def attribution(
    ctx: typer.Context,
    code: Series,
    first: Annotated[date, day_option("--from", "The return is from this day's close.")],
    last: Annotated[date, day_option("--to", "And to this day's close.")],
    known_at: KnownAt = None,
    format: FormatOption = Format.TABLE,
) -> None:
    """Give each company's part in a return, with currency and dividends apart."""
    check_period(first, last)
    with connect(ctx) as client:
        found = client.attribution(code, first, last, known_at=known_at)
    if format is Format.TABLE:
        reports.print_attribution(found)
    else:
        show(format, sheet(found.contributions, reports.CONTRIBUTIONS))
    warn(found.warnings)
    note_position(found.position, known_at)
