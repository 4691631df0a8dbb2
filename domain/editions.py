"""The editions of the rules, and what each one mended. Edition 1 is release 1.0.0.

A day is always calculated, replayed and verified under the edition that first took it. So wherever a fix
changes a result, the old way stays behind `market.predates(Fix.NAME)`.
"""

from enum import Enum

FIRST, LATEST = 1, 2


class Fix(Enum):
    SAME_DAY_RATIOS = 2, "one ex-date's bonus issues, rights and amounts are per share held the day before"
    NOTICE_CURRENCY = 2, "every amount and price in a notice is in the notice's currency"
    ONE_LAST_PRICE = 2, "a close made while the index's market was shut counts in rounds and adjustments too"
    WEIGHTS_ARE_MET = 2, "a composition's weights are met, whatever factors stand beside them"
    BUYER_ELIGIBILITY = 2, "a buyer's eligibility is judged for each index"
    FAMILY = 2, "no company is in two indices of a family, and relatives that are worked out follow actions"
    VACANCIES = 2, "a vacancy goes only to a company that was eligible, and a revision fills none"
    PENDING_FOLLOWS = 2, "all that changes a company's shares after a cut-off reaches the pending composition"
    VOLUME_UNITS = 2, "volume taken over from another company is counted in this one's shares of that day"
    CORRECTED_FIELDS = 2, "a later change to a fact leaves an earlier correction of it out of the past"
    REVIEWS_IN_REPLAYS = 2, "only what a review announced stands in a replay, and actions reach through that"
    IDENTITY = 2, "a new main market brings its holidays, and a company that comes back is a new listing"
    EARLY_TAX = 2, "withholding tax was 25% in the Netherlands until 2006, and in France until 2011"
    CHECKS = 2, "inputs are checked: a wild trade or rate is set aside, and a silent feed is indicative"

    def __init__(self, edition: int, description: str) -> None:
        self.edition, self.description = edition, description
