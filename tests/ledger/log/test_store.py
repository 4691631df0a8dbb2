import tracemalloc
from concurrent.futures import ThreadPoolExecutor, wait
from datetime import date

import pytest
import sqlalchemy as sa

from indexledger.domain.errors import AlreadyExists, Invalid, Unavailable
from indexledger.ledger.log import Head, Log, Notification, StoredEvent, check_hashes, events
from indexledger.ledger.log.recorder import Recorder
from indexledger.projections.bulk import insert_rows
from tests.ledger.log.writers import checked_states, numbered, put, record, scan


def test_positions_count_the_log_and_versions_count_a_stream(log):
    assert log.head() == Head(0, 0)
    with log.write() as append:
        put(append, [b"a"], "AEX")
        put(append, [b"b"], "AMX")
    record(log, b"c", stream="AEX", now=5)
    expected = [("AEX", 1, b"a", 1), ("AMX", 1, b"b", 2), ("AEX", 2, b"c", 3)]
    expected = [Notification(stream, version, "topic", state, at) for stream, version, state, at in expected]
    assert list(scan(log)) == expected
    assert list(scan(log, 1, 2)) == expected[1:2]
    assert Recorder(log.database.ask).select_notifications(2, 5) == expected[1:]
    assert Recorder(log.database.ask).select_events("AEX", gt=1) == [StoredEvent("AEX", 2, "topic", b"c")]
    assert log.head() == Head(3, 1001)  # The clock went back; record time did not.


def test_an_exception_undoes_everything(log):
    record(log, b"kept")
    with pytest.raises(KeyError), log.write() as append:
        put(append, numbered(40))
        append.remember("ops1", "r", b"digest", b"answer")
        raise KeyError
    record(log, b"next")
    assert checked_states(log) == [b"kept", b"next"]
    assert log.recall("ops1", "r", b"digest") is None


def test_a_skipped_version_or_a_past_time_is_refused(log):
    record(log, b"a")
    for version, time in [(3, 2000), (1, 2000), (2, 1000)]:
        with pytest.raises(ValueError), log.write() as append:
            append.insert([StoredEvent("s", version, "topic", b"")], time)
    assert log.head().position == 1


def test_a_retry_gets_the_first_answer_and_other_content_is_refused(log):
    with log.write() as append:
        append.remember_many([("feed1", f"r{n}", b"d", b"x" * n) for n in range(50)])
        assert append.recall_many([("feed1", f"r{n}", b"d") for n in range(51)]) == [
            *(b"x" * n for n in range(50)),
            None,
        ]
    assert (log.recall("feed1", "r2", b"d"), log.recall("feed2", "r2", b"d")) == (b"xx", None)
    with pytest.raises(AlreadyExists, match="'r2'"):
        log.recall("feed1", "r2", b"other")


def test_a_swallowed_failure_is_never_acknowledged(log):
    with pytest.raises(Unavailable), log.write() as append:
        put(append, [b"a"])
        with pytest.raises(AlreadyExists):
            append.remember_many([("ops1", "r", b"d", b"")] * 2)
    assert log.head().position == 0


def test_a_read_keeps_its_snapshot_and_the_next_one_moves_on(log):
    record(log, *numbered(5))
    with log.read() as connection:
        record(log, b"later")
        assert log.head(connection).position == 5
        half_read = connection.execute(sa.select(events.c.id).order_by(events.c.id))
        assert next(half_read) == (1,)
    record(log, b"latest")
    assert log.head().position == 7


def test_threads_and_other_logs_take_turns(log, db):
    with Log.open(db, create=False) as other, ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda n: record((log, other)[n % 2], b"%d" % n), range(40)))
    assert sorted(map(int, checked_states(log))) == list(range(40))


def test_a_second_writer_waits_and_is_then_told(log, db):
    with Log.open(db, create=False, wait=0.05) as other:
        with log.write(), pytest.raises(Unavailable, match="Another writer"):
            record(other, b"early")
        record(other, b"in turn")
    assert checked_states(log) == [b"in turn"]


def test_sealing_waits_for_a_write_in_flight_and_holds_later_ones_back(log, db):
    with Log.open(db, create=False) as other, ThreadPoolExecutor(1) as pool:
        with log.write() as append:
            put(append, [b"in flight"], now=1000)
            sealing = pool.submit(other.seal, 5000)
            assert not wait([sealing], timeout=0.1).done
        sealing.result()
    assert (log.sealed(), log.head()) == (5000, Head(1, 1000))
    record(log, b"slow clock", now=2000)
    assert log.head() == Head(2, 5001)


def test_rehashing_large_events_takes_flat_memory(log):
    record(log, *[bytes(1 << 20)] * 24)
    tracemalloc.start()
    sizes = []
    check_hashes(log, 24, lambda event: sizes.append(len(event.state)))
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert sum(sizes) == 24 << 20
    assert peak < 12 << 20


def test_a_scratch_log_adopts_sparse_positions_and_can_go_on():
    sparse = [Notification("s", 2, "topic", b"a", 7), Notification("s", 5, "topic", b"b", 90)]
    with Log.scratch() as log:
        log.adopt(sparse)
        record(log, b"c")
        assert list(scan(log)) == [*sparse, Notification("s", 6, "topic", b"c", 91)]
        with pytest.raises(Invalid, match="position 7"):
            log.adopt(sparse)


@pytest.mark.parametrize("count", [0, 2, 50])
def test_bulk_rows_read_back_as_they_were_given(log, count):
    types = [sa.Integer, sa.Text, sa.Date, sa.Boolean, sa.LargeBinary, sa.Float]
    columns = [sa.Column(name, kind) for name, kind in zip(["order", *"bcdef"], types, strict=True)]
    table = sa.Table("rows", sa.MetaData(), *columns)
    rows = [(n, "a\t'%s\\N\né" if n else None, date(2020, 6, 29), n > 0, b"\0\\", 0.1) for n in range(count)]
    with log.write() as append:
        table.create(append.connection)
        insert_rows(append.connection, table, rows)
    with log.read() as connection:
        assert connection.execute(table.select().order_by(columns[0])).all() == rows
