"""The manual's change of the AEX family in September 2025, on 80 simulated companies of falling size."""

import re
from datetime import date, timedelta
from pathlib import Path

import pytest

from tests.cli.running import as_csv, cli, column, write

NAMES = [f"C{number:02}" for number in range(80)]
EXPECTED = {"AEX": NAMES[:30], "AMX": NAMES[30:55], "ASCX": NAMES[55:75], "AEXAT": NAMES[:75]}


@pytest.mark.parametrize("codes", [list(EXPECTED), ["ASCX"]])
def test_the_family_goes_to_30_25_and_20_whether_or_not_it_runs_together(no_ledger, codes):
    days = [day for n in range(420) if (day := date(2024, 7, 30) + timedelta(days=n)).weekday() < 5]
    write("instruments.csv", "instrument,market,country,currency", *(f"{name},XAMS,NL,EUR" for name in NAMES))
    write(
        "shares.csv",
        "date,instrument,shares",
        *(f"2020-01-02,{name},{1000 - n}" for n, name in enumerate(NAMES)),
    )
    write(
        "prices.csv",
        "date,instrument,close,volume",
        *(f"{day},{name},10,5" for day in days for name in NAMES),
    )
    for kind in ("instruments", "shares", "prices"):
        cli(f"import {kind} {kind}.csv")
    manual = (Path(__file__).parents[2] / "docs" / "rulebooks.md").read_text(encoding="utf-8")
    files = dict(zip(EXPECTED, re.findall(r"```toml\n(.*?)```", manual, re.DOTALL), strict=False))
    cli(
        "index create "
        + " ".join(write(f"{code}.toml", "base_date = 2025-08-01", files[code]) for code in codes)
    )
    cli("calculate --through 2025-09-22")
    assert column("composition ASCX --on 2025-09-19", "instrument") == NAMES[50:75]
    for code in codes:
        assert column(f"composition {code} --on 2025-09-22", "instrument") == EXPECTED[code]
    assert "AMS Next 20" in {row["name"] for row in as_csv("index list")}
