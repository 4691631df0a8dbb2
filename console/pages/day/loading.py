"""Loading: files are read and shown first, and recorded only then. One value can be typed instead."""

import re
from dataclasses import replace
from pathlib import PurePath

from flask import Blueprint, abort, g, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from indexledger.client import File
from indexledger.console.forms import facts
from indexledger.console.forms.advice import in_page_terms, options_asked
from indexledger.console.forms.fields import Field, FieldErrors, choices, reason, sentence
from indexledger.console.forms.form import Form
from indexledger.console.forms.reading import OPTIONS, definitions_among, read_options
from indexledger.console.forms.recording import record_files
from indexledger.console.web import current_request
from indexledger.console.web.roles import require
from indexledger.feeds.folders import KINDS, kind_of

pages = Blueprint("loading", __name__, url_prefix="/load")
MOST_FILES = 40  # Each has some twenty fields, and a form takes a thousand.
LEFT_OUT = "none"
KIND = Field(
    "kind", "It holds", required=True, options={**choices(KINDS, "choose…"), LEFT_OUT: "leave this file out"}
)


@pages.before_request
def _admit() -> None:
    require("load")


def _chooser(error: str = "") -> str:
    return render_template(
        "day/load.html", error=error, request_id=current_request.request_id(), titles=facts.TITLES
    )


@pages.route("", methods=["GET", "POST"])
def choose() -> ResponseReturnValue:
    g.page_url = url_for(".choose")
    if request.method != "POST":
        return _chooser()
    current_request.require_present()
    uploads = [(each.filename, each.read()) for each in request.files.getlist("files") if each.filename]
    names, key = [name for name, _ in uploads], current_request.given("request_id")
    if not 0 < len(uploads) <= MOST_FILES:
        return _chooser(f"Choose 1 to {MOST_FILES} files. For more, put them in a zip file."), 400
    if twice := next((name for name in names if names.count(name) > 1), ""):
        return _chooser(f"Two files are called {twice}. Rename one, or load them one after the other."), 400
    kept, size = g.session.unfinished.uploads, sum(len(data) for _, data in uploads)
    # A form that the Back button brings up has its old id, and may have other files.
    if not re.fullmatch("[0-9a-f]{32}", key) or kept.keep(key, uploads, size) != uploads:
        kept.keep(key := current_request.request_id(), uploads, size)
    return redirect(url_for(".review", key=key), 303)


class _Review(Form):
    """Each file's fields start with its number."""

    def __init__(self, key: str, uploads: list[tuple[str, bytes]]) -> None:
        self.definitions, named = definitions_among(dict(uploads))
        apart = named | {str(file.name) for file in self.definitions}
        self.tables = {f"f{at}-": file for at, file in enumerate(uploads, 1) if file[0] not in apart}
        self.companions = [name for name, _ in uploads if name in named]
        self.refused: dict[str, list[str]] = {}  # By file: its problems.
        self._last = ""
        own = [replace(each, name=prefix + each.name) for prefix in self.tables for each in (KIND, *OPTIONS)]
        kinds = {f"{prefix}kind": kind_of(PurePath(name)) for prefix, (name, _) in self.tables.items()}
        fields = [*own, reason("Optional. A correction needs one.", required=False)]
        super().__init__(url_for(".review", key=key), "day/review.html", fields, kinds)

    def fields_of(self, prefix: str) -> list[Field]:
        return [each for each in self.fields if each.name.startswith(prefix)]

    def files(self) -> list[File]:
        tables = [
            File(name, data, kind, bool(self.values[f"{prefix}withdraw"]), read_options(self.values, prefix))
            for prefix, (name, data) in self.tables.items()
            if (kind := self.values[f"{prefix}kind"]) != LEFT_OUT
        ]
        if not tables and not self.definitions:
            raise FieldErrors({self.fields[0].name: "Every file is left out, so there is nothing to read."})
        return [*self.definitions, *tables]

    def place(self, line: str) -> None:
        """With its file, and beside each option that would answer it."""
        for prefix, (name, _) in sorted(self.tables.items(), key=lambda pair: -len(pair[1][0])):
            if found := re.match(rf"{re.escape(name)}[,:] ", line):
                self._last, line = prefix, line[found.end() :]
                break
        else:
            if not self._last or not line.startswith(("If ", "To ")):
                self.problems.append(in_page_terms(line))
                return
        asked = [name for option in options_asked(line) if (name := self._last + option) in self.values]
        for name in dict.fromkeys(asked):
            if name not in self.errors:
                self.add_error(name, line)
                return
        self.refused.setdefault(self._last, []).append(sentence(in_page_terms(line)))


@pages.route("/files/<key>", methods=["GET", "POST"])
def review(key: str) -> ResponseReturnValue:
    if not (uploads := g.session.unfinished.uploads.get(key)):
        abort(404, "The console no longer holds these files. If they were not recorded, load them again.")
    form = _Review(key, uploads)
    return record_files(form, form.files, url_for("today.show"), at_once=True)


@pages.route("/<any(prices,rates,shares,levels):kind>", methods=["GET", "POST"])
def enter(kind: str) -> ResponseReturnValue:
    form = Form(
        url_for(".enter", kind=kind),
        "day/form.html",
        [*facts.FIELDS[kind], reason("Optional. A correction needs one.", required=False)],
        tab="loading",
        heading=f"Enter or replace a value: {facts.TITLES[kind].lower()}",
        lead="Until a published level rests on a value, another simply replaces it. Both stay in the log.",
    )
    return record_files(form, lambda: [facts.typed_file(kind, form.values)], url_for("today.show"))
