from tests.cli.ledgers import PRICES
from tests.cli.running import as_csv, as_json, cli, column, refused, write

CALCULATE = "calculate --through 2024-01-09"


def load(alfa):
    return cli("import prices " + write("today.csv", PRICES, f"2024-01-09,ALFA,{alfa}", "2024-01-09,BETA,40"))


def test_a_flag_warns_and_shows_everywhere_until_it_is_confirmed(mine):
    assert "2-for-1 split" in load(6).err
    assert "indexledger alert confirm 1" in cli(CALCULATE).err
    header = cli("alert list --format csv").out.partition("\n")[0]
    assert header.startswith("id,check,action,instrument,date,state,description")
    assert list(as_csv("levels MINE")[-1].items())[-1] == ("unconfirmed", "true")
    assert column("attention", "kind")[0] == "alert"
    assert "2-for-1 split" in cli("explain MINE").out
    before = as_json("status")["position"]
    cli("alert confirm 1 --reason 'A profit warning'")
    assert (as_csv("alert list"), column("alert list MINE --all", "state")) == ([], ["confirmed"])
    assert column(f"alert list --known-at {before}", "state") == ["open"]
    assert column("levels MINE", "unconfirmed")[-1] == "false"
    assert column(f"levels MINE --known-at {before}", "unconfirmed")[-1] == "true"
    assert "A profit warning" in cli("judgements MINE").out
    assert "already confirmed" in refused("alert confirm 1 --reason again")
    cli("verify")


def test_a_hold_exits_with_1_and_names_the_command_that_lifts_it(mine):
    load(1200)
    assert "indexledger import prices FILE" in cli(CALCULATE, 1).err
    load(12)
    cli(CALCULATE)
    assert column("levels MINE", "level")[-1] == "1100.00"
    assert column("alert list --all", "state") == ["resolved"]


def test_a_trial_close_gives_the_levels_and_alerts_and_records_nothing(mine):
    load(6)
    before = as_json("status")["position"]
    trial = cli(f"{CALCULATE} --dry-run")
    assert "800.00" in trial.out and "2-for-1 split" in trial.out + trial.err
    assert (as_json("status")["position"], as_csv("alert list --all")) == (before, [])
    load(1200)
    assert "100 times" in cli(f"{CALCULATE} --dry-run", 1).err
    assert as_csv("alert list --all") == []


def test_an_investigation_is_raised_with_a_reason_and_reaches_subscribers(mine):
    cli("alert raise MINE --from 2024-01-05 --reason 'A close is in doubt'")
    assert column("levels MINEG", "unconfirmed") == ["false"] * 3 + ["true"] * 2
    assert column("subscribe MINE --kind corrections --from 0 --until-caught-up", "kind") == ["investigation"]
    cli("alert confirm --reason none", 2)
    assert "Confirmed alert 1" in cli("alert confirm --all --reason 'The exchange agrees'").out
