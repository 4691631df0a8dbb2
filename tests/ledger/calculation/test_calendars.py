from datetime import UTC, date, datetime, timedelta
from unittest.mock import patch

import pytest

from indexledger.domain.errors import Invalid, NeedsCorrection, Stopped
from indexledger.domain.facts.calendar import CalendarDay, CalendarYear, NoTradingDays
from indexledger.domain.index.review_events import ReviewEffected, WeightsAnnounced
from indexledger.ledger import calendars, view
from indexledger.ledger.evidence.verification import verify
from indexledger.ledger.imports.indices import refresh_calendars
from indexledger.ledger.queries.attention import outlook
from tests.desk import OPS, Desk
from tests.ledger.alerts.records import brief
from tests.ledger.live.trading_day import TradingDay
from tests.scenario import (
    FRI,
    MON,
    NEXT_MON,
    THU,
    TUE,
    WED,
    action,
    by_shares,
    definition,
    instrument,
    prices,
    variant,
    worked_example,
)

SAT = date(2024, 1, 13)


def session(day, market="XAMS", **hours):
    return CalendarDay(day, market, True, **hours)


def holiday(day, market="XAMS"):
    return CalendarDay(day, market, False)


def alone(base, calendar, market="XAMS", **rules):
    index = definition(base_date=base, calendar=calendar, **rules)
    return [instrument("A", market=market), index, by_shares(base, A=1), prices(base, A=100)]


@pytest.fixture
def short_library():
    """One whose XAMS ends with 2024, as some of the real ones do with their latest year."""

    def find(name, year):
        if year > 2024:
            raise NoTradingDays(name, year)
        return calendars.find_calendar(name, year)

    with patch.object(view, "find_calendar", find):
        yield


def test_an_added_session_takes_its_closes_and_has_a_level(desk):
    desk.record(session(SAT))
    desk.run(alone(FRI, "XAMS"), prices(SAT, A=110), prices(NEXT_MON, A=120), through=NEXT_MON)
    assert desk.exact() == {FRI: 1000, SAT: 1100, NEXT_MON: 1200}
    verify(desk.ledger)


def test_an_ex_date_on_a_removed_day_takes_effect_at_the_next_opening(desk):
    paid = action(TUE, "A", "dividend", amount=2), action(TUE, "B", "split", new=2, held=1)
    desk.record(worked_example(variant("G", "gross_return")), holiday(TUE), paid)
    desk.run(prices(WED, A=98, B=50, C=100), through=WED)
    assert list(desk.exact()) == [MON, WED]
    assert (desk.levels(), desk.levels("G")) == (["1000.00", "993.33"], ["1000.00", "1000.00"])


def test_a_change_under_a_published_close_is_a_correction_that_can_only_be_restated(desk):
    days = [FRI + timedelta(days=n) for n in range(15)]
    desk.run(alone(FRI, "XAMS"), [prices(day, A=100) for day in days], through=days[-1])
    before = desk.position
    for change in (session(SAT), holiday(NEXT_MON)):
        with pytest.raises(NeedsCorrection, match="correction propose calendar"):
            desk.record(change)
    assert desk.position == before
    proposal = desk.propose(session(SAT), prices(SAT, A=110), holiday(NEXT_MON))
    assert (proposal.report.outcome, proposal.report.approver) == ("restate", "design")
    with pytest.raises(Invalid, match="can only be restated"):
        desk.approve(proposal, "forward")
    desk.approve(proposal)
    assert list(desk.exact().items())[:3] == [(FRI, 1000), (SAT, 1100), (date(2024, 1, 16), 1000)]
    assert NEXT_MON in desk.exact(known_at=before)
    verify(desk.ledger)


@pytest.mark.parametrize(
    ("removed", "told_on", "weighted_on", "first_day"),
    [
        (19, 2, 16, 22),  # The third Friday: all dates are a day earlier.
        (19, 15, 16, 22),  # After the cut-off too, while nothing is announced.
        (17, 2, 16, 22),
        (17, 15, 16, 22),
    ],
)
def test_a_review_date_on_a_removed_day_moves_to_the_day_before(
    desk, removed, told_on, weighted_on, first_day
):
    days = [date(2024, 1, day) for day in range(2, 24) if day != removed]
    review = {"calendar": {"months": [1], "cut_off": 5}}
    desk.record(
        alone(days[0], "XAMS", review=review), instrument("B"), [prices(d, A=100, B=50) for d in days]
    )
    desk.run(through=date(2024, 1, told_on))
    desk.run(holiday(date(2024, 1, removed)), through=days[-1])
    with desk.ledger.read() as known:
        taken = {type(event.outcome): event.step.day.day for event in known.history("X")}
    assert (taken[WeightsAnnounced], taken[ReviewEffected]) == (weighted_on, first_day)
    assert desk.state().members == {"A", "B"}
    verify(desk.ledger)


@pytest.mark.parametrize(("removed", "weighted_on"), [(17, 16), (19, 17)])
def test_an_announced_review_keeps_its_dates_but_for_one_that_is_removed(desk, removed, weighted_on):
    days = [date(2024, 1, day) for day in range(2, 24) if day != removed]
    review = {"calendar": {"months": [1], "cut_off": 8, "announcement": 6}}
    desk.record(
        alone(days[0], "XAMS", review=review), instrument("B"), [prices(d, A=100, B=50) for d in days]
    )
    desk.run(through=date(2024, 1, 12))
    desk.run(holiday(date(2024, 1, removed)), through=days[-1])
    with desk.ledger.read() as known:
        taken = {type(event.outcome): event.step.day.day for event in known.history("X")}
    assert (taken[WeightsAnnounced], taken[ReviewEffected]) == (weighted_on, 22)
    verify(desk.ledger)


def test_a_calendar_of_ones_own_has_the_listed_sessions_and_ends_with_them(any_desk):
    desk = any_desk
    [warning] = desk.record([session(day, "MINE", timezone="Asia/Dubai") for day in (MON, WED, FRI)]).warnings
    assert "a calendar of your own, in Asia/Dubai" in warning
    desk.record(alone(MON, "MINE"), [prices(day, A=100 + day.day) for day in (TUE, WED, THU, FRI)])
    done = desk.calculate(FRI)
    assert (done.stops, desk.exact()) == ([], {MON: 1000, WED: 1100, FRI: 1120})
    assert "The MINE calendar ends on 2024-01-12" in done.warnings[0]
    assert "calendar draft MINE" in desk.calculate(NEXT_MON).stops[0]
    desk.correct(prices(FRI, A=113), outcome="restate")
    verify(desk.ledger)


def test_a_date_beyond_the_rows_of_ones_own_calendar_is_not_taken_for_a_holiday(desk):
    desk.record([session(day, "MINE") for day in (MON, TUE)])
    with desk.ledger.read() as known, pytest.raises(Stopped, match="no trading days after 2024-01-09"):
        known.market.calendar("MINE").on_or_before(FRI)


def test_a_calendar_that_ends_is_told_two_months_ahead_and_goes_on_with_the_users_year(desk, short_library):
    early, late, last, first = date(2024, 10, 30), date(2024, 10, 31), date(2024, 12, 31), date(2025, 1, 3)
    desk.record(alone(early, "XAMS"), [prices(early + timedelta(days=n), A=100) for n in range(66)])
    assert desk.calculate(early).warnings == []
    [warning] = desk.calculate(late).warnings
    assert "XAMS calendar ends on 2024-12-31" in warning and "calendar draft XAMS 2025" in warning
    with desk.ledger.read() as known:
        items = outlook(known, known.index_of("X"), datetime(2024, 11, 1, tzinfo=UTC))
        assert [(item.kind, item.description) for item in items] == [("calendar_ends", warning)]
    assert desk.calculate(last).stops == []
    with pytest.raises(Invalid, match="list every session"):
        desk.record(holiday(date(2025, 1, 1)))
    desk.run(session(first), through=first)
    with desk.ledger.read() as known:
        assert known.market.calendar("XAMS").session(first)[0] == datetime(2025, 1, 3, 8, tzinfo=UTC)
    assert list(desk.exact())[-2:] == [last, first]


def test_a_library_that_later_has_the_year_does_not_change_the_past(sqlite_db, short_library):
    last, first = date(2024, 12, 31), date(2025, 1, 3)
    with Desk(sqlite_db, lambda: datetime(2025, 1, 6, tzinfo=UTC)) as desk:
        desk.run(alone(last, "XAMS"), session(first), prices(first, A=110), through=first)
        with patch.object(view, "find_calendar", calendars.find_calendar):
            desk.correct(prices(first, A=111), outcome="restate")
            assert desk.exact() == {last: 1000, first: 1110}
            with pytest.raises(NeedsCorrection, match="2025-01-02"), desk.ledger.write(OPS) as commit:
                refresh_calendars(commit)
            verify(desk.ledger)


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        (session(SAT, opens_at="18:00"), "open at 18:00 and close at 17:30"),
        (session(SAT, opens_at="10:00", closes_at="09:00"), "is not after opens_at"),
        (session(SAT, opens_at="9"), "local time such as 09:00"),
        (session(SAT, break_starts="12:00"), "go together"),
        (session(SAT, timezone="Asia/Tokyo"), "time zone of XAMS is Europe/Amsterdam"),
        (session(SAT, timezone="../x"), "not a name such as"),
    ],
)
def test_hours_that_cannot_be_are_refused(desk, row, cause):
    with pytest.raises(Invalid, match=cause):
        desk.record(row)
    assert desk.position == 0


def test_changed_hours_set_the_rounds_until_the_day_is_closed():
    with TradingDay(facts=[worked_example(), session(TUE, opens_at="10:00", closes_at="10:01")]) as trading:
        trading.trade(("10:00:05", "A", 103))
        trading.step("10:17")
        assert list(trading.rounds()) == ["10:00:00", "10:00:15", "10:00:30", "10:00:45", "10:01:00"]
        assert trading.levels() == ["1000.00", "1010.00"]
        with pytest.raises(NeedsCorrection, match="published that day's rounds"):
            trading.record(session(TUE, opens_at="10:00", closes_at="11:00"))
        verify(trading.ledger)


def test_tokyos_lunch_break_has_no_rounds_and_is_no_silence():
    def tokyo(clock):
        return datetime.fromisoformat(f"2024-01-10T{clock}+09:00")

    def trade(start, count):
        trading.now = tokyo(start) + timedelta(seconds=10 * count)
        trading.send(*((tokyo(start) + timedelta(seconds=10 * n), "A", 101) for n in range(count)))
        trading.day.step()

    with TradingDay(facts=alone(TUE, "XTKS", "XTKS"), through=TUE, now=tokyo("08:00")) as trading:
        trade("09:00:00", 900)
        trade("12:30:20", 30)
        rounds = {level.time: level.status for level in trading.intraday(day=WED)}
        assert [t for t in rounds if tokyo("11:29:59") < t < tokyo("12:30:01")] == [
            tokyo("11:30"),
            tokyo("12:30"),
        ]
        assert set(rounds.values()) == {"opening", "live"} and brief(trading) == []


def test_a_year_recorded_without_its_breaks_gets_them_from_a_refresh(sqlite_db):
    year = calendars.find_calendar("XTKS", 2024)
    with Desk(sqlite_db, lambda: datetime(2024, 1, 10, tzinfo=UTC)) as desk:
        desk.record(CalendarYear("XTKS", 2024, year.timezone, year.opens, year.closes, year.days))
        desk.run(alone(TUE, "XTKS", "XTKS"), through=TUE)
        with desk.ledger.write(OPS) as commit:
            assert commit.view.market.calendar("XTKS").lunch_break(WED) is None
            refresh_calendars(commit)
            assert commit.view.market.calendar("XTKS").lunch_break(WED)[0].time().isoformat() == "02:30:00"


def test_a_calendar_of_ones_own_that_ends_within_a_year_asks_for_the_rest_of_that_year(desk):
    desk.record([session(day, "MINE") for day in (MON, TUE)])
    with desk.ledger.read() as seen, pytest.raises(NoTradingDays, match=r"after 2024-01-09.*draft MINE 2024"):
        seen.market.calendar("MINE").after(TUE)
