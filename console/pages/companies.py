"""A company over time, and the search for companies and series."""

from flask import Blueprint, redirect, render_template, url_for
from flask.typing import ResponseReturnValue

from indexledger.console.web import charts
from indexledger.console.web.current_request import client, given, page_of, position
from indexledger.v1.companies_pb2 import Match

pages = Blueprint("companies", __name__)
SPANS = {"3M": 63, "1Y": 252, "5Y": 1260, "All": 0}  # In closes.


def _address(match: Match) -> str:
    if match.kind == "series":
        return url_for("indices.history", code=match.code)
    return url_for(".show", instrument=match.code)


@pages.get("/search")
def search() -> ResponseReturnValue:
    found = client().search(given("q"), known_at=position()) if given("q") else None
    if found and found.total == 1:
        return redirect(_address(found.matches[0]))
    return render_template("companies/search.html", found=found, address=_address)


@pages.get("/company")  # The id is no part of the path, as it may hold a slash.
def show() -> str:
    found = client().company(given("instrument"), known_at=position())
    name, span = found.company.instrument, given("span") if given("span") in SPANS else "1Y"
    prices = client().market_data("prices", name, count=SPANS[span], known_at=position())
    notices = client().actions(instrument=name, known_at=position())
    shown = [each for each in notices if prices and each.action.ex_date >= prices[0].date and not each.coming]
    return render_template(
        "companies/company.html",
        found=found,
        spans=SPANS,
        span=span,
        drawing=prices and charts.market_data("prices", prices, shown),
        page=page_of(prices[::-1], 15),
        notices=notices[::-1],
        alerts=[alert for alert in client().alerts(known_at=position()) if alert.instrument == name],
    )
