"""Merkle proofs, fetched from the ledger and checked here."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from indexledger.cli.checkpoints import PublicKey, Saved, Trusted
from indexledger.cli.context import command, connect, subcommands
from indexledger.cli.options import number_argument
from indexledger.cli.output.tables import Format, FormatOption, show_one
from indexledger.cli.output.terminal import warn
from indexledger.domain.errors import Corrupt
from indexledger.feeds.exports.sheets import record
from indexledger.feeds.exports.wording import count

if TYPE_CHECKING:
    from indexledger.ledger.log import Checkpoint


def register(app: typer.Typer) -> None:
    proof = subcommands(app, "proof", "Fetch a Merkle proof, and check it here.", "proof inclusion 120")
    command(proof, "inclusion", inclusion, "proof inclusion 120 --checkpoint monday.json")
    command(proof, "consistency", consistency, "proof consistency monday.json friday.json")


def inclusion(
    ctx: typer.Context,
    position: Annotated[int, number_argument("POSITION", "The event.")],
    checkpoint: Saved = None,
    public_key: PublicKey = "",
    format: FormatOption = Format.TABLE,
) -> None:
    """Prove that an event is in the log that a checkpoint signs. Default: a new checkpoint."""
    from indexledger.ledger.log import leaf_hash, verify_inclusion

    trusted = Trusted.named(public_key)
    signed = trusted.read(checkpoint) if checkpoint else _fresh(ctx, trusted)
    with connect(ctx) as client:
        found = client.inclusion_proof(position, signed.size)
    if not verify_inclusion(leaf_hash(found.stored), position, signed.size, list(found.proof), signed.root):
        raise Corrupt(
            f"The event at position {position} is not the one in the log that the checkpoint signs."
        )
    words = (
        f"Event {position} is in the log of {count(signed.size, 'event')} with root {signed.root.hex()}.\n"
        f"Checked here, with {count(len(found.proof), 'hash', 'hashes')}.\n"
        f"The checkpoint is {trusted.words(signed)}."
    )
    trusted.warn_if_none("the checkpoint")
    show_one(format, {"proved": True, **record(found), **trusted.fields(signed)}, words)


def consistency(
    ctx: typer.Context,
    old: Annotated[Path, typer.Argument(metavar="OLD", help="A checkpoint saved earlier.")],
    new: Annotated[
        Path | None, typer.Argument(metavar="NEW", help="A later one. Default: a new one.")
    ] = None,
    public_key: PublicKey = "",
    format: FormatOption = Format.TABLE,
) -> None:
    """Prove that the log has only grown since a checkpoint."""
    from indexledger.ledger.log.hash_tree.merkle import verify_consistency

    trusted = Trusted.named(public_key)
    before, after = trusted.read(old), trusted.read(new) if new else _fresh(ctx, trusted)
    if before.ledger_id != after.ledger_id:
        raise Corrupt(
            f"{old} is of the ledger {before.ledger_id}, and {new or 'this one'} is {after.ledger_id}."
        )
    if after.size < before.size:
        cause = "Give the older one first." if new else "It was cut short."
        raise Corrupt(
            f"{old} is at position {before.size}, and {new or 'the log'} only at {after.size}. {cause}"
        )
    with connect(ctx) as client:
        found = client.consistency_proof(before.size, after.size)
    if not verify_consistency(before.size, after.size, before.root, after.root, list(found.proof)):
        raise Corrupt(f"The log at position {after.size} does not begin with the one that {old} signs.")
    words = (
        f"The log of {count(after.size, 'event')} begins with the {before.size:,} that {old} signs.\n"
        f"Checked here, with {count(len(found.proof), 'hash', 'hashes')}.\n"
        f"The older checkpoint is {trusted.words(before)}.\nThe newer is {trusted.words(after)}."
    )
    trusted.warn_if_none("each checkpoint")
    if before.public_key not in after.keys:
        warn(["the newer checkpoint's key is not the older one's, and does not follow from it."])
    keys = {"old_public_key": before.public_key.hex(), **trusted.fields(after)}
    show_one(format, {"proved": True, **record(found), **keys}, words)


def _fresh(ctx: typer.Context, trusted: Trusted) -> "Checkpoint":
    from indexledger.ledger.log import Checkpoint, check_signature

    with connect(ctx, with_warnings=True) as client:
        found = Checkpoint.from_json(client.checkpoint().document)
    check_signature(found, trusted.key)
    return found
