"""What operations look at before tomorrow: adjustments, corporate actions and decisions."""

from datetime import date
from typing import TYPE_CHECKING, Annotated

import typer

from indexledger.cli.commands.reading.levels import print_constituents
from indexledger.cli.context import command, connect
from indexledger.cli.options import AnyCode, Code, First, Instrument, KnownAt, Last, check_period, day_option
from indexledger.cli.output.explanation import print_divisor_changes
from indexledger.cli.output.records import listing, note_position
from indexledger.cli.output.tables import Format, FormatOption, fields, heading, show, show_json, table
from indexledger.cli.output.terminal import say
from indexledger.feeds.exports.columns import ACTION, CONSTITUENTS
from indexledger.feeds.exports.sheets import record, sheet
from indexledger.feeds.exports.wording import figure, fixed

if TYPE_CHECKING:
    from indexledger.v1.indices_pb2 import PreviewOpeningResponse


def register(app: typer.Typer) -> None:
    command(app, "preview", preview, "preview AEX")
    command(app, "actions", actions, "actions AEX --coming")
    command(app, "decisions", decisions, "decisions")
    command(app, "attention", attention, "attention")


def preview(
    ctx: typer.Context,
    code: Code,
    after: Annotated[date | None, day_option("--after", "The close before. Default: the latest.")] = None,
    known_at: KnownAt = None,
    format: FormatOption = Format.TABLE,
) -> None:
    """Show tomorrow's adjustments, opening composition and divisor. CSV gives the composition."""
    with connect(ctx) as client:
        found = client.opening(code, after, known_at=known_at)
    if format is Format.TABLE:
        _print_opening(found)
    elif format is Format.JSON:
        show_json(record(found))
    else:
        show(format, sheet(found.constituents, CONSTITUENTS))
    note_position(found.position, known_at)


def _print_opening(found: "PreviewOpeningResponse") -> None:
    if found.ended:
        say(f"{found.index} ended with the close of {found.closed}, and does not open again.")
        return
    opens = "opened" if found.recorded else "will open"
    say(f"{found.index} {opens} on {found.date}, after the close of {found.closed}.")
    was = f"was {figure(found.previous_divisor)}" if found.divisor != found.previous_divisor else "unchanged"
    facts = [
        ("level", f"{fixed(found.level)}, at adjusted closes"),
        ("divisor", f"{figure(found.divisor)} ({was})"),
    ]
    fields([*facts, ("joiners", list(found.joiners)), ("leavers", list(found.leavers))], "  ")
    if found.adjustments:
        heading("Adjustments")
        rows = [(a.action.instrument, a.action.type, a.treatment) for a in found.adjustments]
        table(("instrument", "type", "treatment"), rows, "  ")
    if found.divisor_changes:
        heading("Divisor changes")
        print_divisor_changes(found.divisor_changes)
    if found.dividends:
        heading("Dividends going ex")
        paid = [
            (p.action.instrument, f"{p.action.amount} {p.action.currency}".strip(), fixed(p.value))
            for p in found.dividends
        ]
        table(("instrument", "amount", "value"), paid, "  ")
    heading("Opening composition")
    print_constituents(found.constituents, "  ")


def actions(
    ctx: typer.Context,
    code: AnyCode = "",
    instrument: Instrument = "",
    first: First = None,
    last: Last = None,
    coming: Annotated[
        bool, typer.Option("--coming", help="Only those that an index has yet to apply.")
    ] = False,
    known_at: KnownAt = None,
    format: FormatOption = Format.TABLE,
) -> None:
    """List corporate actions by ex-date, with the indices that they reach."""
    check_period(first, last)
    with connect(ctx) as client:
        found = client.actions(
            index=code, instrument=instrument, first=first, last=last, coming=coming, known_at=known_at
        )
    columns = f"{ACTION} indices coming position correction description"
    brief = "ex_date instrument type amount currency new held price other indices coming"
    listing(format, found, known_at, columns, brief, "There is no such corporate action.")


def decisions(
    ctx: typer.Context, code: AnyCode = "", known_at: KnownAt = None, format: FormatOption = Format.TABLE
) -> None:
    """List the decisions that are due, on suspensions and takeovers."""
    with connect(ctx) as client:
        found = client.attention(code, known_at=known_at)
    due = [(item, index) for item in found if item.kind == "decision_due" for index in item.indices]
    found[:] = [
        type(item)(date=item.date, index=index, instrument=item.instrument, description=item.description)
        for item, index in due
    ]
    columns = "due=date index instrument description"
    listing(format, found, known_at, columns, "due index instrument description", "No decision is due.")


def attention(
    ctx: typer.Context, code: AnyCode = "", known_at: KnownAt = None, format: FormatOption = Format.TABLE
) -> None:
    """List open alerts and proposals, decisions due, stale prices, and what is coming."""
    with connect(ctx) as client:
        found = client.attention(code, known_at=known_at)
    for item in found if format is Format.TABLE else ():
        item.index = " ".join(item.indices)
    listing(
        format,
        found,
        known_at,
        "kind date index instrument correction description indices alert",
        "kind date index instrument correction description",
        "Nothing needs attention.",
    )
