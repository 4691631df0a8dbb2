"""Results as a table for people, or as CSV or JSON for programs."""

import csv
import json
import re
import sys
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from enum import StrEnum
from itertools import chain, islice
from typing import Annotated

import typer

from indexledger.cli.output.terminal import note, say
from indexledger.domain.text import guarded, harmless
from indexledger.feeds.exports.sheets import Row, Rows, Sheet, text

LISTED = 6  # Names in one cell of a table.
MEASURED = 10_000  # The rows that set a table's widths. The rest are printed as they come.
_NUMBER = re.compile(r"[-+]?[\d,]+(\.\d+)?(%| bp)?")


class Format(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"


FormatOption = Annotated[Format, typer.Option("--format", help="How to print the result.")]


def show(format: Format, sheet: Sheet, if_empty: str = "") -> None:
    if format is not Format.TABLE:
        show_rows(format, sheet.columns, sheet.rows)
    elif sheet.rows or not if_empty:
        used = [name for name in sheet.brief if not sheet.rows or any(text(r[name]) for r in sheet.rows)]
        show_rows(format, used, sheet.rows)
    else:
        note(if_empty)


def show_rows(format: Format, columns: Sequence[str], rows: Iterable[Row]) -> None:
    """A list. In JSON it is an array of objects."""
    if format is Format.JSON:
        before = "["
        for row in rows:
            sys.stdout.write(f"{before}\n  {json.dumps({name: row[name] for name in columns}, default=text)}")
            before = ","
        sys.stdout.write("[]\n" if before == "[" else "\n]\n")
    elif format is Format.CSV:
        csv.writer(sys.stdout, lineterminator="\n").writerow(columns)
        csv_rows([row[column] for column in columns] for row in rows)
    else:
        table(columns, ([row[column] for column in columns] for row in rows))


def csv_rows(rows: Iterable[Sequence[object]]) -> None:
    csv.writer(sys.stdout, lineterminator="\n").writerows(map(_csv_cell, row) for row in rows)


def show_one(format: Format, result: Row, in_words: str = "") -> None:
    """A single result. In JSON it is an object; in CSV one row, without what is nested."""
    if format is Format.JSON:
        show_json(result)
        return
    flat = {key: value for key, value in result.items() if not _is_nested(value)}
    if format is Format.CSV:
        show_rows(format, list(flat), [flat])
    elif in_words:
        say(in_words)
    else:
        fields(flat.items())


def show_json(value: object) -> None:
    sys.stdout.write(json.dumps(value, indent=2, default=text) + "\n")


def table(headings: Sequence[str], rows: Iterable[Sequence[object]], indent: str = "") -> None:
    """As wide as its figures need, whatever the terminal: none is ever cut short."""
    lines = ([_cell(_few(value)) for value in row] for row in rows)
    body = list(islice(lines, MEASURED))
    columns = list(zip(headings, *body, strict=True))
    widths = [max(map(_width, column)) for column in columns]
    figures = [any(col[1:]) and all(_NUMBER.fullmatch(c) for c in col[1:] if c) for col in columns]
    rule = ["-" * width if title else "" for title, width in zip(headings, widths, strict=True)]
    for line in chain([headings, rule], body, lines):
        cells = map(_pad, line, widths, figures)
        sys.stdout.write((indent + "  ".join(cells)).rstrip() + "\n")


def fields(pairs: Iterable[tuple[str, object]], indent: str = "") -> None:
    """Names and their values, one a line. Empty ones are left out."""
    shown = [(name, _cell(value)) for name, value in pairs if _cell(value)]
    width = max((len(name) for name, _ in shown), default=0)
    for name, value in shown:
        say(f"{indent}{name:<{width}}  {value}")


def heading(title: str) -> None:
    say()
    say(title)


def _is_nested(value: object) -> bool:
    return isinstance(value, Mapping | Rows)


def _few(value: object) -> object:
    if isinstance(value, list) and len(value) > LISTED:
        return f"{text(value[: LISTED - 2])} and {len(value) - LISTED + 2} more"
    return value


def _cell(value: object) -> str:
    if isinstance(value, datetime):
        return value.isoformat(timespec="seconds")
    return harmless(text(value)).replace("\n", " ").replace("\t", " ")


def _csv_cell(value: object) -> str:
    return guarded(harmless(text(value)))


def _width(cell: str) -> int:
    if cell.isascii():
        return len(cell)
    return sum(0 if unicodedata.combining(c) else 1 + (unicodedata.east_asian_width(c) in "WF") for c in cell)


def _pad(cell: str, width: int, right: bool) -> str:
    room = " " * (width - _width(cell))
    return room + cell if right else cell + room
