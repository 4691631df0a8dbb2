"""The demo command."""

import shlex
import sys
import time
from contextlib import chdir, redirect_stderr
from pathlib import Path
from typing import Annotated

import typer

from indexledger.cli.context import RUNNER, command
from indexledger.cli.output.terminal import say


def register(app: typer.Typer) -> None:
    command(app, "demo", demo, "demo", "demo --folder /tmp/demo --speed 600")


def demo(
    ctx: typer.Context,
    folder: Annotated[Path, typer.Option(metavar="PATH", help="Where its ledger and files go.")] = Path(
        "demo"
    ),
    speed: Annotated[
        int, typer.Option(min=1, metavar="N", help="Play the live day N times as fast as real time.")
    ] = 10_000,
    small: Annotated[bool, typer.Option("--small", help="Fewer companies, indices and days.")] = False,
) -> None:
    """Show it all on a simulated market, and leave a ledger to explore.

    It can be run again: it replaces what an earlier demo made, and nothing else.
    """
    from indexledger.cli.demo.chapters import show_all
    from indexledger.cli.demo.folder import LEDGER, claimed

    started = time.monotonic()
    # The commands' warnings and refusals are a part of what it shows.
    with claimed(folder), chdir(folder), redirect_stderr(sys.stdout):
        suggestions = show_all(ctx.meta[RUNNER], speed, small)
    prefix = shlex.join([_program(), "--db", str(folder / LEDGER)])
    say(f"\nThat took {time.monotonic() - started:.0f} seconds. The ledger is yours to explore:\n")
    for suggestion in suggestions:
        say(f"  {prefix} {suggestion}")
    say(f"\nTo open the console, and work the day in {folder / 'today'}:\n\n  {prefix} console")


def _program() -> str:
    """As it can be typed from here: `make demo` does not put it on the path."""
    import shutil

    started_as = Path(sys.argv[0])
    on_path = shutil.which("indexledger")
    if started_as.name != "indexledger" or (on_path and started_as.resolve() == Path(on_path).resolve()):
        return "indexledger"
    return sys.argv[0]
