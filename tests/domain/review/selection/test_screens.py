from datetime import date

import pytest

from indexledger.domain.errors import Stopped
from indexledger.domain.facts.kinds import Price, Shares
from tests.domain.review.market import (
    BUSY_DAYS,
    FEB,
    FEB_CUT_OFF,
    LONG_AGO,
    MARCH,
    MAY,
    MAY_CUT_OFF,
    candidate,
    company,
    days,
    family,
    judgement,
    members,
    own_index,
    places,
    reference,
    review,
    rulebook,
    run,
    selected,
    span,
    xams,
)
from tests.scenario import D, Run, action, instrument, prices, rate


def launch(*facts, name="aex"):
    only_in_june = "review.calendar = { months = [6], full_months = [6] }"
    return run(rulebook(name, FEB_CUT_OFF, only_in_june), places(8), facts, through=FEB_CUT_OFF)


@pytest.mark.parametrize(
    ("terms", "facts", "reason"),
    [
        ({"icb": "30404000"}, [], "ICB 30404000 is excluded"),
        ({"icb": "30405000"}, [], "ICB 30405000 is excluded"),
        ({"icb": "30202015"}, [reference("A", "empty_shell")], "an empty shell"),
        ({}, [reference("A", "holding_of", "C01")], "a holding company of C01"),
        ({}, [reference("A", "listing_of", "C01")], "a second listing of C01"),
        ({}, [reference("A", "warrant_or_right")], "a warrant or a right"),
        ({}, [reference("A", "recovery_box")], "recovery box"),
        ({}, [reference("A", "penalty_bench")], "penalty bench"),
        ({"currency": "USD"}, [rate(FEB, "FIX:USD", 1)], "not quoted in EUR"),
        ({}, [reference("A", "continuous", "false")], "not traded continuously"),
        ({"listed_on": date(2024, 1, 9)}, [], "under 30 trading days"),
        ({"free_float": 0.1}, [], "free float of 0.1 is below 0.15"),
        ({"velocity": 0.2499}, [], "velocity of 0.2499 is below 0.25"),
        ({}, [judgement(FEB, "exclude", "A", until=FEB_CUT_OFF)], "excluded by judgement: for the test"),
    ],
)
def test_each_exclusion_is_recorded_with_its_reason(terms, facts, reason):
    found = candidate(launch(company("A", 100_000, **terms), facts), "A")
    assert (found.selected, found.rank) == (False, None)
    assert reason in found.reason


@pytest.mark.parametrize(
    ("terms", "facts"),
    [
        ({"icb": "30202015"}, []),
        ({}, [reference("A", "holding_of", "ELSEWHERE")]),
        ({}, [reference("A", "recovery_box"), reference("A", "recovery_box", "false", FEB_CUT_OFF)]),
        ({}, [reference("A", "penalty_bench", day=date(2024, 2, 19))]),
        ({"listed_on": date(2024, 1, 8)}, []),
        ({"free_float": 0.15}, []),
        ({"velocity": 0.25}, []),
        ({}, [judgement(LONG_AGO, "exclude", "A", until=date(2024, 2, 15))]),
        ({}, [judgement(LONG_AGO, "exclude", "A", "OTHER")]),
    ],
)
def test_a_company_just_inside_a_screen_is_selected(terms, facts):
    assert "A" in selected(launch(company("A", 100_000, **terms), facts))


@pytest.mark.parametrize(("velocity", "stays"), [(0.1, True), (0.0999, False)])
def test_a_constituent_needs_a_velocity_of_ten_percent(velocity, stays):
    ran = run(family(FEB, AEX=span(1, 9)), places(9, C01={"velocity": velocity}), through=FEB_CUT_OFF)
    assert candidate(ran, "C01").selected is stays


def test_at_a_quarterly_review_a_constituent_meets_the_exclusions_but_no_velocity():
    companies = places(9, C01={"velocity": 0.01}, C02={"free_float": 0.1})
    assert selected(run(family(MAY, AEX=span(1, 9)), companies, through=MAY_CUT_OFF)) == ["C01", *span(3, 9)]


MOVED = reference("C01", "market", "XLON")
MERGED = [MOVED, reference("C01", "moved_by_merger")]


@pytest.mark.parametrize(
    ("facts", "stays"),
    [
        ([MOVED, judgement(FEB, "continue_eligibility", "C01")], False),
        (MERGED, False),
        ([MERGED, judgement(FEB, "continue_eligibility", "C01")], True),
        ([MERGED, judgement(MARCH, "continue_eligibility", "C01")], True),
        ([MERGED, judgement(date(2023, 3, 17), "continue_eligibility", "C01")], False),
    ],
)
def test_a_constituent_that_moved_stays_only_after_a_merger_and_this_years_decision(facts, stays):
    ran = run(family(FEB, AEX=span(1, 9)), places(9), facts, through=FEB_CUT_OFF)
    assert candidate(ran, "C01").selected is stays


def test_a_constituent_that_moved_stays_until_the_annual_review():
    assert "C01" in selected(run(family(MAY, AEX=span(1, 9)), places(9), MOVED, through=MAY_CUT_OFF))


def test_a_company_that_was_taken_over_is_gone_unless_said_to_be_listed():
    facts = company("A", 100_000), action(FEB, "A", "takeover", amount=10)
    assert "A" not in selected(launch(facts))
    assert "A" in selected(launch(facts, reference("A", "delisted", "false", FEB)))


@pytest.mark.parametrize(("age", "is_in"), [(20, True), (21, False)])
def test_a_company_with_no_close_for_over_twenty_days_is_out(age, is_in):
    closes = prices(FEB, A=10), prices(xams().shift(FEB, -age), B=10)
    assert (
        candidate(Run(own_index(FEB), instrument("A"), instrument("B"), closes, through=FEB), "B").selected
        is is_in
    )


def spiky(rest, peak):
    volumes = zip(BUSY_DAYS, (peak, rest / 2, rest / 2), strict=False)
    return [
        instrument("A"),
        Shares(LONG_AGO, "A", D(1000), D(1)),
        [Price(d, "A", D(10), D(v)) for d, v in volumes],
    ]


@pytest.mark.parametrize(
    ("rest", "peak", "flagged"), [(200, 201, True), (200, 200, False), (250, 900, False)]
)
def test_a_company_that_passes_only_through_one_day_is_flagged(rest, peak, flagged):
    found = candidate(launch(spiky(rest, peak)), "A")
    assert found.selected
    assert found.flags == (
        ("passes only through the spike in its turnover on 2023-07-03",) if flagged else ()
    )


def test_a_disregarded_spike_does_not_count():
    found = candidate(launch(spiky(200, 201), judgement(BUSY_DAYS[0], "disregard_spike", "A")), "A")
    assert (found.selected, found.measures["velocity"]) == (False, D("0.2"))


def test_a_company_without_shares_is_out_and_the_review_says_what_is_missing():
    ran = launch(instrument("A"))
    assert candidate(ran, "A").reason == "lacks data for free float: no listed shares are on record"
    assert any("A lacks data" in warning for warning in review(ran).warnings)


def test_too_few_eligible_companies_give_a_short_index_and_a_warning():
    ran = launch()
    assert sorted(ran.state.members) == span(1, 8)
    assert "Too few companies are eligible: the index will hold 8, not 25." in review(ran).warnings


def test_with_nobody_eligible_the_index_stops_and_says_why():
    with pytest.raises(Stopped, match=r"too few companies are eligible.*A lacks data.*no listed shares"):
        run(rulebook("aex", FEB), instrument("A"), through=FEB)


def test_a_universe_of_unknown_members_stops_and_says_what_to_import():
    with pytest.raises(Stopped, match=r"members of BEL20.*indexledger import members"):
        launch(members(LONG_AGO, "AEX", span(1, 8)), name="bene40")


def test_only_the_largest_of_a_market_join_the_universe():
    index = own_index(FEB, '[review.universe]\nlargest = [{ market = "XLUX", count = 2 }]')
    luxembourg = [company(name, shares, market="XLUX") for name, shares in (("A", 1), ("B", 3), ("C", 2))]
    assert selected(run(index, places(3), luxembourg, through=FEB)) == ["B", "C"]


@pytest.mark.parametrize(("turnover", "is_in"), [("5000000", True), ("4999999.99", False)])
def test_low_risk_needs_five_million_a_day_and_caps_the_calmest_at_ten_percent(turnover, is_in):
    closes = [
        Price(day, name, D(1000 + at % 2 * rank), None, D(turnover if name == "C12" else 9e6))
        for at, day in enumerate(days(date(2023, 10, 2), FEB))
        for rank, name in enumerate(span(1, 12), 1)
    ]
    universe = members(LONG_AGO, "AEX", span(1, 6)), members(LONG_AGO, "BEL20", span(7, 12))
    ran = run(rulebook("lowrisk20", FEB), list(map(instrument, span(1, 12))), universe, closes, through=FEB)
    assert candidate(ran, "C12").selected is is_in
    assert max(review(ran).weights.values()) == review(ran).weights["C01"] == D("0.1")
