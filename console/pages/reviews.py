"""Reviews: their dates, the ranking with each company's reason, and who joins and leaves."""

from flask import Blueprint, abort, g, redirect, render_template, url_for
from flask.typing import ResponseReturnValue

from indexledger.console.pages.indices import index_page
from indexledger.console.web.current_request import as_day, client, position
from indexledger.console.web.roles import require
from indexledger.console.web.wording import figure, percent
from indexledger.v1.indices_pb2 import Review

pages = Blueprint("reviews", __name__)
RATIOS = ("free_float", "velocity", "volatility")


def measure(value: str, name: str) -> str:
    return percent(value, 1) if name in RATIOS else figure(value, 0)


@pages.get("/reviews")
def calendar() -> str:
    coming = client().coming_reviews(count=2, known_at=position())
    reviewed = {review.index for review in coming}
    latest = [
        review
        for index in g.status.indices
        if index.index in reviewed
        for review in client().reviews(index.index, known_at=position())[-1:]
    ]
    coming.sort(key=lambda review: review.dates.effective)
    return render_template("reviews/calendar.html", reviews=latest, coming=coming)


@pages.get("/indices/<code>/reviews")
def of_index(code: str) -> str:
    reviews = client().reviews(code, known_at=position())
    coming = client().coming_reviews(code, known_at=position())
    return index_page("reviews/of_index.html", code, reviews=reviews[::-1], coming=coming)


@pages.get("/indices/<code>/reviews/preview")
def preview(code: str) -> str:
    require("preview")
    found = client().preview_review(code, known_at=position())
    return _page(code, found.review, found.as_of)


@pages.get("/indices/<code>/reviews/<effective>")
def show(code: str, effective: str) -> str:
    return _page(code, client().review(code, as_day(effective), known_at=position()))


@pages.get("/indices/<code>/reviews/of-event/<id:number>")
def marked(code: str, number: int) -> ResponseReturnValue:
    """A chart marks a review on the first day that it affects, which is not its own date."""
    effective = client().event(number, known_at=position()).event.review_effected.effective
    if not effective:
        abort(404, f"Event {number} does not put a review into effect.")
    return redirect(url_for(".show", code=code, effective=effective))


def _page(code: str, review: Review, as_of: str = "") -> str:
    return index_page(
        "reviews/review.html",
        code,
        review=review,
        as_of=as_of,
        measures=sorted({name for candidate in review.candidates for name in candidate.measures}),
        measure=measure,
        reasons={candidate.instrument: candidate.reason for candidate in review.candidates},
    )
