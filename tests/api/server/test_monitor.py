import re
import resource
import signal
import socket
import ssl
import urllib.request
from datetime import timedelta
from pathlib import Path

import pytest
import yaml
from prometheus_client import generate_latest

from indexledger.api.server import Settings, scraping
from indexledger.api.server.tls import self_signed
from indexledger.client import Client, UnavailableError
from indexledger.client.health import role
from indexledger.ledger.calculation.schedule import Schedule
from tests.api.server.test_failover import prepared
from tests.postgres import Postgres
from tests.scenario import MON, TUE, WED, action, prices
from tests.servers import Process, eventually, new_token


def test_a_frozen_database_fails_health_ends_calls_and_holds_up_no_shutdown(tmp_path):
    with Postgres(durable=False) as postgres:
        token = prepared(db := postgres.create_database())
        with Process(db, tmp_path) as server, Client(server.address, token, patience=0) as client:
            subscription = client.subscribe(kinds="reviews", patience=0)
            messages = subscription.messages()
            next(messages)
            with postgres.frozen():
                with pytest.raises(UnavailableError):
                    client.levels("X")
                with pytest.raises(UnavailableError, match="cannot reach its database"):
                    list(messages)
                assert role(server.address).startswith("not serving")
                assert server.end(signal.SIGTERM) == 0


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="filling the disk needs Linux's prlimit")
def test_an_idle_writer_on_a_full_disk_is_not_the_writer_to_health(sqlite_db, tmp_path):
    prepared(sqlite_db)
    with Process(sqlite_db, tmp_path) as server:
        assert role(server.address) == "writer"
        most = resource.getrlimit(resource.RLIMIT_FSIZE)[1]
        resource.prlimit(server.popen.pid, resource.RLIMIT_FSIZE, (1, most))
        eventually(lambda: role(server.address) == "serving")


def scraped(site):
    return generate_latest(site.server.metrics.registry).decode()


def leading(site, role="operations"):
    first = site.client(role).attention("X")[0]
    return first.kind, first.description


def test_a_stopped_index_leads_attention_and_shows_in_a_metric(site):
    site.desk.record(prices(WED, A=100, B=100, C=100))
    kind, text = leading(site)
    assert kind == "stopped_index" and "X stops at 2024-01-09" in text
    assert leading(site, "reader") == (kind, "X is stopped. Operations can see why.")
    assert 'indexledger_late_index{index="X",state="stopped"} 1.0' in scraped(site)


def test_an_index_that_was_kept_current_is_overdue_two_hours_after_its_session(site, clock):
    assert leading(site)[0] == "idle_index"  # Monday was closed eight days later.
    site.desk.run(prices(TUE, A=100, B=100, C=100), action(WED, "A", "dividend", amount=1), through=TUE)
    assert leading(site) == ("overdue_index", "X has not closed 2024-01-10.")
    assert 'indexledger_late_index{index="X",state="overdue"} 1.0' in scraped(site)
    clock.now = clock.now.replace(day=10, hour=18, minute=29)  # Trading ended at 16:30.
    assert leading(site)[0] == "coming_action" and "indexledger_late_index{" not in scraped(site)
    assert site.client().composition("X").unclosed == "2024-01-10"
    assert site.client().composition("X", MON).unclosed == ""


def certified(folder, now):
    for name, pem in zip(("cert.pem", "key"), self_signed(["127.0.0.1"], now), strict=True):
        (folder / name).write_bytes(pem)
    return {"certificate": folder / "cert.pem", "private_key": folder / "key"}


def test_any_token_and_the_certificate_are_warned_of_before_they_expire(site, clock, tmp_path, caplog):
    new_token(site.desk.ledger, "feed1", "feed", lifetime=timedelta(days=100))
    secure = site.serve(query_only=True, **certified(tmp_path, clock.now - timedelta(days=730)))

    def expiring(role):
        return [i.description for i in site.client(role).attention() if i.kind == "expiry"]

    assert expiring("operations") == expiring("reader") == secure._monitor.troubles() == []
    clock.now += timedelta(days=76)
    assert [text[:49] for text in expiring("operations")] == [
        "The token of feed1 is valid until 2024-04-25 20:0"
    ]
    assert expiring("reader") == []
    eventually(
        lambda: "token of feed1" in caplog.text and "certificate is valid until 2024-04-20" in caplog.text
    )
    assert 'indexledger_token_expiry_seconds{account="feed1"} 1.7140752e+09' in scraped(site)


def test_an_idle_connection_holds_up_neither_a_scrape_over_https_nor_the_shutdown(
    site, tmp_path, monkeypatch
):
    monkeypatch.setattr(scraping, "is_loopback", lambda host: False)
    monkeypatch.setattr(scraping, "IDLE_SECONDS", 600)
    settings = Settings(**certified(tmp_path, site.desk.ledger.clock()))
    address, stop = scraping.expose(site.server.metrics.registry, "127.0.0.1:0", settings)
    trusting = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    trusting.check_hostname, trusting.verify_mode = False, ssl.CERT_NONE  # Its dates are the test clock's.
    direct = urllib.request.build_opener(
        urllib.request.ProxyHandler({}), urllib.request.HTTPSHandler(context=trusting)
    )
    with socket.create_connection(("127.0.0.1", int(address.rpartition(":")[2]))):
        assert b"indexledger_writer 1.0" in direct.open(f"https://{address}/metrics", timeout=30).read()
        stop()


def test_the_alerting_rules_name_only_metrics_that_a_writer_has(site_with):
    rules = yaml.safe_load((Path(__file__).parents[3] / "deploy/prometheus-alerts.yml").read_text())
    named = {
        name for rule in rules["groups"][0]["rules"] for name in re.findall(r"indexledger_\w+", rule["expr"])
    }
    assert len(named) > 10
    assert named <= set(re.findall(r"# TYPE (\w+)", scraped(site_with(schedule=Schedule()))))
