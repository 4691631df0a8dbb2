import shlex
from pathlib import Path

import pytest

from tests.cli.ledgers import DAYS, DEFINITION, LEVELS, PRICES
from tests.cli.running import as_csv, as_json, cli, column, refused, write


def position():
    return as_json("status")["position"]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("2024-01-09,GAMMA,5", "unknown instrument GAMMA"),
        ("2024-01-09,beta,5", "Did you mean BETA?"),
        ("2024-01-09,BETA,-5", "-5"),
        ("2024-01-09,BETA,abc", "abc"),
    ],
)
def test_a_bad_price_is_named_with_its_file_and_line_and_nothing_is_written(mine, row, cause):
    before = position()
    write("good.csv", PRICES, "2024-01-10,ALFA,12")
    write("bad.csv", PRICES, "2024-01-09,ALFA,12", row)
    error = refused("import prices good.csv bad.csv")
    assert "bad.csv, line 3" in error and cause in error
    assert position() == before


def test_a_broken_definition_is_named_with_its_line_and_creates_no_ledger(no_ledger):
    write("broken.toml", *DEFINITION[:4], "base_date = ", *DEFINITION[5:])
    error = refused("index create broken.toml")
    assert "broken.toml" in error and "line 5" in error
    assert not Path("ledger.db").exists()


def test_a_constituent_with_no_price_at_the_base_date_is_refused(no_ledger):
    cli("import instruments instruments.csv")
    cli("import prices " + write("some.csv", PRICES, "2024-01-02,ALFA,10"))
    assert "composition.csv, line 3: BETA has no price on the base date" in refused("index create mine.toml")
    assert as_json("index list") == []


def test_a_dry_run_says_how_the_file_was_read_and_records_nothing(no_ledger):
    assert "delimiter: comma" in cli("import instruments instruments.csv --dry-run").out
    assert as_json("import instruments instruments.csv --dry-run")["recorded"] == 2
    assert not Path("ledger.db").exists()


def test_importing_again_changes_nothing(mine):
    before = position()
    [summary] = as_csv("import prices prices.csv")
    assert (summary["recorded"], summary["unchanged"], summary["position"]) == ("0", "10", str(before))


def test_the_flags_for_reading_reach_the_reader_and_the_suggested_command(mine):
    Path("from vendor").mkdir()
    write("from vendor/a.csv", "When;Fin;Close", "03/01/2024;11,200;99")
    flags = "--instrument ALFA --decimal , --date-order dmy --delimiter ';' --encoding cp1252"
    error = refused(
        f"import prices 'from vendor/a.csv' {flags} --column date=When --column close=Fin --ignore Close"
    )
    suggested = error.partition("To change it: indexledger ")[2]
    assert shlex.split(suggested)[:4] == ["correction", "propose", "prices", "from vendor/a.csv"]
    assert as_json(suggested)["report"]["levels"][0]["new"] == "1060"


def test_a_notice_can_be_withdrawn_before_its_ex_date(mine):
    write("split.csv", "ex_date,instrument,type,new,held", "2024-01-09,ALFA,split,2,1")
    cli("import actions split.csv")
    assert column("actions MINE --coming", "type") == ["split"]
    assert [(row["shares"], row["price"]) for row in as_csv("preview MINE")] == [("2000", "6"), ("500", "40")]
    assert as_json("import actions split.csv --withdraw")["withdrawn"] == 1
    assert as_json("actions") == []


def test_a_request_id_gives_the_first_answer_again_and_refuses_other_content(mine):
    write("new.csv", PRICES, "2024-01-09,ALFA,12")
    first = as_json("--request-id r1 import prices new.csv")
    assert first["recorded"] == 1 and as_json("--request-id r1 import prices new.csv") == first
    write("new.csv", PRICES, "2024-01-09,ALFA,13")
    assert "r1" in refused("--request-id r1 import prices new.csv")


def test_a_stop_says_what_was_done_and_its_advice_works_as_printed(mine):
    cli("import prices " + write("new.csv", PRICES, "2024-01-09,ALFA,13", "2024-01-09,BETA,40"))
    ran = cli("calculate --through 2024-01-31 --format csv", 1)
    assert ran.out.splitlines()[1].startswith("MINE,1,2024-01-09,")
    cli(ran.err.partition("indexledger ")[2])
    last = as_csv("levels MINE")[-1]
    assert (last["date"], last["level"], last["status"]) == ("2024-01-10", "1150.00", "indicative")


def test_a_series_can_be_added_to_a_running_index(mine):
    write("mine.toml", *DEFINITION, "[[variant]]", 'code = "MINEN"', 'kind = "net_return"')
    before = position()
    assert as_json("index update mine.toml --reason 'Clients ask for it'")["indices"] == ["MINE"]
    assert column("index list", "series") == ["MINE", "MINEG", "MINEN"]
    assert column("levels MINEN", "level") == LEVELS
    assert [v["code"] for v in as_json(f"index show MINE --known-at {before}")["variants"]] == ["MINEG"]
    assert "net_return" in cli("index show MINE").out


def test_status_says_how_far_each_index_has_come(mine):
    [index] = as_json("status")["indices"]
    assert (index["index"], index["closed"], index["level"]) == ("MINE", DAYS[-1], LEVELS[-1])
    assert column("status", "position") == [str(position())]


def test_rulebooks_are_read_with_no_ledger(no_ledger):
    assert sum(len(row["series"]) for row in as_json("rulebook list")) == 21
    assert 'code = "AEX"' in cli("rulebook show aex").out
    assert as_json("rulebook show aex")["code"] == "AEX"
    assert {"key": "code", "value": "AEX"} in as_csv("rulebook show aex")
    assert "bene40" in refused("rulebook show dax")


def test_an_unchanged_calendar_records_nothing(mine):
    before = position()
    assert as_json("calendar refresh")["position"] == before


def test_a_judgement_needs_its_role_and_is_listed_with_who_and_why(mine):
    line = "judge adjust ALFA --index MINE --date 2024-01-09 --shares 2000 --reason 'A placing'"
    assert "design" in refused(line)
    cli(f"--as design1:design {line}")
    # 2,000 × 12 + 10,000 at the level of 1100.
    assert as_json("preview MINE")["divisor"].startswith("30.9090909")
    [entry] = as_json("judgements MINE")
    assert (entry["kind"], entry["account"], entry["reason"]) == ("adjust", "design1", "A placing")


def test_a_figure_in_a_judgement_must_be_a_number(mine):
    assert "many" in refused(
        "--as d:design judge adjust ALFA --index MINE --date 2024-01-09 --shares many --reason x"
    )


@pytest.mark.parametrize("kind", ["delay-opening", "suspend", "indicative"])
def test_a_control_holds_until_publication_is_resumed(mine, kind):
    cli(f"control {kind} MINE --reason 'No feed' --until 2200-01-01T09:30+01:00")
    assert column("attention", "kind") == ["publication_control"]
    cli("control resume MINE --reason 'It is back'")
    assert as_json("attention") == []
    assert column("judgements", "reason") == ["No feed", "It is back"]


def test_a_download_that_is_not_named_after_its_instrument_is_pointed_to_the_option(mine):
    write("download.csv", "Date,Close", "2024-01-09,12")
    assert "--instrument ID" in refused("import prices download.csv")
    write("both.csv", PRICES, "2024-01-09,GAMMA,12")
    assert "--instrument ID" not in refused("import prices both.csv")
    assert as_json("import prices download.csv --instrument ALFA")["recorded"] == 1


def test_rows_that_clash_for_want_of_an_instrument_say_that_it_is_empty(mine):
    write("blank.csv", PRICES, "2024-01-09,,12", "2024-01-09,,40")
    assert "line 3: a row with an empty id on 2024-01-09" in refused("import prices blank.csv")
    write("blank.csv", "after_close,instrument,shares", "2024-01-09,,12", "2024-01-09,,40")
    assert "line 3: a row with an empty id has" in refused("import composition blank.csv --index MINE")


def test_a_definition_takes_the_option_that_settles_its_composition_file(mine):
    write("two.csv", "after_close;instrument;shares", "02/01/2024;ALFA;100")
    keys = 'code = "TWO"', 'currency = "EUR"', 'calendar = "XAMS"', "base_date = 2024-01-02"
    write("two.toml", *keys, "base_value = 100", 'composition = "two.csv"')
    assert "--date-order dmy" in refused("index create two.toml")
    assert "dated 2024-02-01" in refused("index create two.toml --date-order mdy")
    assert as_json("index create two.toml --date-order dmy")["indices"] == ["TWO"]
    assert as_json("index update two.toml --date-order dmy --reason again")["unchanged"] == 2
