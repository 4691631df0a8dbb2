from datetime import date, timedelta
from random import Random

import pytest

from indexledger.domain.performance import statistics
from tests.domain.review.market import days
from tests.scenario import MON, D

FIGURES = (statistics.total_return, statistics.annual_return, statistics.volatility, statistics.max_drawdown)


def series(*levels, first=MON, gap=1):
    return [(first + timedelta(days=gap * at), D(level)) for at, level in enumerate(levels)]


def test_the_annual_return_compounds_to_the_total_over_years_of_365_and_a_quarter_days():
    four_years = [(date(2020, 1, 1), D(100)), (date(2024, 1, 1), D("146.41"))]
    assert statistics.total_return(four_years) == D("0.4641")
    assert round(statistics.annual_return(four_years), 25) == D("0.1")


def test_volatility_is_the_sample_deviation_of_simple_returns():
    # Returns of +10%, -10% and 0 have a mean of 0 and a sample variance of 0.02 / 2.
    levels = series(100, 110, 99, 99)
    assert statistics.volatility(levels, periods=4) == D("0.2")
    assert float(statistics.volatility(levels)) == pytest.approx(0.1 * 252**0.5)


@pytest.mark.parametrize(("gap", "a_year"), [(1, 365), (7, 52), (30, 12), (91, 4), (365, 1)])
def test_closes_that_are_not_those_of_weekdays_are_scaled_by_their_own_number(gap, a_year):
    assert statistics.closes_a_year(series(*range(1, 29), gap=gap)) == a_year


def test_a_week_from_sunday_to_thursday_has_252_closes_a_year():
    closes = [close for close in series(*range(1, 29)) if close[0].weekday() not in (4, 5)]
    assert statistics.closes_a_year(closes) == 252


def test_the_deepest_drawdown_is_from_the_high_before_it_and_not_from_a_later_one():
    levels = series(100, 120, 90, 200, 160)
    assert statistics.deepest_drawdown(levels) == (D("-0.25"), levels[1][0], levels[2][0])
    assert statistics.max_drawdown(series(100, 101, 102)) == 0


@pytest.mark.parametrize(
    ("levels", "expected"),
    [
        ([], [None, None, None, None]),
        (series(100), [0, None, None, 0]),
        (series(100, 0, 0), [-1, -1, None, -1]),
        (series(0, 0, 0), [None, None, None, None]),
    ],
)
def test_closes_that_give_no_figure_give_none(levels, expected):
    assert [figure(levels) for figure in FIGURES] == expected


@pytest.mark.parametrize("seed", range(3))
def test_ffn_gives_the_same_figures(seed):
    import ffn
    import pandas as pd

    random, level, levels = Random(seed), D(1000), []
    for day in days(date(2021, 3, 4), date(2022 + seed, 7, 19)):
        levels.append((day, level := round(level * D(1 + random.gauss(0.0002, 0.012)), 8)))
    theirs = ffn.calc_stats(pd.Series({pd.Timestamp(day): float(level) for day, level in levels}, name="X"))
    expected = [theirs.total_return, theirs.cagr, theirs.daily_vol, theirs.max_drawdown]
    assert [float(figure(levels)) for figure in FIGURES] == pytest.approx(expected, rel=1e-9)
