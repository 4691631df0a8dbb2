"""Y closes at 1300 on Tuesday in the history that is lost, and at 700 in the one that follows."""

import logging
import signal
import sqlite3
from contextlib import closing

import pytest

from indexledger.client import (
    Client,
    HistoryChangedError,
    InvalidError,
    UnauthenticatedError,
    UnavailableError,
)
from indexledger.client.connection import SEEN_POSITION
from indexledger.client.health import role
from indexledger.ledger.evidence.verification import verify
from indexledger.ledger.log import backup
from indexledger.v1.feed_pb2_grpc import FeedServiceStub
from indexledger.v1.indices_pb2 import ListLevelsRequest
from tests.api.server.conftest import levels
from tests.api.server.test_failover import close, closes, prepared
from tests.desk import Desk
from tests.ledger.live.trading_day import batch
from tests.postgres import Postgres
from tests.scenario import TUE, WED
from tests.servers import Process, Site, eventually, new_token


@pytest.fixture
def restored(site, tmp_path, clock):
    """The restored site, the last position that it kept, and a subscriber's mark in the lost history."""
    tokens = {role: site.token(role) for role in ("reader", "operations", "admin", "feed")}
    backup(site.desk.ledger.log, tmp_path / "restored.db")
    kept = site.desk.position
    close(site.client("operations"), TUE, 130)
    with site.client().subscribe("Y", until_caught_up=True) as subscription:
        list(subscription)
    with Site(str(tmp_path / "restored.db"), tmp_path, clock) as new:
        new._tokens = {f"{role}1": token for role, token in tokens.items()}
        for day, price in ((TUE, 70), (WED, 75)):
            close(new.client("operations"), day, price)
        yield new, kept, subscription.mark


def test_a_subscriber_of_the_lost_history_is_told_from_where_to_read_again(restored):
    site, kept, mark = restored
    for after in (mark, int(mark.partition(":")[0])):
        with pytest.raises(HistoryChangedError, match=f"position {kept}") as told:
            list(site.client().subscribe("Y", after=after, until_caught_up=True))
        assert told.value.kept_position == kept
    again = site.client().subscribe("Y", kinds="levels", after=told.value.kept_mark, until_caught_up=True)
    assert [level for *_, level in levels(again)] == ["700.00", "750.00"]
    assert list(site.client().subscribe("Y", after=again.mark, until_caught_up=True)) == []
    verify(site.desk.ledger)


def test_bare_positions_are_taken_again_beyond_where_the_lost_history_went(restored):
    site, kept, mark = restored
    admin, lost = site.client("admin"), int(mark.partition(":")[0])
    [recovery] = admin.recoveries()
    assert (recovery.id, recovery.cause, recovery.kept_position) == (kept + 1, "restore", kept)
    [item] = [item for item in site.client("operations").attention() if item.kind == "recovery"]
    assert "Revoke again" in item.description
    with pytest.raises(InvalidError, match="at least"):
        admin.confirm_recovery(recovery.id, kept - 1)
    admin.confirm_recovery(recovery.id, lost)
    assert "recovery" not in [item.kind for item in site.client("operations").attention()]
    assert levels(site.client().subscribe("Y", after=lost + 1, until_caught_up=True))[-1][2] == "750.00"
    with pytest.raises(HistoryChangedError):
        list(site.client().subscribe("Y", after=lost, until_caught_up=True))


def test_a_read_at_a_lost_position_is_refused_with_its_hash_and_warned_of_without(restored, caplog):
    site, kept, mark = restored
    with pytest.raises(HistoryChangedError):
        site.client().levels("Y", known_at=mark)
    with caplog.at_level(logging.WARNING, "indexledger.client"):
        site.client().levels("Y", known_at=kept)
        assert not caplog.messages
        site.client().levels("Y", known_at=kept + 2)
    assert "may belong to a history that is lost" in caplog.messages[0]


def test_a_feed_that_gives_a_bare_position_in_doubt_is_refused(restored):
    site, kept, _ = restored
    feed = site.client("feed")
    with pytest.raises(HistoryChangedError):
        bare = [(SEEN_POSITION, str(kept + 2))]
        list(feed._stream(lambda sent: FeedServiceStub(feed.channel).Ingest(sent, metadata=bare), [batch()]))


def test_a_running_server_and_its_clients_notice_a_file_that_is_written_over(site, tmp_path):
    ops, reader, admin = site.client("operations"), site.client(), site.client("admin")
    leaked, kept = site.client(name="leaked"), site.desk.position
    with closing(sqlite3.connect(site.db)) as live, closing(sqlite3.connect(tmp_path / "old.db")) as old:
        live.backup(old)
        lost = Client(site.server.address, admin.create_account("lost", "reader").token)
        close(ops, TUE, 130)
        page = reader.stub.ListLevels(ListLevelsRequest(series="Y", page_size=1)).next_page_token
        subscription = site.client().subscribe("Y", kinds="levels")
        assert levels([next(subscription)])[0][2] == "1300.00"
        old.backup(live)
    site.client("admin").revoke_tokens(
        "leaked"
    )  # The accounts stream is now shorter than the server knew it.
    for client in (leaked, lost):
        with pytest.raises(UnauthenticatedError):
            client.who_am_i()
    with pytest.raises(HistoryChangedError) as told:
        close(ops, TUE, 70)
    assert (told.value.kept_position, ops.recoveries()[0].cause) == (kept, "rollback")
    for day in (TUE, WED):
        close(ops, day, 70)
    with pytest.raises(HistoryChangedError):
        next(subscription)
    with pytest.raises(HistoryChangedError):
        ops._ask(ops.stub.ListLevels, ListLevelsRequest(series="Y", page_size=1, page_token=page))
    assert levels(site.client().subscribe("Y", after=kept, until_caught_up=True))[0][2] == "700.00"


def test_a_query_server_that_slept_through_a_promotion_serves_nothing_that_was_lost(tmp_path):
    with Postgres(durable=False) as postgres:
        token = prepared(db := postgres.create_database())
        with Desk(db) as desk:
            leaked, admin = (new_token(desk.ledger, f"{role}1", role) for role in ("reader", "admin"))
            kept = desk.position
        with Process(db, tmp_path) as writer, Process(db, tmp_path, "--query-only") as query:
            ops, reader = (
                Client(writer.address, token, patience=60),
                Client(query.address, token, patience=60),
            )
            with postgres.losing():
                Client(writer.address, admin).create_account("lost", "reader")
                close(ops, TUE, 130)
                subscription = reader.subscribe("Y", kinds="levels", after=kept)
                assert levels([next(subscription)])[0][2] == "1300.00"
                query.popen.send_signal(signal.SIGSTOP)
            Client(writer.address, admin, patience=60).revoke_tokens("reader1")
            with pytest.raises(HistoryChangedError):
                ops.status()
            for day in (TUE, WED):
                close(ops, day, 70)
            query.popen.send_signal(signal.SIGCONT)
            for server in (query, writer):
                with pytest.raises(UnauthenticatedError, match="revoked"):
                    Client(server.address, leaked, patience=60).who_am_i()
            with pytest.raises(HistoryChangedError) as told:
                next(subscription)
            again = reader.subscribe("Y", kinds="levels", after=told.value.kept_mark, until_caught_up=True)
            assert [level for *_, level in levels(again)] == ["700.00", "700.00"]
            assert [(r.cause, r.kept_position) for r in ops.recoveries()] == [("promotion", kept)]
        assert "Revoke again every token" in writer.log.read_text()


def test_with_a_synchronous_replica_a_promotion_loses_nothing_that_was_acknowledged(tmp_path):
    with Postgres(durable=False) as primary:
        token = prepared(db := primary.create_database())
        with closing(primary.replica()) as replica:
            primary.execute("ALTER SYSTEM SET synchronous_standby_names = '*'")
            primary.execute("SELECT pg_reload_conf()")
            eventually(lambda: primary.execute("SELECT sync_state FROM pg_stat_replication") == [("sync",)])
            both = db.replace(f":{primary.port}", f":{primary.port},127.0.0.1:{replica.port}")
            with Process(f"{both}?target_session_attrs=primary", tmp_path) as server:
                ops = Client(server.address, token, patience=60)
                close(ops, TUE, 130)
                replica.stop()
                with pytest.raises(UnavailableError):  # No answer while nothing could save it.
                    Client(server.address, token, patience=0, timeout=2).import_files(
                        "prices", closes(WED, 1)
                    )
                primary.kill()
                replica.start().promote()
                eventually(lambda: role(server.address) == "writer")
                close(ops, WED, 70)  # It would be told if anything that it had seen were gone.
                assert [day.level for day in ops.levels("Y")] == ["1000.00", "1300.00", "700.00"]
