"""Proof that nothing was altered: verification, checkpoints and evidence packs."""

import re
import sys
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from indexledger.cli.checkpoints import PublicKey, Saved, Trusted
from indexledger.cli.context import command, connect, subcommands
from indexledger.cli.options import Code, First, KnownAt, Last, check_period, day_option
from indexledger.cli.output import impact
from indexledger.cli.output.progress import progress_bar
from indexledger.cli.output.tables import Format, FormatOption, show_one
from indexledger.cli.output.terminal import note, warn
from indexledger.cli.saving import saved
from indexledger.feeds.exports.sheets import record
from indexledger.feeds.exports.wording import count

if TYPE_CHECKING:
    from indexledger.v1.audit_pb2 import SignedCheckpoint


def register(app: typer.Typer) -> None:
    command(
        app,
        "verify",
        verify,
        "verify --checkpoint monday.json",
        "verify --since monday.json --output tuesday.json",
    )
    command(app, "checkpoint", checkpoint, "checkpoint --output monday.json")
    packs = subcommands(app, "evidence", "Make and check evidence packs.", "evidence check aex.zip")
    command(
        packs, "export", export_pack, "evidence export AEX --from 2020-06-22 --to 2020-06-30 --output aex.zip"
    )
    command(packs, "check", check_pack, "evidence check aex.zip --public-key monday.json")


def verify(
    ctx: typer.Context,
    checkpoint: Saved = None,
    since: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A checkpoint up to which it has passed. Verify only what is new."),
    ] = None,
    public_key: PublicKey = "",
    output: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="If it passes, save a checkpoint of what was verified."),
    ] = None,
    format: FormatOption = Format.TABLE,
) -> None:
    """Rehash the log, recalculate every outcome, and compare the projections.

    Against a checkpoint, it also catches a log that was cut short or rewritten whole.
    """
    if public_key and not (checkpoint or since):
        raise typer.BadParameter("--public-key goes with --checkpoint or --since.")
    trusted = Trusted.named(public_key)
    earlier, start = (trusted.read(path) if path else None for path in (checkpoint, since))
    with connect(ctx, with_warnings=True) as client, progress_bar("Verifying") as progress:
        documents = [given.to_json() if given else "" for given in (earlier, start)]
        found = client.verify(documents[0], since=documents[1], progress=progress)
    counts = ", ".join(count(getattr(found, f"{noun}s"), noun) for noun in ("event", "close", "correction"))
    lines = [
        f"The ledger passes: {counts}{f' after position {start.size}' if start else ''}.",
        f"Its root at position {found.position} is {found.root.hex()}.",
    ]
    for given in filter(None, (earlier, start)):
        lines.append(f"The log extends the checkpoint of position {given.size}, {trusted.words(given)}.")
    if start:
        lines.append(f"Taken on trust: that it passed up to position {start.size}.")
    lines += [f"A signing key in force is {key.hex()}." for key in found.keys_in_force]
    if signed := earlier or start:
        trusted.warn_if_none("the checkpoint")
    warn(found.warnings)
    result = {"passed": True, **record(found), **(trusted.fields(signed) if signed else {})}
    show_one(format, result, "\n".join(lines))
    if found.HasField("outdated"):
        if format is Format.TABLE:
            impact.print_outdated(found.outdated, found.edition)
        else:
            note(f"Edition {found.edition} of the rules would give some published outcomes differently.")
    if output:  # Last, so that a missing key or folder does not cost the result of a long check.
        with connect(ctx, with_warnings=True) as client:
            _save(ctx, client.checkpoint(known_at=found.position), output)


def checkpoint(
    ctx: typer.Context,
    output: Annotated[Path | None, typer.Option(metavar="FILE", help="Default: standard output.")] = None,
    known_at: KnownAt = None,
    format: FormatOption = Format.JSON,
) -> None:
    """Sign the log's size and root. Keep the result outside the ledger."""
    with connect(ctx, with_warnings=True) as client:
        found = client.checkpoint(known_at=known_at)
    if output:
        _save(ctx, found, output)
    elif format is Format.JSON:
        sys.stdout.write(found.document)
    else:
        show_one(format, {key: value for key, value in record(found).items() if key != "document"})


def _save(ctx: typer.Context, signed: "SignedCheckpoint", path: Path) -> None:
    with saved(ctx, path) as file:
        file.write(signed.document.encode())
    note(f"Saved {path}: position {signed.size}, signed with the key {signed.public_key.hex()}.")


def export_pack(
    ctx: typer.Context,
    code: Code,
    first: First = None,
    last: Last = None,
    intraday: Annotated[
        list[date] | None, day_option("--intraday", "Include this day's ticks and rounds. Can be repeated.")
    ] = None,
    output: Annotated[Path | None, typer.Option(metavar="FILE", help="Default: CODE-evidence.zip.")] = None,
    known_at: KnownAt = None,
    format: FormatOption = Format.TABLE,
) -> None:
    """Save an index's events for a period, with proofs, a checkpoint, tables and a workbook."""
    check_period(first, last)
    path = output or Path(re.sub(r"[^\w.-]", "_", code) + "-evidence.zip")
    with (
        connect(ctx, with_warnings=True) as client,
        saved(ctx, path) as file,
        progress_bar("Gathering evidence"),
    ):
        position = client.export_evidence(code, file, first, last, intraday=intraday or (), known_at=known_at)
    show_one(
        format, {"file": str(path), "position": position}, f"Saved {path}, as known at position {position}."
    )


def check_pack(
    ctx: typer.Context,
    pack: Annotated[Path, typer.Argument(metavar="PACK", help="The zip file.")],
    public_key: PublicKey = "",
    workbook: Annotated[
        Path | None, typer.Option(metavar="FILE", help="If it passes, save a workbook made from its events.")
    ] = None,
    format: FormatOption = Format.TABLE,
) -> None:
    """Check that a pack is whole and complete, and recalculate its levels. It needs no server or database."""
    from indexledger.ledger.packs import checking

    trusted = Trusted.named(public_key)
    with progress_bar("Checking"):
        found = checking.check_pack(pack, trusted.key)
    period, signed = found.period, found.checkpoint
    trusted.warn_if_none("the pack")
    warn(found.doubts(trusted.checkpoint))
    if workbook:
        with saved(ctx, workbook) as file:
            file.write(found.workbook())
        note(f"Saved {workbook}.")
    result = {
        "passed": True,
        **{name: getattr(period, name) for name in ("code", "first", "last")},
        "events": found.events,
        "closes": found.closes,
        "position": signed.size,
        "ledger_id": signed.ledger_id,
        **trusted.fields(signed),
        "complete": found.complete,
        "rounds": found.rounds,
    }
    rounds = f" and {count(found.rounds, 'round')}" if found.rounds else ""
    lines = [
        f"The pack passes: {period.code} from {period.first} to {period.last}, with "
        f"{count(found.events, 'event')} proved, and {count(found.closes, 'close')}{rounds} recalculated.",
        f"It is of position {signed.size}, and {trusted.words(signed)}.",
    ]
    if found.complete:
        lines.append("It is complete: it holds every event up to that position that bears on the period.")
    else:
        lines.append("Taken on trust: that no event was left out.")
    if found.start:
        lines.append(
            f"Taken on trust: that the index was calculated rightly up to the close of {found.start}."
        )
    show_one(format, result, "\n".join(lines))
