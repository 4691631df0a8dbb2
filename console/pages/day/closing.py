"""The close: a trial first, and then publishing exactly what that showed."""

import threading
from collections.abc import Sequence
from concurrent.futures import wait
from decimal import Decimal
from typing import Any

from flask import Blueprint, abort, g, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from indexledger.client import Client, OutOfDateError
from indexledger.console.forms.form import Guard, guard, out_of_date
from indexledger.console.pages.day.alerts import remedies
from indexledger.console.unfinished import Closing, Note
from indexledger.console.web import current_request
from indexledger.console.web.current_request import as_day, client, given
from indexledger.console.web.roles import require
from indexledger.console.web.wording import total
from indexledger.v1.operations_pb2 import Calculation, TrialDay
from indexledger.v1.routine_pb2 import IndexDay

pages = Blueprint("closing", __name__, url_prefix="/close")
BRIEFLY = 1.5  # Seconds. A close that is done by then needs no page of progress.


@pages.before_request
def _admit() -> None:
    require("close")


def _stops(run: Calculation) -> dict[str, str]:
    """By index. The alerts that hold it are shown apart."""
    stops = {}
    for each in (each for each in run.runs if each.stop):
        text = each.stop.partition("\nAlert ")[0]
        after_close = f"{each.index} stops after its close of {each.closed}:"
        stops[each.index] = text.replace(f"{each.index} stops at {each.closed}:", after_close)
    return stops


def _others(run: Calculation) -> list[str]:
    of_indices = {each.stop for each in run.runs}
    warnings = (text for text in run.warnings if not text.startswith("Alert "))
    return [*(stop for stop in run.stops if stop not in of_indices), *warnings]


def _points(trial: TrialDay) -> Decimal:
    return total(trial.moves, "points") + total([trial], "other_points") + total([trial], "overnight_points")


def _default_day(days: Sequence[IndexDay]) -> str:
    """The earliest that is under way. Indices that only wait for their inputs do not keep the others back."""
    waiting = [line for line in days if not line.closed and line.date]
    return min((line.date for line in [w for w in waiting if w.next_step != "load"] or waiting), default="")


@pages.get("")
def trial() -> str:
    days, index = client().today(known_at=current_request.position()), given("index")
    chosen = [line for line in days if index in ("", line.index)]
    if index and not chosen:
        abort(404, f"{index} is not an index that is running.")
    codes = [*chosen[0].needs, index] if index else []
    day = as_day(given("day")) or _default_day(chosen)
    page: dict[str, Any] = {"days": {line.index: line for line in days}, "day": day, "codes": codes}
    if day and not g.known_at:
        run = client().calculate(day, allow_gaps=bool(given("gaps")), indices=codes, dry_run=True, moves=True)
        for alert in run.alerts:
            if alert.position > run.position:  # The trial raised it, so it has no number yet.
                alert.id = 0
        page |= {
            "run": run,
            "points": _points,
            "stops": _stops(run),
            "others": _others(run),
            "alerts": [(alert, list(remedies(alert))) for alert in run.alerts],
            "trials": {each.index: each for each in run.days},
            "index_of": {each.series: each.index for each in client().indices(known_at=run.position)},
        }
    return render_template("day/trial.html", request_id=current_request.request_id(), **page)


def _publish(ledger: Client, closing: Closing, codes: list[str], seen: Guard) -> None:
    day, allow_gaps = closing.trial["day"], bool(closing.trial["gaps"])
    try:
        run = ledger.calculate(day, allow_gaps=allow_gaps, indices=codes, progress=closing.report, **seen)
        closing.result.set_result(run)
    except Exception as problem:  # The page of progress shows it.
        closing.result.set_exception(problem)


@pages.post("")
def publish() -> ResponseReturnValue:
    g.page_url = url_for(".trial")
    current_request.require_present()
    seen, ours = guard(), Closing({name: request.form.get(name, "") for name in ("day", "index", "gaps")})
    if not (key := seen["request_id"]).isalnum():
        abort(400, "The form is not whole, so nothing was done. Load its page again.")
    if (closing := g.session.unfinished.closings.keep(key, ours)) is ours:
        arguments = client(), ours, request.form.getlist("codes"), seen
        threading.Thread(target=_publish, args=arguments, name="console-close", daemon=True).start()
    wait([closing.result], BRIEFLY)
    return redirect(url_for(".progress", key=key), 303)


@pages.get("/<key>")
def progress(key: str) -> ResponseReturnValue:
    current_request.require_present()
    if not (closing := g.session.unfinished.closings.get(key)):
        abort(404, "This session started no such close. Today shows how far each index has come.")
    again = url_for(".trial", **closing.trial)
    if not closing.result.done():
        return render_template("day/published.html", closing=closing), 202
    try:
        run = closing.result.result()
    except OutOfDateError as refused:
        text = out_of_date(refused)
        if closing.done:
            text = "The ledger changed while the days were being closed. Those closed before then stay."
        g.session.unfinished.notes.keep(key, Note(f"{text} This is a new trial.", "bad"))
        return redirect(again, 303)
    return render_template(
        "day/published.html",
        closing=closing,
        run=run,
        stops=_stops(run),
        others=_others(run),
        series={each.series: each for each in client().indices(known_at=run.position)},
    )
