"""Accounts and their tokens."""

import re
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from datetime import UTC, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from indexledger.cli.context import connect, example, group, request_id, settings
from indexledger.cli.options import KnownAt
from indexledger.cli.output import tables, terminal
from indexledger.cli.output.tables import Format, FormatOption
from indexledger.domain.errors import Refusal
from indexledger.domain.roles import ROLES

if TYPE_CHECKING:
    from indexledger.client import Client

COLUMNS = (
    "account",
    "role",
    "indices",
    "token_id",
    "status",
    "issued_at",
    "expires_at",
    "kinds",
    "compositions",
)
UNITS = {"s": 1, "m": 60, "h": 3600, "d": 86400}
ROLE_HELP = f"One of: {', '.join(ROLES)}."

Name = Annotated[str, typer.Argument(metavar="ACCOUNT")]
Indices = Annotated[
    list[str] | None,
    typer.Option("--index", metavar="CODE", help="Limit a reader or subscriber. Repeatable."),
]
Kinds = Annotated[
    list[str] | None, typer.Option("--kind", metavar="KIND", help="Record only such facts. Repeatable.")
]
Compositions = Annotated[
    bool | None, typer.Option("--compositions/--no-compositions", help="Whether a subscriber gets them.")
]
Expires = Annotated[
    str, typer.Option(metavar="PERIOD", help="The token's lifetime, such as 90d, 12h or 30m.")
]
SaveToken = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Write the token there, with mode 0600.")
]
AllowNoAdmin = Annotated[bool, typer.Option("--allow-no-admin", help="Even if no admin is left.")]


def register(app: typer.Typer) -> None:
    usage = example(
        "indexledger --db ledger.db account create ops1 --role operations --save-token ops1.token"
    )
    accounts = group("Accounts and their tokens. With --db and no --as, you act as admin.", usage)
    accounts.command("create", epilog=usage)(create)
    accounts.command("list", epilog=example("indexledger account list --format csv"))(list_accounts)
    accounts.command("update", epilog=example("indexledger account update fund1 --index AEX"))(update)
    accounts.command("rotate", epilog=example("indexledger account rotate feed1 --grace 1h"))(rotate)
    accounts.command("revoke", epilog=example('indexledger account revoke ops1 --reason "left"'))(revoke)
    accounts.command("whoami", epilog=example("indexledger --server localhost:50051 account whoami"))(whoami)
    app.add_typer(accounts, name="account")


@contextmanager
def as_admin(ctx: typer.Context) -> Iterator["Client"]:
    """Whoever can open the database could declare any role, so asking for --as would protect nothing."""
    if not settings(ctx).declared:
        ctx.find_root().obj = replace(settings(ctx), role="admin")
    with connect(ctx) as client:
        yield client


def _period(text: str) -> timedelta:
    if not (found := re.fullmatch(r"([0-9]{1,8})([smhd])", text)):
        raise typer.BadParameter("write a period as a number and a unit, such as 90d, 12h, 30m or 45s.")
    return timedelta(seconds=min(int(found[1]) * UNITS[found[2]], 10**10))


def _rows(account: Any) -> Iterator[dict[str, Any]]:
    for token in account.tokens:
        times = (
            moment.ToDatetime(UTC).replace(microsecond=0) for moment in (token.issued_at, token.expires_at)
        )
        values = (account.name, account.role, list(account.indices), token.token_id, token.status, *times)
        limits = list(account.kinds), account.compositions if account.role == "subscriber" else None
        yield dict(zip(COLUMNS, (*values, *limits), strict=True))


def _issue(ask: Callable[[], Any], file: Path | None, format: Format) -> None:
    """As a table, the token alone goes to standard output, so that a script can capture it."""
    with ExitStack() as stack:
        if file:
            from indexledger.api.secret_files import secret_file

            keep = stack.enter_context(secret_file(file))
        answer = ask()
        *_, row = _rows(answer.account)
        if not answer.token:
            raise Refusal(
                "This request was carried out before, and a token is shown only once. "
                f"For a new one: indexledger account rotate {row['account']}"
            )
        if file:
            keep(f"{answer.token}\n".encode())
    if format is not Format.TABLE:
        tables.show_one(format, row if file else {**row, "token": answer.token})
        return
    where = f"It is in {file}." if file else "It is shown only once."
    terminal.note(
        f"{row['account']} ({row['role']}) has a token until {row['expires_at']:%Y-%m-%d %H:%M} UTC. {where}"
    )
    if not file:
        terminal.say(answer.token)


def create(
    ctx: typer.Context,
    name: Name,
    role: Annotated[str, typer.Option(help=ROLE_HELP)],
    indices: Indices = None,
    kinds: Kinds = None,
    compositions: Compositions = None,
    expires: Expires = "365d",
    save_token: SaveToken = None,
    if_missing: Annotated[bool, typer.Option("--if-missing", help="Do nothing if it exists.")] = False,
    format: FormatOption = Format.TABLE,
) -> None:
    """Create an account, and print its token."""
    from indexledger.client import AlreadyExistsError

    options: Any = {
        "indices": indices or (),
        "kinds": kinds or (),
        "compositions": bool(compositions),
        "lifetime": _period(expires),
        "request_id": request_id(ctx),
    }
    try:
        with as_admin(ctx) as client:
            _issue(lambda: client.create_account(name, role, **options), save_token, format)
    except AlreadyExistsError:
        if not if_missing:
            raise
        terminal.note(f"{name} exists already, and is left as it is.")


def rotate(
    ctx: typer.Context,
    name: Name,
    expires: Expires = "365d",
    grace: Annotated[str, typer.Option(metavar="PERIOD", help="How long the old tokens still work.")] = "0s",
    save_token: SaveToken = None,
    format: FormatOption = Format.TABLE,
) -> None:
    """Issue a new token, and end the account's others."""
    options: Any = {
        "lifetime": _period(expires),
        "grace": _period(grace),
        "request_id": request_id(ctx),
    }
    with as_admin(ctx) as client:
        _issue(lambda: client.rotate_token(name, **options), save_token, format)


def revoke(
    ctx: typer.Context,
    name: Name,
    token_id: Annotated[str, typer.Option(metavar="ID", help="Only this token. Default: all.")] = "",
    reason: Annotated[str, typer.Option(metavar="TEXT", help="For the record.")] = "",
    allow_no_admin: AllowNoAdmin = False,
    format: FormatOption = Format.TABLE,
) -> None:
    """End an account's tokens, and the streams that use them."""
    with as_admin(ctx) as client:
        answer = client.revoke_tokens(
            name, token_id, reason=reason, allow_no_admin=allow_no_admin, request_id=request_id(ctx)
        )
    tables.show_rows(format, COLUMNS, _rows(answer.account))


def update(
    ctx: typer.Context,
    name: Name,
    role: Annotated[str, typer.Option(help=ROLE_HELP)] = "",
    indices: Indices = None,
    kinds: Kinds = None,
    compositions: Compositions = None,
    all_indices: Annotated[bool, typer.Option("--all-indices", help="Lift a reader's limit.")] = False,
    all_kinds: Annotated[bool, typer.Option("--all-kinds", help="Lift the limit on kinds.")] = False,
    allow_no_admin: AllowNoAdmin = False,
    format: FormatOption = Format.TABLE,
) -> None:
    """Change an account's role or its limits."""
    if not (role or indices or all_indices or kinds or all_kinds) and compositions is None:
        raise typer.BadParameter(
            "give --role, --index, --all-indices, --kind, --all-kinds or --compositions."
        )
    with as_admin(ctx) as client:
        answer = client.update_account(
            name,
            role=role,
            indices=indices or (),
            all_indices=all_indices,
            kinds=kinds or (),
            all_kinds=all_kinds,
            compositions=compositions,
            allow_no_admin=allow_no_admin,
            request_id=request_id(ctx),
        )
    tables.show_rows(format, COLUMNS, _rows(answer.account))


def list_accounts(ctx: typer.Context, known_at: KnownAt = None, format: FormatOption = Format.TABLE) -> None:
    """Every account, with a line for each of its tokens."""
    with as_admin(ctx) as client:
        accounts = client.accounts(known_at=known_at)
    tables.show_rows(format, COLUMNS, (row for account in accounts for row in _rows(account)))


def whoami(ctx: typer.Context, format: FormatOption = Format.TABLE) -> None:
    """Who you act as."""
    with connect(ctx) as client:
        me = client.who_am_i()
    tables.show_one(format, {"account": me.account, "role": me.role, "indices": list(me.indices)})
