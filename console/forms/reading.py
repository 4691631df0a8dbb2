"""What a person can say about a file that it cannot say for itself."""

from collections.abc import Mapping
from pathlib import PureWindowsPath
from typing import Any

from indexledger.client import File
from indexledger.client.files import named_files
from indexledger.console.forms.fields import Field, FieldErrors
from indexledger.domain.facts.kinds import ActionType

_AUTOMATIC = {"": "work it out"}
_NO_COLUMN = "If the file has no such column"
OPTIONS = (
    Field("decimal", "Decimal mark", options={**_AUTOMATIC, ".": "decimal point", ",": "decimal comma"}),
    Field(
        "date_order",
        "Order of dates",
        options={
            **_AUTOMATIC,
            "dmy": "day, month, year",
            "mdy": "month, day, year",
            "ymd": "year, month, day",
        },
    ),
    Field("instrument", "Instrument", hint=_NO_COLUMN),
    Field("index", "Index", hint=_NO_COLUMN),
    Field("series", "Series", hint="Of a rate or a level, such as ECB:USD"),
    Field("date", "Date", "date", _NO_COLUMN),
    Field("country", "Country", hint=_NO_COLUMN),
    Field(
        "type", "Type of action", options={**_AUTOMATIC, **{t.value: t.replace("_", " ") for t in ActionType}}
    ),
    Field(
        "ratio",
        "A ratio gives",
        options={**_AUTOMATIC, "new:held": "new shares first", "held:new": "shares held first"},
    ),
    Field("sheet", "Sheet", hint="Of a workbook"),
    Field("delimiter", "Delimiter", hint="Such as ; or tab"),
    Field("encoding", "Encoding", hint="Such as cp1252"),
    Field("timezone", "Time zone", hint="Such as Europe/Amsterdam"),
    Field("column", "Column names", "textarea", "Ours, then the file's, as in close=Slot. One a line"),
    Field("ignore", "Columns to leave out", "textarea", "One heading a line"),
    Field("where", "Only rows with", "textarea", "Such as SERIES=EQ. One a line"),
    Field("skip_unknown", "Skip companies that are not on record", "checkbox"),
    Field("split_adjusted", "Undo the vendor's adjustment for splits", "checkbox"),
    Field("withdraw", "Remove these facts from the record", "checkbox"),
)


def read_options(values: Mapping[str, str], prefix: str = "") -> dict[str, Any]:
    """As the client takes them, from the fields with that prefix. `withdraw` is not one of them."""
    options: dict[str, Any] = {}
    for option in OPTIONS:
        if (value := values.get(prefix + option.name)) and option.name != "withdraw":
            lines = [line.strip() for line in value.splitlines() if line.strip()]
            options[option.name] = {"textarea": lines, "checkbox": True}.get(option.kind, value)
    if pairs := [line.partition("=") for line in options.pop("column", ())]:
        if not all(ours.strip() and theirs.strip() for ours, _, theirs in pairs):
            raise FieldErrors({f"{prefix}column": "Write each line like close=Slot."})
        options["columns"] = {ours.strip(): theirs.strip() for ours, _, theirs in pairs}
    return options


def _named_by(definition: bytes) -> dict[str, str]:
    """The paths in a definition, each with its last part: a browser sends no more of a file's name."""
    return {path: PureWindowsPath(path).name for path in named_files(definition).values()}


def definitions_among(uploads: Mapping[str, bytes]) -> tuple[list[File], set[str]]:
    """Each with the files that it names, and the names of those."""
    tables = {name: data for name, data in uploads.items() if name.lower().endswith(".toml")}
    named = {path: name for data in tables.values() for path, name in _named_by(data).items()}
    companions = {path: uploads[name] for path, name in named.items() if name in uploads}
    definitions = (name for name in tables if name not in named.values())
    return [File(name, tables[name], "definition", companions=companions) for name in definitions], set(
        named.values()
    )
