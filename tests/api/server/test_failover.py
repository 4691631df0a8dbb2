import json
import signal
from datetime import timedelta

import pytest

from indexledger.client import Client, File, NotYetKnownError, UnavailableError
from indexledger.client.health import role
from indexledger.ledger.application import Ledger
from tests.api.server.conftest import levels, two_indices
from tests.desk import Desk
from tests.scenario import TUE, WED, prices
from tests.servers import Process, eventually, new_token


def closes(day, a):
    return File("prices.csv", f"date,instrument,close\n{day},A,{a}\n{day},B,100\n{day},C,100\n".encode())


def close(client, day, a):
    client.import_files("prices", closes(day, a))
    assert not client.calculate(day).stops


def prepared(db):
    with Desk(db) as desk:
        two_indices(desk)
        return new_token(desk.ledger, "ops1", "operations")


def test_a_standby_reads_refuses_writes_and_takes_over_when_the_writer_is_killed(db, tmp_path):
    token = prepared(db)
    with Process(db, tmp_path) as first, Process(db, tmp_path) as second:
        assert "as the writer" in first.said and "as a standby" in second.said
        with Client(second.address, token, patience=0) as standby:
            assert standby.levels("Y")[0].level == "1000.00"
            with pytest.raises(UnavailableError, match="is a standby") as refused:
                standby.import_files("prices", closes(TUE, 130))
            assert refused.value.reason == "NOT_WRITER"
        with Client([first.address, second.address], token) as client:
            subscription = client.subscribe("Y", kinds="levels")
            next(subscription)
            close(client, TUE, 130)
            first.end(signal.SIGKILL)
            close(client, WED, 70)
            assert [level for *_, level in levels([next(subscription), next(subscription)])] == [
                "1300.00",
                "700.00",
            ]
            assert role(second.address) == "writer"
            stream = client.subscribe(patience=0).messages()
            next(stream)
            assert second.end(signal.SIGTERM) == 0
            with pytest.raises(UnavailableError, match="shutting down"):
                list(stream)
    lines = [json.loads(line) for line in second.log.read_text().splitlines() if line.startswith("{")]
    assert [line["message"] for line in lines[-3:]] == ["This server is the writer", "Stopping", "Stopped"]
    [token_file] = tmp_path.glob("*.admin-token")
    assert str(token_file) in first.said
    assert token_file.read_text().strip() not in first.said + first.log.read_text()


def test_a_frozen_writer_is_replaced_and_writes_nothing_when_it_wakes(postgres_db, tmp_path):
    token = prepared(postgres_db)
    with (
        Process(postgres_db, tmp_path, "--lease", "2") as first,
        Process(postgres_db, tmp_path) as second,
        Client([first.address, second.address], token) as client,
    ):
        subscription = client.subscribe("Y", kinds="levels")
        next(subscription)
        first.popen.send_signal(signal.SIGSTOP)
        close(client, TUE, 130)
        assert levels([next(subscription)]) == [("2024-01-09", "Y", "1300.00")]
        position = client.status().position
        first.popen.send_signal(signal.SIGCONT)
        with Client(first.address, token, patience=0) as old:
            with pytest.raises(UnavailableError) as refused:
                old.import_files("prices", closes(WED, 70))
            assert refused.value.reason == "NOT_WRITER"
            assert old.status().position == position
        eventually(lambda: role(first.address) == "serving")


def test_a_query_server_on_a_replica_never_answers_from_before_what_the_client_has_seen(
    postgres, postgres_db, site_with, clock
):
    site = site_with(postgres_db)
    token, replica = site.token("operations"), postgres.replica()
    site.callback(replica.close)
    ledger = site.enter_context(Ledger.open(replica.same_database(postgres_db), create=False, clock=clock))
    query = site.serve(ledger, query_only=True, replica_wait=0.3)
    both = site.enter_context(Client([query.address, site.server.address], token))
    alone = site.enter_context(Client(query.address, token, patience=0))
    subscription = alone.subscribe("Y", kinds="levels")
    next(subscription)

    replica.execute("SELECT pg_wal_replay_pause()")
    eventually(lambda: replica.execute("SELECT pg_get_wal_replay_pause_state()") == [("paused",)])
    close(both, TUE, 130)
    assert both.levels("Y")[-1].level == "1300.00"
    with pytest.raises(NotYetKnownError):
        alone.levels("Y", known_at=site.desk.position)
    alone.channel.position = site.desk.position
    with pytest.raises(UnavailableError, match="has not reached position"):
        alone.levels("Y")

    replica.execute("SELECT pg_wal_replay_resume()")
    assert levels([next(subscription)]) == [("2024-01-09", "Y", "1300.00")]
    assert alone.levels("Y")[-1].level == "1300.00"
    with pytest.raises(UnavailableError, match="queries only"):
        alone.import_files("prices", closes(WED, 70))

    clock.now += timedelta(hours=1)  # With no commit since, only the writer's seal lets a replica answer.
    asked = clock.now - timedelta(minutes=1)
    eventually(lambda: ledger.log.sealed() > asked.timestamp() * 1e6)
    assert alone.levels("Y", known_at=asked)[-1].level == "1300.00"


def test_a_server_without_its_database_says_so_and_recovers(postgres, postgres_db, site_with, monkeypatch):
    monkeypatch.setattr("indexledger.api.server.monitor.FAILING_SECONDS", 0.2)
    site = site_with(postgres_db)
    subscription = site.client().subscribe("Y", kinds="levels")
    next(subscription)
    postgres.stop()
    try:
        eventually(lambda: role(site.server.address).startswith("not serving"))
        eventually(lambda: len(site.server.hub) == 0)
    finally:
        postgres.start()
    eventually(lambda: role(site.server.address) == "writer")
    site.desk.run(prices(TUE, A=130, B=100, C=100), through=TUE)
    assert levels([next(subscription)]) == [("2024-01-09", "Y", "1300.00")]
