"""What static/charts.js draws, and the library that it draws with."""

import gzip
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from hashlib import sha256
from importlib.resources import files
from typing import Any

from flask import Response, request, url_for

from indexledger.v1.companies_pb2 import MarketValue
from indexledger.v1.indices_pb2 import ActionNotice, Mark

Drawing = dict[str, Any]
ANY_DAY = "0000-00-00"  # The script puts the day that was clicked in its place.


def line(name: str, points: Iterable[tuple[str, str]], style: str = "level") -> Drawing:
    pairs = list(points)
    return {"name": name, "style": style, "x": [x for x, _ in pairs], "y": [y for _, y in pairs]}


def drawing(lines: Sequence[Drawing], explains: str = "", **more: Any) -> Drawing:
    """A click on a day opens that day's close of the series `explains`."""
    link = explains and url_for("indices.explanation", code=explains, day=ANY_DAY)
    return {"lines": lines, "link": link, "marks": [], **more}


def mark(found: Mark, code: str, at: str = "") -> Drawing:
    if found.kind == "correction":
        link = url_for("corrections.show", number=found.correction)
    elif found.kind == "review":
        link = url_for("reviews.marked", code=code, number=found.position)
    else:
        link = url_for("audit.event", number=found.position)
    return {"x": at or found.date, "kind": found.kind, "text": found.text, "link": link}


def market_data(
    kind: str, values: Sequence[MarketValue], notices: Iterable[ActionNotice], spots: Sequence[Drawing] = ()
) -> Drawing:
    """Prices, rates or levels as they are on record, with a mark for each corporate action."""
    own = line("Rate" if kind == "rates" else "Close", ((each.date, each.value) for each in values))
    marks = [
        mark(Mark(date=each.action.ex_date, kind="action", text=each.description, position=each.position), "")
        for each in notices
    ]
    return drawing([own, *spots], marks=marks, unrounded=True)


@dataclass(frozen=True)
class Library:
    script: bytes
    packed: bytes
    version: str
    # It adds an inline style for its maps unless an element has that id, and our policy forbids those.
    unused_styles: list[str]


@cache
def plotly() -> Library:
    script = files("plotly").joinpath("package_data", "plotly.min.js").read_bytes()
    ids = re.findall(rb'document\.getElementById\("([0-9a-f]{64})"\)', script)
    return Library(
        script, gzip.compress(script, 3), sha256(script).hexdigest()[:12], [*map(bytes.decode, ids)]
    )


def serve_plotly(version: str) -> Response:
    """`version` is in the address only so that browsers can keep the file for good."""
    headers = {"Cache-Control": "public, max-age=31536000, immutable", "Vary": "Accept-Encoding"}
    if request.accept_encodings["gzip"]:
        return Response(plotly().packed, 200, {**headers, "Content-Encoding": "gzip"}, "text/javascript")
    return Response(plotly().script, 200, headers, "text/javascript")
