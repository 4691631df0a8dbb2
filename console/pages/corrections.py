"""Corrections: their impact, the decision, and the notice."""

from collections.abc import Callable, Sequence
from datetime import date, timedelta
from typing import Any

from flask import Blueprint, Response, abort, g, redirect, render_template, url_for
from flask.typing import ResponseReturnValue

from indexledger.client import LedgerError, NotFoundError, ReportChangedError, UnauthenticatedError
from indexledger.console.web import charts, current_request
from indexledger.console.web.current_request import client, given, position
from indexledger.console.web.downloads import download, table_download
from indexledger.console.web.problems import status_of
from indexledger.console.web.roles import may
from indexledger.console.web.wording import number as decimal
from indexledger.console.web.wording import rounded
from indexledger.feeds.exports.notices import LEVEL_COLUMNS, level_rows, notice_lines
from indexledger.v1.corrections_pb2 import ImpactReport, LevelChange
from indexledger.v1.indices_pb2 import Level
from indexledger.v1.proposals_pb2 import Correction

pages = Blueprint("corrections", __name__, url_prefix="/corrections")
MARGIN = timedelta(days=14)


@pages.get("")
def listing() -> str:
    found = client().corrections(status=given("status"), known_at=position())
    try:
        policy = client().policy(known_at=current_request.moment())
    except NotFoundError:
        policy = None
    return render_template("corrections/list.html", page=current_request.page_of(found[::-1]), policy=policy)


def _drawing(code: str, changed: Sequence[LevelChange], known_at: int) -> charts.Drawing:
    """With some closes on either side, so that one wrong day can be seen in its place."""
    first, last = (date.fromisoformat(level.day) for level in (changed[0], changed[-1]))
    around = client().levels(code, first - MARGIN, last + MARGIN, known_at=known_at) if changed[0].old else []

    def points(field: str, unchanged: Sequence[Level] = ()) -> list[tuple[str, str]]:
        shown = {level.date: level.level for level in unchanged}
        for level in changed:
            shown[level.day] = str(getattr(level, field) and rounded(getattr(level, field), 2))
        return sorted(shown.items())

    lines = [
        charts.line("Before", points("old", around), "first"),
        charts.line("Replayed", points("new", around)),
    ]
    bars = charts.line("Difference, bp", points("impact_bp"))
    return charts.drawing(lines, code, bars=bars if any(bars["y"]) else None)


def _impact(report: ImpactReport) -> dict[str, Any]:
    """The chart and table of one series: the one asked for, or else the one that moves most."""
    if not report.series:
        return {}
    chosen = max(report.series, key=lambda s: (s.series == given("series"), decimal(s.max_impact_bp) or 0))
    levels = [level for level in report.levels if level.series == chosen.series]
    drawing = _drawing(chosen.series, levels, report.known_at)
    return {"code": chosen.series, "drawing": drawing, "page": current_request.page_of(levels, 20)}


def _obstacle(found: Correction) -> str:
    """Why this person cannot approve it, if so."""
    if found.proposer.account.casefold() == g.session.account.casefold():
        return "You proposed this correction, so a second person must approve it."
    if not may("correct") or g.session.role not in (found.approver, "design"):
        return f"This correction is for {found.approver} to decide, and you act as {g.session.role}."
    return ""


def _page(number: int, refused: LedgerError | None = None, refusal: str = "") -> str:
    found = client().correction(number, known_at=position())
    obstacle = _obstacle(found)
    return render_template(
        "corrections/correction.html",
        correction=found,
        report=found.report,
        impact=_impact(found.report),
        obstacle=obstacle,
        may_reject=may("correct") and (not obstacle or found.proposer.account == g.session.account),
        request_id=current_request.request_id(refused),
        refusal=refusal,
    )


@pages.get("/<id:number>")
def show(number: int) -> str:
    return _page(number)


def _decide(number: int, act: Callable[[], object]) -> ResponseReturnValue:
    g.page_url = url_for(".show", number=number)
    current_request.require_present()
    try:
        act()
    except UnauthenticatedError:
        raise
    except LedgerError as refused:
        g.status = client().status()  # A refusal can come with a new report.
        text = refused.message
        if isinstance(refused, ReportChangedError):
            text = text.partition("\n")[0] + "\nThe new report is below. Read it, then decide again."
        return _page(number, refused, text), status_of(refused)
    return redirect(g.page_url, 303)


@pages.post("/<id:number>/approve")
def approve(number: int) -> ResponseReturnValue:
    if not (report_read := current_request.whole("report_known_at")):
        abort(400, "The form does not say which report you read. Load the correction's page again.")
    return _decide(
        number,
        lambda: client().approve(
            number,
            outcome=given("outcome"),
            reason=given("reason"),
            intraday=bool(given("intraday")),
            report_known_at=report_read,
            request_id=given("request_id"),
        ),
    )


@pages.post("/<id:number>/reject")
def reject(number: int) -> ResponseReturnValue:
    return _decide(
        number, lambda: client().reject(number, given("objection"), request_id=given("request_id"))
    )


@pages.get("/<id:number>/notice.txt")
def notice(number: int) -> Response:
    found = client().correction(number, known_at=position())
    if found.status != "applied":
        abort(404, f"Correction {number} is {found.status}. Only one that was applied has a notice.")
    text = "".join(f"{line}\n" for line in notice_lines(found, with_levels=True))
    return download(f"correction-{number}-notice", "txt", text)


@pages.get("/<id:number>/levels.<any(csv,xlsx):format>")
def levels_file(number: int, format: str) -> Response:
    found = client().correction(number, known_at=position())
    # Unless they replaced the published ones, the name must not let them pass for levels.
    replaced = (found.status, found.outcome) == ("applied", "restate")
    name = f"correction-{number}-{'corrected-levels' if replaced else 'replay-not-published'}"
    return table_download(name, format, LEVEL_COLUMNS, level_rows(found.report))
