from datetime import date

from indexledger.domain.index.review_events import ReviewDates
from indexledger.domain.market.market import Market
from indexledger.domain.review.dates import coming_reviews
from indexledger.ledger.calendars import find_calendar
from tests.domain.review.market import own_index, rulebook

MARKET = Market.of([], find_calendar)


def next_review(name, after):
    return coming_reviews(rulebook(name, "2005-01-03"), MARKET, after, 1)[0]


def test_the_annual_review_is_cut_off_on_the_last_but_one_friday_of_february():
    t, cut_off, t8, t2 = date(2024, 3, 15), date(2024, 2, 16), date(2024, 3, 5), date(2024, 3, 13)
    assert next_review("aex", date(2024, 1, 1)) == ReviewDates(t, cut_off, t8, t2, t2, full=True)


def test_the_other_three_reviews_are_interim():
    found = coming_reviews(rulebook("amx", "2005-01-03"), MARKET, date(2024, 3, 15), 4)
    assert [(str(dates.effective), dates.full) for dates in found] == [
        ("2024-06-21", False),
        ("2024-09-20", False),
        ("2024-12-20", False),
        ("2025-03-21", True),
    ]


def test_a_review_on_good_friday_moves_to_the_thursday():
    dates = next_review("aex", date(2008, 1, 1))
    assert (dates.effective, dates.weights) == (date(2008, 3, 20), date(2008, 3, 18))


def test_a_review_on_christmas_day_moves_to_christmas_eve():
    dates = next_review("lowrisk20", date(2026, 10, 1))
    assert (dates.effective, dates.cut_off) == (date(2026, 12, 24), date(2026, 12, 17))


def test_low_risk_sets_shares_a_day_earlier_from_september_2022():
    june, september = (next_review("lowrisk20", date(2022, month, 1)) for month in (6, 9))
    assert (june.shares, june.weights) == (date(2022, 6, 22), date(2022, 6, 22))
    assert (september.shares, september.weights) == (date(2022, 9, 20), date(2022, 9, 21))


def test_a_review_can_fall_on_the_last_trading_day_of_a_month():
    index = own_index("2024-01-02", '[review.calendar]\nmonths = [3]\neffective = "last_day"')
    assert coming_reviews(index, MARKET, date(2020, 1, 1), 1)[0].effective == date(2024, 3, 28)


def test_no_review_comes_after_a_version_that_ends_them():
    index = own_index("2024-01-02", "[review]\n[[version]]\nfrom = 2024-05-01\nreview = false")
    assert [d.effective for d in coming_reviews(index, MARKET, date(2024, 1, 2), 3)] == [date(2024, 3, 15)]
