"""Proposing, deciding and reading corrections."""

from datetime import date
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from indexledger.cli.commands.operations.loading import KINDS, Withdraw, check_kind
from indexledger.cli.context import command, connect, request_id, subcommands
from indexledger.cli.options import AnyCode, CorrectionId, KnownAt, Reason, day_option, number_option
from indexledger.cli.output import impact
from indexledger.cli.output.progress import progress_bar
from indexledger.cli.output.records import listing, note_position
from indexledger.cli.output.tables import Format, FormatOption, show, show_json
from indexledger.cli.output.terminal import note, say
from indexledger.cli.reading_options import ReadOptions, pair, reads_files
from indexledger.cli.saving import save_sheet, saved
from indexledger.domain.errors import Refusal
from indexledger.feeds.exports.notices import notice_lines
from indexledger.feeds.exports.sheets import Sheet, record

CORRECTABLE = (*(kind for kind in KINDS if kind != "policy"), "definition")
EDITION = "edition"
Full = Annotated[bool, typer.Option("--full", help="List every level, divisor and holding.")]


class Outcome(StrEnum):
    RESTATE = "restate"
    FORWARD = "forward"
    RECORD = "record"


class Status(StrEnum):
    OPEN = "open"
    APPLIED = "applied"
    REJECTED = "rejected"


def register(app: typer.Typer) -> None:
    group = subcommands(
        app, "correction", "Propose, approve, reject and read corrections.", "correction list"
    )
    command(
        group,
        "propose",
        propose,
        'correction propose prices fix.csv --reason "The vendor scaled the close"',
        'correction propose actions right.csv --also-withdraw actions=wrong.csv --reason "Wrong ex-date"',
        'correction propose edition --reason "Two bonus issues of one day were compounded"',
    )
    command(group, "approve", approve, "--as design1:design correction approve 1")
    command(group, "reject", reject, '--as design1:design correction reject 1 --reason "The close was right"')
    command(group, "list", list_corrections, "correction list --status open")
    command(group, "show", show_correction, "correction show 1 --full")
    command(group, "notice", notice, "correction notice 1 --output notice.txt")
    policy = subcommands(app, "policy", "Show the correction policy.", "policy show")
    command(policy, "show", show_policy, "policy show")


@reads_files
def propose(
    ctx: typer.Context,
    kind: Annotated[
        str, typer.Argument(metavar="KIND", help=f"One of: {', '.join((*CORRECTABLE, EDITION))}.")
    ],
    reason: Reason,
    options: ReadOptions,
    files: Annotated[
        list[str] | None, typer.Argument(metavar="FILE", help="As for import. The kind edition takes none.")
    ] = None,
    withdraw: Withdraw = False,
    also: Annotated[
        list[str] | None, typer.Option(metavar="KIND=FILE", help="Another file for the same proposal.")
    ] = None,
    also_withdraw: Annotated[
        list[str] | None, typer.Option(metavar="KIND=FILE", help="Another file, of facts to take back.")
    ] = None,
    full: Full = False,
    format: FormatOption = Format.TABLE,
) -> None:
    """Propose the right values, and see what they would change.

    Nothing changes until a second person approves. The flags for reading apply to FILE, not to --also.
    """
    from indexledger.client import File

    check_kind(kind, (*CORRECTABLE, EDITION))
    if kind == EDITION and (files or also or also_withdraw or withdraw):
        raise typer.BadParameter("The kind edition takes no file, and nothing to withdraw.")
    if kind != EDITION and not files:
        raise typer.BadParameter("Missing argument 'FILE', with the right values.")
    uploads = [File(name, withdraw=withdraw, options=options) for name in files or ()]
    for flag, given in (("--also", also), ("--also-withdraw", also_withdraw)):
        for other, name in (pair(text, flag, "KIND=FILE") for text in given or ()):
            uploads.append(File(name, kind=check_kind(other, CORRECTABLE), withdraw=flag != "--also"))
    with connect(ctx) as client, progress_bar("Replaying"):
        if kind == EDITION:
            proposal = client.propose_edition(reason, request_id=request_id(ctx))
        else:
            proposal = client.propose(kind, uploads, reason, request_id=request_id(ctx))
    impact.show_correction(proposal, format, proposal.proposed_position, full)
    note(f"Nothing has changed yet. To approve it: indexledger correction approve {proposal.id}")


def approve(
    ctx: typer.Context,
    id: CorrectionId,
    outcome: Annotated[
        Outcome | None, typer.Option(help="Design may overrule the policy, with a reason.")
    ] = None,
    reason: Reason = "",
    intraday: Annotated[bool, typer.Option("--intraday", help="Restate the intraday levels too.")] = False,
    report_known_at: Annotated[
        int,
        number_option(
            "POSITION", "Refuse unless the report is still the one that was replayed to this position."
        ),
    ] = 0,
    format: FormatOption = Format.TABLE,
) -> None:
    """Approve someone else's proposal. It is applied and announced at once."""
    with connect(ctx) as client, progress_bar("Applying"):
        done = client.approve(
            id,
            outcome=outcome or "",
            reason=reason,
            intraday=intraday,
            report_known_at=report_known_at,
            request_id=request_id(ctx),
        )
    if format is Format.TABLE:
        say("\n".join(notice_lines(done)))
    else:
        impact.show_correction(done, format, done.decided_position)


def reject(
    ctx: typer.Context, id: CorrectionId, reason: Reason = "", format: FormatOption = Format.TABLE
) -> None:
    """Turn a proposal down, or take back your own."""
    with connect(ctx) as client:
        done = client.reject(id, reason, request_id=request_id(ctx))
    if format is Format.TABLE:
        say(f"Correction {id} is rejected, and changed nothing.")
    else:
        impact.show_correction(done, format, done.decided_position)


def list_corrections(
    ctx: typer.Context,
    code: AnyCode = "",
    status: Annotated[Status | None, typer.Option(help="Only these.")] = None,
    known_at: KnownAt = None,
    format: FormatOption = Format.TABLE,
) -> None:
    """List corrections, oldest first."""
    with connect(ctx) as client:
        found = client.corrections(status=status or "", index=code, known_at=known_at)
    brief = "id status outcome approver max_impact_bp proposer decider reason"
    listing(format, found, known_at, impact.COLUMNS, brief, "There is no such correction.")


def show_correction(
    ctx: typer.Context,
    id: CorrectionId,
    full: Full = False,
    known_at: KnownAt = None,
    format: FormatOption = Format.TABLE,
) -> None:
    """Show a correction's impact report, and what was decided."""
    with connect(ctx) as client:
        found = client.correction(id, known_at=known_at)
    impact.show_correction(found, format, found.decided_position or found.proposed_position, full)


def notice(
    ctx: typer.Context,
    id: CorrectionId,
    output: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save it, with NAME-levels.csv beside it.")
    ] = None,
    known_at: KnownAt = None,
    format: FormatOption = Format.TABLE,
) -> None:
    """Write an applied correction's notice for clients. CSV gives the corrected levels."""
    with connect(ctx) as client:
        found = client.correction(id, known_at=known_at)
    if found.status != "applied":
        raise Refusal(f"Correction {id} is {found.status}. Only one that is applied has a notice.")
    lines, levels = notice_lines(found), impact.level_sheet(found.report)
    if found.outcome != Outcome.RESTATE:
        levels.rows.clear()  # The published ones stand.
    if output:
        beside = output.parent / f"{output.stem}-levels.csv"
        with saved(ctx, output) as file:
            file.write("\n".join([*lines, f"The corrected levels are in {beside.name}.", ""]).encode())
            save_sheet(ctx, levels, beside, "csv")
        note(f"Saved {output} and {beside}.")
    if format is Format.JSON:
        show_json({"id": id, "outcome": found.outcome, "notice": "\n".join(lines), "levels": levels.rows})
    elif format is Format.CSV:
        show(format, levels)
    else:
        say("\n".join(lines))


def show_policy(
    ctx: typer.Context,
    on: Annotated[date | None, day_option("--on", "The day on which it is in force. Default: today.")] = None,
    known_at: KnownAt = None,
    format: FormatOption = Format.TABLE,
) -> None:
    """Show the correction policy. The first row that fits applies. Its CSV can be edited and imported."""
    with connect(ctx) as client:
        found = client.policy(on, known_at=known_at)
    rows = [
        {"row": number, "from": found.policy.start, "when": case, **record(row)}
        for number, (row, case) in enumerate(zip(found.policy.rows, found.cases, strict=True), 1)
    ]
    columns = ("from", "case", "max_age", "min_impact_bp", "outcome", "approver", "kind")
    words = ("row", "when") if format is Format.JSON else ()
    show(format, Sheet((*columns, *words), rows, ("row", "when", "outcome", "approver")))
    note_position(found.position, known_at)
