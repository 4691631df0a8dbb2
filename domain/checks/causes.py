"""The likeliest cause of a close that is far from the expected one, in words."""

from collections.abc import Sequence
from datetime import date, timedelta
from decimal import Decimal

from indexledger.domain.actions.treatments import PAYS_CASH
from indexledger.domain.arithmetic import plain
from indexledger.domain.checks.expected import LOWERS_PRICE, Expected, expected_price
from indexledger.domain.checks.findings import (
    distance,
    is_near,
)
from indexledger.domain.facts.calendar import ONE_DAY
from indexledger.domain.facts.kinds import Action, ActionType
from indexledger.domain.market.market import Market

ISSUES = frozenset({ActionType.SPLIT, ActionType.BONUS})
FITS_A_SPLIT = Decimal("1.07")
_USUAL = (*((n, 1) for n in (2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 25, 30, 40, 50)), (3, 2), (5, 2))
_SMALL = ((4, 3), (5, 4))  # Ordinary falls come near these, so they must fit closely.
FITS_CLOSELY = Decimal("1.02")
MISDATED = timedelta(days=14)
SPLITS = (*_USUAL, *((held, new) for new, held in _USUAL))


def likeliest_cause(close: Decimal, expected: Decimal) -> tuple[str, tuple[str, ...]]:
    for factor in (100, 1000):
        if is_near(close * factor, expected) or is_near(close, expected * factor):
            unit = "pence for pounds" if factor == 100 else "a misread thousands mark"
            return f"Another unit would explain it, such as {unit}.", ("prices",)
    new, held = min(SPLITS, key=lambda split: distance(close * split[0], expected * split[1]))
    if distance(close * new, expected * held) <= FITS_A_SPLIT:
        return f"A {new}-for-{held} split would explain it.", ("actions", "prices")
    for new, held in _SMALL:
        if distance(close * new, expected * held) <= FITS_CLOSELY:
            return f"A {new}-for-{held} split or a real fall would explain it.", ("actions", "prices")
    return "A wrong close or a missed corporate action would explain it.", ("prices", "actions")


def action_to_blame(market: Market, instrument: str, day: date, close: Decimal, expected: Expected) -> str:
    """An action on record that would explain a jump, were it right."""
    paid, fall = expected.previous - expected.adjusted, expected.previous - close
    if paid > 0 and is_near(fall, paid * 100):
        return "The amount would explain it, if it is in another unit."
    for action in market.about(Action, instrument, day + ONE_DAY, day + MISDATED):
        later = expected_price(market, instrument, action.ex_date) if action.type in LOWERS_PRICE else None
        if later and action in later.actions:
            is_cash = action.type in PAYS_CASH
            moved = (
                expected.adjusted - (later.previous - later.adjusted)
                if is_cash
                else expected.adjusted * later.adjusted / later.previous
            )
            if moved > 0 and distance(close, moved) <= FITS_A_SPLIT:
                return f"The {action} would explain it, if it went ex on {day}."
    return ""


def why_contradicted(close: Decimal, previous: Decimal, actions: Sequence[Action]) -> tuple[str, str]:
    for split in (action for action in actions if action.type is ActionType.SPLIT):
        if is_near(close, previous * split.ratio) and not is_near(close, previous):
            assert split.new and split.held
            right = f"new={plain(split.held)}, held={plain(split.new)}"
            return f"The split may be upside down: {right} would explain it.", "actions"
    if not any(action.type in ISSUES for action in actions):
        return "The amount may be in another unit, or the ex-date may be wrong.", "actions"
    if is_near(close, previous):
        return "The closes may be adjusted for it already, or the ex-date may be wrong.", "prices"
    return "The ratio or the close may be wrong.", "actions"


def came_before(market: Market, instrument: str, close: Decimal, expected: Expected) -> str:
    """Whether the price has made the action's move already, on the day before."""
    earlier = expected_price(market, instrument, expected.since)
    if not earlier or not is_near(close, expected.previous) or is_near(expected.previous, earlier.previous):
        return ""
    if {action.type for action in earlier.actions} & {action.type for action in expected.actions}:
        return f"The price moved for the same action on {expected.since}: the notice may have come twice."
    return f"The price moved on {expected.since} already: the ex-date may be wrong."
