"""Entering, amending and withdrawing a corporate action."""

from flask import Blueprint, abort, request, url_for
from flask.typing import ResponseReturnValue

from indexledger.client import File
from indexledger.console.forms import facts
from indexledger.console.forms.fields import reason
from indexledger.console.forms.form import Form
from indexledger.console.forms.recording import record_files
from indexledger.console.web.current_request import client, given, position
from indexledger.console.web.roles import require
from indexledger.v1.indices_pb2 import ActionNotice

pages = Blueprint("actions", __name__, url_prefix="/actions")
REASON = reason("Optional. A correction needs one.", required=False)


@pages.before_request
def _admit() -> None:
    require("close")


def _notice(number: int) -> ActionNotice:
    """The one that this event recorded, unless it has been replaced since."""
    recorded = client().event(number, known_at=position()).event.fact_recorded
    if not recorded.fact.HasField("action"):
        abort(404, f"Event {number} does not record a corporate action.")
    action = recorded.fact.action
    if request.form.get("step") == "record":  # A form that comes twice has replaced it itself.
        return ActionNotice(action=action)
    day = action.ex_date
    standing = client().actions(instrument=action.instrument, first=day, last=day, known_at=position())
    if not (notice := next((each for each in standing if each.position == number), None)):
        abort(409, f"That action of {action.instrument} has been amended or withdrawn since. See Tomorrow.")
    return notice


@pages.route("/new", methods=["GET", "POST"])
def enter() -> ResponseReturnValue:
    fields = [*facts.NOTICE, *facts.terms_of(given("type")), REASON]
    form = Form(
        url_for(".enter"), "day/form.html", fields, tab="tomorrow", heading="Enter a corporate action"
    )
    return record_files(form, lambda: [facts.typed_file("actions", form.values)], url_for("tomorrow.show"))


@pages.route("/<id:number>", methods=["GET", "POST"])
def amend(number: int) -> ResponseReturnValue:
    old = facts.action_values((notice := _notice(number)).action)
    form = Form(
        url_for(".amend", number=number),
        "day/form.html",
        [facts.EX_DATE, facts.TYPE, *facts.terms_of(given("type") or old["type"]), REASON],
        old,
        tab="tomorrow",
        heading=f"Amend an action of {old['instrument']}",
        lead=notice.description and f"On record: {notice.description}.",
    )

    def files() -> list[File]:
        new = {"instrument": old["instrument"], "action_id": old["action_id"], **form.values}
        # With no id, its date and type identify it, and the old one would count too.
        is_another = not old["action_id"] and (old["ex_date"], old["type"]) != (new["ex_date"], new["type"])
        return [facts.typed_file("actions", old, withdraw=True)] * is_another + [
            facts.typed_file("actions", new)
        ]

    return record_files(form, files, url_for("tomorrow.show"))


@pages.route("/<id:number>/withdraw", methods=["GET", "POST"])
def withdraw(number: int) -> ResponseReturnValue:
    old = facts.action_values((notice := _notice(number)).action)
    form = Form(
        url_for(".withdraw", number=number),
        "day/form.html",
        [reason()],
        tab="tomorrow",
        heading=f"Withdraw an action of {old['instrument']}",
        lead=notice.description and f"It will no longer apply to any index: {notice.description}.",
    )
    return record_files(
        form, lambda: [facts.typed_file("actions", old, withdraw=True)], url_for("tomorrow.show")
    )
