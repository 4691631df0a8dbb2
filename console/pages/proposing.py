"""Proposing a correction: one fact in a form, or files as for an import."""

from flask import Blueprint, abort, request, url_for
from flask.typing import ResponseReturnValue

from indexledger.client import File
from indexledger.console.forms import facts, recording
from indexledger.console.forms.fields import Field, FieldErrors, Values, choices, reason
from indexledger.console.forms.form import Form
from indexledger.console.forms.reading import OPTIONS, definitions_among, read_options
from indexledger.console.web.current_request import given
from indexledger.console.web.roles import require

pages = Blueprint("proposing", __name__)
KINDS = (
    *("prices", "actions", "rates", "shares", "ticks", "instruments", "reference", "holdings", "members"),
    *("taxes", "calendar", "judgements", "composition", "review", "definition", "levels", "endings"),
)
WITHDRAW = Field(
    "withdraw",
    "What is wrong?",
    "either",
    options={
        "": "A value is wrong or missing. The right one is given above",
        "yes": "It should never have been recorded. Remove it: it is given above as it is on record",
    },
)
REASON = reason("It stays in the ledger, and goes into the notice.")
READING = [option for option in OPTIONS if option.name != "withdraw"]


def _uploaded(values: Values) -> list[File]:
    uploads = [(each.filename, each.read()) for each in request.files.getlist("files") if each.filename]
    if not uploads:
        raise FieldErrors({"files": "Choose the file that holds the right values."})
    if values["kind"] != "definition":
        options = read_options(values)
        return [File(name, data, values["kind"], bool(values["withdraw"]), options) for name, data in uploads]
    if values["withdraw"]:
        raise FieldErrors({"withdraw": "A definition cannot be removed, only changed."})
    if definitions := definitions_among(dict(uploads))[0]:
        return definitions
    raise FieldErrors(
        {"files": "A definition is a .toml file. Choose it together with the files that it names."}
    )


def _fields(way: str) -> list[Field]:
    if way == "upload":
        return [Field("kind", "Kind", required=True, options=choices(KINDS)), *READING]
    if way == "actions":
        return [*facts.NOTICE, *facts.terms_of(given("type"))]
    return [*facts.FIELDS[way]]


@pages.route("/corrections/new", methods=["GET", "POST"])
def propose() -> ResponseReturnValue:
    require("correct")
    way = request.args.get("way", "prices")
    if way not in (*facts.TITLES, "upload"):
        abort(404, "There is no such form. Upload a file instead.")
    fields = [*_fields(way), WITHDRAW, REASON]
    form = Form(
        url_for(".propose", way=way), "corrections/propose.html", fields, way=way, titles=facts.TITLES
    )

    def files() -> list[File]:
        if way == "upload":
            return _uploaded(form.values)
        return [facts.typed_file(way, form.values, bool(form.values["withdraw"]))]

    return form.handle(lambda: recording.propose(files(), form.values["reason"]))
