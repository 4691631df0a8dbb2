"""Arguments and options that several commands take."""

import re
from datetime import UTC, date, datetime, time
from typing import Annotated, Any

import typer

_MARK = re.compile(r"[0-9]{1,18}(:[0-9a-fA-F]{8,64})?")


def _day(text: str) -> date:
    try:
        if re.fullmatch(r"\d{4}-\d\d-\d\d", text):
            return date.fromisoformat(text)
    except ValueError:
        pass
    raise typer.BadParameter(f"{text!r} is not a date. Write it like 2020-06-29.")


def _moment(text: str) -> datetime:
    try:
        if len(text) <= len("2020-06-29"):
            return datetime.combine(_day(text), time.max, UTC)
        moment = datetime.fromisoformat(text)
        return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).astimezone(UTC)
    except (ValueError, OverflowError, typer.BadParameter):
        raise typer.BadParameter(f"{text!r} is not a time like 2020-06-29T18:00:00+02:00.") from None


def position_or_mark(text: str) -> int | str:
    if not _MARK.fullmatch(text):
        raise typer.BadParameter(
            f"{text!r} is neither a position, like 120, nor one with its hash: 120:9f86d081."
        )
    return text if ":" in text else int(text)


def _known_at(text: str) -> int | str | datetime:
    if _MARK.fullmatch(text):
        return position_or_mark(text)
    try:
        return _moment(text)
    except typer.BadParameter:
        raise typer.BadParameter(
            f"{text!r} is neither a position, like 120, nor a time, like 2020-06-29T18:00:00+02:00."
        ) from None


def whole(text: str) -> int:
    if not re.fullmatch(r"[0-9]{1,18}", str(text)):
        raise typer.BadParameter(f"{text!r} is not a whole number from 0 up.")
    return int(text)


def number_option(metavar: str, help: str) -> Any:
    return typer.Option(parser=whole, metavar=metavar, help=help, show_default=False)


def number_argument(metavar: str, help: str) -> Any:
    return typer.Argument(parser=whole, metavar=metavar, help=help)


def day_option(name: str, help: str) -> Any:
    return typer.Option(name, parser=_day, metavar="DATE", help=help)


def time_option(name: str, help: str) -> Any:
    return typer.Option(name, parser=_moment, metavar="TIME", help=help)


def check_period(first: date | None, last: date | None) -> None:
    if first and last and last < first:
        raise typer.BadParameter(f"--to {last} is before --from {first}.")


Code = Annotated[str, typer.Argument(metavar="CODE", help="An index, or one of its series.")]
AnyCode = Annotated[str, typer.Argument(metavar="CODE", help="Only this index.", show_default=False)]
CorrectionId = Annotated[int, number_argument("ID", "The correction.")]
First = Annotated[date | None, day_option("--from", "The first day.")]
Last = Annotated[date | None, day_option("--to", "The last day.")]
On = Annotated[date | None, day_option("--on", "The trading day. Default: that of the latest close.")]
Effective = Annotated[date | None, day_option("--effective", "The review's date. Default: the latest.")]
Instrument = Annotated[str, typer.Option("--instrument", metavar="ID", help="Only this instrument.")]
Reason = Annotated[str, typer.Option("--reason", metavar="TEXT", help="Why. It is kept in the ledger.")]
DryRun = Annotated[bool, typer.Option("--dry-run", help="Say what would be recorded, and record nothing.")]
FirstPublished = Annotated[bool, typer.Option("--first-published", help="Before any correction.")]
KnownAt = Annotated[  # A position or a time: Typer takes no unions.
    Any,
    typer.Option(
        "--known-at",
        parser=_known_at,
        metavar="POSITION|TIME",
        help="Answer as the ledger stood then. A time with no offset is UTC; a date means its end.",
    ),
]
