"""Checks on facts alone: what an import can already see, and whether an alert's input still stands."""

from collections.abc import Callable, Iterable, Iterator
from datetime import date
from decimal import Decimal
from functools import cache, partial
from itertools import repeat
from math import nan
from operator import truediv

from indexledger.domain.actions.last_price import suspensions
from indexledger.domain.actions.treatments import LEAVING
from indexledger.domain.arithmetic import exactly
from indexledger.domain.checks import notices
from indexledger.domain.checks.closes import Use, check_close, check_level
from indexledger.domain.checks.expected import LOWERS_PRICE, previous_price
from indexledger.domain.checks.findings import Check, Finding
from indexledger.domain.checks.rates import check_rate
from indexledger.domain.facts.calendar import ONE_DAY
from indexledger.domain.facts.definition import Definition
from indexledger.domain.facts.filings import DayOfCloses
from indexledger.domain.facts.kinds import (
    Action,
    Composition,
    Fact,
    Judgement,
    JudgementType,
    Members,
    OutsideLevel,
    Price,
    Rate,
)
from indexledger.domain.market.market import Market
from indexledger.domain.rulebook.check_rules import CheckRules


def check_facts(market: Market, facts: Iterable[Fact], use: Use) -> list[Finding]:
    """Of facts that `market` holds. Closes are quickest in the order of their days."""
    found: dict[str, Finding] = {}
    closes = _Closes(market, use)

    @cache  # A close is asked for by its own fact, and by each action of its day.
    def of_close(instrument: str, day: date) -> Finding | None:
        return check_close(market, instrument, day, use)

    with exactly():
        for fact in facts:
            if isinstance(fact, Price) and closes.is_plain(fact):
                continue
            for finding in filter(None, _of_fact(market, fact, use, of_close)):
                found.setdefault(finding.cause, finding)
    groups = {finding.group for finding in found.values()} - {""}
    return [f for f in found.values() if f.joins not in groups or f.is_contradiction]


class _Closes:
    """Tells quickly that a close is near the day before's, with no action between them."""

    def __init__(self, market: Market, use: Use) -> None:
        self._market, self._day = market, date.min
        self._low, self._high = 1 - _limit(use.rules), 1 + _limit(use.rules)

    def is_plain(self, price: Price) -> bool:
        if price.date != self._day:
            self._day, (self._before, self._acted) = price.date, _since_last_closes(self._market, price.date)
        if self._before is None:
            return True
        close = (
            None if price.instrument in self._acted else self._market.close(self._before, price.instrument)
        )
        return close is not None and close * self._low <= price.close <= close * self._high


class NotableCloses:
    """For closes in columns: picks all that `check_facts` would look at more closely, and few others."""

    def __init__(self, market: Market, settings: Iterable[CheckRules]) -> None:
        self._market, self._day = market, date.min
        limit = float(min(map(_limit, settings))) - 1e-9  # Floats must not round a close to within it.
        self._low, self._high = 1 - limit, 1 + limit

    def __call__(self, closes: DayOfCloses) -> list[bool]:
        """One file's closes of a day. With a file for each company, a day comes many times in a row."""
        if closes.day != self._day:
            self._day, self._before = closes.day, self._comparable(closes.day)
        if self._before is None:
            return [False] * len(closes.instruments)
        low, high, before = self._low, self._high, map(self._before.get, closes.instruments, repeat(nan))
        return [not low < move < high for move in map(truediv, map(float, closes.closes), before)]

    def _comparable(self, day: date) -> dict[str, float] | None:
        """The last closes before a day, without those that an action may have adjusted since."""
        last, acted = _since_last_closes(self._market, day)
        if last is None:
            return None
        closes = self._market.rough_closes(last)
        for name in acted:
            closes.pop(name, None)
        return closes


def _limit(rules: CheckRules) -> Decimal:
    return min(rules.jump_limit, rules.action_limit)


def _since_last_closes(market: Market, day: date) -> tuple[date | None, set[str]]:
    """The last day before with closes, and the companies whose price may have been adjusted since."""
    before = next(market.priced_days(day - ONE_DAY), None)
    acted = {action.instrument for action in market.actions(before or day, day)}
    return before, acted.union(market.currency_changes())


def _of_fact(
    market: Market, fact: Fact, use: Use, of_close: Callable[[str, date], Finding | None]
) -> Iterator[Finding | None]:
    match fact:
        case Price():
            yield of_close(fact.instrument, fact.date)
        case OutsideLevel():
            yield check_level(market, fact.series, fact.date, use.rules)
        case Rate():
            yield check_rate(market, fact, use.rules)
        case Action():
            yield from notices.check_repeat(market, fact, use.calendar, use.rules)
            yield notices.check_leaving(market, fact, use.rules)
            days = (fact.ex_date + ONE_DAY * count for count in range(5) if fact.type in LOWERS_PRICE)
            if day := next((day for day in days if market.close(day, fact.instrument)), None):
                yield of_close(fact.instrument, day)
        case Judgement() if fact.type is JudgementType.ADJUST:
            yield notices.check_adjustment(market, fact, use.rules)


def still_fires(finding: Finding, market: Market, index: Definition) -> bool:
    """False once its input is superseded or corrected. The checks on ticks and the clock are not for this."""
    name, day, rules = finding.instrument, finding.day, index.rules_on(finding.day).checks
    market = market.for_day(index.code, day)
    with exactly():
        match finding.check:
            case Check.STALE:
                return _is_stale(market, finding)
            case Check.COVERAGE:
                priced = market.closes(day).keys() | suspensions(market, day).keys()
                weights = (Decimal(weight) for name, weight in finding.figures.items() if name not in priced)
                return sum(weights) > rules.coverage_limit
            case Check.MEMBERS:
                latest = market.latest(Members, name, day)
                return not latest or str(latest.after_close) == finding.figures["since"]
            case Check.JUMP | Check.ACTION | Check.REPEAT | Check.RATE | Check.OVERRIDE:
                again = _again(finding, market, index, _all_on(rules))
                return any(other and other.cause == finding.cause for other in again)
    return True


def _all_on(rules: CheckRules) -> CheckRules:
    """Turning a check off settles nothing."""
    return rules.model_copy(update={check: None for check in Check if not rules.is_on(check)})


def _again(
    finding: Finding, market: Market, index: Definition, rules: CheckRules
) -> Iterator[Finding | None]:
    name, day = finding.instrument, finding.day
    if finding.check is Check.RATE:
        rate = market.get(Rate, day, name)
        yield check_rate(market, rate, rules) if rate else None
        return
    if OutsideLevel.kind in finding.kinds:
        yield check_level(market, name, day, rules)
        return
    if Composition.kind in finding.kinds:
        given = market.get(Composition, day, name)
        yield notices.check_composition(market, given, rules) if given else None
        return
    for counts_dividends in (True, False):
        yield check_close(market, name, day, Use(rules, index.calendar, counts_dividends))
    use = Use(rules, index.calendar)
    for fact in (*market.about(Action, name, day, day), *market.about(Judgement, name, day, day)):
        yield from _of_fact(market, fact, use, partial(check_close, market, use=use))


def _is_stale(market: Market, finding: Finding) -> bool:
    name, day, since = finding.instrument, finding.day, date.fromisoformat(finding.figures["since"])
    if Rate.kind in finding.kinds:
        source, _, currency = name.partition(":")
        series = [f"{either}:{currency}" for either in ("FIX", "ECB")] if source in ("FIX", "ECB") else [name]
        return all(not (rate := market.latest(Rate, one, day)) or rate.date <= since for one in series)
    newer = previous_price(market, name, day + ONE_DAY)
    has_left = any(action.type in LEAVING for action in market.about(Action, name, since, day))
    return not (newer and newer[0] > since) and name not in suspensions(market, day) and not has_left
