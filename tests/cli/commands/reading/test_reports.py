import csv
import json
from decimal import Decimal
from pathlib import Path

import openpyxl
import pytest

from tests.cli.ledgers import APPROVE, LEVELS, PROPOSE
from tests.cli.running import as_csv, as_json, cli, refused


def test_the_page_the_json_and_the_csv_have_the_same_figures(mine):
    cli("factsheet MINE --output mine.html")
    cli("factsheet MINE --output mine.json")
    figures, page = as_json("factsheet MINE"), Path("mine.html").read_text(encoding="utf-8")
    assert json.loads(Path("mine.json").read_text()) == figures
    assert [level["level"] for level in figures["levels"]] == LEVELS
    # It went from 1000 to 1100, and fell from 1125 on the last day.
    assert figures["periods"][0]["total_return"] == as_csv("factsheet MINE")[0]["total_return"] == "0.1"
    assert round(Decimal(figures["periods"][0]["max_drawdown"]) * 45, 20) == -1
    assert [text for text in ("1,100.00", "10.00%", "−2.22%", "54.55%", "=SUM(A1)") if text not in page] == []


def test_the_base_date_has_a_page_too(mine):
    cli("factsheet MINEG --on 2024-01-02 --output first.html")
    assert "1,000.00" in Path("first.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("options", "status", "problem"),
    [
        ("--output mine.pdf", 2, "print it from a browser"),
        ("--output mine.xlsx", 2, "end its name in .html"),
        ("--output mine.html --format json", 2, "named as html"),
        ("--output mine.html --on 2024-01-09", 1, "calculated through 2024-01-08"),
        ("--output nowhere/mine.html", 1, "cannot be written"),
        ("--output ledger.db --format json", 1, "not written over"),
    ],
)
def test_a_factsheet_that_cannot_be_saved_says_why_and_leaves_no_file(mine, options, status, problem):
    before = {path.name for path in Path().iterdir()}
    assert problem in cli(f"factsheet MINE {options}", status).err
    assert {path.name for path in Path().iterdir()} - before <= {"ledger.db-wal", "ledger.db-shm"}


def test_an_attributions_rows_add_up_with_no_total_among_them_also_as_known_earlier(mine):
    before, line = as_json("status")["position"], "attribution MINE --from 2024-01-03 --to 2024-01-05"
    cli(PROPOSE)
    cli(APPROVE)
    # From 21,200 as restated, or 21,000 as first published, to 22,500. Beta gains 500.
    for options, value in ("", 21_200), (f"--known-at {before}", 21_000):
        rows = as_csv(f"{line} {options}")
        gains = {row["instrument"]: round(Decimal(row["contribution"]) * value, 15) for row in rows}
        assert gains == {"ALFA": 22_000 - value, "BETA": 500}
    assert rows[1]["name"].startswith("'=SUM") and as_json(line)[1]["name"].startswith("=SUM")
    assert "is before --from" in cli("attribution MINE --from 2024-01-05 --to 2024-01-03", 2).err


def test_with_no_review_waiting_there_is_no_pro_forma_file_and_the_end_of_day_table_is_empty(mine):
    assert "no announced review waiting" in refused("export pro-forma MINE --output coming.csv")
    assert not Path("coming.csv").exists()
    assert "leave out --output" in cli("export pro-forma MINE --format json --output coming.csv", 2).err
    cli("export end-of-day MINE --output eod.xlsx")
    book = openpyxl.load_workbook("eod.xlsx")
    assert book.sheetnames == [
        "summary",
        "levels",
        "close",
        "opening",
        "adjustments",
        "dividends",
        "pro-forma",
    ]
    [heading] = book["pro-forma"].values
    assert list(heading[:14]) == next(csv.reader(cli("composition MINE --format csv").out.splitlines()))
