"""Endings, dated versions, calendars and who stands behind an index, as a user meets them."""

from pathlib import Path

import pytest

from tests.cli.ledgers import DEFINITION, LEVELS
from tests.cli.running import as_csv, as_json, cli, column, refused, write

END = "index end {} --after {} --reason 'Nothing tracks it'"
UPDATE = "--as boss:supervisor index update mine.toml --reason 'The committee decided'"


def following(series):
    return write("f.toml", 'code = "F"', *DEFINITION[2:6], f'underlying = "{series}"')


def test_an_ended_index_stays_readable_and_says_so_wherever_it_is_shown(mine):
    before = as_json("status")["position"]
    assert "the ending of MINE" in cli(END.format("MINE", "2024-01-08")).out
    cli("calculate --through 2024-02-01")
    assert column("levels MINE", "level") == LEVELS
    assert column("index list", "ends_after") == ["2024-01-08"] * 2
    assert column(f"index list --known-at {before}", "ends_after") == [""] * 2
    assert "Nothing tracks it" in cli("index show MINE").out
    assert "ended after 2024-01-08" in refused("explain MINEG --on 2024-01-09")
    assert "does not open again" in cli("preview MINE").out
    cli("export end-of-day MINE --output last.xlsx")
    for start in (f"--from {before}", ""):
        lines = as_csv(f"subscribe MINEG --kind corrections --until-caught-up {start}")
        assert [(line["kind"], line["series"]) for line in lines] == [("ending", "MINEG")]
    cli("evidence export MINE --from 2024-01-02 --to 2024-01-08 --output pack.zip")
    cli("evidence check pack.zip")
    cli("index end MINE --withdraw --reason 'A client came forward'")
    assert "no constituent has a price" in cli("calculate --through 2024-01-09", status=1).err


def test_an_ending_before_the_last_close_says_which_correction_to_propose(mine):
    assert "correction propose endings FILE" in refused(END.format("MINEG", "2024-01-04"))
    write("end.csv", "after_close,series,reason", "2024-01-04,MINEG,Nothing tracks it")
    cli("--as ops1:operations correction propose endings end.csv --reason 'It ran on by mistake'")
    cli("--as design1:design correction approve 1")
    assert column("levels MINEG", "date")[-1] == "2024-01-04"
    assert "has no ending of its own" in refused("index end MINE --withdraw --reason x")


def test_a_version_renames_and_rebases_from_its_date_and_needs_the_supervisor(mine):
    write("mine.toml", *DEFINITION, "[[version]]", "from = 2024-01-09", 'name = "Ours"', "rebase_to = 100")
    assert "supervisor" in refused(UPDATE.removeprefix("--as boss:supervisor"))
    cli(UPDATE)
    assert as_csv("index list")[0]["name"] == "My index"
    write("more.csv", "date,instrument,close", "2024-01-09,ALFA,13.1", "2024-01-09,BETA,40")
    cli("import prices more.csv")
    cli("calculate --through 2024-01-09")
    row = as_csv("index list")[0]
    assert (row["name"], row["level"], row["change_percent"]) == ("Ours", "105.00", "5.00")
    assert column("divisors MINE", "cause")[-1] == "rebasing"
    assert column("levels MINE", "level")[:-1] == LEVELS
    cli("verify")


def test_a_rebasing_under_published_closes_is_a_correction(mine):
    write("mine.toml", *DEFINITION, "[[version]]", "from = 2024-01-03", "rebase_to = 100")
    assert "correction propose definition mine.toml" in refused(UPDATE)
    cli("--as ops1:operations correction propose definition mine.toml --reason 'It was missed'")
    cli("--as design1:design correction approve 1")
    assert column("levels MINE", "level")[:2] == ["1000.00", "105.00"]


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        (['variant = [{ code = "NONE", rate = 0.01 }]'], "NONE is not a variant of this index"),
        (['variant = [{ code = "MINEG", day_count = 360 }]'], "day_count belongs to a decrement"),
        (['variant = [{ code = "MINEG", kind = "net_return" }]'], "kind is not a known key"),
        (['variant = [{ name = "x" }]'], "code is required"),
        (["rebase_to = 0"], "greater than 0"),
        (["rebase = 100"], "Did you mean rebase_to?"),
        (['currency = "USD"'], "currency is not a known key"),
    ],
)
def test_a_version_that_cannot_be_is_refused_with_its_line(mine, lines, cause):
    write("mine.toml", *DEFINITION, "[[version]]", "from = 2025-01-02", *lines)
    assert cause in (said := refused(UPDATE)) and "mine.toml, line 13" in said


@pytest.mark.parametrize(
    ("rulebook", "code", "supervisor", "version"),
    [
        ("ascx", "ASCX", "An independent supervisor", "AEX family 20-02"),
        ("bene40", "BNEW", "Those of its underlying indices", "BeNe 40 Equal Weight 20-01"),
        ("lowrisk20", "EBLRE", "none", "BeNeLux Low Risk 20 22-01"),
    ],
)
def test_a_built_in_index_says_who_stands_behind_it(no_ledger, rulebook, code, supervisor, version):
    cli(f"index create {write('index.toml', f'rulebook = {rulebook!r}', 'base_date = 2024-01-02')}")
    shown = as_json(f"index show {code}")
    assert (shown["administrator"], shown["supervisor"]) == ("Euronext Amsterdam", supervisor)
    assert shown["rulebook_version"] == version and "not take ESG factors" in shown["esg"]
    assert supervisor in cli(f"index show {code}").out


def test_an_index_of_ones_own_on_a_built_in_rulebook_is_not_euronexts(no_ledger):
    keys = 'rulebook = "lowrisk20"', 'code = "OURS"', "base_date = 2024-01-02", 'supervisor = "Our committee"'
    cli(f"index create {write('index.toml', *keys, 'variant = []')}")
    shown = as_json("index show OURS")
    assert (shown["administrator"], shown["supervisor"]) == (None, "Our committee")


def test_creating_an_index_again_with_only_its_statements_added_changes_nothing(mine):
    before = as_json("status")["position"]
    write("mine.toml", 'administrator = "Us"', *DEFINITION)
    assert "index update mine.toml" in cli("index create mine.toml").err
    assert as_json("status")["position"] == before
    cli("index update mine.toml --reason 'Says who we are'")
    assert as_json("index show MINE")["administrator"] == "Us"


def test_a_drafted_year_is_imported_and_shown_as_known_at_each_position(mine):
    Path("days.csv").write_text(
        cli("calendar draft OURS 2031").out.replace("2031-01-01,OURS,true", "2031-01-01,OURS,no")
    )
    before = as_json("status")["position"]
    cli("import calendar days.csv --timezone Asia/Dubai")
    rows = [row for row in as_csv("calendar show OURS 2031") if row["open"] == "true"]
    assert (len(rows), rows[0]["date"], rows[0]["opens_at"], rows[0]["timezone"]) == (
        260,
        "2031-01-02",
        "09:00",
        "Asia/Dubai",
    )
    assert "OURS is not a known calendar" in refused(f"calendar show OURS 2031 --known-at {before}")


@pytest.mark.parametrize("clock", ["18:15", "18:15:00", "6:15 PM", "18h15"])
def test_a_sessions_hours_are_read_as_people_write_them(mine, clock):
    write("days.csv", "Date;MIC;Open;opens_at;closes_at", f"13-01-2024;xams;yes;{clock};19:15")
    cli("import calendar days.csv")
    assert [row["opens_at"] for row in as_csv("calendar show XAMS 2024") if row["position"] != "0"] == [
        "18:15"
    ]


@pytest.mark.parametrize(
    ("lines", "options"),
    [
        (["date,series,level", "2024-01-02,OUT,200", "2024-01-03,OUT,210"], ""),
        (["Date,Open,Close", "2024-01-02,1,200", "2024-01-03,1,210"], "--series OUT"),
        (["date,OUT,OTHER", "2024-01-02,200,5", "2024-01-03,210,"], ""),
    ],
)
def test_levels_come_long_wide_or_as_a_download_and_their_pack_checks(mine, lines, options):
    cli(f"import levels {write('levels.csv', *lines)} {options}")
    cli(f"index create {following('OUT')}")
    cli("calculate --through 2024-01-03")
    assert column("levels F", "level") == ["1000.00", "1050.00"]
    cli("evidence export F --from 2024-01-02 --to 2024-01-03 --output pack.zip")
    cli("evidence check pack.zip")


def test_the_pack_of_an_index_on_anothers_series_checks(mine):
    cli(f"index create {following('MINEG')}")
    cli("calculate --through 2024-01-08")
    cli("--as ops1:operations correction propose prices fix.csv --reason 'A missed auction'")
    cli("--as design1:design correction approve 1 --outcome restate --reason 'Clients ask for it'")
    assert column("levels F", "level")[1] == "1060.00"
    cli("evidence export F --from 2024-01-03 --to 2024-01-08 --output pack.zip")
    cli("evidence check pack.zip")


def test_a_files_isin_market_and_currency_are_held_to_those_of_each_rows_date(mine):
    cli(f"import rates {write('rates.csv', 'date,series,value', '2024-01-09,ECB:USD,2')}")
    changes = "currency,usd", "market,XNYS", "isin,US0378331005", "ticker,ALF"
    write(
        "changes.csv", "date,instrument,attribute,value", *(f"2024-01-10,ALFA,{change}" for change in changes)
    )
    cli("import reference changes.csv")
    header, first = "date,ticker,isin,market,currency,close", "2024-01-09,ALFA,,XAMS,EUR,12"
    write("wrong.csv", header, first, "2024-01-10,ALF,US0378331005,XNYS,EUR,12")
    assert "line 3: close is in EUR, but ALFA is quoted in USD" in refused("import prices wrong.csv")
    write("right.csv", header, first, "2024-01-10,ALF,US0378331005,XNYS,USD,24")
    assert as_json("import prices right.csv --skip-unknown")["recorded"] == 2
    write("paid.csv", "ex_date,instrument,type,amount", "2024-01-11,ALF,dividend,€0.10")
    assert "currency EUR" in as_json("import actions paid.csv")["changes"][0]
