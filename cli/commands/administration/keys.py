"""The keys that sign checkpoints. A private key never leaves its file."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from indexledger.cli.checkpoints import HEX_KEY
from indexledger.cli.commands.administration.accounts import as_admin
from indexledger.cli.context import command, connect, request_id, subcommands
from indexledger.cli.options import Reason
from indexledger.cli.output.tables import Format, FormatOption, show
from indexledger.cli.output.terminal import note
from indexledger.feeds.exports.sheets import sheet

if TYPE_CHECKING:
    from indexledger.v1.keys_pb2 import SigningKey

COLUMNS = (
    "public_key state endorsed_by position introduced_at introduced_by reason "
    "retired_position retired_at retired_by retired_reason"
)
BRIEF = "public_key state endorsed_by introduced_at introduced_by retired_at"
NEW = "The new key: its file, which is made if there is none, or its 64 hexadecimal digits."


def register(app: typer.Typer) -> None:
    group = subcommands(
        app, "key", "Introduce, rotate and retire the keys that sign checkpoints.", "key list"
    )
    command(group, "list", list_keys, "key list")
    command(
        group, "introduce", introduce, "key introduce", 'key introduce standby.pem --reason "Second server"'
    )
    command(group, "rotate", rotate, 'key rotate 2027.pem --reason "Yearly rotation"')
    command(group, "retire", retire, 'key retire 2026.pem --reason "Replaced"')


def list_keys(ctx: typer.Context, format: FormatOption = Format.TABLE) -> None:
    """Every signing key on record, oldest first."""
    with connect(ctx) as client:
        _show(format, client.keys())


def introduce(
    ctx: typer.Context,
    new: Annotated[str, typer.Argument(metavar="[FILE|KEY]", help=NEW, show_default=False)] = "",
    reason: Reason = "",
    format: FormatOption = Format.TABLE,
) -> None:
    """Put the signing key in use on record, or another that it endorses. No key off the record then signs."""
    with as_admin(ctx) as client:
        public_key = _public_key(new) if new else b""
        _show(format, client.introduce_key(public_key, reason=reason, request_id=request_id(ctx)))


def rotate(
    ctx: typer.Context,
    new: Annotated[str, typer.Argument(metavar="FILE|KEY", help=NEW)],
    reason: Reason = "",
    lost: Annotated[
        bool, typer.Option("--lost", help="No key in force is at hand. Auditors must be given the new one.")
    ] = False,
    format: FormatOption = Format.TABLE,
) -> None:
    """Have the key in use endorse a new one, and retire it."""
    with as_admin(ctx) as client:
        keys = client.introduce_key(
            _public_key(new), reason=reason, rotate=True, lost=lost, request_id=request_id(ctx)
        )
    _show(format, keys)
    note("From now on, name the new key's file with --signing-key, or put it in place of the old one.")


def retire(
    ctx: typer.Context,
    key: Annotated[str, typer.Argument(metavar="FILE|KEY", help="Its file, or its 64 hexadecimal digits.")],
    reason: Reason = "",
    format: FormatOption = Format.TABLE,
) -> None:
    """Stop a key from signing. What it signed before still checks."""
    if not (HEX_KEY.fullmatch(key) or Path(key).is_file()):
        raise typer.BadParameter(f"{key!r} is neither a file nor 64 hexadecimal digits.")
    with as_admin(ctx) as client:
        _show(format, client.retire_key(_public_key(key), reason, request_id=request_id(ctx)))


def _public_key(text: str) -> bytes:
    from indexledger.ledger.log import load_or_create_key, public_key_of

    if HEX_KEY.fullmatch(text):
        return bytes.fromhex(text)
    is_new, public_key = not Path(text).exists(), public_key_of(load_or_create_key(text))
    if is_new:
        note(f"Made the key {public_key.hex()} in {text}.")
    return public_key


def _show(format: Format, keys: Sequence["SigningKey"]) -> None:
    show(
        format,
        sheet(keys, COLUMNS, BRIEF),
        "No signing key is on record. To start: indexledger key introduce",
    )
