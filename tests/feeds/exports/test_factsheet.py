"""The factsheet's page, also as Chromium shows and prints it."""

import re
from datetime import date, timedelta
from decimal import Decimal

import pytest

from indexledger.feeds.exports.charts import LEFT, LEVELS, RIGHT, chart
from indexledger.feeds.exports.factsheet import PERIODS, page
from indexledger.ledger.reports.holdings import INDUSTRIES
from indexledger.ledger.reports.rules_in_brief import rules_in_brief
from indexledger.v1.reports_pb2 import Factsheet, FactsheetLevel, Performance
from tests.domain.review.market import rulebook

FIRST = date(2002, 7, 1)
MARKUP = '<script>alert(1)</script><img src="x">&amp; \u202e'


def closes(*levels, gap=1, **marks):
    return [
        FactsheetLevel(
            date=str(FIRST + timedelta(gap * at)),
            exact=str(level),
            **{name: at in on for name, on in marks.items()},
        )
        for at, level in enumerate(levels)
    ]


def crowded(text="Koninklijke Voorbeeld Holding"):
    """Twenty-three years, every sector, many countries and every note."""
    levels = closes(
        *(1000 + at + 90 * (at % 7) for at in range(1170)), gap=7, back_calculated=range(900), restated=[1000]
    )
    figures = {
        "total_return": "-0.4567",
        "annual_return": "0.1",
        "volatility": "0.2",
        "max_drawdown": "-0.55",
    }
    marks = {
        "back_calculated": True,
        "restated": True,
        "peak_date": "2007-07-02",
        "trough_date": "2009-03-09",
    }
    countries = ["NL", "BE", "LU", "FR", "DE", "GB", "US", "CH", "IE", "ES", "IT", "SE", "ZZ"]
    return Factsheet(
        **dict.fromkeys(("name", "administrator", "supervisor", "rulebook_version", "esg"), text),
        series="BNEWV",
        kind="volatility_target",
        currency="EUR",
        date=levels[-1].date,
        level="12345.60",
        first_date=levels[0].date,
        simulated=True,
        levels=levels,
        periods=[Performance(period=name, **figures, **marks) for name in PERIODS],
        years=[Performance(period=str(year), partial=True, **figures, **marks) for year in range(2002, 2025)],
        constituents=40,
        holdings=[
            {"instrument": f"VB{n}.AS", "name": text, "country": "NL", "weight": "0.025"} for n in range(10)
        ],
        countries=[{"name": name, "weight": "0.05"} for name in countries],
        sectors=[{"name": name, "weight": "0.09"} for name, _ in INDUSTRIES.values()],
        rules=rules_in_brief(rulebook("aex", FIRST), "AEXNR", FIRST),
        notes=[f"{text}, in a note that takes up most of a line of the page."] * 6,
    )


def test_the_line_runs_from_edge_to_edge_on_round_gridlines():
    drawn = chart(closes(100, 150, 120, back_calculated=[0, 1], restated=[2]), with_drawdown=True)
    (top, bottom), middle = LEVELS, (LEFT + RIGHT) / 2
    assert [tick.label for tick in drawn.levels.ticks] == ["100", "110", "120", "130", "140", "150"]
    assert drawn.levels.points == f"{LEFT},{bottom} {middle},{top} {RIGHT},{bottom - (bottom - top) * 0.4}"
    assert [tick.label for tick in drawn.drawdown.ticks] == ["-20%", "-10%", "0%"]
    assert drawn.back_calculated == [(LEFT, middle - LEFT)] and drawn.restated == [(RIGHT - 1, 2)]


@pytest.mark.parametrize(
    "levels", [(5, 5), (0, 0), ("0.0001", "0.0003"), (1, "1e15"), (100, -20), (1000, "1000.001")]
)
def test_any_levels_stay_inside_the_chart_under_labels_that_differ(levels):
    panel = chart(closes(*levels), with_drawdown=True).levels
    heights = [Decimal(point.partition(",")[2]) for point in panel.points.split()]
    assert all(panel.top <= height <= panel.bottom for height in heights)
    assert 2 <= len({tick.label for tick in panel.ticks}) == len(panel.ticks) <= 7


def test_the_fullest_page_prints_on_one_sheet_loads_nothing_and_keeps_users_text_as_text(browser):
    asked = []
    with browser.new_context() as context:
        context.on("request", lambda request: asked.append(request.url))
        tab = context.new_page()
        tab.set_content(page(crowded(), 7))
        assert len(re.findall(rb"/Type /Page\b", tab.pdf(prefer_css_page_size=True))) == 1
        shown = tab.inner_text("body")
        wanted = (
            "12,345.60",
            "−45.67%",
            "Netherlands",
            "3 others",
            "Simulated data",
            "Back-calculated",
            "Restated",
        )
        assert [text for text in wanted if text not in shown] == []
        tab.set_content(page(crowded(MARKUP), 7))
        assert tab.inner_text("h1") == MARKUP.replace("\u202e", "\\u202e")
        assert tab.locator("script, img").count() == 0
    assert asked == []
