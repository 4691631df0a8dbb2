from datetime import date

import pytest

from indexledger.domain.facts.kinds import Instrument
from indexledger.domain.index.events import Phase, Step
from indexledger.domain.index.review_events import SelectionRevised
from indexledger.domain.index.state import fold
from indexledger.domain.market.market import Market
from indexledger.domain.steps.engine import take
from indexledger.ledger.calendars import find_calendar
from tests.domain.review.market import (
    FEB,
    LONG_AGO,
    MARCH,
    company,
    family,
    holds,
    members,
    own_index,
    places,
    rulebook,
    run,
    span,
)
from tests.scenario import action, instrument

EVE, EX, AFTER = date(2024, 2, 20), date(2024, 2, 21), date(2024, 3, 18)
BEL20 = [company("B", 1000, market="XBRU"), members(LONG_AGO, "BEL20", ["B"])]
IMPORTED = members(LONG_AGO, "AEX", span(1, 9))


def bene(*facts, through):
    return run(facts, rulebook("bene40", FEB), BEL20, places(10), through=through)


def keeper(*facts, through):
    """Follows as Low Risk 20 does, with no review of its own in these weeks."""
    rules = """
    follows = { indices = ["AEX"], keep_review_leavers = true }
    review.calendar.months = [6]
    review.universe = { indices = ["AEX"], largest = [{ market = "XLUX", count = 10 }] }
    """
    return run(own_index(FEB, rules), places(9), IMPORTED, facts, through=through).state.members


def test_what_leaves_imported_members_leaves_at_the_same_time():
    facts = IMPORTED, members(EVE, "AEX", span(2, 9))
    assert "C01" in bene(facts, through=EVE).state.members
    assert "C01" not in bene(facts, through=EX).state.members


def test_a_company_that_moves_to_the_other_underlying_index_stays():
    facts = IMPORTED, members(EVE, "AEX", span(2, 9)), members(EVE, "BEL20", ["B", "C01"])
    assert "C01" in bene(facts, through=EX).state.members


def test_what_leaves_a_calculated_index_leaves_at_the_same_time():
    ran = bene(family(FEB, AEX=span(1, 9)), holds("AEX", EVE, span(2, 9)), through=EX)
    assert sorted(ran.states["BNEW"].members) == ["B", *span(2, 9)]


def test_the_universe_is_the_aex_as_it_will_stand_after_the_review():
    calculated = bene(family(FEB, AEX=span(1, 9)), through=AFTER)
    imported = bene(IMPORTED, members(MARCH, "AEX", span(1, 10)), through=AFTER)
    assert sorted(calculated.states["BNEW"].members) == sorted(imported.state.members) == ["B", *span(1, 10)]


def test_a_takeover_in_the_aex_does_not_make_bene_decide_again():
    ran = bene(family(FEB, AEX=span(1, 9)), action(EX, "C01", "takeover", amount=10), through=AFTER)
    assert (ran.of(SelectionRevised, "BNEW"), sorted(ran.states["BNEW"].members)) == ([], ["B", *span(2, 10)])


@pytest.mark.parametrize(("day", "kept"), [(MARCH, True), (EVE, False)])
def test_low_risk_keeps_only_a_company_that_leaves_at_a_review(day, kept):
    assert ("C01" in keeper(members(day, "AEX", span(2, 9)), through=AFTER)) is kept


def spin_off(parent="C01", market="XAMS"):
    return instrument("NEW", listed_on=EVE, market=market), action(
        EVE, parent, "spin_off", new=1, held=1, other="NEW"
    )


@pytest.mark.parametrize(("joins", "stays"), [(["NEW"], True), ([], False)])
def test_a_spun_off_company_stays_only_while_it_is_in_an_underlying_index(joins, stays):
    facts = spin_off(), members(date(2024, 2, 19), "AEX", span(1, 9) + joins)
    assert ("NEW" in bene(IMPORTED, facts, through=EX).state.members) is stays
    assert ("NEW" in keeper(facts, through=EX)) is stays


def test_for_a_luxembourg_spin_off_the_notice_says_what_is_eligible():
    assert "NEW" in keeper(company("L", 1000, market="XLUX"), spin_off("L", "XLUX"), through=EX)


def test_a_company_that_leaves_after_the_final_weights_does_not_come_back_with_them():
    ran = bene(IMPORTED, through=date(2024, 3, 13))
    left = members(date(2024, 3, 13), "AEX", span(2, 9))
    later = Market.of(
        [left, *ran.market.all(Instrument), ran.market.definition("BNEW"), IMPORTED], find_calendar
    )
    state = fold(ran.state, take(Step(date(2024, 3, 14), Phase.OPEN), ran.state, later))
    assert [holding.instrument for holding in state.review.pending.holdings] == ["B", *span(2, 9)]
