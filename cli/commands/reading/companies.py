"""Companies, and the market data on record."""

from typing import Annotated

import typer

from indexledger.cli.context import command, connect
from indexledger.cli.options import First, KnownAt, Last, check_period
from indexledger.cli.output.records import listing, note_position
from indexledger.cli.output.tables import Format, FormatOption, fields, heading, show, show_json
from indexledger.cli.output.terminal import note
from indexledger.feeds.exports.sheets import record, sheet

MEMBERSHIPS = "index first left"


def register(app: typer.Typer) -> None:
    command(app, "search", search, "search philips")
    command(app, "company", company, "company PHIA.AS")
    command(app, "data", data, "data prices PHIA.AS --from 2020-06-01", "data rates ECB:USD")


def search(
    ctx: typer.Context,
    text: Annotated[str, typer.Argument(metavar="TEXT", help="A part of an id, name or ISIN.")],
    known_at: KnownAt = None,
    format: FormatOption = Format.TABLE,
) -> None:
    """Find companies and series, also by what they were once called."""
    with connect(ctx) as client:
        found = client.search(text, known_at=known_at)
    show(format, sheet(found.matches, "kind code name isin formerly"), "Nothing has such a name.")
    if found.total > len(found.matches):
        note(f"These are the best {len(found.matches)} of {found.total:,}.")
    note_position(found.position, known_at)


def company(
    ctx: typer.Context,
    instrument: Annotated[str, typer.Argument(metavar="INSTRUMENT", help="Its id, an ISIN or an alias.")],
    known_at: KnownAt = None,
    format: FormatOption = Format.TABLE,
) -> None:
    """Show a company's identities, listed shares and indices over time. CSV gives the indices."""
    with connect(ctx) as client:
        found = client.company(instrument, known_at=known_at)
    if format is Format.JSON:
        show_json(record(found))
    elif format is Format.CSV:
        show(format, sheet(found.memberships, MEMBERSHIPS))
    else:
        fields(record(found.company).items())
        for title, table in (
            ("Indices", sheet(found.memberships, MEMBERSHIPS)),
            ("Changes", sheet(found.changes, "date attribute value")),
            ("Listed shares", sheet(found.shares, "date shares free_float")),
        ):
            if table.rows:
                heading(title)
                show(format, table)
    note_position(found.position, known_at)


def data(
    ctx: typer.Context,
    kind: Annotated[str, typer.Argument(metavar="KIND", help="prices, rates or levels.")],
    name: Annotated[str, typer.Argument(metavar="NAME", help="The instrument, or the series.")],
    first: First = None,
    last: Last = None,
    known_at: KnownAt = None,
    format: FormatOption = Format.TABLE,
) -> None:
    """List a company's closes, or the imported values of a rate or a series."""
    check_period(first, last)
    with connect(ctx) as client:
        found = client.market_data(kind, name, first, last, known_at=known_at)
    columns = "date value currency volume position correction"
    listing(format, found, known_at, columns, columns, f"{name} has no such {kind} on record.")
