"""How far the day has come, and the record of what was sent."""

from typing import TYPE_CHECKING, Annotated

import typer

from indexledger.cli.context import command, connect, request_id, subcommands
from indexledger.cli.options import AnyCode, KnownAt, On, number_option
from indexledger.cli.output.records import listing, note_position
from indexledger.cli.output.tables import Format, FormatOption, show, show_json
from indexledger.feeds.exports.sheets import Sheet, record, sheet

if TYPE_CHECKING:
    from indexledger.v1.routine_pb2 import IndexDay

TODAY = ("index", "date", "missing", "open_alerts", "closed", "sent", "next_step", "stop")
DELIVERIES = "index date account recorded_at recipients outdated known_at position"
BRIEF = "index date account recorded_at recipients outdated"


def register(app: typer.Typer) -> None:
    command(app, "today", today, "today")
    group = subcommands(
        app, "delivery", "Record and list the end-of-day files that were sent.", "delivery list"
    )
    command(group, "record", record_deliveries, 'delivery record AEX AMX --to "The funds\' list"')
    command(group, "list", list_deliveries, "delivery list --on 2024-06-28")


def _row(day: "IndexDay") -> dict[str, object]:
    missing = [name for each in day.inputs if each.lacking for name in each.missing or [each.name]]
    is_sent = day.closed and day.HasField("delivery") and not day.delivery.outdated
    values = day.index, day.date, missing, day.open_alerts, day.closed, is_sent, day.next_step, day.stop
    return dict(zip(TODAY, values, strict=True))


def today(
    ctx: typer.Context, code: AnyCode = "", known_at: KnownAt = None, format: FormatOption = Format.TABLE
) -> None:
    """Show what each index still needs today, and whether it has closed and been sent."""
    with connect(ctx) as client:
        days = client.today(code, known_at=known_at)
    if format is Format.JSON:
        show_json([record(day) for day in days])
    else:
        show(format, Sheet(TODAY, map(_row, days)), "No index is running.")
    note_position(days.position, known_at)


def record_deliveries(
    ctx: typer.Context,
    codes: Annotated[list[str], typer.Argument(metavar="CODE", help="The indices.")],
    on: On = None,
    to: Annotated[str, typer.Option("--to", metavar="TEXT", help="Who got the files.")] = "",
    made_at: Annotated[
        int | None, number_option("POSITION", "That of the files. One that has changed since is refused.")
    ] = None,
    format: FormatOption = Format.TABLE,
) -> None:
    """Record that end-of-day files were sent."""
    with connect(ctx) as client:
        done = client.record_deliveries(
            *codes, on=on, made_at=made_at or 0, recipients=to, request_id=request_id(ctx)
        )
    show(format, sheet(done, DELIVERIES, BRIEF))


def list_deliveries(
    ctx: typer.Context,
    code: AnyCode = "",
    on: On = None,
    known_at: KnownAt = None,
    format: FormatOption = Format.TABLE,
) -> None:
    """List who sent a day's end-of-day files, and whether they have changed since."""
    with connect(ctx) as client:
        found = client.deliveries(code, on, known_at=known_at)
    listing(format, found, known_at, DELIVERIES, BRIEF, "No file of that day is on record as sent.")
