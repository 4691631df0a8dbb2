"""Restores and promotions on record."""

from typing import Annotated

import typer

from indexledger.cli.commands.administration.accounts import as_admin
from indexledger.cli.context import command, connect, request_id, subcommands
from indexledger.cli.options import Reason, number_argument, number_option
from indexledger.cli.output.tables import Format, FormatOption, show
from indexledger.feeds.exports.sheets import sheet

COLUMNS = "id recorded_at cause kept_position lost_through"


def register(app: typer.Typer) -> None:
    group = subcommands(app, "recovery", "Restores and failovers that may have lost events.", "recovery list")
    command(group, "list", list_recoveries, "recovery list")
    command(group, "confirm", confirm, "recovery confirm 1201 --lost-through 1450")


def list_recoveries(ctx: typer.Context, format: FormatOption = Format.TABLE) -> None:
    """Each restore or promotion, with the last position that it kept."""
    with connect(ctx) as client:
        show(format, sheet(client.recoveries(), COLUMNS), "No restore or promotion is on record.")


def confirm(
    ctx: typer.Context,
    id: Annotated[int, number_argument("ID", "The recovery.")],
    lost_through: Annotated[
        int,
        number_option("POSITION", "The furthest that the lost history went. If none was lost, the kept one."),
    ],
    reason: Reason = "",
    format: FormatOption = Format.TABLE,
) -> None:
    """Say how far the lost history went, once its revocations have been repeated."""
    with as_admin(ctx) as client:
        recovery = client.confirm_recovery(id, lost_through, reason=reason, request_id=request_id(ctx))
    show(format, sheet([recovery], COLUMNS))
