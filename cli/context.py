"""What every command shares: the global options, the way to the ledger, and how its help is written.

A command fails by raising a Refusal (exit 1) or typer.BadParameter (exit 2).
"""

import getpass
import logging
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from indexledger.cli.output import terminal
from indexledger.domain.errors import Invalid, NotFound
from indexledger.domain.roles import ROLES
from indexledger.ledger.targets import is_keywords

if TYPE_CHECKING:
    from indexledger.client import Client


# Runs a whole command line and gives its exit status. The demo finds it in the context's `meta`.
Runner = Callable[[Sequence[str]], int]
RUNNER = "indexledger.runner"


@dataclass(frozen=True)
class Settings:
    """The global options. With `servers`, the ledger is remote, and `db` is only the default."""

    db: str = "ledger.db"
    servers: tuple[str, ...] = ()
    account: str = ""
    role: str = "operations"
    declared: bool = False  # --as was given.
    token: str | None = field(default=None, repr=False)
    ca_file: Path | None = None
    key_file: Path | None = None
    request_id: str = ""

    @property
    def is_file(self) -> bool:
        return self.db.startswith("sqlite") or not ("://" in self.db or is_keywords(self.db))

    @property
    def signing_key(self) -> Path:
        if self.key_file:
            return self.key_file
        if self.is_file:
            return Path(self.db.rpartition(":///")[2] + ".key")
        from indexledger.api.local import default_signing_key

        return default_signing_key()


def settle(
    db: str | None,
    server: str | None,
    acting: str | None,
    token: str | None,
    token_file: Path | None,
    ca_file: Path | None,
    signing_key: Path | None,
    request_id: str,
) -> Settings:
    """Flags first, then the environment."""
    if db is not None and server is not None:
        raise typer.BadParameter("give --db or --server, not both.")
    if acting is not None and server is not None:
        raise typer.BadParameter("--as cannot go with --server: there, your token says who you are.")
    if token is not None and token_file is not None:
        raise typer.BadParameter("give --token or --token-file, not both.")
    if db == "" or (server is not None and not server.strip(", ")):
        raise typer.BadParameter("--db or --server is empty.")
    if db is None and server is None and acting is None:
        server = os.environ.get("INDEXLEDGER_SERVER")
    account, role = _identity(acting)
    key = signing_key or os.environ.get("INDEXLEDGER_SIGNING_KEY")
    return Settings(
        db=db or os.environ.get("INDEXLEDGER_DB") or "ledger.db",
        servers=tuple(address.strip() for address in (server or "").split(",") if address.strip()),
        account=account,
        role=role,
        declared=acting is not None,
        token=_token(token_file) if token_file else token or os.environ.get("INDEXLEDGER_TOKEN") or None,
        ca_file=ca_file,
        key_file=Path(key) if key else None,
        request_id=request_id,
    )


def _identity(acting: str | None) -> tuple[str, str]:
    if acting is None:
        try:
            return getpass.getuser(), "operations"
        except (KeyError, OSError):  # A container's user may have no name.
            return f"uid{os.getuid()}", "operations"
    account, _, role = acting.rpartition(":")
    if not account.strip() or role not in ROLES:
        raise typer.BadParameter(
            f"write ACCOUNT:ROLE, like ops1:operations. Roles: {', '.join(ROLES)}.", param_hint="--as"
        )
    return account.strip(), role


def _token(file: Path) -> str:
    words = file.read_bytes().split()
    if len(words) != 1 or not words[0].isascii():
        raise Invalid(f"{file} should hold one token and nothing else.")
    return words[0].decode()


def settings(ctx: typer.Context) -> Settings:
    found = ctx.find_root().obj
    assert isinstance(found, Settings)
    return found


class _Warnings(logging.Handler):
    """Shows the client's on standard error, but not one twice in a row."""

    last = ""

    def emit(self, record: logging.LogRecord) -> None:
        if self.last != (text := record.getMessage()):
            self.last = text
            terminal.warn([text])


@contextmanager
def connect(ctx: typer.Context, *, with_warnings: bool = False) -> Iterator["Client"]:
    """A client of the servers, or of the ledger opened in this process."""
    from indexledger.client import NotFoundError

    # A warning about a position is of use only if the user gave that position.
    is_told = with_warnings or isinstance(ctx.params.get("known_at"), int)
    logging.getLogger("indexledger.client").handlers = [_Warnings() if is_told else logging.NullHandler()]
    with open_client(settings(ctx)) as client:
        try:
            yield client
        except NotFoundError as missing:
            if ctx.params.get("known_at") is None:
                raise
            advice = "--known-at goes by when things were recorded, not by trading day."
            raise NotFound(f"{missing}\n{advice}") from None


def open_client(chosen: Settings) -> "Client":
    from indexledger.client import Client

    if chosen.servers:
        return Client(chosen.servers, token=chosen.token, ca_file=chosen.ca_file)
    from indexledger.api.local import LocalChannel

    return Client.over(LocalChannel(chosen.db, chosen.account, chosen.role, signing_key=chosen.signing_key))


def request_id(ctx: typer.Context) -> str:
    return settings(ctx).request_id


def command(app: typer.Typer, name: str, run: Callable[..., None], *examples: str) -> None:
    app.command(name, epilog=example(*(f"indexledger {line}" for line in examples)))(run)


def subcommands(app: typer.Typer, name: str, help: str, an_example: str) -> typer.Typer:
    app.add_typer(added := group(help, example(f"indexledger {an_example}")), name=name)
    return added


def group(help: str | None = None, epilog: str | None = None) -> typer.Typer:
    """Help and usage errors are plain text: quick to show, and safe to copy."""
    return typer.Typer(
        help=help,
        epilog=epilog,
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    )


def example(*lines: str) -> str:
    """The end of a command's help."""
    return "\b\nExample:\n" + "\n".join(f"  {line}" for line in lines)
