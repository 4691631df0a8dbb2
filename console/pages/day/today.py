"""Each index's day at a glance, with its next step."""

from flask import Blueprint, render_template

from indexledger.console.pages.day.deciding import decisions_due
from indexledger.console.web.current_request import client, moment
from indexledger.console.web.roles import require

pages = Blueprint("today", __name__)


@pages.get("/today")
def show() -> str:
    require("follow")
    attention = client().attention(known_at=moment())
    return render_template(
        "day/today.html",
        days=client().today(known_at=moment()),
        decisions=[due for due in decisions_due(attention) if not due.kept or due.item.date <= due.day],
        proposals=[item for item in attention if item.kind == "open_proposal"],
    )
