"""Reading what is published: levels, compositions and divisors, and how a level came about."""

from collections.abc import Iterable
from datetime import date
from typing import TYPE_CHECKING, Annotated

import typer

from indexledger.cli.context import command, connect
from indexledger.cli.options import Code, First, FirstPublished, KnownAt, Last, On, check_period, day_option
from indexledger.cli.output.explanation import print_explanation
from indexledger.cli.output.records import listing, note_position
from indexledger.cli.output.tables import Format, FormatOption, show, show_json, table
from indexledger.cli.output.terminal import say
from indexledger.feeds.exports.columns import CONSTITUENTS, LEVELS
from indexledger.feeds.exports.sheets import record, sheet
from indexledger.feeds.exports.wording import figure, fixed, percent

if TYPE_CHECKING:
    from indexledger.v1.indices_pb2 import Constituent

INTRADAY = "time=local_time level exact status position correction unconfirmed"
VERSIONS = (
    "date=level.date level=level.level exact=level.exact status=level.status stands position=level.position "
    "recorded_at account correction=level.correction reason"
)
DIVISORS = "effective divisor cause instrument detail value_before value_after position correction"


def register(app: typer.Typer) -> None:
    command(
        app,
        "levels",
        levels,
        "levels AEX --from 2020-06-26 --to 2020-06-30 --format csv",
        "levels AEX --intraday 2020-06-29",
        "levels AEX --versions 2020-06-29",
    )
    command(app, "composition", composition, "composition AEX --on 2020-06-29")
    command(app, "divisors", divisors, "divisors AEX --from 2020-01-01")
    command(
        app, "explain", explain, "explain AEXNR --on 2020-06-29", "explain AEX --on 2020-06-29 --at 10:15"
    )


def levels(
    ctx: typer.Context,
    code: Annotated[str, typer.Argument(metavar="CODE", help="The series.")],
    first: First = None,
    last: Last = None,
    first_published: FirstPublished = False,
    intraday: Annotated[
        date | None, day_option("--intraday", "That day's 15-second levels and close.")
    ] = None,
    versions: Annotated[date | None, day_option("--versions", "Every version of that day's close.")] = None,
    known_at: KnownAt = None,
    format: FormatOption = Format.TABLE,
) -> None:
    """List a series' closes, oldest first."""
    check_period(first, last)
    if sum(map(bool, (first or last, intraday, versions))) > 1 or (versions and first_published):
        raise typer.BadParameter("--intraday and --versions each name one day, and go without a period.")
    with connect(ctx) as client:
        if intraday:
            rounds = client.intraday_levels(
                code, intraday, first_published=first_published, known_at=known_at
            )
            listing(
                format,
                rounds,
                known_at,
                INTRADAY,
                "time level exact status unconfirmed",
                "There is no level that day.",
            )
        elif versions:
            found = client.level_versions(code, versions, known_at=known_at)
            brief = "level status stands position recorded_at account correction reason"
            listing(format, found, known_at, VERSIONS, brief, "There is no close that day.")
        else:
            closes = client.levels(code, first, last, first_published=first_published, known_at=known_at)
            listing(
                format,
                closes,
                known_at,
                LEVELS,
                "date level exact status correction unconfirmed",
                "There is no close.",
            )


def composition(
    ctx: typer.Context,
    code: Code,
    on: On = None,
    known_at: KnownAt = None,
    format: FormatOption = Format.TABLE,
) -> None:
    """Show an index's holdings as in force during a trading day, at its close."""
    with connect(ctx) as client:
        found = client.composition(code, on, known_at=known_at)
    if format is Format.TABLE:
        say(
            f"{found.index} on {found.date}: {found.currency} {fixed(found.market_value)} "
            f"over a divisor of {figure(found.divisor)} is {fixed(found.level)}.\n"
        )
        print_constituents(found.constituents)
    else:
        show(format, sheet(found.constituents, CONSTITUENTS))
    note_position(found.position, known_at)


def print_constituents(constituents: Iterable["Constituent"], indent: str = "") -> None:
    rows = (
        (
            c.instrument,
            *map(figure, (c.shares, c.free_float, c.capping, c.price)),
            percent(c.weight),
            c.currency,
            c.name,
        )
        for c in constituents
    )
    table(
        ("instrument", "shares", "free_float", "capping", "price", "weight", "currency", "name"), rows, indent
    )


def divisors(
    ctx: typer.Context,
    code: Code,
    first: First = None,
    last: Last = None,
    known_at: KnownAt = None,
    format: FormatOption = Format.TABLE,
) -> None:
    """List an index's divisors, each with its first day and its cause."""
    check_period(first, last)
    with connect(ctx) as client:
        found = client.divisors(code, first, last, known_at=known_at)
    brief = "effective divisor cause instrument correction detail"
    listing(format, found, known_at, DIVISORS, brief, "There is no divisor.")


def explain(
    ctx: typer.Context,
    code: Code,
    on: On = None,
    at: Annotated[
        str,
        typer.Option(
            metavar="TIME", help="Explain the last round by this time of day, in the market's zone."
        ),
    ] = "",
    known_at: KnownAt = None,
    format: FormatOption = Format.TABLE,
) -> None:
    """Take a close or a round apart, down to its inputs and their events. CSV gives the constituents."""
    with connect(ctx) as client:
        found = client.explain(code, on, at=at, known_at=known_at)
    if format is Format.TABLE:
        print_explanation(found)
    elif format is Format.JSON:
        show_json(record(found))
    else:
        show(format, sheet(found.constituents, f"{CONSTITUENTS} price_position"))
