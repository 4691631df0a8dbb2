"""Reviews: past, under way and coming."""

from datetime import date
from decimal import Decimal
from typing import TYPE_CHECKING, Annotated

import typer

from indexledger.cli.context import command, connect, subcommands
from indexledger.cli.options import AnyCode, Code, Effective, KnownAt, day_option
from indexledger.cli.output.records import listing
from indexledger.cli.output.tables import Format, FormatOption, fields, show, table
from indexledger.cli.output.terminal import say, warn
from indexledger.feeds.exports.sheets import Sheet, record, value_at
from indexledger.feeds.exports.wording import percent

if TYPE_CHECKING:
    from indexledger.v1.indices_pb2 import Review

DATES = " ".join(
    f"{n}=dates.{n}" for n in ("effective", "cut_off", "announcement", "shares", "weights", "full")
)
CANDIDATES = ("instrument", "rank", "selected", "reason", "name", "change", "shares", "free_float", "capping")


def register(app: typer.Typer) -> None:
    review = subcommands(app, "review", "Show reviews, their dates, and a preview.", "review calendar")
    command(review, "show", show_review, "review show AEX --effective 2024-03-15")
    command(review, "list", list_reviews, "review list AEX")
    command(review, "preview", preview_review, "review preview AEX")
    command(review, "calendar", review_calendar, "review calendar AEX --count 8")


def show_review(
    ctx: typer.Context,
    code: Code,
    effective: Effective = None,
    known_at: KnownAt = None,
    format: FormatOption = Format.TABLE,
) -> None:
    """Say of every company considered why it is in or out."""
    with connect(ctx) as client:
        found = client.review(code, effective, known_at=known_at)
    _show(format, found, found.stage)


def preview_review(
    ctx: typer.Context, code: Code, known_at: KnownAt = None, format: FormatOption = Format.TABLE
) -> None:
    """Run the next review on the data of the latest close, and record nothing."""
    with connect(ctx) as client:
        found = client.preview_review(code, known_at=known_at)
    _show(format, found.review, f"a preview on the data of {found.as_of}")


def candidate_sheet(review: "Review") -> Sheet:
    """Each measure of the rulebook gets a column."""
    held = {holding.instrument: holding for holding in review.holdings}
    changes = dict.fromkeys(review.joiners, "joins") | dict.fromkeys(review.leavers, "leaves")
    columns = [*CANDIDATES, "weight", "flags"]
    measures = sorted({name for candidate in review.candidates for name in candidate.measures})
    titles = {name: f"measured_{name}" if name in columns else name for name in measures}
    rows = []
    for candidate in review.candidates:
        name = candidate.instrument
        row = record(candidate) | {"name": review.names.get(name) or None, "change": changes.get(name)}
        for figure in ("shares", "free_float", "capping"):
            row[figure] = value_at(held[name], figure) if name in held else None
        row["weight"] = Decimal(review.weights[name]) if name in review.weights else None
        rows.append(row | {title: candidate.measures.get(measure) for measure, title in titles.items()})
    return Sheet([*columns, *titles.values()], rows)


def _show(format: Format, review: "Review", stage: str) -> None:
    warn(review.warnings)
    candidates = candidate_sheet(review)
    if format is not Format.TABLE:
        show(format, candidates)
        return
    dates, kind = review.dates, "full" if review.dates.full else "interim"
    say(f"{review.index}: the {kind} review effective {dates.effective} ({stage})")
    fields(
        [
            ("dates", f"cut-off {dates.cut_off}, selection {dates.announcement}, weights {dates.weights}"),
            ("selected", f"{sum(c.selected for c in review.candidates)} of {len(review.candidates)}"),
            ("joiners", list(review.joiners) or "none"),
            ("leavers", list(review.leavers) or "none"),
            ("turnover", percent(review.turnover)),
            *(("revised", reason) for reason in review.revisions),
            *(("adjusted", cause) for cause in review.adjustments),
        ],
        "  ",
    )
    say()
    rows = (
        (
            *(row[name] for name in ("instrument", "rank", "selected", "change")),
            percent(row["weight"]),
            "; ".join(filter(None, (row["reason"], *row["flags"]))),
        )
        for row in candidates.rows
    )
    table(("instrument", "rank", "selected", "change", "weight", "reason"), rows)


def list_reviews(
    ctx: typer.Context, code: Code, known_at: KnownAt = None, format: FormatOption = Format.TABLE
) -> None:
    """List an index's reviews, with their joiners and leavers."""
    with connect(ctx) as client:
        found = client.reviews(code, known_at=known_at)
    columns, brief = f"{DATES} stage joiners leavers turnover", "effective full stage joiners leavers"
    listing(format, found, known_at, columns, brief, f"{code} has had no review.")


def review_calendar(
    ctx: typer.Context,
    code: AnyCode = "",
    after: Annotated[date | None, day_option("--after", "Default: each index's latest close.")] = None,
    count: Annotated[int, typer.Option(min=1, max=40, metavar="N", help="How many for each index.")] = 4,
    known_at: KnownAt = None,
    format: FormatOption = Format.TABLE,
) -> None:
    """List the dates of coming reviews."""
    with connect(ctx) as client:
        found = client.coming_reviews(code, after=after, count=count, known_at=known_at)
    listing(format, found, known_at, f"index {DATES}", "", "No review is coming.")
