"""The flags that say how a file is to be read, for every command that reads one."""

import inspect
import shlex
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any

import typer

ReadOptions = dict[str, Any]  # The fields of the API's ReadOptions that were given.

_FLAGS = {
    "instrument": ("ID", "The instrument, for a file that has no such column."),
    "index": ("CODE", "The index, for a file that has no such column."),
    "series": ("NAME", "The rate's series, for a file that has no such column."),
    "decimal": (".|,", "The decimal mark."),
    "date_order": ("dmy|mdy|ymd", "The order of day, month and year."),
    "encoding": ("NAME", "Such as utf-8 or cp1252."),
    "delimiter": ("CHARACTER", "Such as ';' or tab."),
    "sheet": ("NAME", "The sheet of a workbook."),
    "timezone": ("ZONE", "For time stamps that have none, such as Europe/Amsterdam."),
    "type": ("TYPE", "The type of action, for a list that has no such column."),
    "ratio": ("new:held|held:new", "Which shares come first in a ratio such as 1:10."),
    "date": ("DATE", "The date, for a file that has no such column."),
    "country": ("CODE", "The country, for a list of instruments that has no such column."),
}
_REPEATED = {
    "column": ("OURS=THEIRS", "Which heading holds a column, such as close=Slot. May be repeated."),
    "ignore": ("HEADING", "A column to leave out. May be repeated."),
    "where": ("COLUMN=VALUE", "Take only such rows, as in SERIES=EQ. May be repeated."),
}
_SWITCHES = {
    "skip_unknown": "Leave out the rows of instruments that are not on record.",
    "split_adjusted": "Undo the vendor's adjustment for the splits in the file or on record.",
}


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _parameter(name: str, kind: Any, metavar: str | None, help: str) -> inspect.Parameter:
    annotation = Annotated[kind, typer.Option(_flag(name), metavar=metavar, help=help)]
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)


def pair(text: str, flag: str, form: str) -> tuple[str, str]:
    left, _, right = text.partition("=")
    if not left or not right:
        raise typer.BadParameter(f"write {form}, not {text!r}.", param_hint=flag)
    return left, right


def reads_files(command: Callable[..., None]) -> Callable[..., None]:
    """Gives a command these flags, and hands them to it as its `options`."""

    @wraps(command)
    def with_flags(**given: Any) -> None:
        options = {name: value for name in (*_FLAGS, *_REPEATED, *_SWITCHES) if (value := given.pop(name))}
        if columns := options.pop("column", None):
            options["columns"] = dict(pair(text, "--column", "OURS=THEIRS") for text in columns)
        for text in options.get("where", ()):
            if not text.endswith("="):  # That selects the empty cells.
                pair(text, "--where", "COLUMN=VALUE")
        command(**given, options=options)

    parameters = [
        *(p for p in inspect.signature(command).parameters.values() if p.name != "options"),
        *(_parameter(name, str | None, *words) for name, words in _FLAGS.items()),
        *(_parameter(name, list[str] | None, *words) for name, words in _REPEATED.items()),
        *(_parameter(name, bool, None, words).replace(default=False) for name, words in _SWITCHES.items()),
    ]
    vars(with_flags)["__signature__"] = inspect.Signature(parameters)
    with_flags.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return with_flags


def as_flags(options: ReadOptions) -> list[str]:
    """As they would be typed again."""
    given = [(name, options[name]) for name in _FLAGS if name in options]
    given += [("column", f"{ours}={theirs}") for ours, theirs in options.get("columns", {}).items()]
    given += [(name, value) for name in ("ignore", "where") for value in options.get(name, ())]
    switches = [_flag(name) for name in _SWITCHES if name in options]
    return [shlex.join([_flag(name), value]) for name, value in given] + switches
