from datetime import date, timedelta

import pytest

from tests.cli.ledgers import no_ledger  # noqa: F401
from tests.cli.running import as_csv, as_json, cli
from tests.decades import market
from tests.decades.arithmetic import expected_levels
from tests.ledger.packs.packing import parts_of
from tests.spreadsheets import assert_agreement, recalculated

AUDITED = [
    *(("LONG", day) for day in (market.FIRST, market.WRONG_DAY, market.REMOVED, market.REBASED)),
    *(("LONG", day) for day in (market.TO_NEW_YORK, date(2012, 12, 21), market.DECREMENT_ENDS)),
    *((code, market.REBASED) for code in ("ONNET", "ONWORLD")),
]


def workbook_around(code, day):
    cli(f"evidence export {code} --from {day - timedelta(4)} --to {day + timedelta(4)} --output pack.zip")
    return parts_of("pack.zip")["recalculation.xlsx"]


@pytest.mark.usefixtures("no_ledger")
def test_every_series_agrees_with_separate_arithmetic_on_every_day():
    market.write_files()
    for kind in ("instruments", "calendar", "rates", "reference", "prices", "actions", "levels"):
        cli(f"import {kind} {kind}.csv")
    cli("index create LONG.toml ONNET.toml ONWORLD.toml")
    cli(f"index end LESS --after {market.DECREMENT_ENDS} --reason 'Its product has matured'")
    cli(f"index end ONWORLD --after {market.HEDGE_ENDS} --reason 'The licence has run out'")

    stops = cli("calculate --through 2003-12-31", status=1).err
    assert "NET stops at 1999-05-10" in stops and "until of 2015-12-31" in stops and "CALM stops" in stops
    assert "NET catches up" in cli("import taxes taxes.csv").err
    assert "CALM catches up" in cli("import rates interest.csv").err
    cli("calculate --through 2003-12-31")
    cli("--as ops1:operations correction propose prices fix.csv --reason 'A wrong close'")
    cli("--as design1:design correction approve 1 --outcome restate --reason 'Clients ask for it'")
    cli(f"calculate --through {market.LAST}")

    for code, expected in expected_levels().items():
        found = {date.fromisoformat(row["date"]): float(row["exact"]) for row in as_csv(f"levels {code}")}
        assert found == pytest.approx(expected, rel=1e-10), code
    assert as_csv("alert list --all") == []
    for series, day, words in (
        ("LONG", market.TO_NEW_YORK, "ALFA has the currency USD"),
        ("LONG", market.ADDED, "imported as a session"),
        ("NET", market.REBASED, "NET has the previous close rescaled to 500"),
        ("POINTS", market.TO_360, "days / 360"),
        ("LESS", market.DECREMENT_ENDS, "Its product has matured"),
        ("CALM", market.REBASED, "with any rebasing of it undone"),
        ("HEDGED", market.HEDGE_ENDS, "ONWORLD, following on WORLD"),
    ):
        assert words in cli(f"explain {series} --on {day}").out
    names = (as_json(f"composition LONG --on {day}") for day in (market.TO_NEW_YORK, market.RENAMED))
    assert [rows[0]["name"] for rows in names] == ["Alfa", "Omega"]
    assert "passes" in cli("verify").out
    for sheets in recalculated(*(workbook_around(code, day) for code, day in AUDITED)):
        assert_agreement(sheets)
