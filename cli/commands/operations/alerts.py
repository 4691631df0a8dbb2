"""Alerts: listing them, confirming an input, and putting a series under investigation."""

from datetime import date
from typing import Annotated

import typer

from indexledger.cli.context import command, connect, request_id, subcommands
from indexledger.cli.options import AnyCode, KnownAt, Reason, day_option
from indexledger.cli.output.records import listing
from indexledger.cli.output.tables import Format, FormatOption, show, show_one
from indexledger.cli.output.terminal import say
from indexledger.feeds.exports.sheets import record, sheet

ALERTS = "id check action instrument date state description indices position settled_by settled_at reason"
BRIEF = "id check action instrument date state description"
LARGEST_ID = 2**63 - 1


def register(app: typer.Typer) -> None:
    alert = subcommands(app, "alert", "List, confirm or raise alerts on inputs.", "alert list")
    command(alert, "list", list_alerts, "alert list", "alert list AEX --all --format csv")
    command(
        alert,
        "confirm",
        confirm,
        'alert confirm 3 4 --reason "Profit warning; the exchange has the same close"',
    )
    command(alert, "raise", raise_alert, 'alert raise AEX --from 2020-06-29 --reason "A close is in doubt"')


def list_alerts(
    ctx: typer.Context,
    code: AnyCode = "",
    everything: Annotated[
        bool, typer.Option("--all", help="Also those that are confirmed or resolved.")
    ] = False,
    known_at: KnownAt = None,
    format: FormatOption = Format.TABLE,
) -> None:
    """List the open alerts, oldest first."""
    with connect(ctx) as client:
        found = client.alerts(code, all=everything, known_at=known_at)
    listing(format, found, known_at, ALERTS, BRIEF, f"There is no {'' if everything else 'open '}alert.")


def confirm(
    ctx: typer.Context,
    reason: Reason,
    ids: Annotated[
        list[int] | None, typer.Argument(metavar="ID...", min=1, max=LARGEST_ID, help="The alerts.")
    ] = None,
    everything: Annotated[bool, typer.Option("--all", help="Every open alert.")] = False,
    format: FormatOption = Format.TABLE,
) -> None:
    """Say that an input is right. What it holds can then go on."""
    if everything == bool(ids):
        raise typer.BadParameter("name the alerts to confirm, or give --all.")
    with connect(ctx) as client:
        done = client.confirm_alerts(*ids or (), reason=reason, all=everything, request_id=request_id(ctx))
    if format is not Format.TABLE:
        show(format, sheet(done.alerts, ALERTS))
    elif not done.confirmed:
        say("There is no open alert.")
    else:
        named = f"alert {done.alerts[0].id}" if done.confirmed == 1 else f"{done.confirmed} alerts"
        say(f"Confirmed {named}. The ledger is at position {done.position}.")


def raise_alert(
    ctx: typer.Context,
    code: Annotated[str, typer.Argument(metavar="CODE", help="The series. Those derived from it go along.")],
    first: Annotated[date, day_option("--from", "The first day in doubt.")],
    reason: Reason,
    format: FormatOption = Format.TABLE,
) -> None:
    """Tell subscribers that a series is under investigation. They get the reason too."""
    with connect(ctx) as client:
        alert = client.raise_alert(code, first, reason, request_id=request_id(ctx))
    shown = record(alert) if format is Format.JSON else next(iter(sheet([alert], ALERTS).rows))
    show_one(format, shown, f"Alert {alert.id}: {alert.description}")
