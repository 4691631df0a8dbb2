import json
import logging
import threading
import urllib.request
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from itertools import count

import grpc
import pytest
from prometheus_client.parser import text_string_to_metric_families

from indexledger.api.calls import METHODS
from indexledger.api.server import Limits
from indexledger.api.server.logs import JsonLines
from indexledger.client import File, InvalidError, LedgerError, OverLimitError
from indexledger.client.batches import trade_batch
from indexledger.client.errors import translated
from indexledger.domain.errors import Unavailable
from indexledger.ledger.calculation.schedule import Schedule
from indexledger.v1.live_pb2 import IngestRequest
from indexledger.v1.operations_pb2 import ImportRequest
from tests.api.server.conftest import levels
from tests.ledger.log.writers import scan
from tests.servers import Relay, eventually


def stand_in(monkeypatch, name, handle):
    monkeypatch.setitem(
        METHODS, f"LedgerService/{name}", replace(METHODS[f"LedgerService/{name}"], handle=handle)
    )


def test_a_port_in_use_is_an_error(site):
    with pytest.raises(Unavailable, match="already in use"):
        site.serve(listen=site.server.address)
    assert site.client().status().position == site.desk.position


def test_a_message_over_the_limit_is_refused(site_with):
    feed = site_with(limits=Limits(message_bytes=10_000)).client("feed")
    with pytest.raises(OverLimitError, match="10000"):
        list(feed.ingest([IngestRequest(time=range(2000))]))


def test_bytes_that_are_no_request_are_refused(site):
    call = site.client().channel.unary_unary("/indexledger.v1.LedgerService/ListLevels")
    with pytest.raises(InvalidError, match="not a valid ListLevelsRequest"), translated():
        call(b"\xff\xff\xff")


def test_an_account_over_its_rate_is_refused_and_others_are_not(site_with):
    site = site_with(limits=Limits(calls_a_second=0.001, call_burst=3))
    greedy = site.client()
    for _ in range(3):
        greedy.who_am_i()
    with pytest.raises(OverLimitError, match="calls a second"):
        greedy.who_am_i()
    assert site.client("auditor").who_am_i().role == "auditor"


def test_subscriptions_are_limited_for_each_account_and_in_all_and_places_come_free(site_with):
    site = site_with(limits=Limits(subscriptions=2, subscriptions_an_account=1))
    first, second = site.client().subscribe(), site.client(name="fund2").subscribe()
    next(first)
    with pytest.raises(OverLimitError, match="reader1 is at its limit of 1 subscriptions"):
        next(site.client().subscribe())
    next(second)
    with pytest.raises(OverLimitError, match="server is at its limit of 2 subscriptions"):
        next(site.client(name="fund3").subscribe())
    first.close()
    eventually(lambda: len(site.server.hub) == 1)
    assert next(site.client(name="fund3").subscribe()).snapshot


def test_a_busy_server_refuses_at_once_instead_of_queueing_without_end(site_with, monkeypatch):
    site = site_with(limits=Limits(calls=1, threads=1))
    real, entered, release = METHODS["LedgerService/GetStatus"].handle, threading.Event(), threading.Event()
    stand_in(monkeypatch, "GetStatus", lambda *given: (entered.set(), release.wait(30), real(*given))[2])
    client = site.client()
    slow = threading.Thread(target=client.status)
    slow.start()
    entered.wait(30)
    with pytest.raises(OverLimitError, match="1 calls at once"):
        client.who_am_i()
    release.set()
    slow.join()


def test_a_streaming_handler_waits_for_its_client_and_is_closed_when_the_client_goes(site, monkeypatch):
    made, closed = count(), threading.Event()

    def endless(*_):
        try:
            while next(made) < 10_000:
                yield IngestRequest(request_id="x" * 500_000)
        finally:
            closed.set()

    stand_in(monkeypatch, "Verify", endless)
    answers = site.client("auditor").channel.unary_stream("/indexledger.v1.LedgerService/Verify")(b"")
    next(answers)
    assert not closed.wait(0.5)
    answers.cancel()
    assert closed.wait(30)
    assert next(made) < 200


def test_an_upload_that_is_broken_off_records_nothing(site):
    client, waiting = site.client("operations"), threading.Event()
    before, rows = site.desk.position, b"date,instrument,close\n2024-01-09,A,101\n"

    def parts():
        yield ImportRequest(files=[{"name": "prices.csv", "kind": "prices", "size": len(rows) + 17}])
        yield ImportRequest(data=rows)
        waiting.wait(30)

    with pytest.raises(grpc.RpcError):
        client.stub.Import(parts(), timeout=0.5)
    waiting.set()
    site.server.stop()
    assert site.desk.position == before


def test_a_fault_in_a_handler_is_logged_and_its_text_stays_on_the_server(site, monkeypatch, caplog):
    stand_in(monkeypatch, "GetStatus", lambda *_: {}["private detail"])
    with pytest.raises(LedgerError) as failed:
        site.client().status()
    assert failed.value.reason == "INTERNAL" and "private" not in str(failed.value)
    assert "private detail" in caplog.text


def test_a_write_whose_answer_was_lost_is_retried_and_lands_once(site):
    with Relay(site.server.address) as relay:
        client, before = site.client("operations", address=relay.address, patience=30), site.desk.position
        site.desk.ledger.listeners.insert(0, lambda _: relay.cut())
        answer = client.import_files(
            "prices", File("prices.csv", b"date,instrument,close\n2024-01-09,A,101\n")
        )
    assert answer.position == site.desk.position == before + 2  # The file, and its prices.
    assert answer.summary.recorded == 1


def test_a_feed_sends_again_what_was_not_acknowledged_and_nothing_is_recorded_twice(any_site, clock):
    batches = [trade_batch(["A"] * size, [clock.now] * size, ["100"] * size) for size in range(1, 13)]
    commits = count()
    with Relay(any_site.server.address) as relay:
        feed = any_site.client("feed", address=relay.address)
        any_site.desk.ledger.listeners.insert(0, lambda _: next(commits) % 2 or relay.cut())
        answers = list(feed.ingest(batches, window=3, patience=30))
    assert [answer.recorded for answer in answers] == list(range(1, 13))
    assert sum(event.topic == "ticks_recorded" for event in scan(any_site.desk.ledger.log)) == 12


def test_a_feeds_own_failure_is_raised_after_the_answers_before_it(site):
    def batches():
        yield IngestRequest()
        raise OSError("the source is gone")

    answers = site.client("feed").ingest(batches())
    next(answers)
    with pytest.raises(OSError, match="source is gone"):
        next(answers)


def test_the_writer_runs_the_day_by_its_clock_and_shows_it_in_its_metrics(site_with, clock):
    clock.now = datetime(2024, 1, 9, 7, 59, 59, tzinfo=UTC)
    site = site_with(schedule=Schedule(), metrics="127.0.0.1:0")
    subscription = site.client().subscribe("X", kinds="levels")
    next(subscription)
    list(site.client("feed").ingest([trade_batch(["A", "B"], [clock.now] * 2, ["130", "100"])]))
    clock.now += timedelta(seconds=15)
    assert levels([next(subscription)]) == [("2024-01-09", "X", "1100.00")]

    def scrape():
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with direct.open(f"http://{site.server.metrics_address}/metrics") as page:
            families = text_string_to_metric_families(page.read().decode())
        return {(s.name, *s.labels.values()): s.value for family in families for s in family.samples}

    eventually(lambda: ("indexledger_stale_prices", "Y") in scrape())
    metrics = scrape()
    assert metrics["indexledger_ingested_total", "recorded"] == 2
    assert metrics["indexledger_stale_prices", "X"] == 1
    assert metrics["indexledger_publication_delay_seconds_sum",] == 2 * 14
    assert metrics["indexledger_subscribers",] == metrics["indexledger_writer",] == 1
    assert metrics["indexledger_subscriber_lag_positions",] == 0


def test_a_log_line_is_json_with_its_fields_and_without_secrets():
    text = f"ilt_{'a' * 12}_{'b' * 64} at postgresql://ledger:hunter2@db/x\nsecond line"
    record = logging.makeLogRecord({"msg": text, "levelname": "ERROR", "index": "AEX"})
    line = JsonLines().format(record)
    entry = json.loads(line)
    assert "\n" not in line and (entry["level"], entry["index"]) == ("error", "AEX")
    assert entry["message"] == f"ilt_{'a' * 12}_*** at postgresql://ledger:***@db/x\nsecond line"
