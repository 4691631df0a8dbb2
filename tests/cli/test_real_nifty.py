"""The NIFTY 50 from 2021 to 2023, against NSE's published levels. Its weights are known to two decimals."""

import csv
import shlex
from pathlib import Path

import pytest

from tests.cli.running import as_csv, cli, write

EVENINGS = "2021-11-04", "2022-10-24"  # Sessions that the calendar library lacks.


def test_levels_and_dividend_points_match_the_published_ones_on_the_evening_sessions_too(
    reference_data, no_ledger
):
    folder = reference_data / "nifty-2021-2023"
    write(
        "calendar.csv",
        "date,market,open,opens_at,closes_at",
        *(f"{day},XBOM,true,18:15,19:15" for day in EVENINGS),
    )
    cli("import calendar calendar.csv")
    for kind in ("instruments", "prices", "actions"):
        cli(f"import {kind} {shlex.quote(str(folder / kind))}.csv")
    Path("composition.csv").write_bytes((folder / "composition.csv").read_bytes())
    points = "[[variant]]", 'code = "POINTS"', 'kind = "dividend_points"'
    write("nifty.toml", "settlement_month = 3", (folder / "index.toml").read_text(), *points)
    cli("index create nifty.toml")
    cli("calculate --through 2023-09-29 --allow-gaps")

    def ours(code):
        return {
            row["date"]: float(row["exact"]) for row in as_csv(f"levels {code}") if row["status"] == "close"
        }

    def theirs(name):
        return list(csv.DictReader((folder / name).read_text().splitlines()))

    for code in ("NIFTY", "TRI"):
        found, official = ours(code), {row["date"]: float(row[code]) for row in theirs("official_levels.csv")}
        assert len(found) > 600 and set(EVENINGS) <= found.keys()
        assert found == pytest.approx({day: official[day] for day in found}, rel=3e-4)

    # NSE lists the days on which they changed, and starts again some days after the third Friday of March.
    changes = {row["date"]: float(row["level"]) for row in theirs("dividend_points.csv")}
    found = {day: points for day, points in ours("POINTS").items() if not "03-19" < day[5:] <= "03-31"}
    official = {day: changes[max(changed for changed in changes if changed <= day)] for day in found}
    assert max(found.values()) > 190 and found == pytest.approx(official, abs=1)
