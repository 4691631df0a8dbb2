"""The commands that run and look after a server: subscribe, account, backup, restore, copy and the rest."""

import json
import signal
from pathlib import Path

import pytest

from indexledger.ledger.evidence.verification import verify
from tests.api.server.conftest import two_indices
from tests.cli.running import as_csv, as_json, cli, forget_settings, refused, start
from tests.desk import Desk
from tests.scenario import TUE, prices
from tests.servers import Site, free_port


@pytest.fixture
def site(tmp_path, monkeypatch):
    forget_settings(monkeypatch, tmp_path)
    with Site("ledger.db", tmp_path) as site:
        two_indices(site.desk)
        yield site


def remote(site, role="reader"):
    return f"--server {site.server.address} --token {site.token(role)}"


def close_tuesday(site):
    site.desk.run(prices(TUE, A=130, B=100, C=100), through=TUE)


def test_subscribe_prints_the_same_lines_from_a_server_and_from_the_database(site):
    close_tuesday(site)
    site.desk.correct(prices(TUE, A=103))
    rows = as_csv("subscribe Y --from 0 --until-caught-up")
    assert rows == as_csv(f"{remote(site)} subscribe Y --from 0 --until-caught-up")
    assert [(row["kind"], row["date"], row["level"], row["status"]) for row in rows if row["level"]] == [
        ("level", "2024-01-08", "1000.00", "close"),
        ("level", "2024-01-09", "1300.00", "close"),
        ("corrected_level", "2024-01-09", "1030.00", "close"),
    ]
    assert {row["kind"] for row in rows if not row["level"]} == {"composition", "divisor", "correction"}
    table = cli("subscribe Y --from 0 --until-caught-up").out
    assert "Published levels are replaced" in table and "was 1300.00" in table


def test_count_never_cuts_an_event_short_so_the_last_position_resumes_exactly(site):
    close_tuesday(site)
    whole = as_csv("subscribe --kind levels --from 0 --until-caught-up")
    first = as_csv("subscribe --kind levels --from 0 --count 1")
    assert [row["series"] for row in first] == ["X", "XGR"]
    assert (
        first + as_csv(f"subscribe --kind levels --from {first[-1]['position']} --until-caught-up") == whole
    )


def test_subscribe_flushes_each_line_and_ends_cleanly_on_sigterm(site):
    with start(f"{remote(site)} subscribe Y --kind levels --format json") as process:
        try:
            snapshot = json.loads(process.stdout.readline())
            assert (snapshot["mark"], snapshot["position"]) == ("snapshot", site.desk.position)
            close_tuesday(site)
            assert json.loads(process.stdout.readline())["level"] == "1300.00"
        finally:
            process.send_signal(signal.SIGTERM)
        assert (process.wait(30), process.stderr.read()) == (0, "")


def test_a_server_that_is_not_there_is_named_at_once(site):
    nobody = f"127.0.0.1:{free_port()}"
    assert f"No answer from {nobody}" in refused(f"--server {nobody} subscribe")
    assert cli(f"--server {nobody} health", 1).out.startswith(f"{nobody}: No answer")
    standby = site.serve().address
    assert cli(f"--server {standby} health").out == f"{standby}: serving\n"
    cli(f"--server {standby} health --writer", 1)
    cli(f"--server {standby},{site.server.address} health --writer")


def test_an_account_made_on_the_database_works_on_the_server_at_once(site):
    token = cli("account create fund1 --role reader --index Y --expires 12h").out.strip()
    server = f"--server {site.server.address} --token {token}"
    assert as_json(f"{server} account whoami") == {"account": "fund1", "role": "reader", "indices": ["Y"]}
    assert "needs one of these roles: admin" in refused(f"{server} account create me --role admin")
    assert "needs one of these roles" in refused("--as ops1:operations account create me --role admin")
    before = site.desk.position
    cli("account revoke fund1")
    assert "is revoked" in refused(f"{server} status")
    assert [row["status"] for row in as_csv("account list")] == ["revoked"]
    assert [row["status"] for row in as_csv(f"account list --known-at {before}")] == ["valid"]


def test_a_saved_token_is_private_is_not_printed_and_replaces_nothing_but_a_token(site):
    ran = cli("account create feed1 --role feed --save-token feed1.token")
    first = Path("feed1.token").read_text()
    assert first.strip() not in ran.out + ran.err and Path("feed1.token").stat().st_mode & 0o777 == 0o600
    cli("account create feed1 --role feed --save-token feed1.token --if-missing")
    before = site.desk.position
    assert "holds no token" in refused("account rotate feed1 --save-token ledger.db")
    assert "Cannot write" in refused("account rotate feed1 --save-token nowhere/feed1.token")
    assert (site.desk.position, Path("feed1.token").read_text()) == (before, first)
    cli("account rotate feed1 --save-token feed1.token")
    assert (
        as_json(f"--server {site.server.address} --token-file feed1.token account whoami")["role"] == "feed"
    )


def test_a_backup_of_a_ledger_in_use_restores_on_either_database(site, db):
    close_tuesday(site)
    target = db.replace("ledger.db", "restored.db")
    saved = as_json("backup monday.db")
    assert (saved["position"], saved["root"]) == (
        site.desk.position,
        site.desk.ledger.log.root(site.desk.position).hex(),
    )
    site.desk.correct(prices(TUE, A=103))
    content = Path("monday.db").read_bytes()
    restored = as_json(f"--db {target} restore monday.db")
    assert (restored["root"], restored["verified"]) == (saved["root"], True)
    with Desk(target) as desk:
        assert desk.levels("Y") == ["1000.00", "1300.00"]
    assert Path("monday.db").read_bytes() == content
    refused(f"--db {target} restore monday.db")


def test_a_copy_to_postgres_and_its_backup_have_the_same_root_and_accounts(site, postgres_db):
    close_tuesday(site)
    site.desk.correct(prices(TUE, A=103))
    site.token("reader")
    root = site.desk.ledger.log.root(site.desk.position).hex()
    assert as_json(f"copy {postgres_db}")["root"] == root
    with Desk(postgres_db) as desk:
        assert desk.levels("Y") == ["1000.00", "1030.00"]
        assert verify(desk.ledger).root.hex() == root
    assert [row["account"] for row in as_csv(f"--db {postgres_db} account list")] == ["reader1"]
    assert "is not empty" in refused(f"copy {postgres_db}")
    assert as_json(f"--db {postgres_db} backup saved.db")["root"] == root
    assert as_json("--db again.db restore saved.db")["root"] == root


def test_a_restore_says_where_the_signing_key_belongs(site):
    cli("backup old.db")
    assert "Put yours at new.db.key" in cli("--db new.db restore old.db").err


def test_nothing_is_overwritten_or_made_from_what_is_no_backup(site):
    Path("notes.txt").write_text("keep me")
    cli("backup old.db")
    close_tuesday(site)
    old = Path("old.db").read_bytes()
    for line in ("backup {}", "copy {}", "--db {} restore ledger.db"):
        assert "already exists" in refused(line.format("old.db"))
        refused(line.format("notes.txt"))
    assert Path("old.db").read_bytes() == old
    refused("certificate notes.txt key.pem")
    refused("--db new.db restore notes.txt")
    assert Path("notes.txt").read_text() == "keep me" and not Path("new.db").exists()
    cli(f"{remote(site)} backup other.db", 2)


def test_serve_refuses_a_port_in_use_before_it_creates_a_ledger(site):
    with start(f"--db other.db serve --listen {site.server.address}") as process:
        assert process.wait(60) == 1
        assert "already in use" in process.stderr.read()
    assert not Path("other.db").exists()
