"""An index: its closes, its day, what it holds, its divisor, and each close taken apart."""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from typing import Any

from flask import Blueprint, Response, render_template

from indexledger.client import NotFoundError
from indexledger.console.web import charts
from indexledger.console.web.current_request import as_day, client, given, moment, page_of, period, position
from indexledger.console.web.downloads import table_download
from indexledger.console.web.wording import figure, number
from indexledger.v1.indices_pb2 import Level, SeriesOverview

pages = Blueprint("indices", __name__, url_prefix="/indices/<code>")
SPANS = {"1M": 31, "6M": 183, "1Y": 365, "5Y": 1826}


def series_of(code: str) -> tuple[SeriesOverview, list[SeriesOverview]]:
    """That series, and all those of its index."""
    index = client().definition(code, known_at=position()).code
    family = [each for each in client().indices(known_at=moment()) if each.index == index]
    return next((each for each in family if each.series == code), family[0]), family


def index_page(template: str, code: str, **values: Any) -> str:
    return render_template(template, series=series_of(code)[0], **values)


def _spans(series: SeriesOverview) -> dict[str, str]:
    if not series.close.date:
        return {}
    latest = date.fromisoformat(series.close.date)
    return {name: str(latest - timedelta(days)) for name, days in SPANS.items()} | {"All": ""}


def _as_first_published(levels: Sequence[Level]) -> Iterator[tuple[str, str]]:
    """A line that leaves the closes where they were restated, and joins them again afterwards."""
    drawing = False
    for at, level in enumerate(levels):
        near = any(each.restated for each in levels[max(0, at - 1) : at + 2])
        if near or drawing:
            yield level.date, (level.first_level or level.level) if near else ""
        drawing = near


@pages.get("")
def history(code: str) -> str:
    series, family = series_of(code)
    levels = client().levels(series.series, *period(), known_at=position())
    restated = sum(level.restated for level in levels)
    lines = [charts.line("Close", ((level.date, level.level) for level in levels))]
    if restated:
        lines.append(charts.line("First published", _as_first_published(levels), "first"))
    marks = [charts.mark(each, code) for each in client().marks(code, *period(), known_at=position())]
    pairs = zip(levels, ["", *(level.exact for level in levels)], strict=False)
    rows = [(level, before) for level, before in pairs if level.restated or not given("restated")]
    return render_template(
        "index/history.html",
        series=series,
        family=family,
        spans=_spans(series),
        drawing=levels and charts.drawing(lines, series.series, marks=marks),
        page=page_of(rows[::-1], 20),
        restated=restated,
    )


@pages.get("/levels.<any(csv,xlsx):format>")
def levels_file(code: str, format: str) -> Response:
    rows = [
        (
            date.fromisoformat(each.date),
            number(each.level),
            number(each.exact),
            each.status,
            number(each.first_level),
        )
        for each in client().levels(code, *period(), known_at=position())
    ]
    columns = ("date", "level", "exact", "status", "first_published")
    return table_download(f"{code}-levels-at-{position()}", format, columns, rows)


@pages.get("/intraday")
def intraday(code: str) -> str:
    series, family = series_of(code)
    day = as_day(given("date")) or series.live.local_time[:10] or series.close.date
    levels, firsts = (
        client().intraday_levels(series.series, day, first_published=first, known_at=position())
        if day
        else []
        for first in (False, True)
    )
    first_at = {(level.local_time, level.status == "close"): level.level for level in firsts}
    rows = [(level, first_at.get((level.local_time, level.status == "close"), "")) for level in levels]
    drawing = None
    if any(level.status != "close" for level in levels):
        times = [level.local_time[:19].replace("T", " ") for level in levels]
        lines = [charts.line("Level", zip(times, (level.level for level in levels), strict=True))]
        if any(level.level != first for level, first in rows):
            as_first = zip(times, (first for _, first in rows), strict=True)
            lines.append(charts.line("First published", as_first, "first"))
        marks = [
            charts.mark(each, code, times[0 if each.kind == "action" else -1])
            for each in client().marks(code, day, day, known_at=position())
        ]
        closed = levels[-1].status == "close"
        drawing = charts.drawing(lines, series.series if closed else "", marks=marks, intraday=True)
    page = page_of(rows[::-1], 20)
    return render_template(
        "index/intraday.html", series=series, family=family, day=day, drawing=drawing, page=page
    )


@pages.get("/composition")
def composition(code: str) -> str:
    try:
        basket = client().composition(code, as_day(given("date")), known_at=position())
    except NotFoundError as absence:  # The page keeps its form, for another day.
        return index_page("index/composition.html", code, absence=absence.message)
    return index_page("index/composition.html", code, basket=basket)


@pages.get("/divisors")
def divisors(code: str) -> str:
    series, _ = series_of(code)
    changes = client().divisors(code, known_at=position())
    in_force = {each.effective: figure(each.divisor, 6).replace(",", "") for each in changes}
    if changes and series.close.date > changes[-1].effective:
        in_force[series.close.date] = in_force[changes[-1].effective]
    drawing = charts.drawing([charts.line("Divisor", in_force.items(), "step")], series.index)
    return render_template("index/divisors.html", series=series, drawing=drawing, page=page_of(changes[::-1]))


@pages.get("/actions")
def actions(code: str) -> str:
    notices = client().actions(index=code, known_at=position())
    return index_page("index/actions.html", code, page=page_of(notices[::-1]))


@pages.get("/closes/<day>")
def explanation(code: str, day: str) -> str:
    close = client().explain(code, as_day(day), known_at=position())
    return index_page(
        "index/explanation.html",
        code,
        close=close,
        versions=client().level_versions(code, day, known_at=position()),
        rates=[*close.rates, *(rate for dividend in close.dividends for rate in dividend.rates)],
    )
