import resource

import pytest

from indexledger.v1.events_pb2 import Event
from tests.faults.checks import check_subscribers, check_times, check_writes
from tests.faults.simulation import Simulation
from tests.postgres import Postgres


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="filling the disk needs Linux's prlimit")
def test_nothing_is_lost_or_changed_unseen_when_servers_die_and_the_file_is_restored(sqlite_db, tmp_path):
    plan = ["kill", "jump clock", "restore", "cut connections", "terminate", "fill disk"]
    with Simulation(sqlite_db, tmp_path, seed=1) as simulation:
        figures = simulation.run(plan)
    assert figures["batches"] > 10 and figures["closes"] > 1
    assert figures["times that feed learnt of a changed history"] == 1


def test_nothing_is_lost_or_changed_unseen_when_postgres_dies_and_a_replica_is_promoted(tmp_path):
    plan = ["kill", "crash database", "promote", "restart database"]
    with Postgres(durable=False) as own, Simulation(own.create_database(), tmp_path, 2, own) as simulation:
        figures = simulation.run(plan)
    assert figures["batches"] > 10 and figures["closes"] > 1
    assert figures["times that feed learnt of a changed history"] == 1


@pytest.mark.parametrize("copies", [0, 2])
def test_the_checks_notice_what_is_lost_or_repeated(copies):
    batch = Event(position=1, request_id="b", ticks_recorded={"count": 5})
    close = Event(position=2, request_id="c", day_closed={})
    with pytest.raises(AssertionError, match="trades on record"):
        check_writes([batch] * copies, {"b": 5}, set())
    with pytest.raises(AssertionError, match="A command"):
        check_writes([close] * copies, {}, {("c", "day_closed")})
    with pytest.raises(AssertionError, match="A gap or a repeat"):
        check_subscribers([batch, close], {2: "aa"}, {"all": [(2, "aa")] * copies})


def test_the_checks_notice_what_is_changed_or_early():
    with pytest.raises(AssertionError, match="A lost update kept"):
        check_subscribers([Event(position=1, day_closed={})], {1: "aa"}, {"all": [(1, "bb")]})
    with pytest.raises(AssertionError, match="is early"):
        check_times([Event(recorded_at={"seconds": 10}, levels_published={"time": {"seconds": 15}})])
