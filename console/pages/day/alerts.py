"""Alerts: the input in its recent past, and the ways to settle it."""

from collections.abc import Iterator
from datetime import date, timedelta
from typing import Any

from flask import Blueprint, render_template, url_for
from flask.typing import ResponseReturnValue

from indexledger.console.forms.fields import reason
from indexledger.console.forms.form import Form, done, guard
from indexledger.console.web import charts
from indexledger.console.web.current_request import client, given, page_of, position
from indexledger.console.web.roles import may, require
from indexledger.v1.alerts_pb2 import Alert

pages = Blueprint("alerts", __name__, url_prefix="/alerts")
VALUES_SHOWN = 40
BEFORE, AFTER = timedelta(days=60), timedelta(days=14)
_VALUE = {"prices": "close", "rates": "value", "levels": "level"}  # The field that holds it, in each form.


@pages.get("")
def listing() -> str:
    found = client().alerts(given("index"), all=bool(given("all")), known_at=position())
    found.sort(
        key=lambda alert: (alert.state != "open", alert.state != "open" or alert.action != "hold", -alert.id)
    )
    return render_template("day/alerts.html", page=page_of(found))


def _data_kind(alert: Alert) -> str:
    """Of the values that it is about, or "" if it is about no one series of them."""
    if not alert.instrument or alert.check in ("members", "investigation") or "composition" in alert.kinds:
        return ""
    return (
        "rates"
        if alert.check == "rate"
        else next((k for k in ("rates", "levels") if k in alert.kinds), "prices")
    )


def remedies(alert: Alert) -> Iterator[tuple[str, str]]:
    """Each button's words and address, the likeliest first. The forms are filled in."""
    is_published = bool(alert.spans) and alert.check != "members" and alert.id > 0
    for kind in alert.kinds if may("correct") else ():
        if kind in _VALUE and alert.instrument:
            value = alert.figures.get("close") or alert.figures.get("rate", "")
            known: dict[str, Any] = {"date": alert.date, _VALUE[kind]: value}
            known["instrument" if kind == "prices" else "series"] = alert.instrument
            words = f"{'Correct' if value else 'Enter'} the {'rate' if kind == 'rates' else _VALUE[kind]}"
            if is_published:
                yield words, url_for("proposing.propose", way=kind, **known)
            else:
                yield words, url_for("loading.enter", kind=kind, **known)
        elif kind == "actions":
            yield from _action_remedies(alert)
        elif is_published or kind == "ticks":
            yield f"Correct the {kind} from a file", url_for("proposing.propose", way="upload", kind=kind)
        else:
            yield f"Load the {kind}", url_for("loading.choose")
    if alert.check == "investigation" and may("correct"):
        yield "Propose a correction", url_for("proposing.propose", date=alert.date)


def _action_remedies(alert: Alert) -> Iterator[tuple[str, str]]:
    last = alert.figures.get("last", alert.date) if alert.check == "repeat" else alert.date
    notices = client().actions(instrument=alert.instrument, first=alert.date, last=last, known_at=position())
    for notice in notices:
        what = f"the {notice.action.type.replace('_', ' ')} of {notice.action.ex_date}"
        if alert.check == "repeat":
            yield f"Withdraw {what}", url_for("actions.withdraw", number=notice.position)
        else:
            yield f"Amend {what}", url_for("actions.amend", number=notice.position)
    if not notices:
        action_type = "suspension" if alert.check == "stale" else "split"
        known: dict[str, Any] = {"instrument": alert.instrument, "ex_date": alert.date, "type": action_type}
        yield "Enter a missed corporate action", url_for("actions.enter", **known)


def _recent_past(alert: Alert) -> dict[str, Any]:
    if not (kind := _data_kind(alert)):
        return {}
    day, name = date.fromisoformat(alert.date), alert.instrument
    if alert.check == "rate" and not alert.kinds:  # A quote during the day, which names only its currency.
        name = f"ECB:{name}"
    values = client().market_data(kind, name, last=day + AFTER, count=VALUES_SHOWN, known_at=position())
    first = min(date.fromisoformat(values[0].date), day) if values else day - BEFORE
    notices = []
    if kind == "prices":
        notices = list(client().actions(instrument=name, first=first, last=day + AFTER, known_at=position()))
    doubted = next((alert.figures[key] for key in ("close", "rate", "price") if key in alert.figures), "")
    points = {"doubted": ("In doubt", doubted), "expected": ("Expected", alert.figures.get("expected", ""))}
    spots = [
        charts.line(title, [(alert.date, value)], style) for style, (title, value) in points.items() if value
    ]
    drawing = values and charts.market_data(kind, values, notices, spots)
    return {"kind": kind, "values": values, "notices": notices, "drawing": drawing, "doubted": doubted}


@pages.route("/<id:number>", methods=["GET", "POST"])
def show(number: int) -> ResponseReturnValue:
    alert = client().alert(number, known_at=position())
    form = Form(
        url_for(".show", number=number),
        "day/alert.html",
        [reason("How you know that it is right. It stays in the ledger.")],
        alert=alert,
        past=_recent_past(alert),
        remedies=list(remedies(alert)) if alert.state == "open" else [],
    )

    def confirm() -> ResponseReturnValue:
        require("confirm")
        client().confirm_alerts(number, reason=form.values["reason"], **guard())
        return done(url_for("today.show"), f"Alert {number} is confirmed.")

    return form.handle(confirm)
