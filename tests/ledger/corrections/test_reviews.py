"""What a review announced stands in a replay. Changing it is a correction of its own."""

from datetime import date

import pytest

from indexledger.domain.errors import Invalid, NeedsCorrection
from indexledger.domain.facts.kinds import Allocation, Judgement, JudgementType, Members, ReviewResult, Shares
from indexledger.ledger.calendars import find_calendar
from indexledger.ledger.evidence.verification import verify
from indexledger.ledger.queries.reviews import recorded, review_events
from tests.desk import DESIGN
from tests.scenario import MON, D, action, by_shares, definition, instrument, prices

CUT_OFF, WEIGHTS, T, AFTER = date(2024, 3, 8), date(2024, 3, 13), date(2024, 3, 15), date(2024, 3, 18)
DAYS = [day for day in find_calendar("XAMS", 2024).days if MON <= day <= AFTER]
TWO_LARGEST = {"ranking": {"by": "free_float_value"}, "selection": {"count": 2}}


def market(desk, through=AFTER, review=TWO_LARGEST):
    """A is the largest company and B the next, just ahead of C. A gains 10% after the review."""
    facts = [
        [instrument(name) for name in "ABC"],
        [Shares(MON, name, D(count), D(1)) for name, count in zip("ABC", (3000, 2000, 1900), strict=True)],
        [prices(day, A=110 if day == AFTER else 100, B=100, C=100) for day in DAYS],
    ]
    return desk.run(facts, definition(review=review), by_shares(MON, A=1, C=1), through=through)


@pytest.fixture
def reviewed(any_desk):
    yield market(any_desk)
    verify(any_desk.ledger)


def shares(desk):
    return {holding.instrument: holding.shares for holding in desk.state().holdings}


def test_the_selection_stands_and_the_report_says_that_it_would_have_differed(reviewed):
    [review] = reviewed.correct(prices(CUT_OFF, B=90)).report.reviews
    assert (review.effective, review.description) == ("2024-03-15", "it would have selected C in place of B")
    assert shares(reviewed) == {"A": 5_000_000, "B": 5_000_000}


def test_the_shares_stand_too(reviewed):
    [review] = reviewed.correct(prices(WEIGHTS, A=125), outcome="restate").report.reviews
    assert review.description == "it would have given other shares or factors to A"
    assert shares(reviewed)["A"] == 5_000_000


def test_an_earlier_corrections_difference_is_not_blamed_on_a_later_one(reviewed):
    reviewed.correct(prices(CUT_OFF, B=90))
    assert not reviewed.correct(prices(DAYS[3], A=101)).report.reviews
    assert reviewed.record(prices(DAYS[3], B=101)).superseded == 1


def test_a_fact_that_a_decided_review_rests_on_needs_a_correction(reviewed):
    with pytest.raises(
        NeedsCorrection, match=r"review of X effective 2024-03-15 is announced.*C in place of B"
    ):
        reviewed.record(Shares(DAYS[5], "C", D(2100), D(1)))
    assert reviewed.record(Shares(DAYS[5], "C", D(1950), D(1))).recorded == 1


def test_members_dated_at_the_cut_off_revise_a_review_until_its_weights_are_final(desk):
    follower = definition(review={**TWO_LARGEST, "universe": {"indices": ["U"]}})
    facts = [
        [instrument(name) for name in "ABC"],
        [Shares(MON, name, D(1000), D(1)) for name in "ABC"],
        [prices(day, A=100, B=100, C=100) for day in DAYS],
    ]
    desk.run(facts, Members(MON, "U", ("A", "B")), follower, by_shares(MON, A=1, B=1), through=CUT_OFF)
    desk.record(Members(CUT_OFF, "U", ("A", "C")))
    assert set(desk.state().review.pending.selected) == {"A", "C"}
    desk.calculate(T)
    with pytest.raises(NeedsCorrection, match="is announced"):
        desk.record(Members(CUT_OFF, "U", ("B", "C")))
    verify(desk.ledger)


def test_a_lower_index_can_be_created_after_the_higher_one_was_reviewed(desk):
    upper = {**TWO_LARGEST, "family": {"below": [{"index": "Y", "count": 1}]}}
    lower = {**TWO_LARGEST, "selection": {"count": 1}, "family": {"above": [{"index": "X", "count": 2}]}}
    market(desk, review=upper).run(definition("Y", review=lower), through=AFTER)
    assert (desk.state().members, desk.state("Y").members) == ({"A", "B"}, {"C"})
    verify(desk.ledger)


def test_a_reviews_outcome_is_changed_by_a_correction_of_its_own(reviewed):
    result = ReviewResult(T, "X", (Allocation("A", D(1)), Allocation("C", D(3))))
    with pytest.raises(NeedsCorrection):
        reviewed.record(result)
    with pytest.raises(Invalid, match="no review effective 2024-03-13"):
        reviewed.propose(ReviewResult(WEIGHTS, "X", result.rows))
    assert reviewed.levels()[-1] == "1050.00"
    reviewed.correct(result)
    assert (shares(reviewed), reviewed.levels()[-1]) == ({"A": 1, "C": 3}, "1025.00")
    with reviewed.ledger.read() as view:
        shown = recorded(view, "X", review_events(view, "X"))
    assert [(c.instrument, c.selected, "by correction 1" in c.reason) for c in shown.candidates] == [
        ("A", True, False),
        ("B", False, True),
        ("C", True, True),
    ]


def test_a_later_review_takes_the_right_value_after_a_record(desk):
    market(desk, through=DAYS[10]).correct(
        prices(DAYS[2], A=50), Shares(MON, "C", D(2100), D(1)), outcome="record"
    )
    desk.calculate(AFTER)
    assert shares(desk).keys() == {"A", "C"}


def test_a_missed_split_of_an_entrant_reaches_the_waiting_composition(desk):
    market(desk, through=T).record(action(T, "B", "split", new=2, held=1))
    desk.calculate(AFTER)
    assert shares(desk)["B"] == 10_000_000
    verify(desk.ledger)


def test_a_revision_takes_hold_at_once_and_is_refused_after_t_minus_2(desk):
    market(desk, through=CUT_OFF)
    desk.record(Judgement(T, JudgementType.SELECT, "C", "a merger is coming", "X"), by=DESIGN)
    assert "C" in desk.state().review.pending.selected
    desk.calculate(date(2024, 3, 14))
    with pytest.raises(Invalid, match="too late"):
        desk.record(Judgement(T, JudgementType.DESELECT, "B", "second thoughts", "X"), by=DESIGN)
    verify(desk.ledger)


def test_a_company_removed_by_hand_does_not_come_back_with_the_waiting_composition(desk):
    market(desk, through=WEIGHTS)
    desk.run(Judgement(T, JudgementType.ADJUST, "A", "sanctions", "X", shares=D(0)), through=AFTER)
    assert shares(desk).keys() == {"B"}
