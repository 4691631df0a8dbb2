"""TOP holds C02 to C04, and its review takes C01 for C04. A share costs 10 unless a test says otherwise."""

from datetime import date
from fractions import Fraction as F

import pytest

from indexledger.client import DeniedError, NotFoundError
from tests.desk import SUPERVISOR
from tests.domain.review.market import c, holds, judgement
from tests.ledger.corrections.family import (
    AFTER,
    ANNOUNCED,
    BASE,
    CUT_OFF,
    EQUAL,
    LISTED,
    WEIGHTS,
    T,
    index,
    market,
    result,
)
from tests.office import three_days
from tests.scenario import THU, D, action, instrument

BETWEEN, EVE = date(2024, 3, 11), date(2024, 3, 14)
FINAL = {"C01": "199000", "C02": "198000", "C03": "197000", "C04": "0"}


def top(office, *facts, close=lambda name, day: 10, through=AFTER):
    office.desk.record(
        market(close), index("TOP", f"{LISTED}\nselection.count = 3"), holds("TOP", BASE, c(2, 3, 4)), facts
    )
    assert office.desk.insist(through) == []
    return office.ops


def column(found, side, field):
    return {line.coming.instrument: getattr(getattr(line, side), field) for line in found.lines}


def changes(found):
    return {line.coming.instrument: line.change for line in found.lines}


def near(figures, expected):
    return figures.keys() == expected.keys() and all(
        abs(F(figures[n]) - expected[n]) < F("1e-24") for n in expected
    )


@pytest.mark.parametrize("role", ["design", "reader"])
def test_it_is_there_from_the_announcement_through_the_effective_date_for_staff_as_for_readers(office, role):
    top(office)
    days = [BASE, CUT_OFF, date(2024, 3, 7), ANNOUNCED, date(2024, 3, 12), WEIGHTS, T, AFTER]
    found = [office.client(role).pro_forma("TOP", day) for day in days]
    assert [each.stage for each in found] == ["", "", "", "selection", "selection", "final", "final", ""]
    # A review that is decided looks like one that has not begun.
    found[1].date = found[0].date
    assert found[1] == found[0] and not found[1].lines


def test_between_the_two_announcements_it_names_the_companies_and_gives_no_coming_figure(office):
    found = top(office).pro_forma("TOP", BETWEEN)
    assert changes(found) == {"C01": "join", "C02": "stay", "C03": "stay", "C04": "leave"}
    assert column(found, "coming", "shares") == {"C01": "", "C02": "", "C03": "", "C04": "0"}
    assert column(found, "trade", "units") == {"C01": "", "C02": "", "C03": "", "C04": "-196000"}
    assert set(column(found, "coming", "price").values()) == {"10"}
    given = {field.name for field, _ in found.lines[0].coming.ListFields()}
    assert given == {"instrument", "currency", "price", "fx", "price_date", "price_source"}
    assert "199000" not in str(found) and not (found.market_value or found.divisor or found.turnover)
    assert found.final_date == str(WEIGHTS)


def test_the_trades_take_a_fund_of_the_indexs_value_to_the_coming_weights_at_that_days_closes(office):
    client = top(office, close=lambda name, day: 12 if name == "C01" and day >= EVE else 10)
    found = client.pro_forma("TOP", EVE)
    # The index is worth 5,910,000, and the coming composition 199,000 × 12 + 395,000 × 10 = 6,338,000.
    coming = {"C01": F(2388, 6338), "C02": F(1980, 6338), "C03": F(1970, 6338), "C04": 0}
    present = {"C01": 0, "C02": F(198, 591), "C03": F(197, 591), "C04": F(196, 591)}
    trades = {name: coming[name] - present[name] for name in coming}
    assert column(found, "coming", "shares") == FINAL
    assert near(column(found, "coming", "weight"), coming) and near(
        column(found, "present", "weight"), present
    )
    assert near(column(found, "trade", "weight"), trades)
    assert near(column(found, "trade", "value"), {name: trade * 5_910_000 for name, trade in trades.items()})
    assert near({"C01": found.lines[0].trade.units}, {"C01": F(199_000 * 5910, 6338)})
    assert (found.market_value, found.divisor) == ("6338000", "6338")
    assert abs(F(found.turnover) - coming["C01"]) < F("1e-24")
    assert column(client.pro_forma("TOP", WEIGHTS), "coming", "price")["C01"] == "10"


def test_an_action_adjusts_it_from_its_ex_date_and_not_before(office):
    split = action(EVE, "C01", "split", new=2, held=1)
    client = top(office, split, close=lambda name, day: 5 if name == "C01" and day >= EVE else 10)
    joiner = [client.pro_forma("TOP", day).lines[0].coming for day in (WEIGHTS, EVE)]
    assert [(row.shares, row.price) for row in joiner] == [("199000", "10"), ("398000", "5")]


@pytest.mark.parametrize("day", [BETWEEN, EVE])
def test_a_joiner_that_is_taken_over_is_dropped(office, day):
    client = top(office, action(day, "C01", "takeover", amount=10))
    assert changes(client.pro_forma("TOP", day)) == {"C02": "stay", "C03": "stay", "C04": "leave"}


def test_a_company_spun_off_from_a_joiner_is_there_at_its_estimate_until_it_trades(office):
    spin_off = instrument("NEW"), action(EVE, "C01", "spin_off", new=1, held=2, other="NEW", price=4)
    client = top(
        office, spin_off, close=lambda name, day: 8 if name == "C01" and day >= EVE else 10, through=EVE
    )
    new = client.pro_forma("TOP").lines[-1].coming
    assert (new.instrument, new.shares, new.price, new.price_source) == ("NEW", "99500", "4", "estimate")


def test_a_revision_shows_once_it_is_announced_and_never_on_the_days_before(office):
    client, before = top(office, through=BETWEEN), office.position
    office.desk.record(
        judgement(T, "deselect", "C01", "TOP"), judgement(T, "select", "C05", "TOP"), by=SUPERVISOR
    )
    assert changes(client.pro_forma("TOP")) == {"C02": "stay", "C03": "stay", "C04": "leave", "C05": "join"}
    for earlier in client.pro_forma("TOP", ANNOUNCED), client.pro_forma("TOP", known_at=before):
        assert sorted(changes(earlier)) == c(1, 2, 3, 4)


def test_a_corrected_review_shows_and_the_one_that_was_announced_is_there_as_known_before(office):
    client, before = top(office, through=EVE), office.position
    office.desk.correct(result("TOP", 2, 3, 5), outcome="restate")
    corrected = {"C02": "198000", "C03": "197000", "C04": "0", "C05": "195000"}
    assert column(client.pro_forma("TOP"), "coming", "shares") == corrected
    assert column(client.pro_forma("TOP", known_at=before), "coming", "shares") == FINAL


def test_equal_weights_are_bought_for_a_notional_sum_but_the_trades_are_for_the_indexs_value(office):
    client = top(office, index("EQ", EQUAL), holds("EQ", BASE, c(2, 3, 4)))
    found = client.pro_forma("EQ", T)
    assert column(found, "coming", "shares")["C02"] == "33333333"
    units = {name: round(D(units), 9) for name, units in column(found, "trade", "units").items()}
    assert units == {"C01": 197_000, "C02": -1000, "C03": 0, "C04": -196_000}


def test_an_index_that_ends_before_its_review_takes_effect_has_none(office):
    client = top(office, through=WEIGHTS)
    client.end_series("TOP", T, "no fund follows it")
    assert client.pro_forma("TOP").stage == ""


def test_an_index_without_reviews_has_none_and_a_day_without_a_close_is_refused(office):
    office.desk.run(three_days(), through=THU)
    assert office.ops.pro_forma("XG").stage == ""
    with pytest.raises(NotFoundError, match="calculated through 2024-01-11"):
        office.ops.pro_forma("X", "2024-01-12")
    with pytest.raises(DeniedError, match="may not read X"):
        office.client("reader", "Y").pro_forma("X")
