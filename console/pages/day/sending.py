"""The files for an index's clients, and the record of which were sent."""

import io
from dataclasses import dataclass

from flask import Blueprint, Response, abort, g, request, url_for
from flask.typing import ResponseReturnValue

from indexledger.client import NotFoundError, StoppedError
from indexledger.console.forms.fields import Field, FieldErrors, choices
from indexledger.console.forms.form import Form, done, guard
from indexledger.console.web.current_request import as_day, client, position
from indexledger.console.web.downloads import download, table_download
from indexledger.console.web.roles import require
from indexledger.feeds.exports.end_of_day import end_of_day
from indexledger.feeds.exports.pro_forma import nothing_waiting, pro_forma_sheet, pro_forma_warnings
from indexledger.feeds.exports.sheets import cells
from indexledger.feeds.exports.tables import write_tables
from indexledger.v1.indices_pb2 import Level
from indexledger.v1.reports_pb2 import GetProFormaResponse

pages = Blueprint("sending", __name__)
NOTICES_SHOWN = 10


@dataclass(frozen=True)
class Files:
    index: str
    close: Level
    coming: GetProFormaResponse
    warnings: list[str]


def _asked_day() -> str:
    return as_day(request.args.get("date", "").strip())


def _files(code: str, day: str) -> Files | None:
    for close in client().levels(code, day, day, known_at=position()):
        try:
            coming = client().pro_forma(code, day, known_at=position())
        except (NotFoundError, StoppedError) as problem:
            return Files(code, close, GetProFormaResponse(), [problem.message])
        return Files(code, close, coming, pro_forma_warnings(coming))
    return None


@pages.route("/send", methods=["GET", "POST"])
def show() -> ResponseReturnValue:
    require("follow")
    day = _asked_day() or max((each.closed for each in g.status.indices), default="")
    rows = {each.index: _files(each.index, day) if day else None for each in g.status.indices}
    applied = client().corrections(status="applied", known_at=position())
    form = Form(
        url_for(".show", date=day),
        "day/send.html",
        [
            Field("indices", "Sent", "several", options=choices(code for code in rows if rows[code])),
            Field("recipients", "Sent to", hint="Optional. It stays in the ledger."),
        ],
        day=day,
        rows=rows,
        series=client().indices(known_at=position()),
        sent={each.index: each for each in client().deliveries(on=day, known_at=position())},
        notices=[each for each in reversed(applied) if each.affected][:NOTICES_SHOWN],
    )

    def record() -> ResponseReturnValue:
        require("close")
        if not (codes := form.values["indices"].splitlines()):
            raise FieldErrors({"indices": "Tick the indices whose end-of-day file you have sent."})
        seen, taken = guard(), g.session.unfinished.downloads
        # The file that was sent is the one that was downloaded, if that was done here.
        made_at = {
            c: taken[c][1] if c in taken and taken[c][0] == day else seen["unchanged_since"] for c in codes
        }
        client().record_deliveries(
            *codes,
            on=day,
            made_at=made_at,
            recipients=form.values["recipients"],
            request_id=seen["request_id"],
        )
        return done(url_for("today.show"), f"On record as sent for {day}: {', '.join(codes)}.")

    return form.handle(record)


@pages.get("/indices/<code>/end-of-day.<any(xlsx,zip):format>")
def end_of_day_file(code: str, format: str) -> Response:
    close = client().composition(code, _asked_day(), known_at=position())
    file = end_of_day(client(), code, close.date, position())
    if file.awaited:  # Funds would miss that day's announcement.
        abort(409, " ".join(file.warnings) + " Finish the evening under Close first.")
    tables = {name: cells(table) for name, table in file.tables.items()}
    write_tables(tables, stream := io.BytesIO(), "xlsx" if format == "xlsx" else "csv")
    if not g.known_at:
        g.session.unfinished.downloads[close.index] = close.date, file.position
    return download(f"{close.index}-{close.date}{_past()}", format, stream)


def _past() -> str:
    """A file of a past view must not pass for the one that stands."""
    return f"-as-known-at-{position()}" if g.known_at else ""


@pages.get("/indices/<code>/pro-forma.<any(csv,xlsx):format>")
def pro_forma_file(code: str, format: str) -> Response:
    coming = client().pro_forma(code, _asked_day(), known_at=position())
    if not coming.stage:
        abort(404, nothing_waiting(coming))
    name = f"{coming.index}-pro-forma-{coming.date}{_past()}"
    return table_download(name, format, *cells(pro_forma_sheet(coming)))


@pages.get("/indices/<code>/factsheet.html")
def factsheet_file(code: str) -> Response:
    found = client().factsheet(code, _asked_day(), known_at=position())
    return download(f"{code}-factsheet-{found.factsheet.date}{_past()}", "html", found.page)
