"""The check `rate`: an exchange or interest rate against the day before, and against its other source."""

from __future__ import annotations

from datetime import date, timedelta
from decimal import Decimal
from itertools import pairwise
from typing import TYPE_CHECKING

from indexledger.domain.arithmetic import plain
from indexledger.domain.checks.findings import Check, Finding, cause_of, distance, is_beyond, is_near, move
from indexledger.domain.facts.calendar import ONE_DAY
from indexledger.domain.facts.kinds import Rate
from indexledger.domain.market.market import Market

if TYPE_CHECKING:  # Rounds come here, and reading them does without pydantic.
    from indexledger.domain.rulebook.check_rules import CheckRules

OTHER_SOURCE = {"FIX": "ECB", "ECB": "FIX", "FWD1M": "ECB"}
RECENT = timedelta(days=40)  # A forward rate may come once a month. An older rate shows only a wrong unit.


def contradiction(value: Decimal, expected: Decimal, limit: Decimal, rules: CheckRules) -> str:
    """Why an exchange rate cannot be right beside the expected one, or "" if it can."""
    if is_near(value * 100, expected) or is_near(value, expected * 100):
        return "A lost decimal point or another unit would explain it."
    if is_beyond(value, expected, limit) and not is_beyond(1 / value, expected, rules.source_limit):
        return "It fits upside down: rates are units per EUR."
    return ""


def check_quote(quote: Decimal, closing: Rate, day: date, rules: CheckRules) -> Finding | None:
    """A quote during the day is set aside only if it cannot be right, as the next one would be no better."""
    if not rules.is_on(Check.RATE) or not (
        why := contradiction(quote, closing.value, rules.rate_limit, rules)
    ):
        return None
    currency = closing.series.partition(":")[2]
    text = (
        f"{currency} is quoted at {plain(quote)} on {day}, {move(quote, closing.value)} the closing rate of "
        f"{plain(closing.value)}, which stands in for it in indicative rounds. {why}"
    )
    figures = {"rate": plain(quote), "expected": plain(closing.value)}
    return Finding(Check.RATE, cause_of(Check.RATE, currency, day), day, currency, text, (), figures)


def check_rate(market: Market, rate: Rate, rules: CheckRules) -> Finding | None:
    if not rules.is_on(Check.RATE):
        return None
    source, _, currency = rate.series.partition(":")
    if source not in OTHER_SOURCE or not currency:
        return _interest(market, rate, rules)
    other = f"{OTHER_SOURCE[source]}:{currency}"
    before = _before(market, rate, other)
    beside = None if source == "FWD1M" else market.get(Rate, rate.date, other)
    if beside and is_beyond(rate.value, beside.value, rules.source_limit):
        if before and distance(rate.value, before.value) < distance(beside.value, before.value):
            why = f"The day before bears it out, so {other} may be the wrong one."
            return _finding(rate, beside, why, is_echo=True)
        why = contradiction(rate.value, beside.value, rules.source_limit, rules)
        return _finding(rate, beside, why or "One of the two may be wrong.", bool(why))
    if not before or not is_beyond(rate.value, before.value, rules.rate_limit):
        return None
    if rate.date - before.date > RECENT and distance(rate.value, before.value) < rules.hold_factor:
        return None
    earlier = _before(market, before, other)
    had_moved = earlier and is_beyond(before.value, earlier.value, rules.rate_limit)
    if earlier and had_moved and not is_beyond(rate.value, earlier.value, rules.rate_limit):
        why = f"It is back where it was, so the rate of {before.date} may be wrong."
        return _finding(rate, before, why, is_echo=True)
    why = contradiction(rate.value, before.value, rules.rate_limit, rules)
    return _finding(rate, before, why or "A wrong rate or a devaluation would explain it.", bool(why))


def _before(market: Market, rate: Rate, other: str) -> Rate | None:
    own = market.latest(Rate, rate.series, rate.date - ONE_DAY)
    if own and (rate.date - own.date).days <= 4:
        return own
    found = filter(None, (own, market.latest(Rate, other, rate.date - ONE_DAY)))
    return max(found, key=lambda earlier: earlier.date, default=None)


def calm_days(market: Market, series: str, year: int, rules: CheckRules) -> frozenset[date]:
    """Days with an interest rate that is near the one before it, found in one pass."""
    if series.partition(":")[0] in OTHER_SOURCE:
        return frozenset()
    pairs = pairwise(market.in_year(Rate, series, year))
    return frozenset(b.date for a, b in pairs if abs(b.value - a.value) < rules.interest_points)


def _interest(market: Market, rate: Rate, rules: CheckRules) -> Finding | None:
    before = market.latest(Rate, rate.series, rate.date - ONE_DAY)
    if not before or abs(rate.value - before.value) < rules.interest_points:
        return None
    earlier = market.latest(Rate, rate.series, before.date - ONE_DAY)
    how_far = f"{plain(abs(rate.value - before.value))} points from"
    if earlier and abs(rate.value - earlier.value) < rules.interest_points:
        why = f"It is back where it was, so the rate of {before.date} may be wrong."
        return _finding(rate, before, why, is_echo=True, how_far=how_far)
    unit = is_near(abs(rate.value), abs(before.value) * 100) or is_near(
        abs(rate.value) * 100, abs(before.value)
    )
    why = "Another unit would explain it: interest is in percent." if unit else "One of the two may be wrong."
    return _finding(rate, before, why, unit, how_far=how_far)


def _finding(
    rate: Rate,
    against: Rate,
    why: str,
    is_contradiction: bool = False,
    *,
    is_echo: bool = False,
    how_far: str = "",
) -> Finding:
    named = "" if against.series == rate.series else f"{against.series}'s "
    text = (
        f"{rate.series} is {plain(rate.value)} on {rate.date}, {how_far or move(rate.value, against.value)} "
        f"{named}{plain(against.value)} on {against.date}. {why}"
    )
    return Finding(
        Check.RATE,
        cause_of(Check.RATE, rate.series, rate.date, rate.value, *["wrong"] * is_contradiction),
        rate.date,
        rate.series,
        text,
        ("rates",),
        {"rate": plain(rate.value), "expected": plain(against.value)},
        is_contradiction,
        group=cause_of(Check.RATE, rate.series, rate.date),
        joins=cause_of(Check.RATE, against.series, against.date) if is_echo else "",
    )
