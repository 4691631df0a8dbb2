from dataclasses import replace
from datetime import date

import pytest

from indexledger.domain.errors import Invalid, NotFound
from indexledger.domain.index.events import Phase, Step
from indexledger.domain.index.review_events import ReviewOutcome, ReviewState, SelectionRevised, SharesSet
from indexledger.domain.index.state import fold
from indexledger.domain.market.versions import Version
from indexledger.domain.review.judgement_checks import check_judgement
from indexledger.domain.review.summary import Stage, preview
from indexledger.domain.steps.engine import take
from indexledger.ledger.events.codec import decode, encode
from indexledger.v1 import review_pb2
from tests.domain.review.market import (
    BUSY_DAYS,
    FEB,
    FEB_CUT_OFF,
    LONG_AGO,
    MARCH,
    MARCH_T2,
    announced,
    c,
    candidate,
    company,
    days,
    family,
    holds,
    judgement,
    members,
    own_index,
    places,
    review,
    rulebook,
    run,
    selected,
    span,
)
from tests.scenario import D, Run, action, instrument, prices, worked_example

T3, T1, AFTER = date(2024, 3, 12), date(2024, 3, 14), date(2024, 3, 18)
TOP_THREE = """
[review]
calendar = { cut_off = 10, announcement = 8, shares = 3 }
ranking.by = "turnover"
selection.count = 3
"""


def top_three(*facts, through=AFTER):
    """C04 makes way for C01, at a review cut off on 1 March."""
    return run(own_index(FEB, TOP_THREE), holds("X", FEB, span(2, 4)), places(5), facts, through=through)


def step_again(ran, *facts):
    """Record facts after the day's review step, and take that step again."""
    for fact in facts:
        ran.market.store.fact_year(fact.kind, fact.day.year)  # With no source, only a loaded shelf learns.
        ran.market.store.learn(Version(fact))
    taken = {}
    for code, state in ran.states.items():
        taken[code] = take(Step(state.closed, Phase.REVIEW), state, ran.market, ran.states.get)
        ran.states[code] = fold(state, taken[code])
        ran.outcomes[code] += taken[code]
    return taken


def names(outcomes):
    return [type(outcome).__name__ for outcome in outcomes]


def test_a_review_is_a_run_of_events():
    expected = ["ReviewDecided", "SelectionAnnounced", "SharesSet", "WeightsAnnounced", "ReviewEffected"]
    assert names(top_three().of(ReviewOutcome)) == expected


@pytest.mark.parametrize(
    ("day", "stage"),
    [
        (date(2024, 3, 4), Stage.DECIDED),
        (date(2024, 3, 5), Stage.ANNOUNCED),
        (T3, Stage.ANNOUNCED),
        (MARCH_T2, Stage.WEIGHTED),
        (MARCH, Stage.WEIGHTED),
        (AFTER, Stage.EFFECTIVE),
    ],
)
def test_each_step_is_taken_once_on_its_day(day, stage):
    ran = top_three(through=day)
    assert (review(ran).stage, step_again(ran)) == (stage, {"X": []})


def test_the_summary_gives_joiners_leavers_and_turnover():
    ran = top_three()
    summary = review(ran)
    assert (summary.joiners, summary.leavers, ran.level()) == (("C01",), ("C04",), "1000.00")
    # C04's 196/591 and C02's 1/591 are sold.
    assert round(summary.turnover, 12) == round(D(1) / 3, 12)


def test_every_outcome_and_the_state_survive_the_codec():
    ran = top_three(judgement(MARCH, "select", "C05", "X"), action(T1, "C01", "split", new=2, held=1))
    outcomes = ran.of(ReviewOutcome)
    assert set(names(outcomes)) == {kind.__name__ for kind in ReviewOutcome.__subclasses__()}
    state = run(rulebook("amx", FEB), places(40), through=FEB_CUT_OFF).state.review
    assert isinstance(state, ReviewState) and state.pending and state.memory.assumed
    for value in (*outcomes, state):
        assert decode(encode(value, getattr(review_pb2, type(value).__name__)()), type(value)) == value


def test_shares_use_the_closes_of_their_own_day():
    ran = top_three(prices(T3, C01=20))
    assert (ran.holding("C01").shares, ran.holding("C02").shares) == (16_666_667, 33_333_333)


def test_a_split_after_shares_are_set_multiplies_them():
    halved = [prices(day, C01=5) for day in days(T1, AFTER)]
    assert top_three(action(T1, "C01", "split", new=2, held=1), halved).holding("C01").shares == 66_666_666


def test_nobody_replaces_a_selected_company_that_is_taken_over():
    ran = top_three(action(date(2024, 3, 6), "C01", "takeover", amount=10))
    assert [(h.instrument, h.shares) for h in ran.state.holdings] == [
        ("C02", 50_000_000),
        ("C03", 50_000_000),
    ]


def test_a_company_spun_off_before_shares_are_set_gets_no_target_weight():
    ex = date(2024, 3, 4)
    ran = top_three(instrument("B", listed_on=ex), action(ex, "C02", "spin_off", new=1, held=1, other="B"))
    assert sorted(ran.state.members) == span(1, 3)


def test_a_revision_on_t_minus_two_announces_new_weights_on_the_same_share_closes():
    ran = top_three(prices(T3, C05=20), through=MARCH_T2)
    taken = step_again(ran, judgement(MARCH, "select", "C05", "X"), judgement(MARCH, "deselect", "C03", "X"))[
        "X"
    ]
    assert names(taken) == ["SelectionRevised", "WeightsAnnounced"]
    assert (taken[0].added, taken[0].removed, taken[0].announced) == (("C05",), ("C03",), True)
    assert taken[0].reason == "deselect C03: for the test; select C05: for the test"
    assert announced(ran, "C05").shares == 16_666_667
    assert step_again(ran) == {"X": []}


def test_nothing_revises_a_review_after_t_minus_two():
    assert step_again(top_three(through=T1), judgement(MARCH, "deselect", "C03", "X")) == {"X": []}


def test_a_revision_on_record_at_the_cut_off_shows_as_one_and_stays_confidential():
    ran = top_three(judgement(MARCH, "deselect", "C03"))
    assert [outcome.announced for outcome in ran.of(SelectionRevised)] == [False]
    assert (selected(ran), len(ran.of(SharesSet))) == (c(1, 2), 1)
    assert candidate(ran, "C03").reason == "deselected by judgement: for the test"


def test_a_spike_disregarded_after_the_cut_off_revises_the_review():
    ran = top_three(through=T3)
    step_again(ran, judgement(BUSY_DAYS[0], "disregard_spike", "C01"))
    assert selected(ran) == span(2, 4)


def test_a_revision_does_not_bring_back_a_company_that_was_taken_over():
    ran = top_three(action(date(2024, 3, 6), "C01", "takeover", amount=10), through=MARCH_T2)
    step_again(ran, judgement(MARCH, "deselect", "C03"))
    assert [holding.instrument for holding in review(ran).holdings] == ["C02"]


def test_a_rule_version_added_after_the_cut_off_revises_the_review():
    ran = top_three(through=T3)
    amended = own_index(FEB, TOP_THREE + "[[version]]\nfrom = 2024-03-18\nreview.selection.count = 4")
    assert step_again(ran, amended)["X"][0].reason == "a new rule version"
    assert selected(ran) == span(1, 4)


def test_a_revised_aex_makes_its_dependants_decide_again():
    bel20 = company("B", 1000, market="XBRU"), members(LONG_AGO, "BEL20", ["B"])
    ran = run([rulebook(name, FEB) for name in ("aex", "amx", "bene40")], places(60), bel20, through=T3)
    step_again(ran, judgement(MARCH, "deselect", "C25", "AEX"), judgement(MARCH, "select", "C30", "AEX"))
    assert selected(ran, "AMX") == span(25, 29) + span(31, 50)
    assert selected(ran, "BNEW") == ["B", *span(1, 24), "C30"]
    assert review(ran, "AMX").revisions[0].endswith("select C30 in AEX: for the test")


def test_an_index_launched_after_the_cut_off_still_has_that_review():
    ran = run(
        family(T3, AEX=span(2, 9)),
        places(9),
        prices(FEB_CUT_OFF, **dict.fromkeys(span(1, 9), 10)),
        through=AFTER,
    )
    assert sorted(ran.state.members) == span(1, 9)


@pytest.mark.parametrize(
    ("day", "given", "message"),
    [
        (T1, judgement(MARCH, "deselect", "C01", "X"), "too late.*until 2024-03-13"),
        (T3, judgement(T1, "deselect", "C01", "X"), "no review. The next one is effective 2024-03-15"),
        (T3, judgement(MARCH, "select", "C05"), "names no index"),
        (T3, judgement(MARCH, "select", "NOBODY", "X"), "unknown instrument"),
        (T3, judgement(MARCH, "select", "LATE", "X"), "not listed until 2024-03-04"),
        (T3, judgement(MARCH, "waive_update", "C01", "X"), "a full review"),
    ],
)
def test_a_judgement_that_could_have_no_effect_is_refused(day, given, message):
    ran = top_three(instrument("LATE", listed_on=date(2024, 3, 4)), through=day)
    with pytest.raises(Invalid, match=message):
        check_judgement(given, ran.state, ran.market)


def test_a_revision_is_accepted_through_t_minus_two_and_not_once_the_next_day_opens():
    ran, given = top_three(through=MARCH_T2), judgement(MARCH, "select", "C05", "X")
    check_judgement(given, ran.state, ran.market)
    with pytest.raises(Invalid, match="too late"):
        check_judgement(given, replace(ran.state, opened=T1), ran.market)


def test_a_preview_runs_the_next_review_on_the_latest_close():
    ran = top_three(through=FEB)
    found = preview(ran.state, ran.market, ran.states.get)
    assert (found.stage, found.dates.effective, found.joiners, found.leavers) == (
        Stage.PREVIEW,
        MARCH,
        ("C01",),
        ("C04",),
    )
    assert found.weights["C01"] == found.turnover == D("0.333333333333")


def test_a_preview_after_the_cut_off_says_that_the_review_is_already_decided():
    before, after = top_three(through=FEB), top_three(through=T3)
    assert "already decided" not in "".join(preview(before.state, before.market, before.states.get).warnings)
    warning = preview(after.state, after.market, after.states.get).warnings[0]
    assert "already decided, on the data of 2024-03-01" in warning


def test_a_preview_sees_the_higher_index_as_its_own_review_would_leave_it():
    ran = run(family(FEB, AEX=span(2, 25) + c(40), AMX=c(1) + span(26, 39)), places(40), through=FEB)
    found = preview(ran.states["AMX"], ran.market, ran.states.get)
    assert (found.joiners, found.leavers) == (("C40",), ("C01",))


def test_an_index_without_review_rules_has_no_preview():
    ran = Run(worked_example(), through=date(2024, 1, 8))
    with pytest.raises(NotFound, match="no review to come"):
        preview(ran.state, ran.market, ran.states.get)
