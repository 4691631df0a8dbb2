from datetime import date
from math import log, sqrt
from typing import get_args

import pytest

from indexledger.domain.facts.kinds import HolderType, Price, Shareholdings, Shares, Stake
from indexledger.domain.market.market import Market
from indexledger.domain.review.measures.cut_off_data import CutOffData
from indexledger.domain.review.measures.free_float import free_float_of
from indexledger.domain.review.measures.measures import MEASURES, Measurements
from indexledger.domain.rulebook.review_rules import Measure, Measures
from indexledger.domain.rulebook.rules import Rules
from indexledger.ledger.calendars import find_calendar
from tests.domain.review.market import FEB_CUT_OFF, LONG_AGO, days
from tests.scenario import D, action, flat, instrument, rate

YEAR = days(date(2023, 2, 17), FEB_CUT_OFF)


def measure(name, *facts, of="A"):
    market = Market.of(flat(facts), find_calendar)
    return Measurements(
        CutOffData(market, market.calendar("XAMS"), FEB_CUT_OFF, "EUR", Rules(), Measures())
    ).figure(of, name)


def trades(on, name="A", close=10, volume=100):
    return [Price(day, name, D(close), D(volume)) for day in on]


def shares(count, free_float=None, day=LONG_AGO, name="A"):
    return Shares(day, name, D(count), free_float and D(free_float))


def stake(holder, fraction, kind="other", **fields):
    return Stake(holder, D(fraction), HolderType(kind), **fields)


@pytest.mark.parametrize(
    ("stakes", "expected"),
    [
        ([stake("a", 0.0499)], 1),
        ([stake("a", 0.05)], 0.95),
        ([stake("a", 0.3, "pension_fund"), stake("b", 0.2, "open_fund")], 1),
        ([stake("a", 0.3, "open_fund", on_board=True)], 0.7),
        ([stake("a", 0.04, "open_fund", on_board=True)], 1),
        ([stake("a", 0.03, concert="x"), stake("b", 0.02, concert="x")], 0.95),
        ([stake("a", 0.03, concert="x"), stake("b", 0.03, concert="y")], 1),
        ([stake("a", 0.03, "insider"), stake("b", 0.02, "insider")], 0.95),
        ([stake("a", 0.03, "insider"), stake("b", 0.03, "treasury")], 1),
        ([stake("a", 0.1, "treasury", concert="x")], 0.9),
        ([stake("a", 0.375)], 0.65),
        ([stake("a", 0.376)], 0.6),
    ],
)
def test_free_float_leaves_out_blocks_of_five_percent_and_rounds_half_up(stakes, expected):
    assert free_float_of(stakes, Measures()) == D(expected)


def test_the_later_of_a_stated_free_float_and_the_shareholdings_counts():
    facts = [
        instrument("A"),
        trades(YEAR[-1:]),
        shares(1000, 0.5),
        Shareholdings(YEAR[0], "A", (stake("a", 0.2),)),
    ]
    assert measure("free_float_value", facts) == 8000
    assert measure("free_float_value", facts, shares(1000, 0.3, YEAR[1])) == 3000


def test_listed_shares_follow_a_split_that_came_after_their_count():
    split = action(YEAR[100], "A", "split", new=2, held=1)
    assert measure("market_value", instrument("A"), shares(1000), split, trades(YEAR[-1:])) == 20_000


def test_a_year_starts_after_the_same_date_a_year_earlier():
    assert len(YEAR) == 255
    assert measure("turnover", instrument("A"), trades([date(2023, 2, 16), *YEAR])) == 255_000


def test_given_turnover_outranks_close_times_volume_and_no_volume_is_zero():
    rows = [Price(YEAR[0], "A", D(10), D(100), D(1234)), Price(YEAR[1], "A", D(10))]
    assert measure("turnover", instrument("A"), rows) == 1234


def test_foreign_turnover_is_divided_by_the_rate():
    facts = instrument("A", "USD"), trades(YEAR[:1]), rate(FEB_CUT_OFF, "FIX:USD", 1.25)
    assert measure("turnover", facts) == 800


def test_a_new_listing_loses_its_first_twenty_days_and_is_scaled_up():
    facts = [
        instrument("A", listed_on=YEAR[-50]),
        shares(100_000),
        trades(YEAR[-50:-30], volume=9999),
        trades(YEAR[-30:]),
    ]
    assert measure("turnover", facts) == 255_000
    assert measure("average_turnover", facts) == 1000
    assert measure("velocity", facts) == D("0.255")


def test_twenty_days_of_listing_give_no_turnover_and_twenty_one_do():
    assert "first 20" in measure("turnover", instrument("A", listed_on=YEAR[-20]), trades(YEAR[-20:]))
    assert measure("turnover", instrument("A", listed_on=YEAR[-21]), trades(YEAR[-21:])) == 255_000


def test_average_turnover_covers_ninety_days():
    assert measure("average_turnover", instrument("A"), trades(YEAR[-91:-89], volume=900)) == 100


@pytest.mark.parametrize(("free_float", "velocity"), [(0.5, 0.2), (0.25, 0.4), (0.2, 0.4)])
def test_velocity_divides_by_a_free_float_of_at_least_a_quarter(free_float, velocity):
    assert measure("velocity", instrument("A"), shares(1000, free_float), trades(YEAR[:1])) == D(velocity)


def test_velocity_uses_each_days_listed_shares():
    facts = instrument("A"), shares(1000), shares(2000, day=YEAR[1]), trades(YEAR[:2])
    assert measure("velocity", facts) == D("0.15")


def test_a_spin_off_shares_out_earlier_turnover_by_value_at_the_first_close():
    ex = YEAR[-5]
    facts = [
        instrument("A"),
        instrument("B", listed_on=ex),
        action(ex, "A", "spin_off", new=1, held=2, other="B"),
        trades(YEAR[:10]),
        trades([ex], close=7.5, volume=0),
        trades([ex], "B", close=5, volume=10),
    ]
    assert (measure("turnover", facts), measure("turnover", facts, of="B")) == (7500, 2500 + 50)


@pytest.mark.parametrize(("cash", "turnover"), [(None, 3000), (50, 1000)])
def test_the_targets_turnover_counts_after_a_share_merger_only(cash, turnover):
    bid = action(YEAR[50], "B", "takeover", new=1, held=1, other="A", amount=cash, price=10)
    facts = instrument("A"), instrument("B"), bid, trades(YEAR[:1]), trades(YEAR[:2], "B")
    assert measure("turnover", facts) == turnover


@pytest.mark.parametrize(("splits", "new", "held"), [("", 1, 2), ("A", 10, 2), ("B", 1, 20)])
def test_a_targets_volume_is_counted_in_the_buyers_shares_of_that_day(splits, new, held):
    """100 shares of B are 50 of A's 1,000, whichever of them splits ten for one before the bid."""
    split = [action(YEAR[20], name, "split", new=10, held=1) for name in splits]
    bid = action(YEAR[50], "B", "takeover", new=new, held=held, other="A")
    facts = instrument("A"), instrument("B"), shares(1000), split, bid, trades(YEAR[:1], "B")
    assert measure("velocity", facts) == D("0.05")


@pytest.mark.parametrize("held", [1, 10])
def test_a_parents_volume_is_counted_in_the_new_companys_shares(held):
    """A tenth of A's shares had traded, and B is half of what they are worth."""
    spin_off = action(YEAR[50], "A", "spin_off", new=1, held=held, other="B")
    first_closes = trades([YEAR[50]], volume=0), trades([YEAR[50]], "B", close=10 * held, volume=0)
    listed = shares(1000), shares(1000 // held, day=YEAR[50], name="B")
    facts = instrument("A"), instrument("B"), listed, spin_off, trades(YEAR[:1]), first_closes
    assert measure("velocity", facts) == measure("velocity", facts, of="B") == D("0.05")


def zigzag(on, scale=1):
    return [Price(day, "A", D(100 + at % 2) * scale) for at, day in enumerate(on)]


def test_volatility_takes_ninety_returns_and_subtracts_no_mean():
    expected = D(f"{sqrt(252) * log(1.01):.12f}")
    assert measure("volatility", instrument("A"), trades(YEAR[:-91]), zigzag(YEAR[-91:])) == expected
    assert "89 returns of the 90" in measure("volatility", instrument("A"), zigzag(YEAR[-90:]))


def test_a_split_is_no_volatility():
    facts = zigzag(YEAR[-91:-41], 2), zigzag(YEAR[-41:]), action(YEAR[-41], "A", "split", new=2, held=1)
    assert measure("volatility", instrument("A"), facts) == D(f"{sqrt(252) * log(1.01):.12f}")


def test_a_price_that_never_moves_has_no_volatility():
    assert "did not move" in measure("volatility", instrument("A"), trades(YEAR))


def test_every_measure_that_rules_can_name_is_calculated():
    assert set(get_args(Measure)) == set(MEASURES)
