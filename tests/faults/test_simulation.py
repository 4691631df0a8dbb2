import resource

import pytest

from indexledger.v1.events_pb2 import Event
from tests.faults.simulation import Simulation, check_subscribers, check_writes


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="filling the disk needs Linux's prlimit")
def test_nothing_is_lost_or_repeated_when_servers_die_and_the_disk_fills(sqlite_db, tmp_path):
    with Simulation(sqlite_db, tmp_path, seed=1) as simulation:
        figures = simulation.run(kills=2)
    assert (figures["kill"], figures["fill disk"]) == (2, 1)
    assert figures["batches"] > 10 and figures["closes"] > 1


def test_nothing_is_lost_or_repeated_when_servers_and_postgres_die(postgres, postgres_db, tmp_path):
    with Simulation(postgres_db, tmp_path, seed=2, postgres=postgres) as simulation:
        figures = simulation.run(kills=1)
    assert (figures["kill"], figures["crash database"], figures["restart database"]) == (1, 1, 1)
    assert figures["batches"] > 10 and figures["closes"] > 1


@pytest.mark.parametrize("copies", [0, 2])
def test_the_checks_notice_what_is_lost_or_repeated(copies):
    batch = Event(position=1, request_id="b", ticks_recorded={"count": 5})
    close = Event(position=2, request_id="c", day_closed={})
    with pytest.raises(AssertionError, match="trades on record"):
        check_writes([batch] * copies, {"b": 5}, {})
    with pytest.raises(AssertionError, match="A command"):
        check_writes([close] * copies, {}, {("c", "day_closed"): 1})
    with pytest.raises(AssertionError, match="A gap or a repeat"):
        check_subscribers([batch, close], {"all": [2] * copies})
