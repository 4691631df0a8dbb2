import os
import signal
import time

import pytest
import sqlalchemy as sa

from indexledger.domain.errors import NotWriter, Unavailable
from indexledger.ledger.log import Log
from tests.ledger.log.writers import checked_states, put, record


def eventually(attempt):
    for _ in range(600):
        if result := attempt():
            return result
        time.sleep(0.05)
    raise AssertionError("It never happened.")


def test_two_processes_create_and_write_one_log(db, spawn):
    racers = [spawn("race", db, name) for name in "ab"]
    assert [racer.stdout.readline() for racer in racers] == ["ready\n"] * 2
    for racer in racers:
        print(file=racer.stdin, flush=True)
    ids = [racer.stdout.readline().strip() for racer in racers]
    with Log.open(db, create=False) as log:
        assert ids == [log.ledger_id] * 2
        assert sorted(checked_states(log)) == sorted(f"{a}{n}".encode() for a in "ab" for n in range(40))


def test_a_killed_writer_loses_nothing_acknowledged_and_leaves_no_half(log, db, spawn):
    writer = spawn("write_until_killed", db)
    acknowledged = [writer.stdout.readline() for _ in range(30)]
    writer.kill()
    acknowledged += writer.stdout.readlines()
    record(log, b"after")
    whole = [[b"%d" % n for n in range(len(acknowledged) + more) for _ in range(3)] for more in (0, 1)]
    assert checked_states(log)[:-1] in whole


def test_a_full_disk_is_never_acknowledged(sqlite_db, spawn):
    Log.open(sqlite_db, create=True).close()
    answers = spawn("fill_the_disk", sqlite_db).stdout.read().split()
    assert set(answers) == {"acknowledged", "refused"}
    with Log.open(sqlite_db, create=False) as log:
        assert checked_states(log) == [b"first", *[bytes(40_000)] * answers.count("acknowledged"), b"last"]


def test_work_after_sqlite_undid_the_transaction_is_not_committed(sqlite_db):
    with Log.open(sqlite_db, create=True, setup=lambda c: c.exec_driver_sql("CREATE TABLE t (x)")) as log:
        with pytest.raises(Unavailable), log.write() as append:
            run = append.connection.exec_driver_sql
            run("PRAGMA max_page_count = 30")
            put(append, [b"lost"])
            with pytest.raises(sa.exc.OperationalError, match="full"):
                run("INSERT INTO t VALUES (zeroblob(1000000))")
            run("INSERT INTO t VALUES (1)")
        assert (checked_states(log), log.fetch("SELECT x FROM t")) == ([], [])


def test_a_deleted_file_takes_no_more_writes(sqlite_db):
    with Log.open(sqlite_db, create=True) as log:
        os.remove(sqlite_db)
        with pytest.raises(Unavailable, match="deleted"):
            record(log, b"nowhere")


def test_a_crash_of_the_database_is_reported_and_outlived(postgres, postgres_db):
    with Log.open(postgres_db, create=True) as log:
        leadership = log.try_lead()
        record(log, b"before")
        with pytest.raises(Unavailable), log.write() as append:
            put(append, [b"in flight"])
            postgres.kill()
        with pytest.raises(Unavailable):
            log.head()
        postgres.start()
        with pytest.raises(NotWriter):
            record(log, b"without the lock")
        assert not leadership.held()
        assert log.try_lead().number == 2
        record(log, b"after")
        assert checked_states(log) == [b"before", b"after"]


def test_a_restart_between_writes_goes_unnoticed(postgres, postgres_db):
    with Log.open(postgres_db, create=True) as log, Log.open(postgres_db, create=False) as reader:
        record(log, b"before")
        postgres.restart()
        record(log, b"after")
        assert checked_states(reader) == [b"before", b"after"]


def test_one_server_leads_and_its_predecessor_is_fenced_off(log, db):
    with Log.open(db, create=False) as standby, Log.open(db, create=False) as command:
        first = log.try_lead()
        assert (first.number, first.held(), standby.try_lead()) == (1, True, None)
        record(log, b"first")
        record(command, b"command")
        first.release()
        assert standby.try_lead().number == 2
        assert (first.held(), log.try_lead()) == (False, None)
        with pytest.raises(NotWriter):
            record(log, b"fenced")
        record(standby, b"second")
    assert checked_states(log) == [b"first", b"command", b"second"]


def test_a_superseded_number_is_refused_even_with_the_lock(log):
    leadership = log.try_lead()
    with log.write() as append:
        append.connection.exec_driver_sql("UPDATE log_head SET fence = 9")
    with pytest.raises(NotWriter):
        record(log, b"fenced")
    assert not leadership.held()


def test_a_killed_leader_is_replaced(log, db, spawn):
    leader = spawn("lead_and_pause_in_mid_write", db)
    assert leader.stdout.readline() == "writing\n"
    assert log.try_lead() is None
    leader.kill()
    assert eventually(log.try_lead).number == 2
    assert checked_states(log) == []


def test_a_leader_frozen_in_mid_write_is_replaced_and_cannot_commit(postgres_db, spawn):
    with Log.open(postgres_db, create=True) as log:
        leader = spawn("lead_and_pause_in_mid_write", postgres_db)
        assert leader.stdout.readline() == "writing\n"
        leader.send_signal(signal.SIGSTOP)
        eventually(log.try_lead)
        record(log, b"new leader")
        leader.send_signal(signal.SIGCONT)
        assert leader.communicate("\n")[0].split() == ["refused", "NOT_WRITER"]
        assert checked_states(log) == [b"new leader"]


def test_a_replica_reads_but_writes_only_once_promoted(postgres, postgres_db):
    with Log.open(postgres_db, create=True) as log, postgres.replica() as server:
        record(log, b"a")
        log.seal(5000)
        server.catch_up()
        with Log.open(server.same_database(postgres_db), create=False) as replica:
            assert (log.is_replica, replica.is_replica, replica.try_lead()) == (False, True, None)
            assert (checked_states(replica), replica.sealed()) == ([b"a"], 5000)
            with pytest.raises(NotWriter):
                record(replica, b"b")
            server.promote()
            assert replica.try_lead().number == 1
            record(replica, b"b")
