"""Seeds each kind of error, one to a ledger, and counts what the checks make of it."""

from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from functools import partial
from random import Random

from benchmarks.checks import feed_errors, notice_errors, price_errors
from benchmarks.checks.cases import Case
from benchmarks.checks.market import FAR_FROM_ONE, NEAR_ONE
from benchmarks.checks.publication import Publication, publish
from benchmarks.checks.sizes import LARGE_SPLITS
from indexledger.domain.facts.kinds import ActionType

Seeder = Callable[[Random], Case]

ERRORS: dict[str, Seeder] = {
    "split upside down": notice_errors.upside_down_split,
    "closes already adjusted, and the split too": notice_errors.closes_already_adjusted,
    "missed split, 2-for-1 or larger": partial(notice_errors.missed_split, splits=LARGE_SPLITS),
    "missed split, 3-for-2": partial(notice_errors.missed_split, splits={(3, 2): 1}),
    "missed split, 5-for-4": partial(notice_errors.missed_split, splits={(5, 4): 1}),
    "dividend 100 times too large": partial(notice_errors.dividend_in_another_unit, factor=Decimal(100)),
    "dividend 100 times too small": partial(notice_errors.dividend_in_another_unit, factor=Decimal("0.01")),
    "notice sent again with a moved ex-date": notice_errors.notice_sent_again,
    "wrong ex-date of a split": partial(notice_errors.wrong_ex_date, kinds=(ActionType.SPLIT,)),
    "wrong ex-date of a dividend": partial(notice_errors.wrong_ex_date, kinds=notice_errors.DIVIDENDS),
    "removal at a wrong price": notice_errors.removal_at_a_wrong_price,
    "late list of members": notice_errors.late_members,
    "close in another unit": price_errors.close_in_another_unit,
    "mistyped close": price_errors.mistyped_close,
    "stale price: no close sent": partial(price_errors.stale_price, is_repeated=False),
    "stale price: the last close sent again": partial(price_errors.stale_price, is_repeated=True),
    "file cut short": price_errors.file_cut_short,
    "close before the session ends": price_errors.close_before_the_session_ends,
    "rate upside down, far from 1 per EUR": partial(price_errors.upside_down_rate, currencies=FAR_FROM_ONE),
    "rate upside down, near 1 per EUR": partial(price_errors.upside_down_rate, currencies=NEAR_ONE),
    "mistyped rate": price_errors.mistyped_rate,
    "fat-finger trade": feed_errors.fat_finger,
    "feed that dies": feed_errors.feed_dies,
}


@dataclass
class Detection:
    seeded: int = 0
    refused: int = 0  # By the import, so that there is nothing to raise an alert on.
    caught: int = 0  # With an alert on that input.
    held: int = 0  # Of those caught.
    several: int = 0  # Of those caught, the ones that raised more than one alert.
    worst_miss: Decimal | None = None  # The largest error in a level, as a fraction of the right one.

    @property
    def missed(self) -> int:
        return self.seeded - self.refused - self.caught

    def add(self, case: Case) -> None:
        sent = publish(case.sent)
        alerts = [alert for alert in sent.alerts if case.is_named_by(alert.finding)]
        self.seeded += 1
        if sent.refusal:
            self.refused += 1
            _right_levels(case)  # The error, and nothing else, must be what was refused.
        elif alerts:
            self.caught += 1
            self.held += any(alert.has_held for alert in alerts)
            self.several += len(sent.alerts) > 1
        else:
            right = _right_levels(case).levels
            error = max(abs(sent.levels[key] / right[key] - 1) for key in sent.levels.keys() & right.keys())
            self.worst_miss = max(error, self.worst_miss or error)


def _right_levels(case: Case) -> Publication:
    true = publish(case.true, confirming=True)
    if true.refusal:
        raise RuntimeError(f"The true inputs were refused: {true.refusal}")
    return true


def detect(kind: str, count: int, seed: int) -> Detection:
    """Each case has a seed of its own, so a longer run repeats a shorter one's and adds to them."""
    detection = Detection()
    for number in range(count):
        detection.add(ERRORS[kind](Random(f"{seed} {kind} {number}")))
    return detection
