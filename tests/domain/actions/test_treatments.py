from decimal import Decimal

import pytest

from indexledger.domain.errors import Stopped
from indexledger.domain.facts.kinds import Allocation, Composition, Judgement, JudgementType, Reference
from indexledger.domain.index.events import DayClosed, DivisorChanged
from indexledger.domain.steps.decisions import decisions_due
from tests.scenario import (
    FRI,
    MON,
    NEXT_MON,
    THU,
    TUE,
    WED,
    D,
    Run,
    action,
    by_shares,
    by_weight,
    definition,
    instrument,
    prices,
    variant,
    worked_example,
)

RETURNS = (variant("G", "gross_return"), variant("N", "net_return"))


def next_morning(*facts, a, **rules):
    closes = prices(TUE, B=100, C=100) + (prices(TUE, A=a) if a else [])
    return Run(worked_example(*RETURNS, **rules), facts, closes, through=TUE)


def with_factors():
    """A counts 1,000 × 0.5 × 0.8 = 400 shares; with B and C that is 240,000 and a divisor of 240."""
    rows = (
        Allocation("A", D(1000), D("0.5"), D("0.8")),
        Allocation("B", D(2000), D("0.5")),
        Allocation("C", D(1000)),
    )
    return [fact for fact in worked_example() if not isinstance(fact, Composition)] + [
        Composition(MON, "X", rows)
    ]


@pytest.mark.parametrize(
    ("notice", "rules", "a", "divisor", "level"),
    [
        (action(TUE, "A", "dividend", amount=2), {}, 98, "300", "993.33"),
        (action(TUE, "A", "special_dividend", amount=10), {}, 90, "290", "1000.00"),
        (action(TUE, "A", "rights", new=1, held=4, price=70), {}, 94, "317.5", "1000.00"),
        (action(TUE, "A", "rights", new=1, held=4, price=70), {"rights": "value_only"}, 94, "294", "1000.00"),
        (action(TUE, "A", "rights", new=2, held=5, price=65), {}, 90, "290", "1000.00"),
        (action(TUE, "A", "removal", price=0), {}, None, "300", "666.67"),
        (action(TUE, "A", "removal", price=130), {}, None, "181.8181818182", "1100.00"),
        (
            action(TUE, "A", "takeover", other="B", new=4, held=5, amount=20, price=100),
            {},
            None,
            "280",
            "1000.00",
        ),
    ],
)
def test_each_row_of_the_worked_example(notice, rules, a, divisor, level):
    run = next_morning(notice, a=a, **rules)
    assert (round(run.state.divisor, 10), run.level()) == (Decimal(divisor), level)


@pytest.mark.parametrize("kind", ["dividend", "optional_dividend", "share_dividend"])
def test_an_ordinary_dividend_is_reinvested_gross_and_net(kind):
    run = next_morning(action(TUE, "A", kind, amount=2), a=98)
    assert (run.level("G"), run.level("N")) == ("1000.00", "999.00")


def test_a_bonus_issue_classed_as_a_dividend_counts_at_its_cash_equivalent():
    run = next_morning(action(TUE, "A", "share_dividend", new=1, held=49), a=98)  # 100 / 50 a share.
    assert (run.level(), run.level("G"), run.holding("A").shares) == ("993.33", "1000.00", 1000)


def test_a_special_dividend_is_not_reinvested():
    assert next_morning(action(TUE, "A", "special_dividend", amount=10), a=90).level("G") == "1000.00"


@pytest.mark.parametrize(
    ("kind", "new", "held", "shares", "price"),
    [("split", 2, 1, 2000, 50), ("split", 1, 10, 100, 1000), ("bonus", 1, 4, 1250, 80)],
)
def test_a_split_with_no_trade_on_its_ex_date_carries_the_adjusted_close(kind, new, held, shares, price):
    run = next_morning(action(TUE, "A", kind, new=new, held=held), a=None)
    assert (run.holding("A").shares, run.holding("A").price) == (shares, price)
    assert (run.state.divisor, run.exact(), run.state.stale) == (300, 1000, {"A": MON})


@pytest.mark.parametrize("price", [100, 120])
def test_rights_at_or_above_the_close_change_nothing(price):
    run = next_morning(action(TUE, "A", "rights", new=1, held=4, price=price), a=100)
    assert (run.state.divisor, run.holding("A").shares) == (300, 1000)


def test_rights_that_are_not_fungible_add_no_shares():
    assert (
        next_morning(action(TUE, "A", "rights", new=1, held=4, price=70, fungible=False), a=94).state.divisor
        == 294
    )


def test_other_rights_lower_the_close_by_their_value():
    assert next_morning(action(TUE, "A", "other_rights", amount=3), a=97).state.divisor == 297


def test_a_divisor_change_gives_its_cause_and_both_values():
    notice = action(TUE, "A", "special_dividend", amount=10)
    base, change = next_morning(notice, a=90).of(DivisorChanged)
    assert (base.effective, base.cause) == (MON, "base")
    assert (change.effective, change.action, change.value_before, change.value_after) == (
        TUE,
        notice,
        300_000,
        290_000,
    )


def test_a_spun_off_company_takes_its_parents_factors():
    notice = action(TUE, "A", "spin_off", other="D", new=1, held=2, price=40)
    run = Run(with_factors(), notice, prices(TUE, A=80, B=100, C=100, D=40), through=TUE)
    child = run.holding("D")
    assert (child.shares, child.free_float, child.capping) == (500, D("0.5"), D("0.8"))
    assert (run.state.divisor, run.exact()) == (240, 1000)


def test_a_spin_off_with_no_estimate_enters_at_zero():
    run = next_morning(action(TUE, "A", "spin_off", other="D", new=1, held=1), prices(TUE, D=25), a=75)
    assert (run.state.divisor, run.exact()) == (300, 1000)


def test_an_ineligible_spin_off_leaves_after_its_first_close():
    notice = action(TUE, "A", "spin_off", other="D", new=1, held=1, price=20, eligible=False)
    closes = prices(TUE, A=70, B=100, C=100, D=30) + prices(WED, A=70, B=100, C=100, D=33)
    run = Run(worked_example(), notice, closes, through=WED)
    assert (run.state.members, run.state.divisor, run.exact()) == ({"A", "B", "C"}, 270, 1000)


def test_the_parent_leaves_the_close_before_if_nothing_that_results_is_eligible():
    notice = action(TUE, "A", "spin_off", other="D", new=1, held=1, eligible=False, parent_eligible=False)
    run = next_morning(notice, a=60)
    assert (run.state.members, run.state.divisor, run.exact()) == ({"B", "C"}, 200, 1000)


@pytest.mark.parametrize(("cash", "b_shares"), [(25, 1750), ("25.01", 1000)])
def test_a_bid_is_in_shares_from_exactly_three_quarters(cash, b_shares):
    notice = action(TUE, "A", "takeover", other="B", new=3, held=4, amount=D(cash), price=100)
    run = next_morning(notice, a=None)
    assert (run.holding("B").shares, run.exact()) == (b_shares, 1000)


@pytest.mark.parametrize("terms", [{"amount": 130}, {"other": "B", "new": 2, "held": 1, "eligible": False}])
def test_any_other_takeover_is_a_removal_at_the_last_price(terms):
    run = next_morning(action(TUE, "A", "takeover", **terms), a=None)
    assert (run.state.members, run.state.divisor, run.exact()) == ({"B", "C"}, 200, 1000)


@pytest.mark.parametrize(("first", "second"), ["AB", "BA"])
@pytest.mark.parametrize(("price", "level"), [(100, "666.67"), (130, "766.67")])
def test_companies_that_leave_together_are_all_revalued_before_any_is_taken_out(first, second, price, level):
    # Holders are left with 0 + price + 100 of every 300, whatever the companies are called.
    notices = [action(TUE, first, "removal", price=price), action(TUE, second, "removal", price=0)]
    assert Run(worked_example(), notices, prices(TUE, C=100), through=TUE).level() == level


def test_a_removal_does_not_magnify_the_premium_of_a_share_bid_that_evening():
    notices = [action(TUE, "A", "removal"), action(TUE, "B", "takeover", other="C", new=13, held=10)]
    assert Run(worked_example(), notices, prices(TUE, C=100), through=TUE).level() == "1100.00"


@pytest.mark.parametrize(("target", "middle", "last"), ["ABC", "BAC", "CBA"])
def test_a_buyer_that_is_taken_over_that_evening_does_not_come_back(target, middle, last):
    bids = [action(TUE, a, "takeover", other=b, new=1, held=1) for a, b in ((target, middle), (middle, last))]
    run = Run(worked_example(), bids, prices(TUE, **{last: 100}), through=TUE)
    assert (run.state.members, run.holding(last).shares) == ({last}, 3000)


def test_a_resumed_company_is_removed_at_its_last_price():
    notices = [action(TUE, "A", "suspension"), action(WED, "A", "resumption"), action(WED, "A", "removal")]
    assert Run(worked_example(), notices, prices(TUE, B=100), prices(WED, B=100), through=WED).exact() == 1000


def test_a_company_suspended_and_removed_in_one_evening_leaves_at_zero():
    run = next_morning(action(TUE, "A", "suspension"), action(TUE, "A", "removal"), a=None)
    assert run.level() == "666.67"


def test_a_bid_of_exactly_three_quarters_in_shares_counts_at_a_ratio_of_a_third():
    # 27 / 3 = 9 in shares, and 3 in cash.
    run = next_morning(action(TUE, "A", "takeover", other="B", new=1, held=3, price=27, amount=3), a=None)
    assert round(run.holding("B").shares) == 1333


def test_a_share_bids_premium_shows_in_the_next_level():
    run = next_morning(action(TUE, "A", "takeover", other="B", new=13, held=10), a=None)
    assert (run.state.divisor, run.level(day=MON), run.level()) == (300, "1000.00", "1100.00")


def test_a_buyer_in_the_index_keeps_its_own_factors():
    notice = action(TUE, "A", "takeover", other="B", new=1, held=1)
    buyer = Run(with_factors(), notice, prices(TUE, B=100, C=100), through=TUE).holding("B")
    assert (buyer.shares, buyer.free_float, buyer.capping) == (2800, D("0.5"), 1)  # 400 more, at a half.


def test_a_buyer_from_outside_takes_over_the_targets_factors():
    notice = action(TUE, "A", "takeover", other="D", new=2, held=1)
    run = Run(with_factors(), notice, prices(MON, D=50), prices(TUE, B=100, C=100, D=50), through=TUE)
    buyer = run.holding("D")
    assert (buyer.shares, buyer.free_float, buyer.capping, run.exact()) == (2000, D("0.5"), D("0.8"), 1000)


def test_a_buyer_with_no_price_stops_the_index_and_is_named():
    with pytest.raises(Stopped, match=r"takeover of A on 2024-01-09.*D has no price"):
        next_morning(action(TUE, "A", "takeover", other="D", new=1, held=1), a=None)


@pytest.mark.parametrize("kind", ["dividend", "special_dividend", "other_rights"])
def test_a_distribution_of_the_whole_price_never_yields_a_level(kind):
    with pytest.raises(Stopped, match=r"of A on 2024-01-09.* at or above the last close"):
        next_morning(action(TUE, "A", kind, amount=100), a=1)


def test_removing_the_last_constituent_stops_the_index():
    with pytest.raises(Stopped, match="leaves nothing of value"):
        next_morning(*(action(TUE, name, "removal") for name in "ABC"), a=100)


def test_one_evenings_actions_apply_in_the_order_of_the_rules():
    # 100 − 10 = 90; (4 × 90 + 40) / 5 = 80 on 1,250 shares; less 20 = 60; halved, 30 on 2,500.
    run = next_morning(
        action(TUE, "A", "split", new=2, held=1),
        action(TUE, "A", "spin_off", other="D", new=1, held=1, price=20),
        action(TUE, "A", "rights", new=1, held=4, price=40),
        action(TUE, "A", "special_dividend", amount=10),
        action(TUE, "A", "dividend", amount=3),
        a=None,
    )
    assert (run.holding("A").shares, run.holding("A").price, run.holding("D").shares) == (2500, 30, 1250)
    assert [change.divisor for change in run.of(DivisorChanged)] == [300, 290, 300]
    assert (run.exact(), run.exact("G")) == (1000, 1010)  # 3 on the 1,000 shares held before.


def test_an_action_on_the_evening_of_a_new_composition_adjusts_that_one():
    facts = [by_shares(TUE, A=500, D=1000), prices(TUE, A=100, B=100, C=100, D=40), prices(WED, A=100, D=20)]
    run = Run(worked_example(), facts, action(WED, "D", "split", new=2, held=1), through=WED)
    assert (run.holding("D").shares, run.state.divisor, run.exact()) == (2000, 90, 1000)


def test_an_entrant_that_has_not_traded_since_its_split_enters_at_the_adjusted_close():
    facts = [by_shares(TUE, A=1000, D=1000), prices(MON, D=80), action(TUE, "D", "split", new=2, held=1)]
    run = Run(worked_example(), facts, prices(TUE, A=100), prices(WED, A=100, D=40), through=WED)
    assert (run.state.divisor, run.exact()) == (140, 1000)


def test_a_new_listing_enters_at_its_reference_price():
    facts = [by_shares(TUE, A=1000, D=1000), Reference(WED, "D", "reference_price", "20")]
    run = Run(worked_example(), facts, prices(TUE, A=100), prices(WED, A=100, D=26), through=WED)
    assert (run.state.divisor, run.exact()) == (120, 1050)


def test_weights_become_whole_shares_and_the_chain_stays_unrounded():
    facts = [by_weight(TUE, A="0.5", B="0.5"), prices(TUE, A=98, B=100, C=100), prices(WED, A=98, B=100)]
    run = Run(worked_example(), facts, through=WED)
    assert (run.holding("A").shares, run.holding("B").shares) == (5_102_041, 5_000_000)
    assert round(run.exact(), 20) == round(Decimal(2980) / 3, 20)


def test_an_ex_date_on_a_closed_day_applies_at_the_next_opening():
    saturday = FRI.replace(day=13)
    week = [prices(day, A=100) for day in (TUE, WED, THU, FRI)]
    split = action(saturday, "A", "split", new=2, held=1)
    assert Run(worked_example(), week, split, prices(NEXT_MON, A=50), through=NEXT_MON).exact() == 1000


def test_a_suspended_company_keeps_its_price_and_is_removed_at_zero():
    notices = [action(TUE, "A", "suspension"), action(WED, "A", "removal")]
    run = Run(worked_example(), notices, prices(TUE, A=55, B=100), prices(WED, B=100), through=WED)
    assert (run.level(day=TUE), run.level()) == ("1000.00", "666.67")


def test_a_resumed_companys_prices_count_again():
    notices = [action(TUE, "A", "suspension"), action(WED, "A", "resumption")]
    assert Run(worked_example(), notices, prices(TUE, B=100), prices(WED, A=70), through=WED).exact() == 900


def test_a_suspension_is_due_for_a_decision_in_five_trading_days_or_on_the_date_set():
    def due(*facts):
        run = next_morning(action(TUE, "A", "suspension"), *facts, a=None)
        return [decision.due.isoformat() for decision in decisions_due(run.state, run.market)]

    kept = Judgement(WED, JudgementType.KEEP_SUSPENDED, "A", "talks go on", until=MON.replace(month=2))
    assert (due(), due(kept), due(action(FRI, "A", "removal"))) == (["2024-01-16"], ["2024-02-08"], [])


@pytest.mark.parametrize(
    ("left", "c_shares", "flagged"),
    [("0.25", 1000, False), ("0.26", 1000, True), ("0.2", 199, True), ("0.2", 200, False)],
)
def test_a_takeover_that_leaves_much_free_float_is_flagged(left, c_shares, flagged):
    facts = [fact for fact in worked_example() if not isinstance(fact, Composition)]
    notice = action(WED, "A", "takeover", amount=120, remaining_free_float=D(left))
    run = Run(facts, by_shares(MON, A=1000, B=1000, C=c_shares), notice, through=MON)
    assert [(decision.kind, decision.due) for decision in decisions_due(run.state, run.market)] == [
        ("takeover", TUE)
    ] * flagged


def test_an_adjustment_by_hand_keeps_the_level_and_records_its_reason():
    judgement = Judgement(TUE, JudgementType.ADJUST, "A", "a partial tender", "X", shares=D(700))
    run = next_morning(judgement, a=100)
    assert (run.state.divisor, run.exact(), run.of(DivisorChanged)[-1].judgement) == (270, 1000, judgement)


def test_a_day_with_no_prices_stops_unless_gaps_are_allowed():
    with pytest.raises(Stopped, match="2024-01-09: no constituent has a price"):
        Run(worked_example(), through=TUE)
    close = Run(worked_example(), through=TUE, allow_gaps=True).of(DayClosed)[-1]
    assert (close.indicative, close.levels[0].exact) == (True, 1000)


def test_an_older_price_does_not_do_for_the_base_date():
    facts = [instrument("A"), instrument("B"), definition(base_date=TUE), by_shares(TUE, A=1, B=1)]
    with pytest.raises(Stopped, match="B has no price on the base date"):
        Run(facts, prices(MON, B=10), prices(TUE, A=10), through=TUE)


def test_a_base_date_on_a_closed_day_means_the_trading_day_before():
    sunday = FRI.replace(day=14)
    facts = [instrument("A"), definition(base_date=sunday), by_shares(sunday, A=1)]
    run = Run(facts, prices(FRI, A=10), prices(NEXT_MON, A=11), through=NEXT_MON)
    assert run.history() == {FRI: 1000, NEXT_MON: 1100}
