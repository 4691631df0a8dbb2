"""The main journeys, in Chromium, against a real server."""

import csv
import signal
import subprocess
import zipfile

from playwright.sync_api import expect

from indexledger.client import File
from tests.console.browsing import follow, saved
from tests.console.office import RIGHT_CLOSE, propose
from tests.scenario import FRI, WED, action, prices
from tests.servers import COMMAND, environment


def point_at(tab, mark):
    tab.wait_for_selector("figure[data-drawn]")
    box = mark.bounding_box()
    tab.mouse.move(x := box["x"] + box["width"] / 2, y := box["y"] + box["height"] / 2)
    return x, y


def test_a_close_in_the_chart_opens_down_to_the_event_behind_a_price(office, tab, enter):
    enter(office, "reader")
    expect(tab.get_by_role("row", name="XG")).to_contain_text("1,030.00")
    follow(tab.get_by_role("region", name="Series"), "X")
    wednesday = point_at(tab, tab.locator(".point").nth(2))
    expect(tab.locator(".readout")).to_contain_text("Close 1100.00")
    tab.mouse.click(*wednesday)
    expect(tab.locator("#close")).to_have_text("1,100.00 unconfirmed")
    holding = tab.get_by_role("region", name="Constituents").get_by_role("row").nth(1)
    expect(holding).to_contain_text("39.39%")  # 130 / 330
    holding.get_by_role("link", name="Event").click()
    expect(tab.get_by_role("row", name="A 130")).to_be_visible()


def test_a_correction_goes_from_a_form_to_its_notice_and_the_past_stays_readable(office, tab, enter):
    before, reason = office.desk.position, "<b>wrong</b> & <a href='/x'>late</a>"
    enter(office, "operations", "corrections/new")
    for label, text in {
        "Date": "2024-01-10",
        "Instrument": "A",
        "Right close": "106",
        "Reason": reason,
    }.items():
        tab.get_by_label(label, exact=True).fill(text)
    tab.get_by_role("button", name="Propose").click()
    expect(tab.locator("#largest")).to_have_text("727.27 bp")  # 80 / 1100
    expect(tab.get_by_role("region", name="Closes affected")).to_contain_text("1,020.00")
    expect(tab.locator(".barlayer .point")).to_have_count(1)

    enter(office, "design")
    follow(tab, "Correction 1")
    tab.get_by_role("button", name="Approve and apply").click()
    name, notice = saved(tab, tab.get_by_role("link", name="Download the notice"))
    assert name == "correction-1-notice.txt" and reason in notice.read_text()
    assert "2024-01-10 1100.00 1020.00" in " ".join(notice.read_text().split())
    _, levels = saved(tab, tab.get_by_role("link", name="Corrected levels, CSV"))
    rows = [
        (r["series"], r["old_level"], r["level"]) for r in csv.DictReader(levels.read_text().splitlines())
    ]
    assert rows == [("X", "1100.00", "1020.00"), ("XG", "1100.00", "1020.00")]

    follow(tab, "Its history")
    point_at(tab, tab.locator(".subplot.xy2 .point"))
    expect(tab.locator(".readout")).to_contain_text(
        f"First published 1100.00 · Correction 1 (restate): {reason}"
    )
    tab.get_by_label("As known at").fill(str(before))
    tab.keyboard.press("Enter")
    expect(tab.locator("#moment")).to_contain_text(f"Past view: as known at position {before}")
    follow(tab, "2024-01-10")
    expect(tab.locator("#close")).to_have_text("1,100.00 unconfirmed")
    follow(tab, "Back to the present")
    expect(tab.locator("#close")).to_have_text("1,020.00")


def test_an_uploaded_proposal_is_read_only_in_the_past_and_can_be_rejected(office, tab, enter):
    enter(office, "operations", "corrections/new?way=upload")
    tab.get_by_label("Files").set_input_files(
        {"name": "p.csv", "mimeType": "text/csv", "buffer": RIGHT_CLOSE}
    )
    tab.get_by_label("Reason").fill("resent")
    tab.get_by_role("button", name="Propose").click()
    follow(tab, "Permanent link")
    expect(tab.get_by_role("button", name="Reject")).to_be_disabled()
    follow(tab, "Back to the present")
    tab.get_by_label("Reason for rejecting").fill("130 was right")
    tab.get_by_role("button", name="Reject").click()
    expect(tab.get_by_role("heading", level=1)).to_have_text("Correction 1 rejected")
    assert office.desk.levels()[2] == "1100.00"


def test_the_overview_follows_the_ledger_and_a_day_of_trades_is_drawn(office, tab, enter):
    tab.clock.install()
    enter(office, "reader")
    tab.wait_for_load_state()
    trades = "".join(
        f"2024-01-12T{time}+01:00,A,{price}\n" for time, price in (("09:00", 112), ("17:29:50", 115))
    )
    office.client("operations").import_files(
        "ticks", File("t.csv", f"time,instrument,price\n{trades}".encode())
    )
    office.desk.run(prices(FRI, A=118, B=100, C=100), through=FRI)
    tab.clock.fast_forward(15_000)
    expect(tab.get_by_role("row", name="XG")).to_contain_text("1,060.00")
    tab.goto(tab.url + "indices/X/intraday")
    expect(tab.locator("figure[data-drawn] .js-line")).to_have_count(1)
    expect(tab.get_by_role("row", name="17:29:45")).to_contain_text("1,040.00")
    expect(tab.get_by_role("row", name="17:30:00").last).to_contain_text("1,050.00")


def test_a_mark_in_the_chart_opens_its_review(market, tab, enter):
    enter(market, "auditor", "indices/AEX")
    tab.mouse.click(*point_at(tab, tab.locator(".subplot.xy2 .point").first))
    expect(tab.locator(".figures")).to_contain_text(f"{market.base_date} effective")
    expect(tab.get_by_role("region", name="Joiners").locator("tbody tr")).to_have_count(25)
    expect(tab.get_by_role("region", name="Ranking").get_by_role("row").nth(1)).to_contain_text("top 23")


def test_of_two_marks_on_one_day_the_one_pointed_at_opens(office, tab, enter):
    office.desk.correct(action(WED, "B", "special_dividend", amount=5))
    enter(office, "reader", "indices/X")
    tab.mouse.click(*point_at(tab, tab.locator(".subplot.xy2 .point").last))
    expect(tab.get_by_role("heading", level=1)).to_have_text("Correction 1 applied")


def test_an_auditor_searches_verifies_and_takes_the_evidence_away(office, tab, enter):
    office.client("design").approve(propose(office).id)
    enter(office, "auditor", "audit")
    tab.wait_for_load_state()
    tab.keyboard.press("Tab")
    expect(tab.get_by_role("link", name="Skip to content")).to_be_focused()
    tab.keyboard.press("Enter")
    expect(tab.locator("main")).to_be_focused()
    tab.get_by_label("Actor").fill("design1")
    tab.get_by_label("Kind").select_option("prices")
    tab.get_by_label("Instrument").fill("A")
    tab.get_by_label("From day").fill("2024-01-10")
    tab.keyboard.press("Enter")
    expect(tab.locator("tbody tr")).to_have_count(1)
    expect(tab.locator("tbody tr")).to_contain_text("correction 1")

    follow(tab, "Verification and evidence")
    _, checkpoint = saved(tab, tab.get_by_role("button", name="Download a checkpoint"))
    tab.get_by_label("A checkpoint saved earlier").set_input_files(checkpoint)
    tab.get_by_role("button", name="Verify now").click()
    expect(tab.get_by_role("status")).to_contain_text(f"Verified through position {office.desk.position}")
    name, pack = saved(tab, tab.get_by_role("button", name="Download the pack"))
    with zipfile.ZipFile(pack) as archive:
        assert name.startswith("evidence-X-") and archive.namelist() and archive.testzip() is None


def test_one_command_opens_a_local_ledger(office, tab):
    command = [*COMMAND, "--db", office.db, "--as", "audit1:auditor", "console", "--port", "0"]
    with subprocess.Popen(command, env=environment(), stdout=subprocess.PIPE, text=True) as running:
        try:
            tab.goto(running.stdout.readline().split()[-1])
            tab.get_by_role("button", name="Sign in").click()
            expect(tab.locator("#identity")).to_have_text("audit1 · auditor · declared locally")
            expect(tab.get_by_role("row", name="XG")).to_contain_text("1,030.00")
        finally:
            tab.close()
            running.send_signal(signal.SIGINT)
    assert running.returncode == 0
