"""Whatever runs `meanwhile` would wait for ever if the draft held the write lock."""

import pytest
from sqlalchemy import func, select

from indexledger.domain.errors import Invalid, NeedsCorrection
from indexledger.ledger.calculation.calculation import Calculation
from indexledger.ledger.drafts import rebuilding
from indexledger.ledger.drafts.draft import Draft, drafting
from indexledger.ledger.drafts.preparing import DRAFTS, record
from indexledger.ledger.evidence.verification import verify
from indexledger.ledger.imports.importing import import_filings
from indexledger.ledger.ingest.tick_files import import_ticks
from indexledger.ledger.progress import silent
from indexledger.ledger.queries.levels import closes_since
from indexledger.projections.catalog import catalog
from indexledger.projections.levels import levels
from indexledger.projections.snapshots import snapshots
from tests.desk import OPS, filings
from tests.ledger.calculation.test_stopped_series import GERMAN, facts
from tests.ledger.live.trading_day import TradingDay, ticks
from tests.scenario import FRI, MON, THU, TUE, WED, action, instrument, prices


@pytest.fixture
def day(db):
    with TradingDay(db) as day:
        day.trade(("09:00:01", "A", 101), ("09:00:02", "B", 100), ("09:00:03", "C", 100))
        day.step("09:00:15")
        yield day


def drafted(desk, work, *meanwhile):
    """Each of `meanwhile` runs once a draft is made. Returns the result, and where each attempt ran."""
    attempts, waiting = [], list(meanwhile)

    def watched(commit):
        attempts.append("draft" if isinstance(commit, Draft) else "lock")
        done = work(commit)
        if waiting:
            waiting.pop(0)()
        return done

    return record(desk.ledger, OPS, watched, lambda _, done: done), attempts


def importing(*given):
    return lambda commit: import_filings(commit, filings(*given))


def a_round(day):
    day.trade(("09:00:20", "A", 103))
    day.step("09:00:30")


def named(desk, name):
    with desk.ledger.read() as view:
        return view.reader.where(catalog.c.name == name)


def test_ticks_and_rounds_go_on_during_an_import_which_then_lands_after_them(day):
    given = instrument("E"), prices(TUE, A=103, B=103, C=100), action(WED, "A", "split", new=2, held=1)
    imported, attempts = drafted(day, importing(*given), lambda: a_round(day))
    assert (imported.recorded, attempts) == (5, ["draft"])
    assert day.rounds()["09:00:30"][0] == "1010.00"
    files = {event.position: event.file_imported.kind for event in named(day, "file_imported")}
    assert files[named(day, "prices_recorded")[-1].prices_recorded.files[0]] == "prices"
    assert [files[e.fact_recorded.file] for e in named(day, "fact_recorded")[-2:]] == [
        "instruments",
        "actions",
    ]
    day.step("18:00")  # The writer's own caches have followed.
    assert day.levels() == ["1000.00", "1020.00"]
    verify(day.ledger)


def test_an_import_that_a_close_overtakes_is_judged_again(day):
    with pytest.raises(NeedsCorrection, match="X is published"):
        drafted(day, importing(prices(TUE, A=103)), lambda: day.step("18:00"))
    assert len(named(day, "prices_recorded")) == 1


def test_two_imports_of_one_close_record_it_once(day):
    imported, attempts = drafted(day, importing(prices(TUE, A=103)), lambda: day.record(prices(TUE, A=103)))
    assert (imported.recorded, imported.unchanged, attempts) == (0, 1, ["draft", "draft"])


def test_work_that_is_overtaken_every_time_is_done_under_the_lock(day):
    others = [lambda n=n: day.record(instrument(f"E{n}")) for n in range(DRAFTS)]
    imported, attempts = drafted(day, importing(prices(TUE, A=103)), *others)
    assert (imported.recorded, attempts) == (1, ["draft"] * DRAFTS + ["lock"])


def test_a_refused_draft_leaves_nothing(day):
    before = day.position
    with pytest.raises(Invalid, match="at or above the last close"):
        drafted(day, importing(prices(TUE, A=103), action(WED, "A", "dividend", amount=500)))
    assert day.position == before


def test_a_file_of_another_days_ticks_lands_and_counts_for_the_feed(day):
    def load(commit):
        return import_ticks(commit, "ticks.csv", "1" * 64, [ticks(("09:00:01", "A", 104, "7"), day=FRI)] * 2)

    day.send(("09:00:00", "B", 100, "1"), day=MON)
    day.now = day.now.replace(day=FRI.day, hour=12)
    day.send(("09:00:00", "B", 100, "1"), day=FRI)
    imported, attempts = drafted(day, load, lambda: day.send(("09:00:20", "A", 103)))
    assert (imported.recorded, imported.unchanged, attempts) == (1, 1, ["draft"])
    assert named(day, "ticks_recorded")[-1].ticks_recorded.file == named(day, "file_imported")[-1].position
    assert day.send(("09:00:01", "A", 104, "7"), day=FRI).unchanged == 1


def test_a_file_of_ticks_that_the_feed_sends_meanwhile_adds_none(day):
    trade = "09:00:20", "A", 103, "7"
    day.now = day.now.replace(second=25)
    imported, attempts = drafted(
        day, lambda commit: import_ticks(commit, "t.csv", "1" * 64, [ticks(trade)]), lambda: day.send(trade)
    )
    assert (imported.recorded, attempts) == (0, ["draft", "draft"])


def test_a_draft_that_replays_gives_what_a_commit_gives(db):
    with TradingDay(db, facts(), through=None) as desk, TradingDay(None, facts(), through=None) as twin:
        for each in (desk, twin):
            each.calculate(WED)
        twin.record(GERMAN)
        assert drafted(desk, importing(GERMAN), lambda: desk.send(("07:59:00", "A", 100)))[1] == ["draft"]
        for each in (desk, twin):
            each.run(prices(THU, A=100), through=THU)
        assert len(desk.exact("N")) == 4 and desk.exact("N") == twin.exact("N")
        verify(desk.ledger)


def test_a_trial_close_gives_the_real_ones_levels_and_records_nothing(day):
    day.record(prices(WED, A=53, B=100, C=100), action(WED, "A", "split", new=2, held=1))
    day.now, before = day.now.replace(day=THU.day), day.position
    with drafting(day.ledger, OPS) as draft:
        Calculation(WED).advance(draft)
        trial = [close.level for close in closes_since(draft.view, before, 10)]
    assert day.position == before
    assert trial == day.run(through=WED).levels()[1:] == ["1003.33", "1020.00"]


def test_a_rebuild_mends_rows_and_snapshots_while_rounds_go_on(day):
    day.ledger.log.try_lead()
    with day.ledger.repair() as append:
        append.connection.execute(levels.update().values(exact="7"))
        append.connection.execute(levels.insert().values(("Z", "2024-01-01", 1, "1", False)))
        append.connection.execute(catalog.delete().where(catalog.c.position == 3))
        append.connection.execute(snapshots.delete())
    waiting = [lambda: a_round(day)]
    assert rebuilding.rebuild(day.ledger, lambda *_: waiting and waiting.pop()()) == day.position
    assert not waiting and day.levels() == ["1000.00"]
    with day.ledger.log.read() as connection:
        assert connection.scalar(select(func.count()).select_from(snapshots)) == 1
    verify(day.ledger)
    assert rebuilding.rebuild(day.ledger, silent) == day.position
