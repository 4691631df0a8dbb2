"""The ledger through the eventsourcing library's own names."""

from dataclasses import replace
from datetime import date, timedelta

import pytest
from eventsourcing.application import AggregateNotFoundError
from eventsourcing.persistence import ProgrammingError

from indexledger.domain.errors import Corrupt
from indexledger.domain.index.events import DayClosed, DayOpened, Phase, Step
from indexledger.ledger.application import Ledger
from indexledger.ledger.events.events import OutcomeEvent
from indexledger.ledger.events.mapper import EventMapper
from indexledger.ledger.view import LedgerView
from indexledger.projections import registry
from indexledger.projections.catalog import Catalog
from indexledger.projections.levels import Levels
from indexledger.projections.projection import Tables
from tests.desk import Desk
from tests.scenario import MON, TUE, WED, D, action, prices, worked_example
from tests.servers import new_token

DAYS = [day for n in range(1, 70) if (day := MON + timedelta(days=n)).weekday() < 5]
MARCH_1 = date(2024, 3, 1)


@pytest.fixture
def running(any_desk):
    """A stands at 130 from Tuesday, so the level is 1100 through 15 March."""
    return any_desk.run(worked_example(), [prices(day, A=130) for day in DAYS], through=DAYS[-1])


def test_the_event_store_gives_an_indexs_outcomes_as_frozen_events(running):
    events = list(running.ledger.events.get("index/X"))
    assert [event.originator_version for event in events] == list(range(1, len(events) + 1))
    close = next(e for e in events if isinstance(e, OutcomeEvent) and e.step == Step(TUE, Phase.CLOSE))
    assert isinstance(close.outcome, DayClosed) and close.outcome.levels[0].exact == 1100
    assert close.envelope.actor.account == "ops1"


def test_the_mapper_gives_back_every_stored_event(running):
    running.correct(prices(WED, A=100), outcome="restate")
    mapper = running.ledger.mapper
    for stored in running.ledger.notification_log.select(1, 1000):
        again = mapper.to_stored_event(mapper.to_domain_event(stored))
        assert (again.originator_id, again.topic, again.state) == (
            stored.originator_id,
            stored.topic,
            stored.state,
        )


def test_an_index_is_loaded_from_its_latest_snapshot(running, monkeypatch):
    decoded, decode = [], EventMapper.to_domain_event
    monkeypatch.setattr(EventMapper, "to_domain_event", lambda *a: decoded.append(a[1].topic) or decode(*a))
    index = running.ledger.repository.get("index/X")
    assert (index.id, index.state.closed, index.state.levels[0].exact) == ("index/X", DAYS[-1], 1100)
    assert decoded == ["snapshot", *["day_opened", "day_closed"] * 10]  # The days after 1 March.
    months = [snapshot.state.closed for snapshot in running.ledger.snapshots.get("index/X")]
    assert months == [MON, date(2024, 2, 1), MARCH_1]


def test_a_version_gives_the_index_as_it_stood_before_a_replay(running):
    repository = running.ledger.repository
    version = repository.get("index/X").version
    running.correct(action(WED, "B", "split", new=2, held=1), prices(WED, B=80), outcome="restate")
    assert repository.get("index/X").state.levels[0].exact == 1300  # (130 + 2 × 80 + 100) / 0.3.
    assert repository.get("index/X", version=version).state.levels[0].exact == 1100


def test_snapshots_give_the_states_that_the_events_alone_give(running):
    running.correct(action(DAYS[25], "B", "split", new=2, held=1), outcome="forward")
    running.correct(
        prices(DAYS[20], A=90), action(DAYS[21], "A", "special_dividend", amount=9), outcome="restate"
    )
    with running.ledger.read() as view:
        plain = LedgerView(view.connection, view.position, auditing=True)
        for step in (Step(day, phase) for day in DAYS[::3] for phase in (Phase.OPEN, Phase.REVIEW)):
            assert view.repository(step).index("X") == plain.repository(step).index("X")


def test_corrections_and_accounts_are_aggregates_too(running):
    running.correct(prices(WED, A=100))
    new_token(running.ledger, "fund1", "reader")
    assert running.ledger.repository.get("correction/1").status == "applied"
    assert running.ledger.repository.get("accounts").named("fund1").role == "reader"
    with pytest.raises(AggregateNotFoundError):
        running.ledger.repository.get("correction/2")


def test_no_event_is_recorded_outside_a_write(running):
    opened = next(
        e for e in running.ledger.events.get("index/X") if isinstance(getattr(e, "outcome", 0), DayOpened)
    )
    with pytest.raises(ProgrammingError, match=r"Ledger\.write"):
        running.ledger.save(opened._replace(outcome=replace(opened.outcome, day=WED)))


def test_the_librarys_variables_do_not_change_how_a_ledger_is_kept(sqlite_db, monkeypatch):
    for name, value in {
        "PERSISTENCE_MODULE": "absent",
        "CIPHER_KEY": "x",
        "IS_SNAPSHOTTING_ENABLED": "n",
    }.items():
        monkeypatch.setenv(name, value)
    with Desk(sqlite_db) as desk:
        assert desk.run(worked_example(), through=MON).exact() == {MON: D(1000)}


def test_each_projection_tracks_the_position_of_its_rows(running):
    with running.ledger.log.read() as connection:
        assert set(registry.positions(connection).values()) == {running.position}
        assert Tables(connection, ["levels"], 0).max_tracking_id("Ledger") == running.position


def test_a_projection_of_a_new_version_is_made_again_alone(running, db, monkeypatch):
    monkeypatch.setattr(Levels, "version", 2)
    monkeypatch.setattr(Catalog, "process_event", lambda *_: pytest.fail("the catalog was made again"))
    with running.ledger.log.write() as append:
        append.connection.exec_driver_sql("DELETE FROM levels")
    Ledger.open(db).close()
    assert running.levels() == ["1000.00", *["1100.00"] * len(DAYS)]


def test_a_projection_that_is_behind_takes_no_more_events_until_it_has_caught_up(running, db):
    with running.ledger.log.write() as append:
        append.connection.exec_driver_sql("DELETE FROM levels WHERE position > 100")
        append.connection.exec_driver_sql("UPDATE tracking SET position = 100 WHERE projection = 'levels'")
    with pytest.raises(Corrupt, match="rebuild"):
        running.record(prices(date(2024, 3, 18), A=130))
    Ledger.open(db).close()
    running.run(prices(date(2024, 3, 18), A=130), through=date(2024, 3, 18))
    assert running.levels() == ["1000.00", *["1100.00"] * (len(DAYS) + 1)]
