"""1,000 Alfa at 10 and 250 Beta at 40 give a divisor of 20."""

from pathlib import Path, PurePath

import pytest

from indexledger.api.access.authority import KINDS
from indexledger.feeds.folders import STAGES, kind_of
from tests.cli.running import as_csv, as_json, cli, column, forget_settings, refused, write
from tests.servers import Site

DEFINITION = ('currency = "EUR"', 'calendar = "24/5"', "base_date = 2024-01-02", "base_value = 1000")
ALFA = ("date,close", "2024-01-02,10", "2024-01-03,11", "2024-01-04,11")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    forget_settings(monkeypatch, tmp_path)
    Path("in/prices").mkdir(parents=True)
    write(
        "in/our instruments.csv", "instrument,market,country,currency", "ALFA,XXXX,NL,EUR", "BETA,XXXX,NL,EUR"
    )
    write("in/prices/ALFA.csv", *ALFA)
    write("in/prices/BETA.csv", "date,close", "2024-01-02,40", "2024-01-03,40", "2024-01-04,38")
    write("in/Actions-2024.csv", "ex_date,instrument,type,amount", "2024-01-04,BETA,dividend,2")
    write("in/held.csv", "after_close,instrument,shares", "2024-01-02,ALFA,1000", "2024-01-02,BETA,250")
    variant = ("[[variant]]", 'code = "MINEG"', 'kind = "gross_return"')
    write("in/a.toml", 'code = "MINE"', *DEFINITION, 'composition = "held.csv"', *variant)


def position():
    return as_json("status")["position"]


def latest(line, status=0):
    return [(row["series"], row["date"], row["level"]) for row in as_csv(line, status)]


def test_a_folder_gives_levels_and_a_second_run_does_only_what_is_new():
    assert latest("run in --through 2024-01-03")[0] == ("MINE", "2024-01-03", "1050.00")
    assert latest("run in") == [("MINE", "2024-01-04", "1025.00"), ("MINEG", "2024-01-04", "1050.00")]
    before, again = position(), cli("run in")
    assert position() == before and "0 new facts" in again.err and "1025.00" in again.out
    write("in/prices-friday.csv", "date,ALFA,BETA", "2024-01-05,12,40")
    done = as_json("run in")
    assert (done["imported"]["recorded"], done["runs"][0]["days"], done["levels"][0]["level"]) == (
        2,
        1,
        "1100.00",
    )
    cli("verify")


def test_it_works_on_a_server_and_leaves_other_indices_alone(tmp_path):
    with Site(str(tmp_path / "served.db"), tmp_path) as site:
        server, feed = (
            f"--server {site.server.address} --token {site.token(r)}" for r in ("operations", "feed")
        )
        assert "operations or design role" in refused(f"{feed} run in")
        cli(f"{server} run in --through 2024-01-03")
        Path("other").mkdir()
        write("other/b.toml", 'code = "EQUAL"', *DEFINITION, "[review]")
        assert latest(f"{server} run other") == [("EQUAL", "2024-01-04", "1025.00")]  # (110% + 95%) / 2
        assert column(f"{server} levels MINE", "date")[-1] == "2024-01-03"
        cli(f"{server} verify")
    assert not Path("ledger.db").exists()


def test_every_file_that_cannot_be_placed_is_named_before_anything_is_done():
    write("in/mystery.csv", "a,b")
    write("in/prices and rates.csv", "a,b")
    write("in/prices/GAMMA.csv.part", "date,close")
    *problems, advice = refused("run in").splitlines()
    assert [line.partition(":")[0] for line in problems] == [
        "in/mystery.csv",
        "in/prices/GAMMA.csv.part",
        "in/prices and rates.csv",
    ]
    assert "its kind is not known" in problems[0] and not Path("ledger.db").exists()
    assert "exactly one of these in its name" in advice and "Move any other file out of in" in advice


@pytest.mark.parametrize(
    ("name", "lines", "cause"),
    [
        ("prices/ALFA.csv", [*ALFA, "2024-01-05,-1"], "in/prices/ALFA.csv, line 5"),
        ("prices/GAMMA.csv", ALFA, "unknown instrument GAMMA"),
        ("prices/ALFA.csv", ["date,close", "01/02/2024,10"], "`run` takes no options"),
        ("held.csv", ["after_close,instrument,shares", "2024-01-02,ALFA,many"], "held.csv, line 2"),
        ("z.toml", ['code = "Z"', *DEFINITION, "reveiw = {}"], "in/z.toml, line 6: reveiw"),
        ("endings.csv", ["series,after_close,reason", "NONE,2024-01-04,Gone"], "no series NONE"),
    ],
)
def test_a_bad_file_is_named_and_nothing_of_the_folder_is_recorded(name, lines, cause):
    write(f"in/{name}", *lines)
    assert cause in refused("run in")
    assert position() == 0


def test_a_definition_that_is_no_toml_is_blamed_and_not_its_composition():
    write("in/a.toml", "code = MINE", 'composition = "held.csv"')
    assert refused("run in").startswith("in/a.toml, line 1: this is not valid TOML")


def test_a_published_close_is_not_changed_and_the_new_day_waits_too():
    cli("run in")
    before = position()
    write("in/prices/ALFA.csv", *ALFA[:-1], "2024-01-04,12", "2024-01-05,12")
    message = refused("run in")
    assert "correction propose prices in/prices/ALFA.csv" in message and "Nothing was imported" in message
    assert position() == before


def test_a_mistyped_year_does_not_publish_every_day_up_to_today():
    write("in/prices/ALFA.csv", *ALFA, "2124-01-05,12")
    assert "2124-01-05, which has not come yet" in refused("run in --allow-gaps")
    assert "has not come yet" in cli("run in", 1).err
    assert column("levels MINE", "date")[-1] == "2024-01-04"


def test_notes_rulebooks_and_the_ledger_itself_are_not_imported(monkeypatch):
    monkeypatch.chdir("in")
    write("README.txt", "Our index")
    write(".DS_Store", "")
    write("rules.toml", 'code = "TEMPLATE"', *DEFINITION, "[review]")
    write("b.toml", 'rulebook = "rules.toml"', 'code = "EQUAL"')
    assert "README.txt is not a table" in cli("run .").err
    assert column("run .", "series") == ["EQUAL", "MINE", "MINEG"]


def test_later_files_are_read_against_the_earlier_ones():
    write("in/reference.csv", "date,instrument,attribute,value", "2024-01-05,ALFA,alias,ALF")
    write("in/prices-new.csv", "date,ALF,BETA", "2024-01-05,12,38")
    write("in/composition-new.csv", "after_close,instrument,weight", "2024-01-04,ALFA,1")
    assert latest("run in")[0] == ("MINE", "2024-01-05", "1118.18")  # 1025 × 12 / 11


def test_it_ends_with_the_alerts_and_fails_on_a_hold():
    write("in/prices-new.csv", "date,ALFA,BETA", "2024-01-05,7,38")
    ran = cli("run in")
    assert "825.00" in ran.out and "1 open alert" in ran.out and "ALFA closed at 7" in ran.out
    write("in/prices-newer.csv", "date,ALFA,BETA", "2024-01-08,700,38")
    done = as_json("run in", 1)
    assert [alert["action"] for alert in done["alerts"]] == ["flag", "hold"]
    assert done["levels"][0]["date"] == "2024-01-05" and "MINE is held at 2024-01-08" in done["stops"][0]


def test_an_index_on_imported_levels_runs_through_the_last_of_those():
    Path("outside").mkdir()
    write("outside/levels.csv", "date,THEIRS", "2024-01-02,200", "2024-01-03,202")
    write("outside/x.toml", 'code = "OURS"', *DEFINITION, 'underlying = "THEIRS"')
    assert latest("run outside") == [("OURS", "2024-01-03", "1010.00")]


def test_a_folder_that_is_missing_or_empty_is_refused():
    Path("empty").mkdir()
    assert "does not exist" in refused("run nowhere") and "holds no data" in refused("run empty")
    assert "is a file" in refused("run in/a.toml")


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("prices/shares.csv", "prices"),
        ("2024/Prices/A.csv", "prices"),
        ("old prices/A.csv.gz", "prices"),
        ("old prices/rates.xlsx", "rates"),
        ("old prices/rates and taxes.csv", ""),
        ("caprices.csv", ""),
    ],
)
def test_a_kind_is_known_by_name(name, kind):
    assert kind_of(PurePath(name)) == kind


def test_every_kind_has_a_stage():
    assert sorted(kind for stage in STAGES for kind in stage) == sorted(KINDS)
