"""What publication waits for: ticks that have arrived, a clock that it can trust, and official closes."""

from dataclasses import replace
from datetime import timedelta

import pytest

from indexledger.ledger.calculation.schedule import LiveDay
from indexledger.ledger.clock import SteadyClock, trouble_with
from indexledger.ledger.ingest.ingestor import Ingestor
from indexledger.ledger.queries.lateness import late_indices
from tests.desk import OPS
from tests.ledger.live.trading_day import FEED, TradingDay, at, batch
from tests.scenario import TUE, prices


@pytest.fixture
def day(sqlite_db):
    with TradingDay(sqlite_db) as day:
        day.trade(("09:00:01", "A", 101), ("09:00:02", "B", 100), ("09:00:03", "C", 100))
        day.step("09:00:15")
        yield day


def test_a_round_waits_for_the_ticks_that_arrived_before_it(day):
    with Ingestor(day.ledger) as ingestor:
        with day.ledger.write(OPS):  # They queue behind this.
            day.now = at("09:00:20")
            answer = ingestor.submit(FEED, batch(("09:00:20", "A", 103)))
            day.now, waiting_since = at("09:00:40"), ingestor.backlog_since()
        assert waiting_since == at("09:00:20")
        LiveDay(day.ledger, day.schedule, backlog_since=lambda: waiting_since).step()
        assert "09:00:30" not in day.rounds() and answer.result().late == 0
    day.step("09:00:40")
    assert day.rounds()["09:00:30"] == ("1010.00", "live")


class Machine:
    def __init__(self):
        self.uptime, self.error = 0.0, 0.0
        self.clock = SteadyClock(
            lambda: at("09:00:16") + timedelta(seconds=self.uptime + self.error), lambda: self.uptime
        )


@pytest.mark.parametrize("hours", [12, -12])
def test_nothing_is_published_or_stamped_by_a_clock_that_has_jumped(day, hours):
    machine = Machine()
    day.ledger.clock, machine.error, machine.uptime = machine.clock, hours * 3600, 20
    day.day.step()
    machine.uptime = 100
    day.day.step()
    assert max(day.rounds()) == "09:00:15" and len(day.levels()) == 1
    assert machine.clock() == at("09:01:56") and "jumped 12:00:00" in trouble_with(machine.clock)
    with day.ledger.read() as view:
        [late] = late_indices(view, view.definitions(), machine.clock())
    assert (late.state, late.description) == ("overdue", "X has not published its round of 08:00:30 UTC.")
    machine.error = 0
    day.day.step()
    assert max(day.rounds()) == "09:01:45" and not trouble_with(machine.clock)


def test_a_small_step_of_the_clock_is_taken_once_it_has_held():
    machine = Machine()
    machine.error = 1.5
    assert not trouble_with(machine.clock)
    machine.error = 40
    assert "30 seconds for it to settle" in trouble_with(machine.clock)
    machine.uptime = 29
    assert trouble_with(machine.clock)
    machine.uptime = 30
    assert not trouble_with(machine.clock) and machine.clock() == at("09:01:26")


@pytest.mark.parametrize(
    ("given", "closes_at", "level"), [("ABC", "17:50:01", "1030.00"), ("AB", "18:50", "1020.00")]
)
def test_the_close_waits_for_every_official_close_up_to_a_deadline(day, given, closes_at, level):
    day.day = LiveDay(day.ledger, replace(day.schedule, close_by=timedelta(hours=1)))
    day.record(prices(TUE, A=103))
    day.step("17:50")
    assert day.levels() == ["1000.00"]
    day.record(prices(TUE, **dict.fromkeys(given, 103)))
    day.step("17:50:01")
    assert len(day.levels()) == (2 if given == "ABC" else 1)
    day.step(closes_at)
    assert day.levels() == ["1000.00", level]
