import csv
import zipfile
from datetime import date
from decimal import Decimal
from pathlib import Path

import openpyxl
import pyarrow.parquet
import pytest

from tests.cli.ledgers import DAYS, LEVELS, PROPOSE
from tests.cli.running import as_csv, cli, column, refused, write


def rows(path):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


def test_levels_of_every_series_go_to_standard_output(mine):
    assert [(row["series"], row["level"]) for row in as_csv("export levels")] == [
        (series, level) for series in ("MINE", "MINEG") for level in LEVELS
    ]
    assert column("export divisors MINE", "divisor") == ["20"]


def test_parquet_keeps_dates_and_exact_numbers(mine):
    cli("export levels MINE --from 2024-01-08 --output levels.parquet")
    [row] = pyarrow.parquet.read_table("levels.parquet").to_pylist()
    assert (row["date"], row["level"]) == (date(2024, 1, 8), Decimal("1100.00"))


def test_a_workbook_has_a_row_for_each_constituent_and_close_and_no_formula(mine):
    cli("export compositions MINE --from 2024-01-05 --output held.xlsx")
    _, *body = openpyxl.load_workbook("held.xlsx").active.iter_rows()
    assert [(row[0].value, row[4].value) for row in body] == [
        ("ALFA", 12),
        ("BETA", 42),
        ("ALFA", 12),
        ("BETA", 40),
    ]
    assert (body[1][6].value, body[1][6].data_type) == ("=SUM(A1) [bold]Beta", "s")


def test_the_end_of_day_file_has_todays_close_and_tomorrows_opening(mine):
    write("notice.csv", "ex_date,instrument,type,amount", "2024-01-09,BETA,special_dividend,4.40")
    cli("import actions notice.csv")
    cli("export end-of-day MINE --output eod.csv")
    [summary] = rows("eod-summary.csv")
    assert list(summary.values())[:5] == ["MINE", "2024-01-08", "20", "2024-01-09", "19"]
    assert [row["level"] for row in rows("eod-levels.csv")] == ["1100.00", "1100.00"]
    assert [Decimal(rows(f"eod-{part}.csv")[1]["price"]) for part in ("close", "opening")] == [
        40,
        Decimal("35.6"),
    ]


def test_an_impact_report_goes_into_a_workbook_or_a_zip(mine):
    cli(PROPOSE)
    cli("export impact 1 --output impact.xlsx")
    levels = list(openpyxl.load_workbook("impact.xlsx")["levels"].values)
    assert (levels[1][0], *levels[1][2:4]) == ("MINE", 1050, 1060)
    cli("export impact 1 --output impact.zip --format parquet")
    assert "summary.parquet" in zipfile.ZipFile("impact.zip").namelist()


@pytest.mark.parametrize("target", ["ledger.db", "ledger.db-wal", "ledger.db.key"])
def test_no_result_is_saved_over_the_ledger_or_its_key(mine, target):
    assert "not written over" in refused(f"checkpoint --output {target}")
    assert "not written over" in refused(f"export levels --format csv --output {target}")
    assert column("levels MINE", "level") == LEVELS


def test_reconciling_passes_at_the_tolerance_and_fails_above_it(mine):
    write("theirs.csv", "date,level", "2024-01-02,1000", "2024-01-05,1250")
    compared = as_csv("reconcile MINE theirs.csv --tolerance-bp 1000")
    assert [row["difference_bp"] for row in compared] == ["0.0000", "-1000.0000"]
    ran = cli("reconcile MINE theirs.csv --tolerance-bp 999.99", 1)
    assert "1 beyond" in ran.err and f"only MINE has a close on {DAYS[1]}, {DAYS[2]}" in ran.err


def test_reconciling_fails_when_no_day_is_in_both(mine):
    assert "No day is in both" in refused(
        "reconcile MINE " + write("theirs.csv", "date,level", "2023-01-02,1000")
    )
