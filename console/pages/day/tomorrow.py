"""The next opening of each index, and the corporate actions that are coming."""

from flask import Blueprint, g, render_template

from indexledger.client import StoppedError
from indexledger.console.web.current_request import client, page_of, position
from indexledger.console.web.roles import require
from indexledger.v1.indices_pb2 import PreviewOpeningResponse

pages = Blueprint("tomorrow", __name__)


@pages.get("/tomorrow")
def show() -> str:
    require("follow")
    openings: list[PreviewOpeningResponse] = []
    stops = []
    for index in g.status.indices:
        try:
            openings += [client().opening(index.index, known_at=position())] if index.closed else []
        except StoppedError as stop:
            stops.append(stop.message)
    return render_template(
        "day/tomorrow.html",
        openings=[opening for opening in openings if not opening.ended],
        stops=stops,
        unclosed=[line for line in client().today(known_at=position()) if not line.closed],
        page=page_of(client().actions(coming=True, known_at=position())),
    )
