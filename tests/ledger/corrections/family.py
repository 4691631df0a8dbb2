"""A small family in a still market, in which every share costs 10 and Cn has (200 - n) thousand."""

from datetime import date

from indexledger.domain.facts.kinds import Allocation, Price, ReviewResult, Shares
from tests.domain.review.market import LONG_AGO, days, define, holds, size, span
from tests.scenario import D, instrument

BASE, CUT_OFF, ANNOUNCED = date(2024, 2, 26), date(2024, 3, 1), date(2024, 3, 8)
WEIGHTS, T, AFTER, LATER = date(2024, 3, 13), date(2024, 3, 15), date(2024, 3, 18), date(2024, 3, 20)
RULES = {
    "TOP": 'family.below = [{ index = "MID", count = 3 }]\nselection.count = 3',
    "MID": 'family.above = [{ index = "TOP", count = 3 }]\nselection.count = 3',
}
LISTED = 'ranking.by = "free_float_value"\nweighting.by = "free_float_value"'
EQUAL = 'universe.indices = ["TOP"]\n[follows]\nindices = ["TOP"]'


def index(code, rules, calendar="cut_off = 10, announcement = 5"):
    head = f'code = "{code}"\ncurrency = "EUR"\ncalendar = "XAMS"\nbase_date = {BASE}\nbase_value = 1000\n'
    return define(f"{head}[review]\ncalendar = {{ {calendar} }}\n{rules}")


def market(close=lambda name, day: 10, count=8):
    """`close` gives None for a day without a price."""
    names = span(1, count)
    return [
        [instrument(name) for name in names],
        [Shares(LONG_AGO, name, D(size(rank)), D(1)) for rank, name in enumerate(names, 1)],
        [
            Price(day, n, D(price))
            for day in days(BASE, date(2024, 4, 5))
            for n in names
            if (price := close(n, day))
        ],
    ]


def family():
    """TOP holds C01 to C03 and MID the next three. EQ holds TOP's companies in equal weights."""
    tiers = [index(code, f"{LISTED}\n{rules}") for code, rules in RULES.items()]
    held = {"TOP": span(1, 3), "MID": span(4, 6), "EQ": span(1, 3)}
    return [tiers, index("EQ", EQUAL), [holds(code, BASE, names) for code, names in held.items()]]


def result(code, *ranks):
    return ReviewResult(T, code, tuple(Allocation(f"C{rank:02}", D(size(rank))) for rank in ranks))


def shares(desk, code="TOP"):
    return {holding.instrument: holding.shares for holding in desk.state(code).holdings}
