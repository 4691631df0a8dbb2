import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

from tests.cli.ledgers import APPROVE, LEVELS, PROPOSE
from tests.cli.running import as_json, cli, column, refused


def test_a_checkpoint_is_json_and_its_key_is_beside_the_ledger(mine):
    checkpoint = json.loads(cli("checkpoint").out)
    assert checkpoint["size"] == as_json("status")["position"]
    assert checkpoint["root"] == as_json("verify")["root"]
    assert Path("ledger.db.key").exists()
    assert json.loads(cli("--signing-key other.pem checkpoint").out)["public_key"] != checkpoint["public_key"]


def test_verify_names_a_damaged_projection_and_rebuild_mends_it(mine):
    with closing(sqlite3.connect("ledger.db")) as database, database:
        assert database.execute("UPDATE divisors SET divisor = '21'").rowcount
    assert "divisors" in refused("verify")
    cli("rebuild")
    assert as_json("verify")["passed"] is True
    assert column("levels MINE", "level") == LEVELS


def test_a_saved_checkpoint_exposes_a_log_that_was_cut_short_or_rewritten(mine):
    shutil.copy("ledger.db", "old.db")
    cli("checkpoint --output first.json")
    cli(PROPOSE)
    cli("checkpoint --output second.json")
    assert as_json("proof consistency first.json second.json")["proved"] is True
    assert "older one first" in refused("proof consistency second.json first.json")
    shutil.move("old.db", "ledger.db")
    assert "cut short" in refused("verify --checkpoint second.json")
    assert "cut short" in refused("proof consistency second.json")
    cli(PROPOSE.replace("ops1", "ops2"))
    assert "rewritten" in refused("verify --checkpoint second.json")
    assert "does not begin" in refused("proof consistency second.json")
    assert "is not the one" in refused(
        f"proof inclusion {as_json('status')['position']} --checkpoint second.json"
    )
    assert as_json("proof inclusion 5 --checkpoint first.json")["proved"] is True


def test_an_altered_checkpoint_is_refused(mine):
    checkpoint = json.loads(cli("checkpoint").out)
    Path("altered.json").write_text(json.dumps(checkpoint | {"size": 3}))
    assert "altered.json: The checkpoint's signature" in refused("verify --checkpoint altered.json")
    assert "not a checkpoint" in refused("verify --checkpoint prices.csv")


def test_a_pack_is_checked_with_no_ledger_and_against_the_trusted_key(mine):
    cli(PROPOSE)
    cli(APPROVE)
    key = json.loads(cli("checkpoint").out)["public_key"]
    assert as_json("evidence export MINE --from 2024-01-03")["file"] == "MINE-evidence.zip"
    Path("ledger.db").unlink()
    found = as_json(f"evidence check MINE-evidence.zip --public-key {key}")
    assert (found["first"], found["last"], found["key_trusted"]) == ("2024-01-03", "2024-01-08", True)
    assert "not who made it" in cli("evidence check MINE-evidence.zip").err
    assert "not the trusted key" in refused(f"evidence check MINE-evidence.zip --public-key {'0' * 64}")
    assert "not an evidence pack" in refused("evidence check prices.csv")


def test_a_refused_export_leaves_no_file(mine):
    before = set(Path().iterdir())
    refused("evidence export MINE --from 2030-01-01")
    assert set(Path().iterdir()) == before


def test_a_verification_is_shown_even_if_its_checkpoint_cannot_be_saved(mine):
    done = cli("verify --output ledger.db", status=1)
    assert "The ledger passes" in done.out and "is not written over" in done.err


def test_each_verification_can_go_on_from_the_last(mine):
    cli("verify --output monday.json")
    cli(PROPOSE)
    cli(APPROVE)
    found = as_json("verify --since monday.json --public-key monday.json --output tuesday.json")
    assert (found["closes"], found["corrections"], found["key_trust"]) == (0, 1, "given")
    assert found["since"] + found["events"] == json.loads(Path("tuesday.json").read_text())["size"]
    assert "Taken on trust" in cli("verify --since tuesday.json").out
