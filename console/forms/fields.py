"""A form's fields, what was typed in them, and which of them a refusal is about."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from flask import request

from indexledger.console.web.current_request import is_day

Values = dict[str, str]
Kind = Literal["text", "number", "date", "datetime-local", "textarea", "checkbox", "either", "several"]
TYPED_FILE = "console-form.csv"  # The name under which typed values go on record.
_PLACE = re.compile(rf"^(?:{re.escape(TYPED_FILE)}|judgement)(?:, (?:lines?|column) [^:]*)?: ")
_NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)%?")


@dataclass(frozen=True)
class Field:
    name: str
    label: str
    kind: Kind = "text"
    hint: str = ""
    required: bool = False
    options: Mapping[str, str] = field(default_factory=dict)  # Values and their words. "" may be one.
    default: str = ""
    words: tuple[str, ...] = ()  # By which a refusal may speak of it, besides its name.


class FieldErrors(Exception):
    def __init__(self, errors: Mapping[str, str]) -> None:
        super().__init__(*errors.values())
        self.errors = dict(errors)


def choices(names: Iterable[str], blank: str = "") -> dict[str, str]:
    return ({"": blank} if blank else {}) | {name: name for name in names}


def reason(hint: str = "It stays in the ledger.", *, required: bool = True) -> Field:
    return Field("reason", "Reason", "textarea", hint, required)


def values_of(fields: Iterable[Field], known: Mapping[str, str] | None = None) -> Values:
    """As sent, or at first as the link gives them. Several choices of one field are one a line."""
    if request.method == "POST":
        return {each.name: "\n".join(request.form.getlist(each.name)).strip() for each in fields}
    first = {**(known or {}), **request.args.to_dict()}
    return {each.name: first.get(each.name, each.default).strip() for each in fields}


def _problem(field: Field, value: str) -> str:
    if not value:
        return ("Choose one." if field.options else "Fill this in.") if field.required else ""
    if field.options and not set(value.split("\n") if field.kind == "several" else [value]) <= set(
        field.options
    ):
        return "Choose from the list."
    if field.kind == "date" and not is_day(value):
        return f"“{value}” is not a date. Write it like 2024-03-15."
    if field.kind == "number" and "," in value:  # 1,234 could be either of two numbers.
        return "Write it with a decimal point and no commas, like 1234.5."
    if field.kind == "number" and not _NUMBER.fullmatch(value):
        return f"“{value}” is not a number. Write it like 1234.5."
    return ""


def require_valid(fields: Iterable[Field], values: Values) -> None:
    if errors := {each.name: problem for each in fields if (problem := _problem(each, values[each.name]))}:
        raise FieldErrors(errors)


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:]


def without_place(line: str) -> str:
    """Typed values reach the ledger as a file, which is nothing to the person who typed them."""
    return sentence(_PLACE.sub("", line)) if _PLACE.match(line) else line


def about(line: str, fields: Sequence[Field], values: Values) -> tuple[Field | None, str]:
    """The field that a line of a refusal is about, and the line in that field's terms."""
    for each in fields:
        if found := re.match(rf"{re.escape(each.name)}\b(?= is| has| holds| ['(]| \S+ looks)", line, re.I):
            return each, each.label + line[found.end() :]
    if unknown := re.search(r"[Uu]nknown instrument (.+?)\.(?: |$)", line):
        return next((each for each in fields if values[each.name] == unknown[1]), None), line
    for each in fields:
        if any(word.lower() in line.lower() for word in each.words):
            return each, line
    return None, line
