"""Proposing a correction: one fact in a form, or files as for an import."""

import io
from dataclasses import dataclass
from pathlib import PureWindowsPath

from flask import Blueprint, abort, g, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from indexledger.client import File, InvalidError, LedgerError, UnauthenticatedError
from indexledger.client.files import named_files
from indexledger.console.web import current_request
from indexledger.console.web.current_request import given
from indexledger.console.web.problems import status_of
from indexledger.console.web.roles import require
from indexledger.feeds.exports.tables import write_table

pages = Blueprint("proposing", __name__)
KINDS = (
    *("prices", "actions", "rates", "shares", "ticks", "instruments", "reference", "holdings", "members"),
    *("taxes", "calendar", "judgements", "composition", "review", "definition", "levels", "endings"),
)
ACTIONS = (
    *("dividend", "special_dividend", "split", "bonus", "rights", "other_rights", "spin_off", "takeover"),
    *("removal", "suspension", "resumption"),
)


@dataclass(frozen=True)
class Field:
    column: str
    label: str
    hint: str = ""
    required: bool = False
    options: tuple[str, ...] = ()


_DATE = Field("date", "Date", required=True)
_INSTRUMENT = Field("instrument", "Instrument", "Its id or ISIN", required=True)
FORMS = {
    "prices": (
        "Closing price",
        (_DATE, _INSTRUMENT, Field("close", "Right close", "Such as 40.719", required=True)),
    ),
    "actions": (
        "Corporate action",
        (
            Field("ex_date", "Ex-date", required=True),
            _INSTRUMENT,
            Field("type", "Type", options=ACTIONS),
            Field("action_id", "Action id", "If the notice has one"),
            Field("amount", "Amount", "Cash for each share"),
            Field("currency", "Currency", "If not the instrument's"),
            Field("new", "New shares", "For every number held"),
            Field("held", "Shares held"),
            Field("price", "Price", "Of rights, a spin-off or a removal"),
            Field("other", "Other company", "Spun off, or the buyer"),
            Field("fungible", "Fungible", options=("true", "false")),
            Field("eligible", "Eligible", options=("true", "false")),
        ),
    ),
    "rates": (
        "Rate",
        (
            _DATE,
            Field("series", "Series", "Such as ECB:USD or EURIBOR3M", required=True),
            Field("value", "Right value", "Units per EUR, or percent", required=True),
        ),
    ),
    "shares": (
        "Listed shares",
        (
            _DATE,
            _INSTRUMENT,
            Field("shares", "Right shares", required=True),
            Field("free_float", "Free float", "Such as 0.85"),
        ),
    ),
}


def _typed(kind: str) -> list[File]:
    fields = FORMS[kind][1]
    for field in fields:
        # 1,234 could be either of two numbers, and money moves on the difference.
        if field.column not in ("instrument", "other", "action_id") and "," in given(field.column):
            raise InvalidError(f"{field.label}: write it with a decimal point and no commas, like 1234.5.")
    columns = [field.column for field in fields]
    write_table(columns, [list(map(given, columns))], stream := io.BytesIO(), "csv")
    options = {"decimal": ".", "date_order": "ymd", "delimiter": ",", "encoding": "utf-8"}
    return [File("console-form.csv", stream.getvalue(), kind, options=options)]


def _uploaded() -> list[File]:
    uploads = [(each.filename, each.read()) for each in request.files.getlist("files") if each.filename]
    if not uploads:
        raise InvalidError("Choose the file that holds the right values.")
    if given("kind") != "definition":
        options = {name: given(name) for name in ("instrument", "index", "decimal", "date_order")}
        return [File(name, data, given("kind"), options=options) for name, data in uploads]
    return _definitions(dict(uploads))


def _named_by(definition: bytes) -> dict[str, str]:
    """The paths in a definition, each with its last part: a browser sends no more of a file's name."""
    return {path: PureWindowsPath(path).name for path in named_files(definition).values()}


def _definitions(uploads: dict[str, bytes]) -> list[File]:
    tables = {name: data for name, data in uploads.items() if name.lower().endswith(".toml")}
    named = {path: name for data in tables.values() for path, name in _named_by(data).items()}
    companions = {path: uploads[name] for path, name in named.items() if name in uploads}
    definitions = [name for name in tables if name not in named.values()]
    if not definitions:
        raise InvalidError("A definition is a .toml file. Choose it together with the files that it names.")
    return [File(name, tables[name], "definition", companions=companions) for name in definitions]


def _page(way: str, refused: LedgerError | None = None) -> str:
    return render_template(
        "corrections/propose.html",
        way=way,
        forms=FORMS,
        kinds=KINDS,
        request_id=current_request.request_id(refused),
        refusal=refused and refused.message,
    )


@pages.route("/corrections/new", methods=["GET", "POST"])
def propose() -> ResponseReturnValue:
    require("correct")
    way = request.args.get("way", "prices")
    if way not in (*FORMS, "upload"):
        abort(404, "There is no such form. Upload a file instead.")
    if request.method != "POST":
        return _page(way)
    g.page_url = url_for(".propose", way=way)
    current_request.require_present()
    try:
        files = _uploaded() if way == "upload" else _typed(way)
        proposed = current_request.client().propose(
            "", files, given("reason"), withdraw=bool(given("withdraw")), request_id=given("request_id")
        )
    except UnauthenticatedError:
        raise
    except LedgerError as refused:
        return _page(way, refused), status_of(refused)
    return redirect(url_for("corrections.show", number=proposed.id), 303)
