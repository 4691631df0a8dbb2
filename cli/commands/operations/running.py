"""From a folder of files to levels, in one command."""

import re
from collections.abc import Iterable
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from indexledger.cli.commands.operations.alerts import ALERTS, BRIEF
from indexledger.cli.context import connect, request_id, settings
from indexledger.cli.options import day_option
from indexledger.cli.output.progress import progress_bar
from indexledger.cli.output.tables import Format, FormatOption, heading, show, show_json
from indexledger.cli.output.terminal import note, warn
from indexledger.domain.errors import Invalid, Refusal
from indexledger.domain.text import one_line
from indexledger.feeds.exports.sheets import record, sheet
from indexledger.feeds.exports.wording import count, counted

if TYPE_CHECKING:
    from indexledger.client import Client, File
    from indexledger.v1.operations_pb2 import Calculation, ImportResponse

LEVELS = (
    "series date=close.date level=close.level exact=close.exact status=close.status "
    "unconfirmed=close.unconfirmed index name"
)
AllowGaps = Annotated[
    bool, typer.Option("--allow-gaps", help="Close a day without prices on the last ones, as indicative.")
]
_READING_OPTION = re.compile(r"--(?!reason|withdraw|index )[a-z]")


def run_folder(
    ctx: typer.Context,
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="With data files and definitions.")],
    through: Annotated[
        date | None, day_option("--through", "The last day to close. Default: that of the last prices.")
    ] = None,
    allow_gaps: AllowGaps = False,
    format: FormatOption = Format.TABLE,
) -> None:
    """Import a folder, create its indices, and calculate them.

    A file's kind is in its name or its folder's, as in prices.csv or prices/ALFA.csv, and a definition ends
    in .toml. The files are recorded all or none. Running it again does only what is new.
    """
    from indexledger.cli.folders.contents import contents_of

    contents = contents_of(folder, Path(settings(ctx).db.rpartition(":///")[2]))
    for line in contents.left_out:
        note(line)
    with connect(ctx) as client:
        if not settings(ctx).servers:
            # Otherwise a first write is tried on a scratch ledger, which would import everything twice.
            client.channel.ledger(create=True)
        imported = _import(client, contents.files, request_id(ctx))
        last = str(through or imported.last_priced_day)
        if not last:
            raise Refusal(f"There are no prices to calculate with. Add them, as {folder / 'prices.csv'}.")
        if not through:
            _check_last_day(date.fromisoformat(last), allow_gaps)
        note(f"Calculating through {last}.")
        with progress_bar("Calculating") as progress:
            done = client.calculate(
                last,
                allow_gaps=allow_gaps,
                indices=[index.code for index in imported.definitions],
                progress=progress,
                request_id=request_id(ctx) and f"{request_id(ctx)}/calculate",
            )
        _show(format, client, imported, done)
    note_stops(done.stops)
    if done.stops:
        raise typer.Exit(1)


def note_stops(stops: Iterable[str]) -> None:
    """One alert may hold several indices, and is told once."""
    lines = dict.fromkeys(line for stop in stops for line in stop.split("\n"))
    for line in sorted(lines, key=lambda line: line.startswith("Alert ")):
        note(line)


def _check_last_day(last: date, allow_gaps: bool) -> None:
    """With --allow-gaps, one mistyped year would publish every day up to today."""
    if last <= datetime.now(UTC).date() + timedelta(days=1):  # It is tomorrow already in some markets.
        return
    doubt = f"The last prices are of {last}, which has not come yet. Check that date."
    if allow_gaps:
        raise Refusal(f"{doubt} Nothing was calculated. With --allow-gaps, give the last day as --through.")
    warn([doubt])


def _import(client: "Client", files: list["File"], request_id: str) -> "ImportResponse":
    from indexledger.client import AlreadyExistsError, InvalidError, NeedsCorrectionError

    note(f"Importing {count(len(files), 'file')}.")
    try:
        with progress_bar("Importing"):
            done = client.import_files("", files, create_indices=True, request_id=request_id)
    except InvalidError as refusal:
        advice = (
            " `run` takes no options for reading. Save that file in its clean form, or move it out of the "
            "folder and give it to `indexledger import`."
        )
        asks_for_option = _READING_OPTION.search(refusal.message)
        raise Invalid(f"{refusal}\nNothing was imported.{advice if asks_for_option else ''}") from None
    except (NeedsCorrectionError, AlreadyExistsError) as refusal:
        raise type(refusal)(f"{refusal}\nNothing was imported.", refusal.reason, refusal.code) from None
    warn(done.summary.warnings)
    note(f"{counted(done.summary)}.")
    return done


def _show(format: Format, client: "Client", imported: "ImportResponse", done: "Calculation") -> None:
    codes, position = {run.index for run in done.runs}, done.position
    series = [each for each in client.indices(known_at=position) if each.index in codes]
    alerts = [alert for alert in client.alerts(known_at=position) if codes.intersection(alert.indices)]
    warn(warning for warning in done.warnings if not warning.startswith("Alert "))  # Those follow.
    for run in done.runs:
        note(f"{run.index}: {count(run.days, 'new close')}.")
    levels = sheet(series, LEVELS, "series date level status unconfirmed")
    if format is Format.JSON:
        parts = {"imported": record(imported.summary), "levels": levels.rows}
        show_json({**record(done), **parts, "alerts": sheet(alerts, ALERTS).rows})
        return
    show(format, levels)
    if format is Format.CSV:
        warn(f"Alert {alert.id}: {one_line(alert.description)}" for alert in alerts)
    elif alerts:
        heading(count(len(alerts), "open alert"))
        show(format, sheet(alerts, ALERTS, BRIEF))
