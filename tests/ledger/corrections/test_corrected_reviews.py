"""A corrected review is a pending composition like any other, and moves its family and its followers."""

import io
from datetime import date

import pytest

from indexledger.domain.errors import Invalid, NeedsCorrection
from indexledger.domain.facts.kinds import Shares
from indexledger.ledger.evidence.verification import verify
from indexledger.ledger.packs.exporting import export_pack
from tests.desk import DESIGN, Desk
from tests.domain.review.market import holds, judgement, members, span
from tests.ledger.corrections.family import (
    AFTER,
    BASE,
    EQUAL,
    LATER,
    WEIGHTS,
    T,
    family,
    index,
    market,
    result,
    shares,
)
from tests.releases import release_1, replays_of_release_1
from tests.scenario import D, action

outcomes = pytest.mark.parametrize("outcome", ["restate", "forward"])
END = date(2024, 4, 2)


def ranks(desk, code):
    return [int(name[1:]) for name in shares(desk, code)]


@outcomes
@pytest.mark.parametrize("noticed", [WEIGHTS, T, LATER], ids=str)
def test_it_moves_the_family_and_the_followers(desk, noticed, outcome):
    desk.run(market(), family(), through=noticed)
    report = desk.correct(result("TOP", 1, 2, 4), outcome=outcome).report
    desk.calculate(END)
    assert [ranks(desk, code) for code in ("TOP", "MID", "EQ")] == [[1, 2, 4], [3, 5, 6], [1, 2, 4]]
    assert {review.index for review in report.reviews} == {"TOP", "MID", "EQ"}
    verify(desk.ledger)


@outcomes
@pytest.mark.parametrize("noticed", [WEIGHTS, LATER], ids=str)
def test_actions_after_its_weights_adjust_it(desk, noticed, outcome):
    split, bid = (
        action(date(2024, 3, 14), "C04", "split", new=2, held=1),
        action(T, "C02", "takeover", amount=10),
    )
    desk.run(
        market(lambda name, day: 5 if name == "C04" and day >= split.day else 10),
        split,
        bid,
        family(),
        through=noticed,
    )
    desk.correct(result("TOP", 1, 2, 4), outcome=outcome)
    desk.calculate(END)
    assert (shares(desk), desk.levels("TOP")[-1]) == ({"C01": 199_000, "C04": 392_000}, "1000.00")
    verify(desk.ledger)


@outcomes
@pytest.mark.parametrize("noticed", [date(2024, 3, day) for day in (18, 20, 21, 22, 26)], ids=str)
def test_a_follower_that_is_reviewed_a_week_later_follows_it(desk, noticed, outcome):
    late = index("LATE", EQUAL, 'effective = "fourth_friday"'), holds("LATE", BASE, span(1, 3))
    desk.run(market(), family(), late, through=noticed)
    desk.correct(result("TOP", 1, 2, 4), outcome=outcome)
    desk.calculate(END)
    assert shares(desk, "LATE") == dict.fromkeys(["C01", "C02", "C04"], 33_333_333)
    verify(desk.ledger)


def test_it_can_take_no_company_from_a_higher_index_and_bring_back_none(desk):
    desk.run(market(), action(date(2024, 3, 5), "C08", "removal"), family(), through=WEIGHTS)
    with pytest.raises(Invalid, match="C03 goes into TOP at that review"):
        desk.propose(result("MID", 3, 4, 5))
    with pytest.raises(Invalid, match="C08 is gone since the removal"):
        desk.propose(result("MID", 4, 5, 8))
    desk.correct(result("TOP", 1, 2, 6), result("MID", 3, 4, 5))
    desk.calculate(AFTER)
    assert (ranks(desk, "TOP"), ranks(desk, "MID")) == ([1, 2, 6], [3, 4, 5])


@outcomes
def test_members_that_arrive_late_are_flagged_refused_and_taken_in_by_a_correction(desk, outcome):
    desk.record(market(), members(BASE, "TOP", span(1, 3)), index("EQ", EQUAL), holds("EQ", BASE, span(1, 3)))
    [warning] = desk.calculate(AFTER).warnings
    assert "No members of TOP are on record for after the review" in warning
    late = members(T, "TOP", ["C01", "C02", "C04"])
    with pytest.raises(NeedsCorrection, match="correction propose members"):
        desk.record(late)
    desk.correct(late, outcome=outcome)
    desk.calculate(LATER)
    assert shares(desk, "EQ") == dict.fromkeys(["C01", "C02", "C04"], 33_333_333)
    verify(desk.ledger)


def test_members_that_are_known_in_time_get_no_warning(desk):
    lists = [members(day, "TOP", span(1, 3)) for day in (BASE, T)]
    desk.record(market(), lists, index("EQ", EQUAL), holds("EQ", BASE, span(1, 3)))
    assert desk.calculate(AFTER).warnings == []


@pytest.mark.parametrize(
    "leaving",
    [action(AFTER, "C02", "takeover", amount=10), judgement(AFTER, "adjust", "C02", "TOP", shares=D(0))],
    ids=["takeover", "by hand"],
)
def test_a_followers_revision_fills_no_vacancy(desk, leaving):
    two = 'ranking.by = "market_value"\nselection.count = 2\n' + EQUAL
    late = index("LATE", two, 'effective = "fourth_friday"'), holds("LATE", BASE, span(1, 2))
    desk.run(market(), family(), late, through=T)
    desk.record(leaving, by=DESIGN)
    desk.calculate(AFTER)
    desk.record(judgement(date(2024, 3, 22), "deselect", "C08", "LATE"), by=DESIGN)
    desk.calculate(END)
    assert ranks(desk, "LATE") == [1]


def test_a_follower_drops_an_entrant_that_is_removed_by_hand_from_its_underlying(desk):
    larger = Shares(BASE, "C07", D(500_000), D(1))
    desk.run(market(), larger, family(), through=WEIGHTS)
    desk.record(judgement(T, "adjust", "C07", "TOP", shares=D(0)), by=DESIGN)
    desk.calculate(AFTER)
    assert ranks(desk, "TOP") == ranks(desk, "EQ") == [1, 2]


def test_a_follower_keeps_what_the_first_edition_carried_forward(sqlite_db, tmp_path):
    with release_1(), replays_of_release_1(), Desk(sqlite_db) as old:
        old.run(market(), family(), through=LATER).correct(result("TOP", 1, 2, 4), outcome="forward")
        old.calculate(END)
        assert ranks(old, "EQ") == [1, 2]
    with Desk(sqlite_db) as desk:
        for day in (27, 28):
            export_pack(desk.ledger, "EQ", BASE, END, tmp_path / "key.pem", io.BytesIO())
            assert ranks(desk, "EQ") == [1, 2]
            desk.correct(
                judgement(date(2024, 2, day), "adjust", "C01", "EQ", shares=D(day)), outcome="restate"
            )
        verify(desk.ledger)
