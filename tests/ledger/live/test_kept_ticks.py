"""A writer reads the day's ticks once. A feed would wait for as long as it took to read them again."""

import pytest

from indexledger.domain.errors import Invalid
from indexledger.ledger.application import Ledger
from indexledger.ledger.ingest.batches import record_batches
from indexledger.ledger.ingest.ingestor import ingest_now
from indexledger.ledger.ticks import stored
from indexledger.projections.streams import LEDGER
from indexledger.v1.events_pb2 import Event, FileImported
from tests.desk import OPS
from tests.ledger.live.trading_day import FEED, TradingDay, at, batch


@pytest.fixture
def day(sqlite_db):
    with TradingDay(sqlite_db) as day:
        day.trade(("09:00:01", "A", 101, "a1"), ("09:00:02", "B", 100, "b1"), ("09:00:03", "C", 100, "c1"))
        day.step("09:00:15")
        yield day


@pytest.fixture
def read(day, monkeypatch):
    positions, real = [], stored.read

    def noting(*arguments):
        for event in real(*arguments):
            positions.append(event.position)
            yield event

    monkeypatch.setattr(stored, "read", noting)
    return positions


def note(commit):
    commit.append(LEDGER, Event(day="2024-01-09", file_imported=FileImported(name="some.csv")))


def refused(day):
    with pytest.raises(Invalid), day.ledger.write(OPS) as commit:
        note(commit)
        raise Invalid("No.")


def beside(day):
    with Ledger.open(day.db, clock=lambda: day.now) as other, other.write(OPS) as commit:
        note(commit)


@pytest.mark.parametrize("command", [refused, beside])
def test_a_command_that_brings_no_ticks_has_none_read_again(day, read, command):
    command(day)
    day.trade(("09:00:20", "A", 103, "a2"))
    new = day.position
    day.step("09:00:30")
    assert read == [new]
    assert day.rounds()["09:00:30"] == ("1010.00", "live")


def test_ticks_that_were_rolled_back_are_forgotten(day):
    day.now = at("09:00:20")
    with pytest.raises(Invalid), day.ledger.write(FEED) as commit:
        record_batches(commit, [(FEED, batch(("09:00:20", "A", 109, "a2")))])
        raise Invalid("No.")
    assert day.send(("09:00:20", "A", 103, "a2")).recorded == 1
    day.step("09:00:30")
    assert day.rounds()["09:00:30"] == ("1010.00", "live")


def test_ticks_that_came_beside_the_writer_count(day):
    day.now = at("09:00:20")
    with Ledger.open(day.db, clock=lambda: day.now) as other:
        ingest_now(other, FEED, batch(("09:00:20", "A", 103, "a2")))
    assert day.send(("09:00:20", "A", 103, "a2")).unchanged == 1
    day.step("09:00:30")
    assert day.rounds()["09:00:30"] == ("1010.00", "live")


def test_a_new_writer_reads_the_day_as_it_takes_over(day, read):
    day.restart()
    day.day.read_ticks()
    assert len(read) == 3
    day.step("09:00:30")
    assert len(read) == 3
