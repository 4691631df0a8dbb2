"""Every series at a glance, and what needs attention."""

import re

from flask import Blueprint, redirect, render_template, url_for
from flask.typing import ResponseReturnValue

from indexledger.console.forms.advice import in_page_terms
from indexledger.console.web.current_request import client, moment
from indexledger.console.web.roles import may
from indexledger.v1.indices_pb2 import AttentionItem

pages = Blueprint("overview", __name__)
_WITH_REASONS = ("open_proposal", "publication_control")  # A person's words, which stay as they are.
_REMEDIES = re.compile(r" (?:To correct [\w ()]+|If it is right): indexledger ")
_PAGES = {
    "overdue_index": "indices.intraday",
    "publication_control": "indices.intraday",
    "coming_review": "reviews.of_index",
    "coming_action": "indices.actions",
}


def _link(item: AttentionItem) -> str:
    if item.correction:
        return url_for("corrections.show", number=item.correction)
    if item.alert:
        return url_for("alerts.show", number=item.alert)
    if item.kind == "decision_due" and may("follow"):
        return url_for("deciding.listing")
    if item.kind == "stale_price":
        return url_for("companies.show", instrument=item.instrument)
    if item.kind.endswith("_index") and may("follow"):
        return url_for("today.show")
    return item.index and url_for(_PAGES.get(item.kind, "indices.history"), code=item.index)


def _text(item: AttentionItem) -> str:
    if item.alert:  # Its page has the ways to settle it.
        return _REMEDIES.split(item.description)[0]
    return item.description if item.kind in _WITH_REASONS else in_page_terms(item.description)


@pages.get("/")
def show() -> ResponseReturnValue:
    if may("verify") and not may("read"):
        return redirect(url_for("evidence.show"))
    # By the moment, not the position: a control can lapse without any new event.
    series = client().indices(known_at=moment())
    attention = [(item, _link(item), _text(item)) for item in client().attention(known_at=moment())]
    return render_template("overview.html", series=series, attention=attention)
