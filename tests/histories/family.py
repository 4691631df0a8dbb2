"""The built-in rulebooks, scaled down to four companies an index and a review every month."""

from datetime import date

from tests.domain.review.market import days, rulebook

FIRST, BASE, LAST = date(2024, 1, 2), date(2024, 2, 19), date(2024, 5, 31)
DAYS = list(days(BASE, LAST))
REVIEWS = [date(2024, 3, 15), date(2024, 4, 19), date(2024, 5, 17)]  # The first is the annual one.
TIERS = ("AEX", "AMX", "ASCX")
AMSTERDAM = (*TIERS, "AEXAT")
CODES = (*AMSTERDAM, "BNEW", "EBLRE")

MONTHLY = """
review.calendar.months = [1, 2, 3, 4, 5]
review.measures.period_months = 1
review.measures.new_listing_days = 3
review.measures.average_turnover_days = 8
review.measures.volatility_returns = 8
"""
EARLY = "review.calendar.cut_off = 11\nreview.calendar.announcement = 5\n"
SCREENED = """
review.screens.listed_days = 10
review.capping = { limit = "0.5", interim_trigger = "0.6" }
"""


def _selection(code):
    terms = "count = 4, buffer_above = 1, buffer_below = 1, member_minimum = { velocity = 0.01 }"
    if code == "ASCX":
        return terms + ", minimum = { velocity = 0.02 }, barred_above = 3, may_be_short = true"
    return terms + ", minimum = { velocity = 0.04 }"


def _relatives(side, codes):
    tiers = ", ".join(f'{{ index = "{code}", {_selection(code)} }}' for code in codes)
    return f"review.family.{side} = [{tiers}]\n"


def _tier(code):
    at = TIERS.index(code)
    relatives = _relatives("above", TIERS[:at]) + _relatives("below", TIERS[at + 1 :])
    own = f"review.selection = {{ {_selection(code)} }}\n"
    return rulebook(code.lower(), BASE, MONTHLY + EARLY + SCREENED + relatives + own)


LOW_RISK = """
review.screens.minimum = { average_turnover = 1000 }
review.selection.count = 5
review.capping.limit = "0.4"
"""
DEFINITIONS = {
    **{code: _tier(code) for code in TIERS},
    "AEXAT": rulebook("aexat", BASE, MONTHLY + EARLY + SCREENED + _relatives("above", TIERS)),
    "BNEW": rulebook("bene40", BASE, MONTHLY + EARLY + "review.selection.count = 6"),
    "EBLRE": rulebook("lowrisk20", BASE, MONTHLY + LOW_RISK),
}
