"""Proof that nothing was altered: verification, checkpoints, Merkle proofs and evidence packs."""

import re
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from indexledger.cli.context import command, connect, subcommands
from indexledger.cli.options import Code, First, KnownAt, Last, check_period, number_argument
from indexledger.cli.output import impact
from indexledger.cli.output.progress import progress_bar
from indexledger.cli.output.records import record
from indexledger.cli.output.tables import Format, FormatOption, show_one
from indexledger.cli.output.terminal import note, warn
from indexledger.cli.saving import saved
from indexledger.domain.errors import Corrupt, Invalid, Refusal
from indexledger.feeds.exports.wording import count

if TYPE_CHECKING:
    from indexledger.ledger.log import Checkpoint

LARGEST_CHECKPOINT = 1 << 16
Saved = Annotated[
    Path | None, typer.Option("--checkpoint", metavar="FILE", help="A checkpoint saved earlier.")
]
PublicKey = Annotated[
    str,
    typer.Option("--public-key", metavar="KEY|FILE", help="The key that you trust, or a checkpoint with it."),
]


def register(app: typer.Typer) -> None:
    command(app, "verify", verify, "verify --checkpoint monday.json")
    command(app, "checkpoint", checkpoint, "checkpoint --output monday.json")
    proof = subcommands(app, "proof", "Fetch a Merkle proof, and check it here.", "proof inclusion 120")
    command(proof, "inclusion", inclusion, "proof inclusion 120 --checkpoint monday.json")
    command(proof, "consistency", consistency, "proof consistency monday.json friday.json")
    packs = subcommands(app, "evidence", "Make and check evidence packs.", "evidence check aex.zip")
    command(
        packs, "export", export_pack, "evidence export AEX --from 2020-06-22 --to 2020-06-30 --output aex.zip"
    )
    command(packs, "check", check_pack, "evidence check aex.zip --public-key monday.json")


def _read_checkpoint(path: Path, public_key: bytes | None = None) -> "Checkpoint":
    from indexledger.ledger.log import Checkpoint, check_signature

    with path.open("rb") as file:
        text = file.read(LARGEST_CHECKPOINT)
    try:
        found = Checkpoint.from_json(text)
        check_signature(found, public_key)
    except Refusal as problem:
        raise type(problem)(f"{path}: {problem}") from None
    return found


def _trusted(key: str) -> bytes | None:
    if re.fullmatch("[0-9a-fA-F]{64}", key):
        return bytes.fromhex(key)
    if key and not Path(key).is_file():
        raise Invalid("--public-key takes 64 hexadecimal digits, or a checkpoint file that you trust.")
    return _read_checkpoint(Path(key)).public_key if key else None


def verify(
    ctx: typer.Context,
    checkpoint: Saved = None,
    public_key: PublicKey = "",
    format: FormatOption = Format.TABLE,
) -> None:
    """Rehash the log, recalculate every outcome, and compare the projections.

    Against a checkpoint, it also catches a log that was cut short or rewritten whole.
    """
    if public_key and not checkpoint:
        raise typer.BadParameter("--public-key goes with --checkpoint.")
    earlier = _read_checkpoint(checkpoint, _trusted(public_key)) if checkpoint else None
    with connect(ctx) as client, progress_bar("Verifying") as progress:
        found = client.verify(earlier.to_json() if earlier else "", progress=progress)
    counts = ", ".join(count(getattr(found, f"{noun}s"), noun) for noun in ("event", "close", "correction"))
    extends = f"\nThe log extends the checkpoint of position {earlier.size}." if earlier else ""
    words = (
        f"The ledger passes: {counts}.\nIts root at position {found.position} is {found.root.hex()}.{extends}"
    )
    show_one(format, {"passed": True, **record(found)}, words)
    if found.HasField("outdated"):
        if format is Format.TABLE:
            impact.print_outdated(found.outdated, found.edition)
        else:
            note(f"Edition {found.edition} of the rules would give some published outcomes differently.")


def checkpoint(
    ctx: typer.Context,
    output: Annotated[Path | None, typer.Option(metavar="FILE", help="Default: standard output.")] = None,
    known_at: KnownAt = None,
    format: FormatOption = Format.JSON,
) -> None:
    """Sign the log's size and root. Keep the result outside the ledger."""
    with connect(ctx) as client:
        found = client.checkpoint(known_at=known_at)
    if output:
        with saved(ctx, output) as file:
            file.write(found.document.encode())
        note(f"Saved {output}: position {found.size}, signed with the key {found.public_key.hex()}.")
    elif format is Format.JSON:
        sys.stdout.write(found.document)
    else:
        show_one(format, {key: value for key, value in record(found).items() if key != "document"})


def inclusion(
    ctx: typer.Context,
    position: Annotated[int, number_argument("POSITION", "The event.")],
    checkpoint: Saved = None,
    public_key: PublicKey = "",
    format: FormatOption = Format.TABLE,
) -> None:
    """Prove that an event is in the log that a checkpoint signs. Default: a new checkpoint."""
    from indexledger.ledger.log import leaf_hash, verify_inclusion

    signed = (
        _read_checkpoint(checkpoint, _trusted(public_key))
        if checkpoint
        else _fresh(ctx, _trusted(public_key))
    )
    with connect(ctx) as client:
        found = client.inclusion_proof(position, signed.size)
    if not verify_inclusion(leaf_hash(found.stored), position, signed.size, list(found.proof), signed.root):
        raise Corrupt(
            f"The event at position {position} is not the one in the log that the checkpoint signs."
        )
    words = (
        f"Event {position} is in the log of {count(signed.size, 'event')} with root {signed.root.hex()}.\n"
        f"Checked here, with {count(len(found.proof), 'hash', 'hashes')}."
    )
    show_one(format, {"proved": True, **record(found)}, words)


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

    before = _read_checkpoint(old, _trusted(public_key))
    after = _read_checkpoint(new, _trusted(public_key)) if new else _fresh(ctx, _trusted(public_key))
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
        f"Checked here, with {count(len(found.proof), 'hash', 'hashes')}."
    )
    show_one(format, {"proved": True, **record(found)}, words)


def _fresh(ctx: typer.Context, public_key: bytes | None) -> "Checkpoint":
    from indexledger.ledger.log import Checkpoint, check_signature

    with connect(ctx) as client:
        found = Checkpoint.from_json(client.checkpoint().document)
    check_signature(found, public_key)
    return found


def export_pack(
    ctx: typer.Context,
    code: Code,
    first: First = None,
    last: Last = None,
    output: Annotated[Path | None, typer.Option(metavar="FILE", help="Default: CODE-evidence.zip.")] = None,
    known_at: KnownAt = None,
    format: FormatOption = Format.TABLE,
) -> None:
    """Save an index's events for a period, with proofs, a checkpoint and readable tables."""
    check_period(first, last)
    path = output or Path(re.sub(r"[^\w.-]", "_", code) + "-evidence.zip")
    with connect(ctx) as client, saved(ctx, path) as file, progress_bar("Gathering evidence"):
        position = client.export_evidence(code, file, first, last, known_at=known_at)
    show_one(
        format, {"file": str(path), "position": position}, f"Saved {path}, as known at position {position}."
    )


def check_pack(
    pack: Annotated[Path, typer.Argument(metavar="PACK", help="The zip file.")],
    public_key: PublicKey = "",
    format: FormatOption = Format.TABLE,
) -> None:
    """Check a pack's proofs and recalculate its levels, with no server and no database."""
    from indexledger.ledger.evidence import packs

    with progress_bar("Checking"):
        found = packs.check_pack(pack, _trusted(public_key))
    signed = found.checkpoint
    if not public_key:
        warn(["without --public-key, this shows that the pack is whole, but not who made it."])
    result = {
        "passed": True,
        **{name: getattr(found, name) for name in ("code", "first", "last", "events", "closes")},
        "position": signed.size,
        "ledger_id": signed.ledger_id,
        "public_key": signed.public_key.hex(),
        "key_trusted": bool(public_key),
    }
    words = (
        f"The pack passes: {found.code} from {found.first} to {found.last}, with "
        f"{count(found.events, 'event')} proved and {count(found.closes, 'close')} recalculated.\n"
        f"It is of position {signed.size}, and signed with the key {signed.public_key.hex()}."
    )
    show_one(format, result, words)
