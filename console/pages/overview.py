"""Every series at a glance, and what needs attention."""

from flask import Blueprint, redirect, render_template, url_for
from flask.typing import ResponseReturnValue

from indexledger.console.web.current_request import client, moment
from indexledger.console.web.roles import may
from indexledger.v1.indices_pb2 import AttentionItem

pages = Blueprint("overview", __name__)
_PAGES = {
    "decision_due": "indices.composition",
    "overdue_index": "indices.intraday",
    "stale_price": "indices.composition",
    "publication_control": "indices.intraday",
    "coming_review": "reviews.of_index",
    "coming_action": "indices.actions",
}


def _link(item: AttentionItem) -> str:
    if item.correction:
        return url_for("corrections.show", number=item.correction)
    return item.index and url_for(_PAGES.get(item.kind, "indices.history"), code=item.index)


@pages.get("/")
def show() -> ResponseReturnValue:
    if may("verify") and not may("read"):
        return redirect(url_for("evidence.show"))
    # By the moment, not the position: a control can lapse without any new event.
    series = client().indices(known_at=moment())
    attention = [(item, _link(item)) for item in client().attention(known_at=moment())]
    return render_template("overview.html", series=series, attention=attention)
