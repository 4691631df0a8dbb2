"""The checks `jump` and `action`: a close against the previous one, adjusted for the actions on record."""

from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal

from indexledger.domain.actions.treatments import PAYS_CASH
from indexledger.domain.arithmetic import plain
from indexledger.domain.checks.causes import (
    ISSUES,
    action_to_blame,
    came_before,
    likeliest_cause,
    why_contradicted,
)
from indexledger.domain.checks.expected import Expected, expected_price, in_own_currency
from indexledger.domain.checks.findings import (
    Check,
    Finding,
    cause_of,
    distance,
    is_beyond,
    is_near,
    move,
    shown,
)
from indexledger.domain.errors import Stopped
from indexledger.domain.facts.calendar import ONE_DAY
from indexledger.domain.facts.kinds import ORDINARY, ActionType, OutsideLevel
from indexledger.domain.market.market import Market
from indexledger.domain.rulebook.check_rules import CheckRules

BORNE_OUT = Decimal("0.05")  # How near the day's last accepted trade must be.
NO_INDEX_MOVES = 5  # By this factor in a day.


@dataclass(frozen=True, slots=True)
class Use:
    """How an index takes closes."""

    rules: CheckRules
    calendar: str = ""
    counts_dividends: bool = True
    trades_known_at: int | None = None


def check_close(market: Market, instrument: str, day: date, use: Use) -> Finding | None:
    """Of the official close, or else of the last trade that stands in for it."""
    official = market.close(day, instrument)
    trade = market.last_trade(day, use.calendar, instrument, use.trades_known_at)
    if not (close := official or (trade and trade.price)):
        return None
    if not (expected := expected_price(market, instrument, day)):
        return _first_close(market, instrument, day, close, use.rules)
    finding = _check(market, instrument, day, close, expected, use.rules)
    if finding and not use.counts_dividends and any(a.type in ORDINARY for a in expected.actions):
        # A price index does not rest on an ordinary dividend, so one that is wrong is no matter to it.
        expected = expected_price(market, instrument, day, dividends=False) or expected
        finding = _check(market, instrument, day, close, expected, use.rules)
    if finding and finding.check is Check.JUMP and trade and not is_beyond(close, trade.price, BORNE_OUT):
        # Trades in the wrong unit agree with each other, so it takes an official close to bear those out.
        return finding if finding.is_contradiction and not official else None
    return finding


def _check(
    market: Market, instrument: str, day: date, close: Decimal, expected: Expected, rules: CheckRules
) -> Finding | None:
    if rules.is_on(Check.ACTION) and _contradicts(close, expected, rules):
        return _action(market, instrument, day, close, expected)
    if rules.is_on(Check.JUMP) and is_beyond(close, expected.adjusted, rules.jump_limit):
        return _jump(market, instrument, day, close, expected, rules)
    return None


def _contradicts(close: Decimal, expected: Expected, rules: CheckRules) -> bool:
    types = {action.type for action in expected.actions}
    previous, adjusted, limit = expected.previous, expected.adjusted, rules.action_limit
    if types & ISSUES and is_beyond(close, adjusted, rules.split_limit):
        return True
    if not types & (ISSUES | PAYS_CASH) or not is_beyond(close, adjusted, limit):
        return False
    # A rise of 25% on the day of a small dividend is nearer to the unadjusted close too, and is only a jump.
    is_the_cause = not is_beyond(close, previous, limit) or distance(previous, adjusted) > 1 + limit / 2
    return is_the_cause and distance(close, previous) < distance(close, adjusted)


def _opening_words(instrument: str, day: date, close: Decimal, expected: Expected) -> str:
    against = f"{shown(expected.previous)} on {expected.since}"
    if expected.actions:
        actions = " and the ".join(action.type.replace("_", " ") for action in expected.actions)
        against = f"the expected {shown(expected.adjusted)} ({against}, adjusted for the {actions})"
    return f"{instrument} closed at {plain(close)} on {day}, {move(close, expected.adjusted)} {against}."


def _figures(close: Decimal, expected: Expected) -> dict[str, str]:
    return {"close": plain(close), "previous": plain(expected.previous), "expected": shown(expected.adjusted)}


def is_off_by_a_unit(price: Decimal, expected: Decimal, rules: CheckRules) -> bool:
    """A company can lose 95% in a day, so a fall counts only where it is that of a unit."""
    return price >= expected * rules.hold_factor or any(is_near(price * n, expected) for n in (100, 1000))


def _jump(
    market: Market, instrument: str, day: date, close: Decimal, expected: Expected, rules: CheckRules
) -> Finding:
    off_by_a_unit = is_off_by_a_unit(close, expected.adjusted, rules)
    why, kinds = likeliest_cause(close, expected.adjusted)
    if blamed := action_to_blame(market, instrument, day, close, expected):
        why, kinds = blamed, ("actions", "prices")
    earlier, joins = expected_price(market, instrument, expected.since), ""
    had_jumped = earlier and is_beyond(expected.previous, earlier.adjusted, rules.jump_limit)
    if (
        earlier
        and had_jumped
        and not is_beyond(close, earlier.adjusted * expected.adjusted / expected.previous, rules.jump_limit)
    ):
        joins = cause_of(Check.JUMP, instrument, expected.since)
        why, kinds = f"It is back where it was, so the close of {expected.since} may be wrong.", ("prices",)
    return Finding(
        Check.JUMP,
        cause_of(Check.JUMP, instrument, day, close, *["unit"] * off_by_a_unit),
        day,
        instrument,
        f"{_opening_words(instrument, day, close, expected)} {why}",
        kinds,
        _figures(close, expected),
        off_by_a_unit,
        group=cause_of(Check.JUMP, instrument, day),
        joins=joins,
    )


def _action(market: Market, instrument: str, day: date, close: Decimal, expected: Expected) -> Finding:
    why, kind = why_contradicted(close, expected.previous, expected.actions)
    if before := came_before(market, instrument, close, expected):
        why, kind = before, "actions"
    return Finding(
        Check.ACTION,
        cause_of(Check.ACTION, instrument, day, close, shown(expected.adjusted)),
        day,
        instrument,
        f"{_opening_words(instrument, day, close, expected)} {why}",
        tuple(dict.fromkeys((kind, "actions", "prices"))),
        _figures(close, expected),
        is_contradiction=True,
    )


def _first_close(
    market: Market, instrument: str, day: date, close: Decimal, rules: CheckRules
) -> Finding | None:
    """A spun-off company has only an estimate to go by, which may be rough, so only a unit is remarked on."""
    for action in market.actions(day - 30 * ONE_DAY, day) if rules.is_on(Check.JUMP) else ():
        if action.type is ActionType.SPIN_OFF and action.other == instrument and action.price:
            try:
                estimate = in_own_currency(market, action, action.price, day, instrument)
            except Stopped:
                continue
            if is_off_by_a_unit(close, estimate, rules):
                text = (
                    f"{instrument} first closed at {plain(close)} on {day}, {move(close, estimate)} its "
                    f"estimate of {shown(estimate)} in the {action}. Another unit would explain it."
                )
                found = Finding(
                    Check.JUMP, cause_of(Check.JUMP, instrument, day, close), day, instrument, text
                )
                figures = {"close": plain(close), "expected": shown(estimate)}
                return replace(found, kinds=("prices", "actions"), figures=figures)
    return None


def check_level(market: Market, series: str, day: date, rules: CheckRules) -> Finding | None:
    """Of a series that is calculated elsewhere."""
    now, before = market.get(OutsideLevel, day, series), market.latest(OutsideLevel, series, day - ONE_DAY)
    if not (
        now and before and rules.is_on(Check.JUMP) and is_beyond(now.level, before.level, rules.jump_limit)
    ):
        return None
    text = (
        f"{series} closed at {plain(now.level)} on {day}, {move(now.level, before.level)} "
        f"{shown(before.level)} on {before.date}. "
        "A wrong level, or a rebasing by its provider, would explain it."
    )
    figures = {"close": plain(now.level), "previous": plain(before.level), "expected": shown(before.level)}
    cause = cause_of(Check.JUMP, series, day, now.level, before.level)
    is_far = distance(now.level, before.level) >= NO_INDEX_MOVES
    return Finding(Check.JUMP, cause, day, series, text, (OutsideLevel.kind,), figures, is_far)
