"""Unless a test says otherwise, A, B and C have 1,000 shares at 100: divisor 300, level 1000."""

from dataclasses import replace
from datetime import date
from fractions import Fraction as F

import pytest

from indexledger.client import InvalidError, LedgerError, NotFoundError
from indexledger.domain.facts.definition import Amendment
from indexledger.domain.facts.kinds import OutsideLevel
from tests.domain.review.market import days, judgement
from tests.office import three_days
from tests.scenario import (
    FRI,
    MON,
    NEXT_MON,
    THU,
    TUE,
    WED,
    D,
    action,
    by_shares,
    definition,
    instrument,
    prices,
    rate,
    variant,
    worked_example,
)

EFFECTS = ("price", "currency", "dividends", "other")


def check(found, **expected):
    """Each key is a row and an effect, such as A_price. Every other part must be zero."""
    parts = {
        f"{row.instrument.strip('()')}_{effect}": F(getattr(row, effect))
        for row in found.contributions
        for effect in EFFECTS
        if F(getattr(row, effect))
    }
    assert parts.keys() == expected.keys()
    for name, part in parts.items():
        assert abs(part - F(expected[name])) <= F("1e-24"), name
    assert sum(D(row.contribution) for row in found.contributions) == D(found.total.contribution)
    assert abs(F(found.total.contribution) - sum(map(F, expected.values()))) <= F("5e-25")


def run(office, *facts, through):
    office.desk.record(*facts)
    assert office.desk.insist(through) == []
    return office.ops


def test_thirds_are_rounded_so_that_they_add_up_as_written(office):
    found = run(office, worked_example(), prices(TUE, A=101, B=101, C=101), through=TUE).attribution("X")
    check(found, A_price=F(1, 300), B_price=F(1, 300), C_price=F(1, 300))
    assert (found.total.contribution, found.total.points) == ("0.01", "10")


def test_the_return_is_from_the_first_days_close_and_the_largest_part_comes_first(office):
    found = run(office, three_days(), prices(FRI, A=109, B=94, C=100), through=FRI).attribution("X", TUE, FRI)
    check(found, A_price=F(20, 1010), B_price=F(-20, 1010))
    assert [(row.instrument, round(D(row.points), 9)) for row in found.contributions] == [
        ("A", 20),
        ("C", 0),
        ("B", -20),
    ]


def test_a_dividend_counts_in_the_gross_series_in_full_and_in_the_net_one_after_tax(office):
    index = worked_example(variant("XG", "gross_return"), variant("XN", "net_return"))
    week = action(TUE, "A", "dividend", amount=2), prices(TUE, A=98, B=100, C=100)
    client = run(office, index, week, prices(WED, A=98, B=103, C=100), through=WED)
    check(client.attribution("X"), A_price=F(-2, 300), B_price=F(3, 300))
    # B's rise is 3 / 298 of the price index, on a gross level of 1000 and a net one of 999.
    check(client.attribution("XG"), A_price=F(-2, 300), A_dividends=F(2, 300), B_price=F(3, 298))
    check(client.attribution("XN"), A_price=F(-2, 300), A_dividends=F(17, 3000), B_price=F(3 * 999, 298_000))


def test_a_price_moves_at_the_old_exchange_rate_and_the_rate_at_the_new_price(office):
    # U is worth 125,000 / 1.25, then 150,000 / 1.25 at the old rate, and 150,000 / 1.5 at the new.
    index = instrument("A"), instrument("U", "USD"), definition(), by_shares(MON, A=1000, U=1000)
    market = prices(MON, A=100, U=125), prices(TUE, A=100, U=150), rate(MON, "FIX:USD", "1.25")
    found = run(office, index, market, rate(TUE, "FIX:USD", "1.5"), through=TUE).attribution("X")
    check(found, U_price="0.1", U_currency="-0.1")


@pytest.mark.parametrize(
    ("notice", "closes", "expected"),
    [
        ({"type": "special_dividend", "amount": 10}, {"A": 93}, {"A_price": F(3, 290)}),
        ({"type": "other_rights", "amount": 10}, {"A": 90}, {}),
        ({"type": "split", "new": 2, "held": 1}, {"A": 51}, {"A_price": F(2, 300)}),
        ({"type": "bonus", "new": 1, "held": 4}, {"A": 84}, {"A_price": F(5, 300)}),
        ({"type": "rights", "new": 1, "held": 4, "price": 70}, {"A": 98}, {"A_price": F(5000, 317_500)}),
        ({"type": "suspension"}, {"A": 50}, {}),
        ({"type": "removal"}, {"B": 102}, {"B_price": F(2, 200)}),
        ({"type": "removal", "price": 0}, {"B": 103}, {"A_price": F(-1, 3), "B_price": F(1, 100)}),
        # The level goes to 1100 on a value of 200,000, of which B then gains 1%.
        ({"type": "removal", "price": 130}, {"B": 102}, {"A_price": F(1, 10), "B_price": F(11, 1000)}),
        ({"type": "takeover", "amount": 130}, {}, {}),
        # The bid is worth 110. The level goes to 3100 / 3 on a value of 290,000, with 1,900 B.
        (
            {"type": "takeover", "new": 9, "held": 10, "amount": 20, "other": "B", "price": 100},
            {"B": 110},
            {"A_price": F(1, 30), "B_price": F(31, 30) * F(19, 290)},
        ),
        (
            {"type": "spin_off", "new": 1, "held": 2, "other": "D", "price": 40},
            {"A": 77, "D": 52},
            {"A_price": F(-3, 300), "D_price": F(6, 300)},
        ),
    ],
    ids=lambda value: value.get("type", ""),
)
def test_an_action_gives_a_company_only_what_its_holders_gain(office, notice, closes, expected):
    day = action(TUE, "A", **notice), prices(TUE, **{"B": 100, "C": 100, **closes})
    check(run(office, worked_example(), day, through=TUE).attribution("X"), **expected)


def test_a_gain_and_a_loss_of_one_evening_that_cancel_out_are_both_shown(office):
    leavers = action(TUE, "A", "removal", price=130), action(TUE, "B", "removal", price=70)
    found = run(office, worked_example(), leavers, prices(TUE, C=100), through=TUE).attribution("X")
    check(found, A_price="0.1", B_price="-0.1")


def test_a_company_counts_from_the_close_at_which_it_joins_to_that_at_which_it_leaves(office):
    # At 1010, D replaces A and makes up half of the index.
    week = prices(TUE, A=103, B=100, C=100, D=50), prices(WED, A=110, B=100, C=100, D=55)
    client = run(office, worked_example(), week, by_shares(TUE, B=1000, C=1000, D=4000), through=WED)
    check(client.attribution("X"), A_price="0.01", D_price="0.0505")


def test_a_price_that_is_set_by_hand_is_no_gain(office):
    by_hand = judgement(TUE, "adjust", "A", "X", price=D(80))
    client = run(office, worked_example(), by_hand, prices(TUE, A=87, B=100, C=100), through=TUE)
    check(client.attribution("X"), A_price=F(7, 280))


def test_a_close_made_while_the_index_was_shut_counts_before_the_evenings_actions(office):
    # On 1 May only London trades, and L takes the level to 1050. It then pays out 10, which leaves 200,000.
    eve, shut, after = date(2024, 4, 30), date(2024, 5, 1), date(2024, 5, 2)
    index = (
        instrument("A"),
        instrument("L", market="XLON"),
        definition(base_date=eve),
        by_shares(eve, A=1000, L=1000),
    )
    market = prices(eve, A=100, L=100), prices(shut, L=110), prices(after, A=102, L=100)
    found = run(office, index, market, action(after, "L", "special_dividend", amount=10), through=after)
    check(found.attribution("X"), L_price="0.05", A_price="0.0105")


def test_a_restated_close_counts_and_the_first_one_is_there_as_known_before(office):
    client, before = run(office, three_days(), through=THU), office.position
    office.desk.correct(prices(THU, B=106), outcome="restate")
    check(client.attribution("X"), A_price="0.03", B_price="0.02")
    check(client.attribution("X", known_at=before), A_price="0.03")


def test_a_correction_that_is_carried_forward_leaves_the_published_move_with_its_company(office):
    # The missed split cost the published level a sixth. From 2500 / 3, A is a third of the index again.
    week = prices(TUE, A=50, B=100, C=100), prices(WED, A=50, B=100, C=100)
    client = run(office, worked_example(), week, through=WED)
    office.desk.correct(action(TUE, "A", "split", new=2, held=1), outcome="forward")
    run(office, prices(THU, A=50, B=106, C=100), through=THU)
    check(client.attribution("X"), A_price=F(-1, 6), B_price=F(5, 6) * F(6, 300))


@pytest.mark.parametrize("outcome", ["forward", "record"])
def test_days_that_a_correction_left_alone_are_attributed_on_the_facts_that_they_used(office, outcome):
    wrong = action(TUE, "A", "removal", price=130), action(TUE, "B", "dividend", amount=2, tax_rate=0.5)
    client = run(
        office, worked_example(variant("XN", "net_return")), wrong, prices(TUE, B=98, C=100), through=TUE
    )
    office.desk.correct(replace(wrong[0], price=D(100)), replace(wrong[1], tax_rate=D(0)), outcome=outcome)
    check(client.attribution("XN"), A_price="0.1", B_price="-0.011", B_dividends="0.0055")


def rebased(facts, *amendments):
    return [replace(f, amendments=amendments) if f.kind == "definition" else f for f in facts]


def test_a_rebasing_is_no_return_also_on_the_evening_of_a_removal(office):
    index = worked_example(variant("XG", "gross_return"), variant("XP", "decrement_points", points=365))
    index = rebased(
        index, *(Amendment(WED, code, rebase_to=D(to)) for code, to in [("X", 100), ("XG", 7), ("XP", 100)])
    )
    week = prices(TUE, A=100, B=100, C=100), action(WED, "A", "removal", price=130), prices(WED, B=102, C=100)
    client = run(office, index, week, action(WED, "C", "dividend", amount=1), through=WED)
    check(client.attribution("X"), A_price="0.1", B_price="0.011")
    check(client.attribution("XG"), A_price="0.1", B_price="0.011", C_dividends="0.0055")
    assert "X was rebased" in client.attribution("X").warnings[-1]
    # A point a day: one of 1000, and then one of the 100 that stand for 999.
    check(client.attribution("XP"), A_price="0.0999", B_price="0.010989", decrement_other="-0.01099")


def test_a_decrement_is_a_part_of_its_own_for_each_calendar_day(office):
    index = instrument("A"), definition(variants=[variant("XD", "decrement", rate=0.365)], base_date=FRI)
    client = run(
        office, index, by_shares(FRI, A=1), prices(FRI, A=100), prices(NEXT_MON, A=102), through=NEXT_MON
    )
    found = client.attribution("XD")
    check(found, A_price="0.02", decrement_other="-0.003")
    assert [row.kind for row in found.contributions] == ["company", "term"]


def test_a_decrement_takes_no_more_than_is_left_and_a_series_at_zero_has_no_return(office):
    index = worked_example(variant("XP", "decrement_points", points=365 * 600))
    client = run(office, index, three_days()[1:], through=THU)
    # 1000 becomes 1010 - 600, and that gains 10 / 1010 before the rest is taken.
    check(
        client.attribution("XP"),
        A_price=F(1, 100) + F(41, 10100),
        decrement_other=F(-101, 100) - F(41, 10100),
    )
    with pytest.raises(LedgerError, match=r"XP stands at 0\.00 on 2024-01-10"):
        client.attribution("XP", WED, THU)


def test_a_volatility_target_passes_on_its_weight_and_earns_interest_on_the_rest(office):
    # A market that has not moved gives the cap. The last day is a Thursday.
    target = variant("XV", "volatility_target", target=0.1, cap=0.75, rate_series="EURIBOR3M")
    *still, last = days(MON, date(2024, 4, 11))
    market = [prices(day, A=100, B=100, C=100) for day in still[1:]], prices(last, A=106, B=100, C=100)
    client = run(
        office, worked_example(target), market, [rate(d, "EURIBOR3M", 3.6) for d in still], through=last
    )
    check(client.attribution("XV", still[-1]), A_price="0.015", interest_other="0.000025")


def test_a_hedge_is_a_currency_effect_of_its_own_and_starts_again_each_month(office):
    week = date(2024, 1, 30), date(2024, 1, 31), date(2024, 2, 1), date(2024, 2, 2)
    hedged = definition(variants=[variant("XH", "currency_hedged", hedge="USD")], base_date=week[0])
    market = [
        [prices(day, U=close), rate(day, "FIX:USD", fixing), rate(day, "FWD1M:USD", fixing)]
        for day, close, fixing in zip(week, (100, 110, 110, 121), (1, 1.25, 1, 1), strict=True)
    ]
    client = run(office, instrument("U", "USD"), hedged, by_shares(week[0], U=1), market, through=week[-1])
    # January: X goes to 880, and the forward gains 200. February holds 1080 / 880 of X, which goes to
    # 1100 and then 1210, while the forward loses a quarter of 1080.
    check(client.attribution("XH", last=week[1]), U_price="0.1", U_currency="-0.22", hedge_currency="0.2")
    check(client.attribution("XH"), U_price="0.235", U_currency="0.05", hedge_currency="-0.07")


def follower(underlying, index="", **fields):
    return replace(definition("F", base_value=100, **fields), underlying=underlying, underlying_index=index)


def test_an_index_that_follows_imported_levels_has_that_series_as_its_one_part(office):
    levels = OutsideLevel(MON, "THEIRS", D(200)), OutsideLevel(TUE, "THEIRS", D(203))
    found = run(office, levels, follower("THEIRS"), through=TUE).attribution("F")
    check(found, THEIRS_price="0.015")
    assert found.contributions[0].kind == "series"


def test_a_follower_shows_the_companies_behind_it_to_those_who_may_read_that_index(office):
    rates = [rate(day, "FIX:USD", fixing) for day, fixing in {MON: 1, TUE: 1, WED: 1, THU: 1.1}.items()]
    facts = three_days(), rates, action(WED, "B", "dividend", amount=3), follower("XG", "X", currency="USD")
    # XG goes to 1010, to 1030 with the dividend, and on by 1030 / 1020. The dollar then falls by a tenth.
    last = F(1030, 1020) * F(103, 100)
    found = run(office, facts, through=THU).attribution("F")
    check(found, A_price=last - F(101, 100), B_dividends="0.01", XG_currency=last / 10)
    check(office.client("reader", "F").attribution("F"), XG_price=last - 1, XG_currency=last / 10)


def test_a_follower_on_another_calendar_takes_in_the_days_that_it_skipped(office):
    # New York is shut on Monday 15 January.
    week = [prices(day, A=100, B=100, C=100) for day in (TUE, WED, THU, FRI)]
    after = prices(NEXT_MON, A=103, B=100, C=100), prices(date(2024, 1, 16), A=103, B=106, C=100)
    client = run(
        office, worked_example(), week, after, follower("X", "X", calendar="XNYS"), through=date(2024, 1, 16)
    )
    check(client.attribution("F"), A_price="0.01", B_price="0.02")


def test_dividend_points_have_no_return(office):
    client = run(office, worked_example(variant("XP", "dividend_points")), through=MON)
    with pytest.raises(InvalidError, match="XP is a count of dividend points"):
        client.attribution("XP")


def test_a_day_without_trading_stands_for_the_close_before_it_but_one_that_is_not_closed_is_refused(office):
    client = run(office, three_days(), prices(FRI, A=112, B=100, C=100), through=FRI)
    found = client.attribution("X", date(2024, 1, 1), date(2024, 1, 14))
    assert (found.first_date, found.last_date, found.total.contribution) == (str(MON), str(FRI), "0.04")
    assert list(found.warnings) == ["X has no close before 2024-01-08, so the return is from that one."]
    assert client.attribution("X", FRI, FRI).total.contribution == "0"
    with pytest.raises(NotFoundError, match="no close on 2024-01-15: it is calculated through 2024-01-12"):
        client.attribution("X", MON, NEXT_MON)
    with pytest.raises(NotFoundError, match="the base date is 2024-01-08"):
        client.attribution("X", date(2024, 1, 2), date(2024, 1, 5))
    with pytest.raises(InvalidError, match="is after the last"):
        client.attribution("X", THU, TUE)


def test_a_move_that_its_causes_do_not_explain_is_refused_and_not_booked_as_a_remainder(office, monkeypatch):
    day = action(TUE, "A", "removal", price=130), prices(TUE, B=100, C=100)
    client = run(office, worked_example(), day, through=TUE)
    monkeypatch.setattr("indexledger.ledger.reports.moves._revaluations", lambda *_: [])
    with pytest.raises(
        LedgerError, match=r"X on 2024-01-09 cannot be attributed: it is 100 points, .* to 0\."
    ):
        client.attribution("X")
