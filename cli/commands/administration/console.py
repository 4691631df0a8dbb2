"""The command that serves the web console."""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import timedelta
from typing import TYPE_CHECKING, Annotated

import typer

from indexledger.cli import context
from indexledger.cli.output import terminal

if TYPE_CHECKING:
    from indexledger.console.settings import Local, Remote


def register(app: typer.Typer) -> None:
    context.command(
        app,
        "console",
        console,
        "--db demo/ledger.db console",
        "--server localhost:50051 console --port 8081",
        "--server ledger:50051 console --listen 0.0.0.0:8080 --behind-proxy https://console.example.com",
    )


@contextmanager
def _ledger(chosen: context.Settings) -> Iterator["Remote | Local"]:
    from indexledger.client import Client
    from indexledger.console.settings import Local, Remote

    if chosen.servers:
        context.open_client(chosen).close()  # A wrong address or certificate is refused now, not at sign-in.
        yield Remote(lambda token: context.open_client(replace(chosen, token=token)))
        return
    from indexledger.api.local import LocalChannel

    with LocalChannel(chosen.db) as opener:
        ledger = opener.ledger()  # All sessions share it.

        def connect(account: str, role: str) -> Client:
            return Client.over(LocalChannel(ledger, account, role, signing_key=chosen.signing_key))

        yield Local(connect, chosen.account, chosen.role)


def _announce(text: str) -> None:
    terminal.say(text)
    sys.stdout.flush()


def console(
    ctx: typer.Context,
    listen: Annotated[
        str, typer.Option(metavar="HOST:PORT", help="Where to serve. Port 0 takes any that is free.")
    ] = "127.0.0.1:8080",
    port: Annotated[
        int | None, typer.Option("--port", metavar="PORT", min=0, max=65535, help="Change only the port.")
    ] = None,
    behind_proxy: Annotated[
        str, typer.Option(metavar="URL", help="The address that people open, on a TLS proxy in front.")
    ] = "",
    idle_minutes: Annotated[
        int, typer.Option(metavar="N", min=1, max=720, help="Sign people out after this long without use.")
    ] = 30,
) -> None:
    """Serve the web console, until interrupted."""
    from indexledger.console.serving import Console
    from indexledger.console.settings import Settings

    if port is not None:
        listen = f"{listen.rpartition(':')[0] or listen}:{port}"
    stopping = threading.Event()
    with _ledger(context.settings(ctx)) as ledger:
        settings = Settings(ledger, listen, behind_proxy, timedelta(minutes=idle_minutes))
        with Console(settings, lambda url: _announce(f"For another browser: {url}")) as running:
            for number in (signal.SIGINT, signal.SIGTERM):
                signal.signal(number, lambda *_: stopping.set())
            _announce(f"The console is at {running.site.url}")
            terminal.note("Press Ctrl+C to stop it.")
            stopping.wait()
