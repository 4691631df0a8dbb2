import re
import shlex
from pathlib import Path

import pytest

from indexledger.cli.demo.folder import claimed
from tests.cli.running import as_csv, as_json, cli, refused, write


def test_the_demo_tells_its_story_in_order(demoed):
    told = Path("transcript.txt").read_text()
    parts = (
        *("simulated market", "AEX is held at", "may be upside down: new=2, held=1", "This resolves alert"),
        *("To change it: indexledger correction propose", "open, for design to approve"),
        *("cannot approve it", "Correction notice 1", "AEX closed at", "Correction 1: ", "AEX was"),
        *("--first-published", "--known-at", "5,000 trades", "as they were", "ledger passes", "pack passes"),
        "A day for you",
    )
    assert re.search(".*".join(map(re.escape, parts)), told, re.DOTALL)
    assert told.rstrip().endswith("indexledger --db ledger.db console")


def test_the_demo_leaves_a_ledger_on_which_its_suggestions_work(demoed):
    *suggested, _ = re.findall(
        r"^  \S*indexledger (--db .*)$", Path("transcript.txt").read_text(), re.MULTILINE
    )
    assert len(suggested) >= 3 and all(cli(shlex.join(shlex.split(line))).out for line in suggested)
    assert [row["stands"] for row in as_json("levels AEX --versions 2024-06-24")] == [False, True]
    # A round every 15 seconds from 09:00 until 17:30, and the close.
    assert len(as_csv("levels AEX --intraday 2024-07-01")) >= 8.5 * 240 + 1


def test_the_demo_holds_the_split_until_it_is_right_and_leaves_no_alert_open(demoed):
    [alert] = as_csv("alert list --all")
    assert (alert["check"], alert["action"], alert["state"]) == ("action", "hold", "resolved")
    # Only the right notice ever made a level.
    assert [row["stands"] for row in as_json(f"levels AEX --versions {alert['date']}")] == [True]


def test_the_demo_leaves_a_day_with_a_bad_file_a_hold_a_flag_and_a_decision(demoed):
    told = Path("transcript.txt").read_text()
    [(company, right)] = re.findall(r"(\w+) came in cents. Its right close is ([\d.]+)\.", told)
    assert {(day["date"], day["next_step"]) for day in as_json("today")} == {("2024-07-02", "load")}
    assert "is not a number" in refused("import prices today/prices-damaged.csv")
    for kind in ("prices", "rates", "actions"):
        cli(f"import {kind} today/{kind}.csv")
    assert "AEX is held at 2024-07-02" in cli("calculate --through 2024-07-02", 1).err
    write("right.csv", f"date,instrument,close\n2024-07-02,{company},{right}")
    cli("import prices right.csv")
    cli("calculate --through 2024-07-02")
    [flag], due = as_csv("alert list"), as_csv("decisions")
    assert f"{flag['instrument']} did fall" in told and f"keep or remove {due[0]['instrument']}," in told


def test_a_second_demo_clears_what_the_first_made_and_nothing_else(demoed):
    write("market/notes.txt", "Mine")
    cli("control suspend AEX --reason Exploring")
    with claimed(Path()):
        left = {path.as_posix() for path in Path().rglob("*") if path.is_file()}
    assert left == {"market/notes.txt", "transcript.txt", ".made-by-the-demo.json", "ledger.db-writer"}


@pytest.mark.parametrize("name", ["market/aex.toml", "ledger.db"])
def test_the_demo_refuses_to_replace_a_file_that_was_changed(demoed, name):
    write(name, "Mine now")
    assert name in refused("demo --small --folder .")
    assert Path(name).read_text() == "Mine now\n" and Path("evidence.zip").exists()


def test_the_demo_refuses_to_replace_a_users_ledger(mine):
    assert "ledger.db" in refused("demo --small --folder .")
    assert as_json("status")["indices"][0]["index"] == "MINE"
