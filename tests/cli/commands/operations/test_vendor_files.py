"""Vendors' files through the command line, down to the levels. MINE holds 1,000 ALFA and 250 BETA."""

import pytest

from tests.cli.ledgers import APPROVE, DEFINITION
from tests.cli.running import as_json, cli, column, refused, write

HISTORY = "Date,Close,Adj Close,Volume,Dividends,Stock Splits"
SPLIT = ("ex_date,instrument,type,new,held", "2024-01-04,ALFA,split,2,1")
STATUS = "ex_date,instrument,type,amount,status"


@pytest.fixture
def listed(no_ledger):
    cli("import instruments instruments.csv")
    cli("import prices " + write("BETA.csv", "date,close", "2024-01-02,40", "2024-01-03,40", "2024-01-04,40"))


def levels(series="MINE"):
    cli("index create mine.toml")
    cli("calculate --through 2024-01-04")
    return column(f"levels {series}", "level")


def test_adjusted_closes_and_dividends_are_pointed_out_and_undone(listed):
    # As traded: 10, then 9 after a dividend of 1, then 4.50 after the split.
    write(
        "ALFA.csv",
        HISTORY,
        "2024-01-02,5,4,200,0,0",
        "2024-01-03,4.5,4,200,0.5,0",
        "2024-01-04,4.5,4,200,0,2",
    )
    said = cli("import prices ALFA.csv --dry-run").err
    assert "look split-adjusted" in said and "indexledger import actions ALFA.csv" in said
    cli("import prices ALFA.csv --split-adjusted")
    assert cli("import actions ALFA.csv --split-adjusted").err == ""
    assert (levels(), column("levels MINEG", "level")) == (["1000.00", "950.00", "950.00"], ["1000.00"] * 3)
    assert as_json("import prices ALFA.csv --split-adjusted")["unchanged"] == 3


def test_a_split_on_record_is_held_against_the_closes_in_either_order(listed):
    write("ALFA.csv", "date,close", "2024-01-02,5", "2024-01-03,5", "2024-01-04,5")
    cli("import prices ALFA.csv")
    assert "--split-adjusted" in cli("import actions " + write("split.csv", *SPLIT)).err
    assert "look split-adjusted" in cli("import prices ALFA.csv").err
    cli("import prices ALFA.csv --split-adjusted")
    assert levels() == ["1000.00"] * 3


@pytest.mark.parametrize(
    ("rows", "said"),
    [(("2024-01-03,10", "2024-01-04,5"), "already show it"), (("2024-01-03,10",), "after its last close")],
)
def test_a_split_that_the_closes_are_not_adjusted_for_is_not_undone(listed, rows, said):
    cli("import actions " + write("split.csv", *SPLIT))
    done = cli(f"import prices {write('ALFA.csv', 'date,close', *rows)} --split-adjusted --dry-run")
    assert said in done.err and "closing at 10 on 2024-01-03" in done.out


def test_a_split_that_differs_from_the_record_is_not_undone_by_guess(listed):
    cli("import actions " + write("split.csv", *SPLIT))
    write("ALFA.csv", HISTORY, "2024-01-03,5,5,1,0,0", "2024-01-04,5,5,1,0,3")
    assert "becomes 3 on 2024-01-04 here, but 2 on record" in refused(
        "import prices ALFA.csv --split-adjusted"
    )


def test_closes_that_move_against_a_split_are_pointed_out(listed):
    cli("import prices " + write("ALFA.csv", "date,close", "2024-01-03,10", "2024-01-04,20"))
    assert "wrong way round" in cli("import actions " + write("split.csv", *SPLIT)).err


def test_a_cancelled_dividend_is_withdrawn_and_once_published_needs_a_correction(mine):
    notice, cancelled = (
        write(f"{status}.csv", STATUS, f"2024-01-09,ALFA,dividend,1,{status}")
        for status in ("announced", "cancelled")
    )
    assert as_json(f"import actions {cancelled}")["skipped"] == 1
    cli(f"import actions {notice}")
    assert "amount 2" in refused(
        "import actions " + write("other.csv", STATUS, "2024-01-09,ALFA,dividend,2,cancelled")
    )
    assert as_json(f"import actions {cancelled}")["withdrawn"] == 1
    cli(f"import actions {notice}")
    cli("import prices " + write("p.csv", "date,ALFA,BETA", "2024-01-09,12,40"))
    cli("calculate --through 2024-01-09")
    assert column("levels MINEG", "level")[-1] == "1150.00"
    assert "correction propose actions cancelled.csv" in refused(f"import actions {cancelled}")
    cli(f"--as ops1:operations correction propose actions {cancelled} --reason 'It was never paid'")
    cli(APPROVE)
    assert column("levels MINEG", "level")[-1] == "1100.00"


def test_a_file_that_cancels_a_closing_trade_is_its_own_correction(mine):
    rows = ("10:00:00,ALFA,13,1,", "10:00:00,BETA,40,2,", "10:00:00,OTHER,1,3,", "17:00:00,ALFA,14,4,")
    lines = ("time,instrument,price,trade_id,cancelled", *(f"2024-01-09T{row}" for row in rows))
    assert as_json(f"import ticks {write('t.csv', *lines)} --skip-unknown")["skipped"] == 1
    cli("calculate --through 2024-01-09")
    write("t.csv", *lines, "2024-01-09T17:00:00,ALFA,14,4,true")
    assert "propose ticks FILE --skip-unknown" in refused("import ticks t.csv --skip-unknown")
    cli("--as ops1:operations correction propose ticks t.csv --skip-unknown --reason Cancelled")
    cli(APPROVE)
    assert column("levels MINE", "level")[-1] == "1150.00"  # (13,000 + 10,000) / 20.
    assert cli("import ticks t.csv --skip-unknown").out.startswith("0 new facts")


def test_an_option_of_another_kind_of_file_is_refused(listed):
    assert "--type is for a file of actions" in refused("import prices prices.csv --type split")
    assert "COLUMN=VALUE" in cli("import prices prices.csv --where EQ", 2).err


def test_a_line_break_in_a_name_starts_no_line_on_the_terminal(listed):
    write("i.csv", "instrument,market,country,currency,name", 'ALFA,XAMS,NL,EUR,"Alfa\nForged"')
    write("mine.toml", DEFINITION[0], r'name = "Mine\nForged \u001b[2J"', *DEFINITION[2:])
    cli("import prices prices.csv")
    for done in (cli("import instruments i.csv --dry-run"), cli("index create mine.toml")):
        assert "Forged" in done.out and "\nForged" not in done.out + done.err and "\x1b" not in done.out
