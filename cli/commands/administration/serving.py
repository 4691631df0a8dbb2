"""Running a server, and asking whether one runs."""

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
        int, typer.Option(min=0, max=360, metavar="MINUTES", help="Wait this long for official closes.")
    ] = 0,
    lease: Annotated[
        float,
        typer.Option(min=1, max=3600, metavar="SECONDS", help="A frozen writer is replaced after this."),
    ] = 10,
    log_level: Annotated[LogLevel, typer.Option(help="debug logs every call.")] = LogLevel.INFO,
) -> None:
    """Serve the ledger over gRPC, and run the trading day. Callers need a token."""
    if listen and (host or port is not None):
        raise typer.BadParameter("give --listen, or --host and --port.")
    db, stopping = local_db(ctx), threading.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: stopping.set())

    from dataclasses import replace

    from indexledger.api.server import Server, Settings
    from indexledger.api.server.logs import log, log_to_stderr
    from indexledger.api.server.loop import shorten_pauses
    from indexledger.client.addresses import join_address
    from indexledger.ledger.application import Ledger
    from indexledger.ledger.calculation.schedule import Schedule

    wanted = Settings(
        listen=listen or join_address((host or "127.0.0.1").strip("[]"), 50051 if port is None else port),
        signing_key=settings(ctx).signing_key,
        certificate=tls_cert,
        private_key=tls_key,
        metrics=metrics,
        query_only=query_only,
        schedule=Schedule(run=days.value, close_after=timedelta(minutes=close_after)),
        lease=lease,
    )
    wanted.check_machine()  # Before a ledger is created.
    log_to_stderr(log_level)
    with Ledger.open(db, create=not query_only) as ledger:
        if ledger.log.read_only:  # It is a private copy, which would never see another commit.
            raise Unavailable(
                f"{ledger.log.name} is read-only, and lacks projections. Start its writer first."
            )
        wanted = replace(wanted, admin_token_file=admin_token_file or _beside(ledger))
        with Server(ledger, wanted) as server:
            shorten_pauses()
            _announce(server)
            while not stopping.wait(0.5):
                pass
            log("Stopping")
    log("Stopped")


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
    print("\n".join(map(harmless, lines)), flush=True)


def health(
    ctx: typer.Context,
    writer: Annotated[bool, typer.Option("--writer", help="Pass only if it is the writer.")] = False,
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
        raise Unavailable("None of these servers is the writer." if writer else "No server is serving.")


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
