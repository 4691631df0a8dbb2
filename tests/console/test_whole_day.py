"""A whole day in Chromium, with two accounts and no command line.

A, B, C and D have 1,000 shares each at 100, over a divisor of 400, so a euro on one price is 2.5 points.
"""

import csv
import zipfile
from datetime import UTC, datetime

import pytest
from playwright.sync_api import expect

from indexledger.ledger.evidence.verification import verify
from tests.console.browsing import fill, follow, press, saved
from tests.scenario import MON, TUE, action, by_shares, definition, instrument, prices, variant
from tests.servers import Site

DROP = """([name, text]) => {
  const dataTransfer = new DataTransfer();
  dataTransfer.items.add(new File([text], name));
  document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true, cancelable: true }));
}"""
OUT_OF_VIEW = """() => [document.documentElement, ...document.querySelectorAll(".scroll")]
  .filter((part) => part.scrollWidth > part.clientWidth + 1).map((part) => part.ariaLabel ?? "the page")"""


@pytest.fixture
def evening(sqlite_db, tmp_path):
    """It is Wednesday evening. X has closed Tuesday at 1000, and D is suspended."""
    with Site(sqlite_db, tmp_path, lambda: datetime(2024, 1, 10, 18, tzinfo=UTC)) as site:
        index = definition(variants=[variant("XG", "gross_return")])
        basket = by_shares(MON, A=1000, B=1000, C=1000, D=1000)
        closes = prices(MON, A=100, B=100, C=100, D=100), prices(TUE, A=100, B=100, C=100)
        companies = [instrument(name) for name in "ABCD"]
        site.desk.run(companies, index, basket, closes, action(TUE, "D", "suspension"), through=TUE)
        yield site


def drop(tab, closes):
    rows = "".join(f"10/01/2024;{name};{close}\n" for name, close in closes.items())
    tab.wait_for_load_state()
    tab.evaluate(DROP, ["prices.csv", f"date;instrument;close\n{rows}"])
    press(tab, "Read the files")


def line(tab):
    return tab.get_by_role("region", name="Indices").get_by_role("row").nth(1)


def test_two_people_work_a_whole_day(evening, tab, enter):
    enter(evening, "operations", "today")
    expect(line(tab)).to_contain_text("missing 3 of 3 closes")
    before = evening.desk.position

    # A bad file is refused. The next is ambiguous, and is recorded once that is answered.
    follow(tab, "Load files")
    drop(tab, {"A": 104, "B": "#REF!", "C": 72})
    expect(tab.get_by_role("region", name="prices.csv")).to_contain_text("Line 3: close '#REF!' is not a")
    expect(tab.get_by_role("button", name="Record")).to_have_count(0)
    follow(tab, "Choose other files")
    drop(tab, {"A": 104, "B": 10200, "C": 72})
    expect(tab.get_by_label("Order of dates")).to_be_focused()
    tab.get_by_label("Order of dates").select_option(label="day, month, year")
    press(tab, "Read")
    expect(tab.get_by_role("region", name="prices.csv")).to_contain_text("Delimiter: semicolon")
    expect(tab.locator("#outcome")).to_contain_text("Adds A closing at 104 on 2024-01-10")
    assert evening.desk.position == before
    press(tab, "Record")
    expect(line(tab)).to_contain_text("in 3 of 3 closes")

    # B came in cents, which holds the close. It is corrected from its alert, by keyboard.
    follow(tab, "Trial close")
    expect(tab.get_by_role("region", name="Closes")).to_contain_text("held")
    press(tab, "Raise the alert")
    follow(tab, "Back to Today")
    follow(tab, "Settle the alert")
    # Three closes, the one in doubt, and the one expected.
    expect(tab.locator("figure[data-drawn] .point")).to_have_count(5)
    follow(tab, "Correct the close")
    expect(tab.get_by_label("Right close")).to_have_value("10200")
    fill(tab, {"Right close": "102,0"})
    tab.keyboard.press("Enter")
    expect(tab.get_by_label("Right close")).to_be_focused()
    expect(tab.locator("#close-remarks")).to_contain_text("decimal point")
    fill(tab, {"Right close": "102"})
    tab.keyboard.press("Enter")
    expect(tab.locator("#outcome")).to_be_focused()
    for key in ("Tab", "Tab", "Enter"):  # Past the list of changes, to Record.
        tab.keyboard.press(key)

    # The trial, and the close: (104 + 102 + 72 + 100) × 2.5 = 945.
    follow(tab, "Trial close")
    expect(tab.get_by_role("region", name="Companies of X").locator("tbody tr")).to_have_text(
        [
            "C 100.00 72.00 −28.00 19.05% −70.00",
            "A 100.00 104.00 +4.00 27.51% +10.00",
            "B 100.00 102.00 +2.00 26.98% +5.00",
            "D suspended 100.00 100.00 0.00 26.46% 0.00",
        ]
    )
    assert evening.desk.levels() == ["1000.00", "1000.00"]
    press(tab, "Publish")
    follow(tab, "Back to Today")
    expect(line(tab)).to_contain_text("closed 945.00 unconfirmed")

    # C did fall that far.
    follow(tab, "Settle the alert")
    fill(tab, {"Reason": "A profit warning"})
    press(tab, "Confirm")
    expect(line(tab)).to_contain_text("no alerts closed 945.00 not sent")
    expect(tab.get_by_role("link", name="Keep it")).to_have_count(0)

    # Tomorrow, A splits.
    follow(tab, "Tomorrow")
    follow(tab, "Enter a corporate action")
    tab.wait_for_load_state()
    tab.get_by_label("Type").select_option("split")
    expect(tab.locator("[data-type] label:visible")).to_have_text(["For every", "Shares afterwards"])
    fill(tab, {"Instrument": "A", "Ex-date": "2024-01-11", "For every": "1", "Shares afterwards": "2"})
    press(tab, "Check")
    expect(tab.locator("#outcome")).to_contain_text("100 shares at 104 become 200 at 52")
    press(tab, "Record")
    expect(tab.get_by_role("region", name="Openings")).to_contain_text("A, split")

    # The second account decides the suspension, from the overview.
    enter(evening, "design")
    tab.get_by_role("listitem").filter(has_text="decision due").get_by_role("link").click()
    follow(tab, "Keep it")
    fill(tab, {"Look again on": "2024-01-26", "Reason": "An offer is expected"})
    press(tab, "Check")
    press(tab, "Record")
    expect(tab.get_by_role("listitem").first).to_contain_text("kept D in X look again on 2024-01-26")

    follow(tab, "Today")
    follow(tab, "Send the files")
    name, file = saved(tab, tab.get_by_role("link", name="End-of-day file of X, ZIP"))
    with zipfile.ZipFile(file) as archive:
        levels, opening = (
            list(csv.DictReader(archive.read(table).decode().splitlines()))
            for table in ("levels.csv", "opening.csv")
        )
    assert name == "X-2024-01-10.zip"
    assert [(row["series"], row["level"]) for row in levels] == [("X", "945.00"), ("XG", "945.00")]
    assert ("A", "2000", "52") in [(row["instrument"], row["shares"], row["price"]) for row in opening]
    name, factsheet = saved(tab, tab.get_by_role("link", name="Factsheet of XG"))
    assert name == "XG-factsheet-2024-01-10.html" and "945.00" in factsheet.read_text()
    tab.get_by_role("checkbox", name="X").check()
    press(tab, "Record the ticked indices as sent")
    expect(line(tab)).to_contain_text("sent by design1 done")

    alerts = evening.client("auditor").alerts(all=True)
    assert {a.instrument: (a.state, a.settled_by) for a in alerts} == {
        "B": ("resolved", "operations1"),
        "C": ("confirmed", "operations1"),
    }
    assert verify(evening.desk.ledger).position == evening.desk.position


def test_a_narrow_window_keeps_everything_in_view_and_attention_first(office, tab, enter):
    tab.set_viewport_size({"width": 390, "height": 800})
    enter(office, "design")
    attention, series = (tab.get_by_role("region", name=name) for name in ("Needs attention", "Series"))
    assert attention.bounding_box()["y"] < series.bounding_box()["y"]
    expect(series.get_by_role("row", name="XG")).to_have_text(
        "XG 1,030.00 −6.36 close 2024-01-11", use_inner_text=True
    )
    start = tab.url
    for path in ("", "today", "load", "alerts", "tomorrow", "actions/new", "decide", "send"):
        tab.goto(start + path)
        assert tab.evaluate(OUT_OF_VIEW) == [], path
