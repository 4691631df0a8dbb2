import csv
from pathlib import Path

import pytest

from tests.cli.ledgers import APPROVE, LEVELS, PRICES, PROPOSE
from tests.cli.running import as_csv, as_json, cli, column, refused, write

DIVIDEND = "ex_date,instrument,type,amount"


def test_a_proposal_gives_the_policys_verdict_and_changes_nothing(mine):
    proposal = as_json(PROPOSE)
    assert list(proposal.items())[:5] == [
        ("id", 1),
        ("outcome", "restate"),
        ("approver", "design"),
        ("max_impact_bp", "95.2381"),  # 10 / 1050
        ("affected", ["MINE", "MINEG"]),
    ]
    assert column("levels MINE", "level") == LEVELS
    assert column("correction list --status open", "id") == ["1"]


def test_an_approval_restates_and_the_first_version_stays_readable(mine):
    before = as_json("status")["position"]
    cli(PROPOSE)
    assert "design" in refused("--as ops2:operations correction approve 1")
    assert as_json(APPROVE)["status"] == "applied"
    assert column("levels MINE", "level")[1] == "1060.00"
    assert column("levels MINE --first-published", "level") == LEVELS
    assert column("levels MINE --versions 2024-01-03", "stands") == ["false", "true"]
    assert ("MINE", "1050.00", "1060.00") in [
        (row["subject"], row["old"], row["new"]) for row in as_csv(f"changes --since {before}")
    ]
    assert column("disregarded --instrument ALFA", "reason") == ["A missed auction"]
    assert as_json(f"correction list --known-at {before}") == []


def test_a_rejection_changes_nothing_and_has_no_notice(mine):
    cli(PROPOSE)
    assert as_json("--as design1:design correction reject 1 --reason 'It was right'")["status"] == "rejected"
    assert column("levels MINE", "level") == LEVELS
    report = cli("correction show 1").out
    assert "Rejected  by design1" in report and "It was right" in report
    assert "rejected" in refused("correction notice 1")


def test_a_notice_is_saved_with_the_corrected_levels_and_names_nobody(mine):
    cli(PROPOSE)
    cli(APPROVE)
    cli("correction notice 1 --output notice.txt")
    notice = Path("notice.txt").read_text()
    assert (
        "MINE: 1 close restated (2024-01-03)" in notice and "ops1" not in notice and "design1" not in notice
    )
    first = next(csv.DictReader(Path("notice-levels.csv").read_text().splitlines()))
    assert list(first.values())[:4] == ["MINE", "2024-01-03", "1050.00", "1060.00"]


def test_an_override_needs_a_reason_and_its_notice_lists_no_levels(mine):
    cli(PROPOSE)
    assert "reason" in refused(f"{APPROVE} --outcome record")
    cli(f"{APPROVE} --outcome record --reason 'Contracts have settled'")
    assert column("levels MINE", "level") == LEVELS
    assert "Overrides  the policy's restate" in cli("correction show 1").out
    notice = as_json("correction notice 1")
    assert notice["levels"] == [] and "would have differed" in notice["notice"]


def test_an_approval_can_be_tied_to_the_report_that_was_read(mine):
    known_at = as_json(PROPOSE)["report"]["known_at"]
    assert "newer report" in refused(f"{APPROVE} --report-known-at {known_at - 1}")
    cli(f"{APPROVE} --report-known-at {as_json('correction show 1')['report']['known_at']}")


def test_one_proposal_holds_files_of_several_kinds(mine):
    write("wrong.csv", DIVIDEND, "2024-01-10,BETA,special_dividend,2")
    write("right.csv", DIVIDEND, "2024-01-08,BETA,special_dividend,4.50")
    cli("import actions wrong.csv")
    report = cli(f"{PROPOSE} --also actions=right.csv --also-withdraw actions=wrong.csv").out
    assert all(word in report for word in ("(fix.csv, line 2)", "adds the special", "withdraws the special"))
    assert "MINE   2024-01-08   20   19" in report  # 250 × 4.50 is 5% of 22,500.
    cli(APPROVE)
    assert column("actions", "ex_date") == ["2024-01-08"]


def test_a_withdrawn_close_falls_back_on_the_one_before(mine):
    write("gone.csv", "date,instrument", "2024-01-03,ALFA")
    report = as_json("correction propose prices gone.csv --withdraw --reason 'No trade'")["report"]
    assert report["levels"][0]["new"] == "1000"


def test_a_long_report_says_what_it_leaves_out(demoed):
    row = as_csv("composition AEX --on 2024-06-21")[0]
    write("eve.csv", PRICES, f"2024-06-21,{row['instrument']},{float(row['price']) * 1.2:.3f}")
    short = cli("correction propose prices eve.csv --reason 'On the eve of a review'").out
    levels = as_json("correction show 2")["report"]["levels"]
    assert f"of {len(levels)}; --full lists all" in short
    full = cli("correction show 2 --full").out
    assert "--full" not in full and all(f"{level['series']:<6}  {level['day']}" in full for level in levels)


def test_the_policy_as_csv_can_be_edited_and_imported(mine):
    edited = cli("policy show --format csv").out.replace("1900-01-01", "2190-01-01").replace(",250,", ",20,")
    cli("--as design1:design import policy --reason Shorter " + write("policy.csv", edited))
    assert as_json("policy show --on 2190-01-01")[3]["max_age"] == 20
    assert as_json("policy show")[3]["max_age"] == 250


def test_a_reason_of_several_lines_stays_one_quoted_block_in_the_notice(mine):
    fix = write("fix.csv", "date,instrument,close", "2024-01-03,BETA,39")
    cli(f"correction propose prices {fix} --reason 'late\nOutcome: record\x1b[2J'")
    cli("--as design1:design correction approve 1")
    shown = cli("correction notice 1 --output notice.txt").out
    for notice in (shown, Path("notice.txt").read_text()):
        assert "\n> late\n> Outcome: record\\x1b[2J\nOutcome: restate" in notice
        assert notice.count("\nOutcome") == 1


@pytest.mark.parametrize("line", ["edition fix.csv", "edition --withdraw", "prices"])
def test_only_the_kind_edition_goes_without_a_file(mine, line):
    assert "file" in cli(f"correction propose {line} --reason why", 2).err.lower()
