import json
from pathlib import Path

from indexledger.ledger.log import Checkpoint, load_or_create_key, sign
from tests.cli.running import as_csv, as_json, cli, column, refused


def key_in(checkpoint):
    return json.loads(Path(checkpoint).read_text())["public_key"]


def signed_with(key_file, name):
    """The ledger as it stands, signed behind its back."""
    status = as_json("verify")
    ledger_id = Checkpoint.from_json(Path("old.json").read_text()).ledger_id
    made = sign(load_or_create_key(key_file), ledger_id, status["position"], bytes.fromhex(status["root"]), 0)
    Path(name).write_text(made.to_json())
    return name


def test_with_no_key_on_record_a_new_one_and_a_foreign_one_are_remarked_on(mine):
    assert "a new signing key was made" in cli("checkpoint --output ours.json").err
    assert "new signing key" not in cli("checkpoint --output ours.json").err
    assert "check the name" in cli("--signing-key typo.pem checkpoint --output theirs.json").err
    ran = cli("verify --checkpoint theirs.json")
    assert key_in("theirs.json") in ran.out and "not who made it" in ran.err
    assert f"signed with another, {key_in('ours.json')}" in " ".join(ran.err.split())
    assert "does not follow from it" in cli("proof consistency ours.json theirs.json").err


def test_once_a_key_is_on_record_no_other_signs_or_is_accepted(mine):
    cli("checkpoint --output old.json")
    assert column("key introduce", "public_key") == [key_in("old.json")]
    assert "There is no signing key typo.pem" in refused("--signing-key typo.pem checkpoint")
    assert not Path("typo.pem").exists()
    assert "none of this ledger's" in refused(
        f"verify --checkpoint {signed_with('other.pem', 'forged.json')}"
    )
    assert "none of this ledger's" in refused("--signing-key other.pem evidence export MINE")
    assert "on record already" in refused("key introduce")
    assert "only key in force" in refused("key retire ledger.db.key --reason unused")
    assert "admin" in refused("--as ops1:operations key rotate other.pem --reason mine")


def test_after_a_rotation_the_new_key_follows_from_the_old(mine):
    cli("checkpoint --output old.json")
    assert "needs a reason" in refused("key rotate new.pem")
    cli("key rotate new.pem --reason yearly")
    assert "was retired" in refused("checkpoint")
    cli("--signing-key new.pem key rotate newest.pem --reason yearly")
    cli("--signing-key newest.pem checkpoint --output new.json")
    cli("--signing-key newest.pem evidence export MINE --output pack.zip")
    assert [row["state"] for row in as_csv("key list")] == ["retired", "retired", "in_force"]
    for check in (
        "verify --checkpoint new.json",
        "evidence check pack.zip",
        "proof inclusion 3 --checkpoint new.json",
    ):
        for given, trust in (
            ("--public-key old.json", "follows"),
            ("--public-key new.json", "given"),
            ("", "unknown"),
        ):
            found = as_json(f"{check} {given}")
            assert (found["public_key"], found["key_trust"]) == (key_in("new.json"), trust)
    assert "which follows from the one that you gave" in " ".join(
        cli("evidence check pack.zip --public-key old.json").out.split()
    )
    cli("verify --checkpoint old.json --public-key old.json")
    assert "retired at position" in refused(
        f"verify --checkpoint {signed_with('ledger.db.key', 'late.json')}"
    )


def test_a_forged_endorsement_is_refused(mine):
    cli("checkpoint --output old.json")
    forged = json.loads(Path(signed_with("other.pem", "forged.json")).read_text())
    forged["endorsements"] = [
        {"public_key": forged["public_key"], "by": key_in("old.json"), "signature": "0" * 128}
    ]
    Path("forged.json").write_text(json.dumps(forged))
    assert "does not match" in refused("verify --checkpoint forged.json --public-key old.json")


def test_a_lost_key_is_replaced_openly_and_nothing_follows_from_it(mine):
    cli("key introduce")
    cli("checkpoint --output old.json")
    Path("ledger.db.key").unlink()
    assert "--lost" in refused("key rotate new.pem --reason gone")
    assert column("key rotate new.pem --lost --reason gone", "endorsed_by") == ["", ""]
    cli("--signing-key new.pem checkpoint --output new.json")
    assert "not the trusted key" in refused("verify --checkpoint new.json --public-key old.json")
    cli("verify --checkpoint new.json --public-key new.json")


def test_two_keys_can_be_in_force_until_one_is_retired(mine):
    assert column("key introduce", "state") == ["in_force"]
    assert column("key introduce standby.pem --reason 'Second server'", "state") == ["in_force"] * 2
    cli("--signing-key standby.pem checkpoint")
    assert column("key retire standby.pem --reason 'Shut down'", "state") == ["in_force", "retired"]
    cli("verify")
