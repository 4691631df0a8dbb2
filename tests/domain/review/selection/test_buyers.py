"""Share bids within and across the AEX family."""

from datetime import date

import pytest

from indexledger.domain.errors import Stopped
from tests.domain.review.market import (
    JUNE,
    MAY,
    c,
    company,
    family,
    judgement,
    places,
    reference,
    rulebook,
    run,
    size,
    span,
    xams,
)
from tests.scenario import D, action

EX, AFTER = date(2024, 5, 23), xams().after(JUNE)
HELD = {"AEX": span(1, 25), "AMX": span(26, 50), "ASCX": span(51, 75), "AEXAT": span(1, 75)}


def bid(target, buyer, day=EX, **terms):
    return action(day, target, "takeover", new=1, held=1, other=buyer, **terms)


def homes(ran, name):
    return [code for code, state in ran.states.items() if name in state.members]


def test_a_buyer_from_a_higher_index_does_not_enter_a_lower_one():
    ran = run(places(75), family(MAY, **HELD), bid("C30", "C01"), through=EX)
    assert (homes(ran, "C01"), homes(ran, "C30")) == (["AEX", "AEXAT"], [])
    assert ran.states["AEXAT"].holding("C01").shares == size(1) + size(30)


def test_a_buyer_from_a_lower_index_moves_up():
    ran = run(places(75), family(MAY, **HELD), bid("C10", "C30"), through=EX)
    assert homes(ran, "C30") == ["AEX", "AEXAT"]
    assert ran.states["AMX"].left == {"C30": "joined_higher_index"}
    assert ran.level("AMX") == "45.38"


@pytest.mark.parametrize(
    ("buyer", "terms", "enters"),
    [
        ([company("B", 1000)], {}, True),
        ([company("B", 1000, velocity=0)], {}, True),  # That is a test of the selection, not an exclusion.
        ([company("B", 1000)], {"eligible": False}, False),
        ([company("B", 1000, market="XPAR")], {}, False),
        ([company("B", 1000, icb="30204000")], {}, False),
        ([company("B", 1000, free_float="0.1")], {}, False),
        ([company("B", 1000), reference("B", "penalty_bench")], {}, False),
        ([company("B", 1000), judgement(MAY, "exclude", "B", "AEX")], {}, False),
    ],
)
def test_a_buyer_must_be_in_the_universe_and_under_no_exclusion(buyer, terms, enters):
    ran = run(places(25), buyer, family(MAY, AEX=span(1, 25)), bid("C10", "B", **terms), through=EX)
    assert ("B" in ran.state.members, "C10" in ran.state.members, ran.level("AEX")) == (
        enters,
        False,
        "45.38",
    )


def test_a_company_cannot_be_added_by_hand_to_a_second_index():
    with pytest.raises(Stopped, match="C01 cannot be added by hand: it is in AEX"):
        run(places(75), family(MAY, **HELD), judgement(EX, "adjust", "C01", "AMX", shares=D(1)), through=EX)


@pytest.mark.parametrize("ex", [EX, date(2024, 6, 3), JUNE], ids=str)
@pytest.mark.parametrize(("buyer", "leaves"), [("SLOW", []), ("C30", c(30))])
def test_the_amx_alone_is_as_it_is_beside_the_aex(ex, buyer, leaves):
    facts = places(60), company("SLOW", 500_000, velocity=0), bid("C05", buyer, ex)
    alone = run(facts, rulebook("amx", MAY), through=AFTER)
    together = run(facts, rulebook("aex", MAY), rulebook("amx", MAY), through=AFTER)
    # A vacancy is filled only if it arose before the cut-off.
    expected = {*span(26, 50), *(c(51) if leaves and ex == EX else ())} - set(leaves)
    assert alone.state.members == together.states["AMX"].members == expected


def test_a_vacancy_goes_only_to_a_company_that_was_eligible_at_the_annual_review():
    newcomer = company("BIG", 900_000, listed_on=date(2024, 3, 1)), reference("BIG", "was_on_euronext")
    held = {code: HELD[code] for code in ("AEX", "AMX", "ASCX")}
    ran = run(
        places(77), newcomer, family(MAY, **held), action(EX, "C60", "takeover", amount=10), through=AFTER
    )
    assert ran.states["ASCX"].members == set(span(51, 76)) - {"C60"}
