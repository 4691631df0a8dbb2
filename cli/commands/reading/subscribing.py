"""Following what is published, a line at a time."""

import json
import signal
import sys
from collections.abc import Iterator
from datetime import UTC
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any

import typer

from indexledger.cli.context import connect, example
from indexledger.cli.options import position_or_mark
from indexledger.cli.output import tables, terminal
from indexledger.cli.output.tables import Format, FormatOption

if TYPE_CHECKING:
    from indexledger.v1.subscriptions_pb2 import Update

COLUMNS = (
    "position",
    "kind",
    "series",
    "date",
    "time",
    "level",
    "exact",
    "status",
    "mark",
    "correction",
    "detail",
    "unconfirmed",
    "hash",
)
WIDTHS = {
    "position": 8,
    "kind": 15,
    "series": 11,
    "date": 10,
    "time": 25,
    "level": 10,
    "status": 11,
    "mark": 8,
}


class Kind(StrEnum):
    LEVELS = "levels"
    COMPOSITIONS = "compositions"
    DIVISORS = "divisors"
    REVIEWS = "reviews"
    CORRECTIONS = "corrections"
    ALERTS = "alerts"


def register(app: typer.Typer) -> None:
    usage = example(
        "indexledger --server localhost:50051 subscribe AEX AEXGR --kind levels",
        "indexledger subscribe --from 1200 --until-caught-up --format json",
    )
    app.command("subscribe", epilog=usage)(subscribe)


def subscribe(
    ctx: typer.Context,
    series: Annotated[
        list[str] | None, typer.Argument(metavar="[CODE]...", help="Default: all series.")
    ] = None,
    index: Annotated[
        list[str] | None, typer.Option(metavar="CODE", help="An index with all its series.")
    ] = None,
    kind: Annotated[list[Kind] | None, typer.Option(help="Repeatable. Default: all but alerts.")] = None,
    after: Annotated[
        Any,
        typer.Option(
            "--from",
            parser=position_or_mark,
            metavar="POSITION[:HASH]",
            help="All after this position. Default: a snapshot.",
        ),
    ] = None,
    count: Annotated[
        int | None, typer.Option(min=1, help="Stop after this many lines, at the end of an event.")
    ] = None,
    until_caught_up: Annotated[bool, typer.Option("--until-caught-up", help="Stop at the present.")] = False,
    format: FormatOption = Format.TABLE,
) -> None:
    """Print levels, compositions, divisors, reviews and corrections as they are published."""
    kinds, printed = [one.value for one in kind or ()], 0
    with connect(ctx, with_warnings=True) as client:
        subscription = client.subscribe(
            series or (), indices=index or (), kinds=kinds, after=after, until_caught_up=until_caught_up
        )
        previous = signal.signal(signal.SIGTERM, lambda *_: subscription.close())
        try:
            for number, message in enumerate(subscription.messages()):
                if not number:
                    _heading(format)
                for update in message.updates:
                    # A snapshot is as of the message's position, which is the one to resume from.
                    at = message if update.snapshot else update
                    lines = list(_lines(update, at.position, at.hash))
                    _show(format, lines)
                    if count and (printed := printed + len(lines)) >= count:
                        return
        finally:
            signal.signal(signal.SIGTERM, previous)


def _heading(format: Format) -> None:
    if format is not Format.JSON:
        _show(format, [dict(zip(COLUMNS, COLUMNS, strict=True))])


def _show(format: Format, lines: list[dict[str, Any]]) -> None:
    if format is Format.CSV:
        tables.csv_rows([line[column] for column in COLUMNS] for line in lines)
    elif format is Format.JSON:
        sys.stdout.writelines(json.dumps(line) + "\n" for line in lines)
    else:
        for line in lines:
            cells = [str(line[column] or "").ljust(width) for column, width in WIDTHS.items()]
            detail = "unconfirmed" if line["unconfirmed"] is True else " ".join(line["detail"].split())
            terminal.say("  ".join([*cells, detail]).rstrip())
    sys.stdout.flush()


def _lines(update: "Update", position: int, digits: str) -> Iterator[dict[str, Any]]:
    """In JSON, a line that is no level also has the whole message, as `data`."""
    from google.protobuf.json_format import MessageToDict

    body = update.WhichOneof("body") or ""
    line: dict[str, Any] = dict.fromkeys(COLUMNS, "")
    line.update(position=position, hash=digits, kind=body, series=update.index, date=update.day)
    line.update(mark="snapshot" if update.snapshot else "replayed" if update.replayed else "")
    line.update(correction=update.correction or None, unconfirmed=None)
    if body == "levels":
        time = "" if update.levels.close else update.levels.time.ToDatetime(UTC).isoformat()
        for level in update.levels.levels:
            yield {**line, "kind": "level", "time": time, **_level(level), "unconfirmed": level.unconfirmed}
        return
    payload = getattr(update, body)
    data = MessageToDict(payload, preserving_proto_field_name=True, always_print_fields_with_no_presence=True)
    data.pop("levels", None)
    yield {**line, **_summary(body, payload), "data": data}
    for corrected in update.notice.levels:
        detail = f"was {corrected.old_level or 'not published'}"
        yield {
            **line,
            "kind": "corrected_level",
            "date": corrected.day,
            "detail": detail,
            **_level(corrected),
        }


def _level(level: Any) -> dict[str, str]:
    return {"series": level.series, "level": level.level, "exact": level.exact, "status": level.status}


def _moves(joined: Any, left: Any) -> str:
    return "".join(
        f"; {word}: {' '.join(sorted(names))}" for word, names in (("in", joined), ("out", left)) if names
    )


def _summary(body: str, payload: Any) -> dict[str, str]:
    if body == "notice":
        series = " ".join(impact.series for impact in payload.series)
        detail = f"{payload.summary} Reason: {payload.reason}"
        kind = payload.outcome.partition("_")[0]
        kind = kind if kind in ("investigation", "ending") else "correction"
        return {"kind": kind, "series": series, "status": payload.outcome, "detail": detail}
    if body == "alert":
        series = " ".join(
            dict.fromkeys(code for span in payload.spans for code in span.series or [span.index])
        )
        detail = f"Alert {payload.id} ({payload.check}) is {payload.state}. {payload.reason}".rstrip()
        return {"series": series, "status": payload.state, "detail": detail}
    if body == "divisor":
        detail = f"{payload.divisor} ({payload.cause} {payload.instrument}".rstrip() + ")"
        return {"date": payload.effective, "exact": payload.divisor, "detail": detail}
    if body == "composition":
        joined = payload.joined if len(payload.joined) < len(payload.holdings) else ()
        detail = f"{len(payload.holdings)} constituents{_moves(joined, payload.left)}"
        return {"date": payload.effective, "detail": detail}
    detail = f"effective {payload.effective}{_moves(payload.joiners, payload.leavers)}"
    return {"status": payload.stage, "detail": detail}
