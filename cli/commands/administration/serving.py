"""Running a server, and asking whether one runs."""

import os
import signal
import threading
from datetime import UTC, datetime, timedelta
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from indexledger.cli.context import example, settings
from indexledger.cli.output import terminal
from indexledger.domain.errors import AlreadyExists, Unavailable
from indexledger.domain.text import harmless

if TYPE_CHECKING:
    from indexledger.api.server import Server
    from indexledger.ledger.application import Ledger

STOP_SECONDS = 25
ROLES = {
    "writer": "as the writer",
    "standby": "as a standby: it answers reads, and takes over when the server that writes stops",
    "query": "queries only",
}


class Days(StrEnum):
    FED = "fed"
    ALWAYS = "always"
    NEVER = "never"


class LogLevel(StrEnum):
    DEBUG = "debug"
    INFO = "info"
    WARNING = "warning"
    ERROR = "error"


def register(app: typer.Typer) -> None:
    app.command("serve", epilog=example("indexledger --db ledger.db serve --listen 127.0.0.1:50051"))(serve)
    app.command("health", epilog=example("indexledger --server localhost:50051 health --writer"))(health)
    app.command(
        "certificate", epilog=example("indexledger certificate cert.pem key.pem --host ledger.example.org")
    )(certificate)


def local_db(ctx: typer.Context) -> str:
    """For commands that work on the database itself."""
    if settings(ctx).servers:
        raise typer.BadParameter(f"{ctx.info_name} works on the database itself: give --db, not a server.")
    return settings(ctx).db


def _file(help: str) -> Any:
    return typer.Option(metavar="FILE", help=help)


def serve(
    ctx: typer.Context,
    listen: Annotated[
        str | None,
        typer.Option(metavar="HOST:PORT", help="Default: 127.0.0.1:50051. Port 0 takes a free one."),
    ] = None,
    host: Annotated[str | None, typer.Option(help="The host of --listen alone.")] = None,
    port: Annotated[int | None, typer.Option(min=0, max=65535, help="The port of --listen alone.")] = None,
    tls_cert: Annotated[Path | None, _file("The certificate, in PEM. Needed beyond loopback.")] = None,
    tls_key: Annotated[Path | None, _file("Its private key.")] = None,
    admin_token_file: Annotated[Path | None, _file("Where the first start puts the admin's token.")] = None,
    metrics: Annotated[
        str | None, typer.Option(metavar="HOST:PORT", help="Serve Prometheus metrics.")
    ] = None,
    query_only: Annotated[bool, typer.Option("--query-only", help="Never write, as on a replica.")] = False,
    days: Annotated[
        Days, typer.Option(help="Which indices the clock runs: those that are fed ticks, all, or none.")
    ] = Days.FED,
    close_after: Annotated[
        int, typer.Option(min=0, max=360, metavar="MINUTES", help="Close this long after the auction.")
    ] = 0,
    close_by: Annotated[
        int,
        typer.Option(
            min=0, max=360, metavar="MINUTES", help="Wait for every official close, at most this long."
        ),
    ] = 0,
    inbox: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Import the files that arrive there.")
    ] = None,
    inbox_quiet: Annotated[
        float, typer.Option(min=0.1, metavar="SECONDS", help="A file is whole once unchanged for this long.")
    ] = 5,
    outbox: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Put end-of-day files, notices and checkpoints there.")
    ] = None,
    lease: Annotated[
        float,
        typer.Option(min=1, max=3600, metavar="SECONDS", help="A frozen writer is replaced after this."),
    ] = 10,
    log_level: Annotated[LogLevel, typer.Option(help="debug logs every call.")] = LogLevel.INFO,
) -> None:
    """Serve the ledger over gRPC, and run the trading day. Callers need a token."""
    if listen and (host or port is not None):
        raise typer.BadParameter("give --listen, or --host and --port.")
    if query_only and (inbox or outbox):
        raise typer.BadParameter("only the writer has an --inbox or an --outbox, so not with --query-only.")
    if inbox and outbox and outbox.resolve().is_relative_to(inbox.resolve()):
        raise typer.BadParameter("--outbox must lie outside --inbox.")
    if inbox and any(path.resolve().is_relative_to(inbox.resolve()) for path in _own_files(ctx, tls_key)):
        raise typer.BadParameter("--inbox holds the ledger or a key, which it would file away. Name another.")
    db, stopping = local_db(ctx), threading.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: stopping.set())

    from dataclasses import replace

    from indexledger.api.server import Server, Settings
    from indexledger.api.server.logs import log, log_to_stderr
    from indexledger.api.server.loop import shorten_pauses
    from indexledger.cli.folders.evening import folders
    from indexledger.client.addresses import join_address
    from indexledger.ledger.application import Ledger
    from indexledger.ledger.calculation.schedule import Schedule
    from indexledger.ledger.clock import SteadyClock

    wanted = Settings(
        listen=listen or join_address((host or "127.0.0.1").strip("[]"), 50051 if port is None else port),
        signing_key=settings(ctx).signing_key,
        certificate=tls_cert,
        private_key=tls_key,
        metrics=metrics,
        query_only=query_only,
        schedule=Schedule(
            run=days.value, close_after=timedelta(minutes=close_after), close_by=timedelta(minutes=close_by)
        ),
        lease=lease,
    )
    wanted.check_machine()  # Before a ledger is created.
    log_to_stderr(log_level)
    with Ledger.open(db, create=not query_only, clock=SteadyClock()) as ledger:
        if ledger.log.read_only:  # It is a private copy, which would never see another commit.
            raise Unavailable(
                f"{ledger.log.name} is read-only, and lacks projections. Start its writer first."
            )
        wanted = replace(wanted, admin_token_file=admin_token_file or _beside(ledger))
        with Server(ledger, wanted) as server, folders(server, inbox, outbox, inbox_quiet):
            shorten_pauses()
            _announce(server)
            while not stopping.wait(0.5):
                pass
            log("Stopping")
            last_resort = threading.Timer(STOP_SECONDS, _give_up)
            last_resort.daemon = True
            last_resort.start()
    last_resort.cancel()
    log("Stopped")


def _own_files(ctx: typer.Context, tls_key: Path | None) -> list[Path]:
    given = settings(ctx)
    ledger = [Path(given.db.rpartition(":///")[2])] if given.is_file else []
    return [*ledger, given.signing_key, *filter(None, [tls_key])]


def _give_up() -> None:
    """A hung disk cannot be waited for. Being killed loses nothing that was acknowledged."""
    os.write(2, b'{"level": "error", "message": "Gave up waiting for work under way"}\n')
    os._exit(1)


def _beside(ledger: "Ledger") -> Path:
    if path := getattr(ledger.log.database, "path", None):
        return Path(f"{path}.admin-token")
    return Path(f"indexledger-{ledger.log.ledger_id[:8]}.admin-token").absolute()


def _announce(server: "Server") -> None:
    lines = [f"Listening on {server.address}, {ROLES[server.role]}."]
    if server.metrics_address:
        lines.append(f"Metrics are at {server.metrics_address}/metrics.")
    if server.writing.admin_token_file:
        lines.append(f"The first admin's token is in {server.writing.admin_token_file}")
    print("".join(f"{harmless(line)}\n" for line in lines), end="", flush=True)  # Whole, among log lines.


def health(
    ctx: typer.Context,
    writer: Annotated[bool, typer.Option("--writer", help="Pass only if it can write and publish.")] = False,
    wait: Annotated[float, typer.Option(min=0, metavar="SECONDS", help="Keep trying for this long.")] = 0,
) -> None:
    """Exit 0 if a server answers and reaches its database. It needs no token."""
    from indexledger.client.health import roles

    given = settings(ctx)
    if not given.servers:
        raise typer.BadParameter("health asks a server: give --server HOST:PORT.")
    wanted = {"writer"} if writer else {"writer", "serving"}
    found = roles(given.servers, given.ca_file, until=wanted, patience=wait)
    for address, role in found.items():
        terminal.say(f"{address}: {role}")
    if wanted.isdisjoint(found.values()):
        raise Unavailable(
            "None of these servers is the writer, or it cannot write now."
            if writer
            else "No server is serving."
        )


def certificate(
    public: Annotated[Path, typer.Argument(metavar="CERT", help="A new file, for servers and clients.")],
    private: Annotated[Path, typer.Argument(metavar="KEY", help="A new file, for servers only.")],
    host: Annotated[
        list[str] | None, typer.Option(help="A name or address that clients use. Repeatable.")
    ] = None,
    if_missing: Annotated[bool, typer.Option("--if-missing", help="Do nothing if both are there.")] = False,
) -> None:
    """Make a self-signed TLS certificate, which also covers localhost. Clients give it as --ca-file."""
    from indexledger.api.secret_files import secret_file
    from indexledger.api.server.tls import self_signed

    if public.resolve() == private.resolve():
        raise typer.BadParameter("name two different files.")
    if if_missing and public.exists() and private.exists():
        return
    if public.exists() or private.exists():
        raise AlreadyExists(f"{public} or {private} exists already. Name new files.")
    hosts = list(dict.fromkeys([*(host or ()), "localhost", "127.0.0.1", "::1"]))
    signed, key = self_signed(hosts, datetime.now(UTC))
    with secret_file(private) as keep:
        public.write_bytes(signed)
        keep(key)
    terminal.say(f"Wrote {public} and {private}, for {', '.join(hosts)}.")
