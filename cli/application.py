"""The global options, and the list of commands."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

from indexledger.cli import context
from indexledger.cli.commands.administration import (
    accounts,
    backups,
    console,
    keys,
    recoveries,
    serving,
    simulated_feed,
)
from indexledger.cli.commands.operations import (
    alerts,
    calendars,
    corrections,
    decisions,
    definitions,
    loading,
    reconciling,
    routine,
)
from indexledger.cli.commands.reading import (
    companies,
    evidence,
    exports,
    history,
    levels,
    outlook,
    proofs,
    reports,
    reviews,
    subscribing,
)
from indexledger.cli.demo import command as demo
from indexledger.cli.output import terminal
from indexledger.cli.overview import Overview

# Each has `register(app)`, and imports what is slow only when one of its commands runs.
MODULES = (
    loading,
    definitions,
    calendars,
    levels,
    outlook,
    routine,
    companies,
    reviews,
    reports,
    decisions,
    alerts,
    corrections,
    history,
    evidence,
    proofs,
    exports,
    reconciling,
    demo,
    serving,
    subscribing,
    accounts,
    backups,
    keys,
    recoveries,
    simulated_feed,
    console,
)
EXAMPLE = context.example(
    "indexledger demo",
    "indexledger --db ledger.db levels AEX --from 2024-01-01 --format csv",
    "indexledger --server localhost:50051 --token-file ops1.token status",
)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        terminal.say(f"indexledger {version('indexledger')}")
        raise typer.Exit


def _options(
    ctx: typer.Context,
    db: Annotated[
        str | None,
        typer.Option(metavar="PATH|URL", help="Open this ledger. Default: $INDEXLEDGER_DB, then ledger.db."),
    ] = None,
    server: Annotated[
        str | None,
        typer.Option(metavar="HOST:PORT", help="Use these servers, comma-separated ($INDEXLEDGER_SERVER)."),
    ] = None,
    acting: Annotated[
        str | None,
        typer.Option("--as", metavar="ACCOUNT:ROLE", help="Who acts. Default: your login, as operations."),
    ] = None,
    token: Annotated[
        str | None,
        # Named, as typer 0.27 would take the metavar for its name.
        typer.Option("--token", metavar="TOKEN", help="Your token for the server ($INDEXLEDGER_TOKEN)."),
    ] = None,
    token_file: Annotated[Path | None, typer.Option(metavar="FILE", help="A file with the token.")] = None,
    ca_file: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Use TLS, and trust this certificate.")
    ] = None,
    signing_key: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The key for checkpoints ($INDEXLEDGER_SIGNING_KEY).")
    ] = None,
    request_id: Annotated[
        str, typer.Option(metavar="TEXT", help="Repeating a write with the same id gives its first answer.")
    ] = "",
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Calculate equity indices on a ledger that remembers, and can prove, all that it ever published."""
    ctx.meta[context.RUNNER] = ctx.obj
    ctx.obj = context.settle(db, server, acting, token, token_file, ca_file, signing_key, request_id)


def build() -> typer.Typer:
    app = context.group(epilog=EXAMPLE)
    app.callback(cls=Overview, help=_options.__doc__, epilog=EXAMPLE)(_options)
    for module in MODULES:
        module.register(app)
    return app


def _narrowed(app: typer.Typer, arguments: Sequence[str]) -> typer.Typer:
    """Only the commands that the line names: making all the others would double the time to start."""
    helps = [at for at, word in enumerate(arguments) if word in ("-h", "--help")]
    words = set(arguments[: min(helps, default=None)])
    commands = [command for command in app.registered_commands if command.name in words]
    groups = [group for group in app.registered_groups if group.name in words]
    if commands or groups:
        app.registered_commands, app.registered_groups = commands, groups
    return app


def invoke(arguments: Sequence[str], run: context.Runner) -> None:
    """It always ends with SystemExit."""
    typer.main.get_command(_narrowed(build(), arguments)).main(
        list(arguments), prog_name="indexledger", obj=run
    )
