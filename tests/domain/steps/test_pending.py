"""Whatever changes a company's shares between a cut-off and T reaches the pending composition."""

from datetime import date

import pytest

from indexledger.domain.facts.kinds import Shares
from tests.domain.review.market import (
    FEB,
    MARCH,
    family,
    holds,
    judgement,
    own_index,
    places,
    run,
    size,
    span,
    xams,
)
from tests.scenario import D, action

AFTER = xams().after(MARCH)
either_side_of_the_weights = pytest.mark.parametrize("day", [date(2024, 3, 1), MARCH], ids=str)


def aex(*facts, held=()):
    return run(places(30), family(FEB, AEX=held or span(1, 25)), facts, through=AFTER)


@either_side_of_the_weights
def test_shares_and_free_float_set_by_hand_survive_the_review(day):
    holding = aex(judgement(day, "adjust", "C01", "AEX", shares=D(300_000), free_float=D("0.6"))).holding(
        "C01"
    )
    assert (holding.shares, holding.free_float) == (300_000, D("0.6"))


@either_side_of_the_weights
def test_new_listed_shares_are_adjusted_by_hand_in_proportion(day):
    listed = Shares(FEB, "C01", D(210_000), D(1))
    ran = aex(listed, judgement(day, "adjust", "C01", "AEX", shares=D(2 * size(1))))
    assert ran.holding("C01").shares == 420_000


@either_side_of_the_weights
def test_a_company_added_by_hand_stays(day):
    assert aex(judgement(day, "adjust", "C30", "AEX", shares=D(5))).holding("C30").shares == 5


@either_side_of_the_weights
def test_a_buyer_gets_the_shares_for_a_member_that_was_to_leave(day):
    bid = action(day, "C30", "takeover", new=1, held=2, other="C01")
    assert aex(bid, held=[*span(1, 24), "C30"]).holding("C01").shares == size(1) + size(30) // 2


@either_side_of_the_weights
def test_an_adjustment_by_hand_outlasts_a_revision(day):
    by_hand = judgement(day, "adjust", "C01", "AEX", shares=D(300_000))
    assert aex(by_hand, judgement(MARCH, "deselect", "C25", "AEX")).holding("C01").shares == 300_000


def test_target_shares_that_are_set_change_in_proportion():
    doubled = judgement(MARCH, "adjust", "C01", "X", shares=D(2 * size(1)))
    ran = run(places(2), own_index(FEB), holds("X", FEB, span(1, 2)), doubled, through=AFTER)
    assert [holding.shares for holding in ran.state.holdings] == [100_000_000, 50_000_000]
