from datetime import date

import pytest

from indexledger.domain.performance.periods import calendar_years, trailing_periods
from tests.domain.review.market import days


def starts(periods, closes):
    return {period.name: str(closes[period.closes][0]) for period in periods}


def test_a_period_starts_at_the_last_close_on_or_before_the_same_date_and_needs_one():
    closes = days(date(2021, 3, 4), date(2024, 5, 2))
    periods = list(trailing_periods(closes, ends_month=False))
    # 2 May 2021 is a Sunday.
    assert starts(periods, closes) == {
        "1m": "2024-04-02",
        "3m": "2024-02-02",
        "6m": "2023-11-02",
        "ytd": "2023-12-29",
        "1y": "2023-05-02",
        "3y": "2021-04-30",
        "all": "2021-03-04",
    }
    assert [period.name for period in periods if period.is_long] == ["3y", "all"]


def test_from_a_months_last_close_periods_reach_back_to_month_ends():
    closes = days(date(2024, 1, 2), date(2024, 6, 28))
    periods = list(trailing_periods(closes, ends_month=True))
    assert starts(periods, closes) == {"1m": "2024-05-31", "3m": "2024-03-28", "all": "2024-01-02"}
    assert not periods[-1].is_long


@pytest.mark.parametrize(
    ("first", "last", "expected"),
    [
        (date(2021, 12, 31), date(2023, 12, 29), {"2022": False, "2023": False}),
        (date(2021, 12, 30), date(2023, 11, 30), {"2021": True, "2022": False, "2023": True}),
    ],
)
def test_a_year_is_partial_unless_it_runs_from_one_years_last_close_to_the_next(first, last, expected):
    closes = days(first, last)
    years = list(calendar_years(closes, ends_month=True))
    assert {year.name: year.partial for year in years} == expected
    assert [str(closes[years[-2].closes][end]) for end in (0, -1)] == ["2021-12-31", "2022-12-30"]
