"""Loading data and running the day."""

from collections.abc import Iterable
from datetime import date
from typing import TYPE_CHECKING, Annotated

import typer

from indexledger.cli.commands.operations.running import AllowGaps, note_stops, run_folder
from indexledger.cli.context import command, connect, request_id
from indexledger.cli.options import DryRun, KnownAt, Reason, day_option
from indexledger.cli.output.progress import progress_bar
from indexledger.cli.output.summaries import show_summary
from indexledger.cli.output.tables import Format, FormatOption, fields, heading, show, show_json, show_one
from indexledger.cli.output.terminal import note, say, warn
from indexledger.cli.reading_options import ReadOptions, as_flags, reads_files
from indexledger.domain.errors import NeedsCorrection
from indexledger.feeds.exports.sheets import Sheet, record, sheet
from indexledger.feeds.exports.wording import figure, fixed, when

if TYPE_CHECKING:
    from indexledger.v1.operations_pb2 import TrialDay

KINDS = (
    *("instruments", "prices", "ticks", "actions", "rates", "shares", "holdings", "members", "taxes"),
    *("reference", "calendar", "composition", "review", "judgements", "policy", "levels", "endings"),
)
TRIAL = "series date level exact status unconfirmed"
MOVES = "instrument previous price change_percent points price_source"
Withdraw = Annotated[bool, typer.Option("--withdraw", help="Take the facts in the file back.")]
Files = Annotated[
    list[str], typer.Argument(metavar="FILE", help="CSV, xlsx, xls, Parquet or XML; also gzip or zip.")
]


def register(app: typer.Typer) -> None:
    command(app, "run", run_folder, "run my-index", "run my-index --through 2024-06-28 --format json")
    command(app, "import", import_files, "import prices prices/*.csv", "import prices koersen.xlsx --dry-run")
    command(
        app,
        "calculate",
        calculate,
        "calculate --through 2020-08-21 --dry-run",
        "calculate --through 2020-08-21",
    )
    command(app, "status", status, "status --format json")
    command(app, "rebuild", rebuild, "rebuild")


def check_kind(kind: str, kinds: tuple[str, ...]) -> str:
    if kind not in kinds:
        raise typer.BadParameter(f"there is no kind of file {kind!r}. Use one of: {', '.join(kinds)}.")
    return kind


@reads_files
def import_files(
    ctx: typer.Context,
    kind: Annotated[str, typer.Argument(metavar="KIND", help=f"One of: {', '.join(KINDS)}.")],
    files: Files,
    options: ReadOptions,
    dry_run: DryRun = False,
    withdraw: Withdraw = False,
    reason: Reason = "",
    format: FormatOption = Format.TABLE,
) -> None:
    """Record the facts in files, all or none."""
    from indexledger.client import NeedsCorrectionError

    check_kind(kind, KINDS)
    try:
        with connect(ctx) as client, progress_bar("Importing"):
            done = client.import_files(
                kind,
                files,
                options=options,
                withdraw=withdraw,
                dry_run=dry_run,
                reason=reason,
                request_id=request_id(ctx),
            )
    except NeedsCorrectionError as refusal:
        # The proposal must read the file in the same way.
        flags = "".join(f" {flag}" for flag in as_flags(options) if flag not in refusal.message)
        raise NeedsCorrection(refusal.message.replace(' --reason "', f'{flags} --reason "')) from None
    show_summary(format, done.summary, done.position)


def calculate(
    ctx: typer.Context,
    through: Annotated[date, day_option("--through", "The last day to close.")],
    allow_gaps: AllowGaps = False,
    index: Annotated[
        list[str] | None, typer.Option(metavar="CODE", help="Only this index. May be repeated.")
    ] = None,
    dry_run: Annotated[
        bool,
        typer.Option("--dry-run", help="Show the levels and alerts that it would give, and record nothing."),
    ] = False,
    moves: Annotated[
        bool, typer.Option("--moves", help="With --dry-run: show each company's change and contribution.")
    ] = False,
    format: FormatOption = Format.TABLE,
) -> None:
    """Run every index day by day, reviews included.

    If an index is held or has to stop, its earlier days stay recorded, others go on, and it exits with 1.
    """
    if moves and not dry_run:
        raise typer.BadParameter("it goes with --dry-run.", param_hint="--moves")
    with connect(ctx) as client, progress_bar("Calculating") as progress:
        done = client.calculate(
            through,
            allow_gaps=allow_gaps,
            indices=index or (),
            dry_run=dry_run,
            moves=moves,
            progress=progress,
            request_id=request_id(ctx),
        )
    warn(done.warnings)
    if format is Format.JSON:
        show_json(record(done))
    elif moves:
        _show_moves(format, done.days)
    elif dry_run:
        show(format, sheet(done.levels, TRIAL, "series date level status unconfirmed"), "No day would close.")
    else:
        show(format, sheet(done.runs, "index days closed stop", "index days closed"))
    note_stops(done.stops)
    if dry_run:
        note("This was a trial: no level and no alert was recorded.")
    if done.stops:
        raise typer.Exit(1)


def _show_moves(format: Format, days: Iterable["TrialDay"]) -> None:
    rows = [
        {"index": day.index, "date": day.date, **row, "held": day.held}
        for day in days
        for row in sheet(day.moves, MOVES).rows
    ]
    for row in rows if format is Format.TABLE else ():
        row |= {name: fixed(row[name]) for name in ("change_percent", "points")}
        row |= {"previous": figure(row["previous"]), "price": figure(row["price"])}
    show(format, Sheet(["index", "date", *MOVES.split(), "held"], rows), "No day would close.")


def status(ctx: typer.Context, known_at: KnownAt = None, format: FormatOption = Format.TABLE) -> None:
    """Show the ledger's position, and how far each index has come."""
    with connect(ctx) as client:
        found = client.status(known_at=known_at)
    if format is not Format.TABLE:
        show_one(format, record(found))
        return
    recorded = f", recorded at {when(found.recorded_at)}" if found.position else ""
    fields(
        [
            ("position", f"{found.position}{recorded}"),
            (
                "ledger",
                f"{found.ledger_id}, format {found.format_version}, edition {found.edition} of the rules",
            ),
            ("acting as", f"{found.account}:{found.role}"),
            ("open proposals", found.open_proposals or ""),
        ]
    )
    if found.indices:
        say()
        show(format, sheet(found.indices, "index name series closed level opened ends_after"))
    else:
        heading("There is no index yet. Define one: indexledger index create FILE")


def rebuild(ctx: typer.Context, format: FormatOption = Format.TABLE) -> None:
    """Make the projections again from the log."""
    with connect(ctx) as client, progress_bar("Rebuilding") as progress:
        position = client.rebuild(progress=progress, request_id=request_id(ctx))
    show_one(
        format, {"position": position}, f"Rebuilt the projections from the log, through position {position}."
    )
