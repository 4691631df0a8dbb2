"""Reading the log: events, changes, uses of judgement and disregarded inputs."""

from datetime import date
from itertools import chain, islice
from typing import Annotated

import typer

from indexledger.cli.context import command, connect
from indexledger.cli.options import (
    AnyCode,
    First,
    Instrument,
    KnownAt,
    Last,
    check_period,
    day_option,
    number_argument,
    number_option,
)
from indexledger.cli.output.records import listing
from indexledger.cli.output.tables import Format, FormatOption, heading, show_json, show_one, show_rows
from indexledger.feeds.exports.sheets import record, rows_of, sheet

EVENTS = (
    "position=event.position day=event.day name kind account=event.actor.account role=event.actor.role "
    "summary recorded_at=event.recorded_at stream=event.stream declared_locally=event.actor.declared_locally "
    "correction=event.correction superseded_at"
)
TICKS = (
    "time=local_time instrument price size trade_id late cancelled position correction "
    "condition amended_price"
)
CHANGES = "position kind change subject date old new description correction account recorded_at"
AUDIT = (
    "position date kind index instrument account=actor.account role=actor.role description reason "
    "correction recorded_at"
)
AUDIT_BRIEF = "position date kind index account description reason"


def register(app: typer.Typer) -> None:
    command(
        app,
        "events",
        events,
        "events AEX --from 2020-06-29 --to 2020-06-29",
        "events --actor ops1 --kind prices --instrument PHIA.AS",
        "events AEX --ticks 2020-06-29 --format csv",
    )
    command(app, "event", event, "event 120")
    command(app, "changes", changes, "changes --since 120")
    command(app, "judgements", judgements, "judgements AEX --from 2024-01-01")
    command(app, "disregarded", disregarded, "disregarded --instrument PHIA.AS")


def events(
    ctx: typer.Context,
    code: AnyCode = "",
    ticks: Annotated[
        date | None, day_option("--ticks", "List that day's trades in the index, one by one.")
    ] = None,
    actor: Annotated[str, typer.Option(metavar="ACCOUNT", help="Only this account's.")] = "",
    kind: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="An event's name or a kind of fact. May be repeated."),
    ] = None,
    instrument: Instrument = "",
    first: First = None,
    last: Last = None,
    correction: Annotated[int | None, number_option("ID", "Only this correction's.")] = None,
    after: Annotated[int | None, number_option("POSITION", "Only later ones.")] = None,
    newest_first: Annotated[bool, typer.Option("--newest-first", help="Start from the end.")] = False,
    limit: Annotated[int | None, number_option("N", "At most so many.")] = None,
    known_at: KnownAt = None,
    format: FormatOption = Format.TABLE,
) -> None:
    """List an index's stream, or search the whole log."""
    check_period(first, last)
    if ticks and (not code or any((actor, kind, first, last, correction, after, newest_first))):
        raise typer.BadParameter("--ticks needs CODE, and of the filters takes --instrument and --limit.")
    with connect(ctx) as client:
        if ticks:
            trades = islice(client.ticks(code, ticks, instrument=instrument, known_at=known_at), limit)
            start = list(islice(trades, 1))  # A refusal comes before the header.
            show_rows(format, sheet((), TICKS).columns, rows_of(chain(start, trades), TICKS))
            return
        found = client.events(
            code,
            account=actor,
            kinds=kind or (),
            instrument=instrument,
            first=first,
            last=last,
            correction=correction or 0,
            after=after or 0,
            newest_first=newest_first,
            limit=limit,
            known_at=known_at,
        )
    brief = "position day name account correction superseded_at summary"
    listing(format, found, known_at, EVENTS, brief, "There is no such event.")


def event(
    ctx: typer.Context,
    position: Annotated[int, number_argument("POSITION", "Its place in the log.")],
    known_at: KnownAt = None,
    format: FormatOption = Format.TABLE,
) -> None:
    """Show one event, with all that it holds."""
    with connect(ctx) as client:
        found = client.event(position, known_at=known_at)
    name = found.event.WhichOneof("payload")
    payload = record(getattr(found.event, name)) if name else {}
    show_one(format, {**sheet([found], EVENTS).rows[0], "payload": payload})
    if format is Format.TABLE:
        heading("payload")
        show_json(payload)


def changes(
    ctx: typer.Context,
    since: Annotated[int, number_option("POSITION", "What you have seen.")],
    code: AnyCode = "",
    known_at: KnownAt = None,
    format: FormatOption = Format.TABLE,
) -> None:
    """List what was added or restated since a position."""
    with connect(ctx) as client:
        found = client.changes(since, index=code, known_at=known_at)
    brief = "position kind change subject date old new correction description"
    listing(format, found, known_at, CHANGES, brief, "Nothing has changed.")


def judgements(
    ctx: typer.Context,
    code: AnyCode = "",
    first: First = None,
    last: Last = None,
    known_at: KnownAt = None,
    format: FormatOption = Format.TABLE,
) -> None:
    """List every use of judgement, with who and why."""
    check_period(first, last)
    with connect(ctx) as client:
        found = client.judgements(index=code, first=first, last=last, known_at=known_at)
    listing(format, found, known_at, AUDIT, AUDIT_BRIEF, "No judgement was used.")


def disregarded(
    ctx: typer.Context,
    instrument: Instrument = "",
    first: First = None,
    last: Last = None,
    known_at: KnownAt = None,
    format: FormatOption = Format.TABLE,
) -> None:
    """List every input that was rejected, cancelled, withdrawn or corrected."""
    check_period(first, last)
    with connect(ctx) as client:
        found = client.disregarded(instrument=instrument, first=first, last=last, known_at=known_at)
    listing(format, found, known_at, AUDIT, AUDIT_BRIEF, "No input was disregarded.")
