from datetime import date

import pytest

from indexledger.domain.index.review_events import ReviewDecided
from tests.domain.review.market import (
    FAMILY,
    FEB,
    FEB_CUT_OFF,
    JUNE,
    LONG_AGO,
    MARCH,
    MAY,
    MAY_CUT_OFF,
    c,
    candidate,
    company,
    family,
    holds,
    members,
    own_index,
    places,
    reference,
    rulebook,
    run,
    selected,
    size,
    span,
)
from tests.scenario import action

FULL = {"AEX": span(1, 25), "AMX": span(26, 50), "ASCX": span(51, 75)}


@pytest.mark.parametrize(
    ("held", "chosen"),
    [
        (c(28, 29), c(24, 25)),
        (c(26, 27), c(26, 27)),
        (c(27, 28), c(24, 27)),
        (c(25, 26, 27), c(25, 26)),
    ],
)
def test_the_last_two_places_go_to_members_ranked_24_to_27_and_then_by_rank(held, chosen):
    ran = run(family(FEB, AEX=span(1, 22) + held), places(30), through=FEB_CUT_OFF)
    assert selected(ran) == span(1, 23) + chosen


def test_ties_go_to_the_larger_free_float_value_and_then_the_lower_id():
    index = own_index(FEB, '[review]\nranking.by = "turnover"\nselection.count = 2')
    companies = company("A", 100, 2), company("C", 200, 1), company("B", 200, 1)
    ran = run(index, companies, through=FEB)
    assert [candidate(ran, name).rank for name in "BCA"] == [1, 2, 3]


def test_each_index_takes_the_best_of_what_the_higher_ones_left():
    ran = run([rulebook(name, FEB) for name in FAMILY.values()], places(70), through=FEB)
    assert [selected(ran, code) for code in FAMILY] == [span(1, 25), span(26, 50), span(51, 70), span(1, 70)]
    assert (candidate(ran, "C26", "AMX").rank, candidate(ran, "C25", "AMX").reason) == (1, "in AEX")


@pytest.mark.parametrize(
    ("name", "velocity", "is_in"),
    [("C45", 0.2, False), ("C46", 0.2, True), ("C60", 0.15, True), ("C60", 0.1499, False)],
)
def test_the_ascx_takes_slower_companies_unless_they_outrank_the_amxs_twentieth(name, velocity, is_in):
    ran = run(rulebook("ascx", FEB), places(70, **{name: {"velocity": velocity}}), through=FEB)
    assert candidate(ran, name).selected is is_in


def quarterly(*facts, **changes):
    return run(family(MAY, **FULL, AEXAT=span(1, 75)), places(80, **changes), facts, through=MAY_CUT_OFF)


def newcomer(above, listed_on=date(2024, 3, 1), **terms):
    return company("NEW", size(above) + 1, listed_on=listed_on, **terms)


def test_a_new_listing_pushes_the_lowest_member_of_each_index_down():
    ran = quarterly(newcomer(above=23))
    assert selected(ran, "AEX") == [*span(1, 24), "NEW"]
    assert (selected(ran, "AMX"), selected(ran, "ASCX")) == (span(25, 49), span(50, 74))
    assert selected(ran, "AEXAT") == [*span(1, 74), "NEW"]


def test_a_new_listing_ranked_24th_enters_the_next_index_down():
    ran = quarterly(newcomer(above=24))
    assert (selected(ran, "AEX"), selected(ran, "AMX")) == (span(1, 25), [*span(26, 49), "NEW"])


@pytest.mark.parametrize(
    "facts",
    [
        newcomer(5, date(2023, 11, 1)),
        [newcomer(5), reference("NEW", "was_on_euronext")],
        newcomer(5, velocity=0.001),
        newcomer(5, velocity=0.03),  # Scaled up, 19%: enough for the AScX, for which it is too large.
        newcomer(74),
    ],
)
def test_other_outsiders_wait_for_the_annual_review(facts):
    assert selected(quarterly(facts), "AEXAT") == span(1, 75)


def test_a_vacancy_draws_the_highest_member_of_each_index_up():
    ran = quarterly(action(date(2024, 5, 23), "C03", "takeover", amount=10), C76={"velocity": 0.1})
    assert selected(ran, "AEX") == c(1, 2) + span(4, 26)
    assert (selected(ran, "AMX"), selected(ran, "ASCX")) == (span(27, 51), [*span(52, 75), "C77"])


def test_the_ascx_fills_a_vacancy_only_with_a_company_eligible_at_the_annual_review():
    boxed = reference("C76", "recovery_box"), reference("C76", "recovery_box", "false", MAY)
    ran = run(rulebook("ascx", MARCH), places(80), boxed, action(MAY, "C60", "removal"), through=MAY_CUT_OFF)
    assert selected(ran) == span(51, 59) + span(61, 75) + c(77)


@pytest.mark.parametrize("codes", [["AEX"], ["AMX"], ["ASCX"], ["AEXAT"], ["AEX", "ASCX"]])
def test_an_index_selects_the_same_without_the_rest_of_its_family(codes):
    gone = action(MAY, "C03", "removal"), action(MAY, "C04", "removal")
    ran = run(
        [rulebook(FAMILY[code], MARCH) for code in codes], places(80), newcomer(10), gone, through=MAY_CUT_OFF
    )
    expected = {"AEX": [*c(1, 2), *span(5, 26), "NEW"], "AMX": span(27, 51), "ASCX": span(52, 76)}
    expected["AEXAT"] = [*c(1, 2), *span(5, 76), "NEW"]
    assert [selected(ran, code) for code in codes] == [expected[code] for code in codes]


def test_imported_members_stand_in_for_a_higher_index():
    ran = run(rulebook("amx", FEB), places(40), members(LONG_AGO, "AEX", span(6, 30)), through=FEB)
    assert selected(ran) == span(1, 5) + span(31, 40)


def test_a_higher_index_run_from_compositions_counts_as_it_will_stand():
    aex = rulebook("aex", FEB, "[[version]]\nfrom = 2024-02-15\nreview = false")
    given = holds("AEX", FEB, span(1, 25)), holds("AEX", MARCH, span(2, 26))
    ran = run(aex, given, family(FEB, AMX=span(26, 40)), places(40), through=FEB_CUT_OFF)
    assert selected(ran, "AMX") == c(1) + span(27, 40)


def test_a_copy_under_another_code_keeps_its_place_in_the_family():
    assert selected(run(rulebook("amx", FEB, 'code = "MID"'), places(60), through=FEB)) == span(26, 50)


def test_the_aex_goes_to_thirty_members_at_the_review_that_its_new_version_first_covers():
    aex = rulebook("aex", FEB, "[[version]]\nfrom = 2024-06-24\nreview.selection.count = 30")
    ran = run(aex, rulebook("amx", FEB), places(80), through=MAY_CUT_OFF)
    sizes = {d.effective: len(d.holdings) for d in ran.of(ReviewDecided, "AEX")}
    assert sizes == {FEB: 25, MARCH: 25, JUNE: 30}
    assert selected(ran, "AMX") == span(31, 55)
