"""Trading days: reading a calendar, drafting a year of one, and taking on the library's changes."""

from datetime import date, timedelta
from typing import Annotated

import typer

from indexledger.cli.context import command, connect, request_id, subcommands
from indexledger.cli.options import DryRun, KnownAt
from indexledger.cli.output.records import listing
from indexledger.cli.output.summaries import show_summary
from indexledger.cli.output.tables import Format, FormatOption, show
from indexledger.feeds.exports.sheets import Sheet

MarketName = Annotated[str, typer.Argument(metavar="MARKET", help="The name of a calendar, such as XAMS.")]
Year = Annotated[int, typer.Argument(metavar="YEAR", min=1900, max=2199, help="Such as 2027.")]
SESSIONS = "date market open opens_at closes_at break_starts break_ends timezone"


def register(app: typer.Typer) -> None:
    calendar = subcommands(app, "calendar", "Keep the trading days up to date.", "calendar refresh")
    command(calendar, "show", show_year, "calendar show XTKS 2026")
    command(calendar, "draft", draft, "calendar draft XBOM 2027 > days.csv")
    command(calendar, "refresh", refresh, "calendar refresh --dry-run")


def show_year(
    ctx: typer.Context,
    market: MarketName,
    year: Year,
    known_at: KnownAt = None,
    format: FormatOption = Format.TABLE,
) -> None:
    """List a year's sessions and their hours, with the days that were removed."""
    with connect(ctx) as client:
        found = client.sessions(market, year, known_at=known_at)
    columns = " ".join([*(f"{name}=day.{name}" for name in SESSIONS.split()), "position"])
    listing(format, found, known_at, columns, "", "It has no sessions.")


def draft(market: MarketName, year: Year) -> None:
    """Print a calendar file in which every weekday is open, to mark the holidays in and import."""
    first = date(year, 1, 1)
    days = (first + timedelta(days=n) for n in range((date(year + 1, 1, 1) - first).days))
    rows = [{"date": day, "market": market, "open": day.weekday() < 5} for day in days]
    show(Format.CSV, Sheet(("date", "market", "open"), rows))


def refresh(ctx: typer.Context, dry_run: DryRun = False, format: FormatOption = Format.TABLE) -> None:
    """Take on the calendar library's changes to this and later years."""
    with connect(ctx) as client:
        done = client.refresh_calendars(dry_run=dry_run, request_id=request_id(ctx))
    show_summary(format, done.summary, done.position)
