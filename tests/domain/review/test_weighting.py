from datetime import date

import pytest

from indexledger.domain.facts.kinds import Allocation, Composition, Shares
from tests.domain.review.market import (
    FEB,
    JUNE,
    JUNE_T2,
    MARCH_T2,
    MAY,
    MAY_CUT_OFF,
    announced,
    company,
    days,
    judgement,
    own_index,
    review,
    rulebook,
    run,
    span,
)
from tests.scenario import D, action, instrument, prices, rate

OTHERS = span(1, 17)  # Worth 170,000 together.


def aex(*facts, held=None, base=MAY, through=JUNE_T2):
    rows = [Allocation(name, D(1000)) for name in OTHERS]
    if held:
        rows.insert(0, Allocation("A", *map(D, held)))
    others = [company(name, 1000) for name in OTHERS]
    return run(rulebook("aex", base), Composition(base, "AEX", tuple(rows)), others, facts, through=through)


def figures(ran, name="A"):
    holding = announced(ran, name)
    return holding.shares, holding.free_float, round(holding.capping, 12)


@pytest.mark.parametrize(
    ("now", "after"),
    [
        ((1200, 0.55), (1000, 0.5)),
        ((800, 0.45), (1000, 0.5)),
        ((1201, 0.55), (1201, 0.55)),
        ((799, 0.5), (799, 0.5)),
        ((1010, 0.6), (1010, 0.6)),
        ((1010, 0.4), (1010, 0.4)),
    ],
)
def test_a_quarterly_review_updates_at_ten_points_of_float_or_over_a_fifth_of_shares(now, after):
    ran = aex(company("A", now[0], free_float=now[1]), held=(1000, 0.5))
    assert figures(ran) == (after[0], D(after[1]), 1)


def test_exactly_a_fifth_more_than_a_recurring_number_of_shares_is_no_update():
    held = "833." + "3" * 31  # 625 shares after a bonus issue of one for three; a fifth more is 1,000.
    assert figures(aex(company("A", 1000), held=(held, 1))) == (D(held), 1, 1)


def test_the_annual_review_sets_every_figure_and_lifts_a_cap_that_is_not_needed():
    ran = aex(company("A", 1010, free_float=0.55), held=(1000, 0.5, 0.8), base=FEB, through=MARCH_T2)
    assert figures(ran) == (1010, D(0.55), 1)


def test_a_waived_update_leaves_the_shares_alone():
    ran = aex(company("A", 2000), judgement(JUNE, "waive_update", "A"), held=(1000, 1))
    assert figures(ran) == (1000, 1, 1)


def test_figures_dated_after_the_cut_off_wait_for_the_next_review():
    assert (
        figures(aex(company("A", 1000), Shares(date(2024, 5, 27), "A", D(2000)), held=(1000, 1)))[0] == 1000
    )


@pytest.mark.parametrize(("shares", "factor"), [(8000, 0.25), (1000, 1), (4000, 0.5)])
def test_a_capped_companys_factor_offsets_its_update_up_to_one(shares, factor):
    assert figures(aex(company("A", shares), held=(4000, 1, 0.5))) == (shares, 1, D(factor))


@pytest.mark.parametrize(("shares", "weight"), [(3731, D(3731) / 20731), (3732, D("0.15"))])
def test_a_quarterly_review_caps_members_only_above_eighteen_percent(shares, weight):
    assert review(aex(company("A", shares), held=(shares, 1))).weights["A"] == round(weight, 12)


def test_a_quarterly_entrant_is_capped_alone():
    ran = aex(company("A", 4300), company("NEW", 4300, listed_on=date(2024, 3, 1)), held=(4300, 1))
    assert figures(ran)[2] == 1
    assert review(ran).weights["A"] > review(ran).weights["NEW"] == D("0.15")


def test_the_annual_cap_uses_the_closes_of_t_minus_two():
    ran = aex(company("A", 1000), prices(MARCH_T2, A=60), held=(1000, 1), base=FEB, through=MARCH_T2)
    assert figures(ran) == (1000, 1, D("0.5"))  # 30,000 is 15% of 200,000.


def test_a_split_after_the_cut_off_reaches_the_new_shares_once():
    ex = date(2024, 6, 3)
    halved = [prices(day, A=5) for day in days(ex, date(2024, 6, 24))]
    facts = company("A", 1500), action(ex, "A", "split", new=2, held=1), Shares(ex, "A", D(3000)), halved
    ran = aex(facts, held=(1000, 1), through=date(2024, 6, 24))
    assert (ran.holding("A").shares, ran.level("AEX")) == (3000, "45.38")


def test_a_company_spun_off_after_the_cut_off_stays_in_the_aex():
    ex = date(2024, 6, 3)
    facts = instrument("B", listed_on=ex), action(ex, "A", "spin_off", new=1, held=2, other="B", price=2)
    assert figures(aex(company("A", 1000, free_float=0.5), facts, held=(1000, 0.5)), "B") == (500, D(0.5), 1)


def test_equal_weights_become_whole_shares_rounded_half_up():
    index = own_index(MAY_CUT_OFF, "notional = 1000\n[review]")
    facts = instrument("A"), instrument("B", "USD"), rate(MAY, "FIX:USD", 2), prices(MAY_CUT_OFF, A=40, B=30)
    ran = run(index, facts, through=MAY_CUT_OFF)
    assert (ran.holding("A").shares, ran.holding("B").shares) == (13, 33)
