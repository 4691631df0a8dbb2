from datetime import UTC, date, datetime, timedelta

import pytest

from indexledger.domain.errors import NotFound, NotYetKnown
from indexledger.domain.facts.kinds import Members
from indexledger.domain.rulebook.rules import Follows
from indexledger.ledger import calendars
from indexledger.ledger.application import Ledger
from indexledger.ledger.calculation import calculation
from indexledger.ledger.evidence.verification import verify
from indexledger.ledger.view import LedgerView
from indexledger.projections import registry
from tests.desk import OPS, Desk
from tests.scenario import (
    FRI,
    MON,
    THU,
    TUE,
    WED,
    D,
    action,
    by_shares,
    definition,
    instrument,
    prices,
    rate,
    variant,
    worked_example,
)

DAYS = [day for day in calendars.find_calendar("XAMS", 2024).days if MON < day < date(2024, 5, 1)]
DRIFT = [prices(day, A=100 + at % 7, B=100, C=100) for at, day in enumerate(DAYS)]
TARGET = variant("V", "volatility_target", target=0.1, rate_series="EURIBOR3M")


def test_the_days_before_a_stop_stay_and_a_later_run_goes_on(any_desk):
    any_desk.record(worked_example(), prices(TUE, A=103), prices(THU, A=106))
    [stop] = any_desk.calculate(THU).stops
    assert "2024-01-10" in stop and "--allow-gaps" in stop
    assert any_desk.levels() == ["1000.00", "1010.00"]
    assert "indicative" in any_desk.calculate(THU, allow_gaps=True).warnings[0]
    assert any_desk.levels() == ["1000.00", "1010.00", "1010.00", "1020.00"]


def test_a_day_that_cannot_close_is_not_opened_so_its_notices_can_still_be_mended(desk):
    desk.record(worked_example(), action(TUE, "A", "split", new=3, held=1))
    assert desk.calculate(TUE).stops
    desk.run(action(TUE, "A", "split", new=2, held=1), prices(TUE, A=50), through=TUE)
    assert desk.levels() == ["1000.00", "1000.00"]


def test_a_stopped_index_holds_up_its_follower_but_not_an_unrelated_one(desk):
    follower = [definition("F", follows=Follows(indices=("X",))), by_shares(MON, "F", B=1)]
    unrelated = [definition("Y"), by_shares(MON, "Y", B=1)]
    bid = action(TUE, "A", "takeover", other="D", new=1, held=1)
    desk.record(worked_example(), follower, unrelated, bid, prices(TUE, B=110), prices(WED, B=120))
    runs = desk.calculate(WED).runs
    assert "D has no price" in runs["X"].stop and "waits for X" in runs["F"].stop
    assert desk.levels("Y") == ["1000.00", "1100.00", "1200.00"]


def test_a_follower_created_later_follows_the_history_of_its_underlying(desk):
    closes = [prices(day, A=100, B=100, C=100) for day in (TUE, WED, THU)]
    desk.run(worked_example(), by_shares(TUE, A=1, C=1), closes, through=THU)
    follower = [definition("F", follows=Follows(indices=("X", "Z"))), by_shares(MON, "F", A=1, B=1)]
    desk.run(follower, Members(MON, "Z", ("D",)), through=THU)
    assert desk.divisors("F")[-1] == (WED, D("0.1"), "left_underlying")
    verify(desk.ledger)


def test_a_dead_stock_is_not_carried_without_a_warning(desk):
    desk.record(worked_example(), [prices(day, B=100, C=100) for day in DAYS[:8]])
    coverage, stale = desk.calculate(DAYS[7]).warnings
    assert "worth 33% have no price on 2024-01-09" in coverage
    assert "A still stands at its price of 2024-01-08" in stale


def test_gaps_are_not_closed_for_days_that_have_not_happened(sqlite_db):
    with Desk(sqlite_db, clock=lambda: datetime(2024, 1, 10, 12, tzinfo=UTC)) as desk:
        desk.record(worked_example())
        [stop] = desk.calculate(FRI, allow_gaps=True).stops
        assert "2024-01-10: that day's trading has not ended" in stop and desk.state().closed == TUE


def test_an_interrupted_calculation_resumes_where_it_stopped(sqlite_db, monkeypatch):
    facts = [worked_example(TARGET), DRIFT, rate(MON, "EURIBOR3M", 2)]
    with Desk() as whole:
        expected = whole.run(facts, through=DAYS[-1]).exact("V")

    def interrupt(_what, done, _total):
        if done > 70:
            raise KeyboardInterrupt

    monkeypatch.setattr(calculation, "COMMIT_SECONDS", 0.002)
    with Desk(sqlite_db) as desk, pytest.raises(KeyboardInterrupt):
        desk.record(facts)
        desk.calculate(DAYS[-1], progress=interrupt)
    with Desk(sqlite_db) as desk:
        assert MON < desk.state().closed < DAYS[-1]
        desk.calculate(DAYS[-1])
        assert desk.exact("V") == expected and len(expected) > 10


def test_a_snapshot_gives_the_state_that_the_whole_history_does(any_desk):
    any_desk.run(
        worked_example(), DRIFT, action(DAYS[30], "B", "special_dividend", amount=5), through=DAYS[-1]
    )
    any_desk.correct(prices(DAYS[29], B=90), outcome="restate")
    with any_desk.ledger.read() as view:
        assert view.state("X") == LedgerView(view.connection, view.position, auditing=True).state("X")


def test_recorded_trading_days_outlast_a_change_in_the_library(sqlite_db, monkeypatch):
    with Desk(sqlite_db) as desk:
        desk.run(worked_example(), prices(TUE, A=103), through=TUE)
    monkeypatch.setattr(
        "indexledger.ledger.view.find_calendar", lambda *_: pytest.fail("the library was asked")
    )
    with Desk(sqlite_db) as desk:
        desk.correct(prices(TUE, A=106))
        assert desk.levels() == ["1000.00", "1020.00"]


def test_an_index_runs_on_any_calendar(desk):
    days = [date(2024, 4, 30), date(2024, 5, 1)]  # Amsterdam is shut on the first of May.
    facts = [
        instrument("A", market="XNYS"),
        definition(calendar="24/5", base_date=days[0]),
        by_shares(days[0], A=1),
    ]
    assert desk.run(facts, prices(days[0], A=10), prices(days[1], A=11), through=days[1]).levels() == [
        "1000.00",
        "1100.00",
    ]


def rows(ledger):
    with ledger.log.read() as connection:
        return {
            table.name: sorted(map(repr, connection.execute(table.select()))) for table in registry.TABLES
        }


def test_rebuilding_gives_the_same_projections(any_desk):
    any_desk.run(
        worked_example(), DRIFT[:30], action(THU, "A", "special_dividend", amount=5), through=DAYS[29]
    )
    any_desk.correct(prices(WED, A=90), outcome="restate")
    any_desk.correct(action(FRI, "B", "split", new=2, held=1), outcome="forward")
    before, state = rows(any_desk.ledger), any_desk.state()
    any_desk.ledger.rebuild()
    assert rows(any_desk.ledger) == before and any_desk.state() == state
    assert all(before[name] for name in ("levels", "divisors", "compositions", "deferrals"))


def test_missing_projections_are_rebuilt_on_opening(db):
    with Desk(db) as desk:
        before = rows(desk.run(worked_example(), through=MON).ledger)
        with desk.ledger.log.write() as append:
            append.connection.exec_driver_sql("DROP TABLE levels")
    with Ledger.open(db) as ledger:
        assert rows(ledger) == before


def test_a_second_writer_sees_what_the_first_one_wrote(db):
    with Desk(db) as one, Desk(db) as other:
        one.run(worked_example(), prices(TUE, A=103), through=MON)
        other.record(prices(TUE, A=106))
        one.calculate(TUE)
        assert other.levels() == ["1000.00", "1020.00"]


def test_a_failed_commit_leaves_no_trace_in_the_writers_memory(desk):
    desk.record(worked_example(), prices(TUE, A=103))
    with pytest.raises(ZeroDivisionError), desk.ledger.write(OPS) as commit:
        calculation.Calculation(TUE).advance(commit)
        raise ZeroDivisionError
    assert desk.levels() == [] and desk.calculate(TUE).runs["X"].days == 2


class Hands:
    now = datetime(2024, 2, 1, tzinfo=UTC)

    def __call__(self):
        return self.now


def test_a_past_time_gives_the_same_answer_for_ever_even_if_the_clock_goes_back(db):
    clock = Hands()
    with Desk(db, clock) as desk:
        desk.run(worked_example(), prices(TUE, A=103), through=TUE)
        asked = clock.now + timedelta(hours=1)
        with pytest.raises(NotYetKnown):
            desk.levels(known_at=asked)
        clock.now += timedelta(hours=2)
        assert desk.levels(known_at=asked) == ["1000.00", "1010.00"]
        clock.now -= timedelta(days=1)
        desk.correct(prices(TUE, A=106))
        assert (desk.levels(known_at=asked)[-1], desk.levels()[-1]) == ("1010.00", "1020.00")
        assert desk.levels(known_at=asked - timedelta(days=1)) == []


def test_a_position_inside_a_commit_stands_for_the_whole_commit(desk):
    desk.run(worked_example(), prices(TUE, A=103), through=TUE)
    applied = desk.correct(prices(TUE, A=106)).decision.position
    with desk.ledger.read(applied) as view:
        assert view.position == desk.position > applied
    assert desk.levels(known_at=applied - 1)[-1] == "1010.00"
    with pytest.raises(NotYetKnown):
        desk.levels(known_at=desk.position + 1)


def test_a_series_in_the_wrong_case_is_suggested(desk):
    desk.record(worked_example(variant("XG", "gross_return")))
    with desk.ledger.read() as view, pytest.raises(NotFound, match="Did you mean XG"):
        view.index_of("xg")
