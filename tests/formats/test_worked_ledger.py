"""A ledger that 1.0.0 stored, with corrections of each outcome, a review, ticks and one fault of its rules.

On 25 January ORLA, half of P, gave 8 and 12 new shares for every 10, and went from 300 to 100. Edition 1
made 39.6 shares of 10, and a level of 1160. Right is 30 shares, and 1000.
"""

import csv
import io
import json
import os
import shutil
import signal
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing
from pathlib import Path

import psycopg
import pytest

from tests.cli.running import as_csv, as_json, cli, column, refused, start, write
from tests.formats.make_worked_ledger import RETRIED, WORKED, write_vendor_file

ROOT = Path(__file__).parents[2]
ANSWERS = json.loads((WORKED / "answers.json").read_text())
VERIFY = f"verify --checkpoint {WORKED / 'checkpoint.json'}"
OPS, DESIGN = "--as ops1:operations", "--as design1:design"
PUBLISHED = ["1000.00", "1000.00", "1160.00", "1160.00"]
WORDING = ("summary", "description", "version")


def spawned(*arguments):
    command = [sys.executable, "-m", "tests.formats.processes", *map(str, arguments)]
    return subprocess.run(command, cwd=ROOT, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)


def stands_at():
    status = as_json("status")
    return status["position"], status["format_version"], status["edition"]


def assert_same_answers(known_at=""):
    for question, answer in ANSWERS.items():
        if known_at and question == "status":
            continue
        then = list(csv.DictReader(io.StringIO(answer)))
        now = as_csv(f"{OPS} {question} {'' if '--known-at' in question else known_at}")
        columns = [name for name in then[0] if name not in WORDING]
        assert [[row[c] for c in columns] for row in now] == [[row[c] for c in columns] for row in then], (
            question
        )


def next_day(orla=100):
    rows = write("next.csv", "date,A,B,C,D,ORLA,VENK", f"2024-01-29,97,50,103,1,{orla},300")
    cli(f"import prices {rows}")
    cli("calculate --through 2024-01-29")


def test_reading_and_verifying_give_the_same_answers_and_change_nothing(worked):
    assert_same_answers()
    found = as_json(VERIFY)
    assert found["root"] == json.loads((WORKED / "checkpoint.json").read_text())["root"]
    assert stands_at() == (248, 1, 1)


def test_verify_lists_the_closes_that_todays_rules_give_differently(worked_sqlite):
    levels = as_json(VERIFY)["outdated"]["levels"]
    assert [(c["day"], c["old"], c["new"]) for c in levels if c["series"] == "P"] == [
        ("2024-01-25", "1160", "1000"),
        ("2024-01-26", "1160", "1000"),
    ]
    assert {level["series"] for level in levels} == {"P", "PH"}
    said = " ".join(cli(VERIFY).out.split())
    assert "The ledger passes" in said and "P 2024-01-25 1160.00 1000.00" in said
    assert "correction propose edition" in said


def test_it_is_carried_on_and_its_past_stays_as_it_was(worked):
    cli(f"{DESIGN} correction approve 6")
    assert column("levels X --from 2024-01-26", "level") == ["916.67"]  # 330,000 over 360.
    next_day()
    assert stands_at()[1:] == (2, 2)
    assert column("levels P", "level") == [*PUBLISHED, "1160.00"]
    assert_same_answers("--known-at 248")
    cli("rebuild")
    assert_same_answers("--known-at 248")
    cli(VERIFY)


def test_a_new_day_takes_todays_rules(worked_sqlite):
    bonuses = (f"2024-01-29,ORLA,bonus,1,1,{name}" for name in ("N3", "N4"))
    cli(f"import actions {write('more.csv', 'ex_date,instrument,type,new,held,action_id', *bonuses)}")
    next_day(orla=40)
    # 39.6 shares become 118.8, not 158.4: (118.8 × 40 + 3,000) / 6.
    assert column("levels P", "level") == [*PUBLISHED, "1292.00"]
    cli(VERIFY)


def test_another_correction_replays_the_old_rules_and_says_so(worked_sqlite):
    fix = write("fix.csv", "date,VENK", "2024-01-25,330")
    proposal = as_json(f"{OPS} correction propose prices {fix} --reason wrong")
    assert "propose edition" in " ".join(proposal["report"]["notes"])
    cli(f"{DESIGN} correction approve {proposal['id']}")
    assert column("levels P", "level")[2:] == ["1210.00", "1160.00"]  # (3,960 + 3,300) / 6.
    cli(VERIFY)


def test_the_fault_is_restated_under_the_policy(worked):
    proposal = as_json(f"{OPS} correction propose edition --reason 'Bonus issues were compounded'")
    assert (proposal["outcome"], proposal["approver"], proposal["affected"]) == (
        "restate",
        "operations",
        ["P", "PH"],
    )
    assert column("levels P", "level") == PUBLISHED
    assert "second person" in refused(f"{OPS} correction approve 7")
    cli("--as ops2:operations correction approve 7")
    assert column("levels P", "level") == ["1000.00"] * 4
    assert column("levels P --first-published", "level") == PUBLISHED
    assert column("composition P --on 2024-01-26", "shares") == ["30", "10"]
    assert not as_json(VERIFY)["outdated"]
    assert "nothing to correct" in refused(f"{OPS} correction propose edition --reason again")
    cli("evidence export P --output p.zip")
    cli("evidence check p.zip")


@pytest.mark.parametrize(
    ("outcome", "shares", "level"), [("forward", "30", "1218.00"), ("record", "39.6", "1226.00")]
)
def test_the_fault_can_be_left_in_the_past(worked_sqlite, outcome, shares, level):
    """ORLA then gains 10%: that is 5% of P with the right shares, and 396 / 6 points with the wrong ones."""
    cli(f"{OPS} correction propose edition --reason 'Bonus issues were compounded'")
    cli(f"{DESIGN} correction approve 7 --outcome {outcome} --reason 'Contracts have settled'")
    next_day(orla=110)
    assert column("levels P", "level") == [*PUBLISHED, level]
    assert column("composition P --on 2024-01-29", "shares")[0] == shares
    assert "Correction 7 decided that they stand" in cli(VERIFY).out
    cli("evidence export P --output p.zip")
    cli("evidence check p.zip")
    cli(f"{OPS} correction propose edition --reason 'After all'")
    cli(f"{DESIGN} correction approve 8 --outcome restate --reason 'After all'")
    assert column("levels P", "level") == [*["1000.00"] * 4, "1050.00"]
    assert not as_json(VERIFY)["outdated"]


@pytest.mark.parametrize("code", "XP")
def test_its_packs_still_check(worked_sqlite, code):
    key = json.loads((WORKED / "checkpoint.json").read_text())["public_key"]
    ran = cli(f"evidence check {WORKED / code}.zip --public-key {key} --format json")
    assert (json.loads(ran.out)["passed"], json.loads(ran.out)["complete"]) == (True, False)
    assert "cannot prove that no event was left out" in " ".join(ran.err.split())


def test_a_pack_can_be_made_of_an_index_whose_review_was_revised(worked_sqlite):
    cli("evidence export R --output r.zip")
    assert as_json("evidence check r.zip")["passed"]


def test_a_retry_of_a_request_that_it_answered_gets_that_answer(worked_sqlite):
    write_vendor_file()
    assert as_json(f"{OPS} {RETRIED}")["recorded"] == 4
    assert stands_at() == (248, 1, 1)


def test_it_verifies_under_protobufs_python_back_end(worked_sqlite):
    """That one writes the leavers ASM and ASML in the other order."""
    with start(VERIFY, env=os.environ | {"PROTOCOL_BUFFERS_PYTHON_IMPLEMENTATION": "python"}) as process:
        out, err = process.communicate()
    assert "The ledger passes" in out, err


def test_a_refusal_or_a_dry_run_does_not_migrate_it(worked):
    rows = write("next.csv", "date,ORLA", "2024-01-29,100")
    cli(f"import prices {rows} --dry-run")
    assert "correction propose" in refused(f"import prices {write('old.csv', 'date,ORLA', '2024-01-25,1')}")
    assert stands_at() == (248, 1, 1)


def test_a_migration_that_is_killed_loses_nothing(worked):
    killed = spawned("die_before_the_first_commit", worked)
    assert (killed.stdout, killed.returncode) == ("2 249\n", -signal.SIGKILL)
    assert stands_at() == (248, 1, 1)
    assert_same_answers()
    next_day()
    assert stands_at()[1:] == (2, 2)
    cli(VERIFY)


@pytest.mark.parametrize("projections", [True, False])
def test_a_read_only_copy_can_be_audited(worked_sqlite, monkeypatch, projections):
    """A backup of a PostgreSQL ledger has no projections."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        copy, checkpoint = shutil.copy(worked_sqlite, folder), shutil.copy(WORKED / "checkpoint.json", folder)
        if not projections:
            with closing(sqlite3.connect(copy)) as file:
                file.executescript("DROP TABLE projected; DROP TABLE catalog; DROP TABLE levels")
        before = Path(copy).read_bytes()
        os.chmod(copy, 0o444)
        folder.chmod(0o555)
        monkeypatch.setenv("INDEXLEDGER_DB", copy)
        lines = f"verify --checkpoint {checkpoint}", "levels P --format csv", "rebuild"
        said = spawned("without_rights", worked_sqlite, *lines).stdout.partition("without rights\n")[2]
        assert "The ledger passes" in said
        assert all(f"\n{line}," in said for line in ANSWERS["levels P"].splitlines())
        assert said.count("status 0") == 2 and said.endswith(
            "is read-only. Check its permissions and its folder's.\nstatus 1\n"
        )
        assert Path(copy).read_bytes() == before


@pytest.mark.parametrize("projections", [True, False])
def test_a_database_user_who_may_only_read_can_audit_it(worked_postgres, monkeypatch, projections):
    user = f"reader_of_{worked_postgres.rpartition('/')[2]}"
    with psycopg.connect(worked_postgres, autocommit=True) as connection:
        connection.execute(f"CREATE USER {user}; GRANT SELECT ON ALL TABLES IN SCHEMA public TO {user}")
        if not projections:
            connection.execute("DROP TABLE levels")
    monkeypatch.setenv("INDEXLEDGER_DB", worked_postgres.replace("postgres@", f"{user}@"))
    assert as_json(VERIFY)["passed"]
    assert column("levels P", "level") == PUBLISHED
