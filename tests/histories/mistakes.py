"""What goes wrong on the way into a ledger, and when it is noticed."""

from dataclasses import replace
from datetime import date, timedelta
from typing import NamedTuple

from indexledger.domain.actions.treatments import LEAVING
from indexledger.domain.facts.kinds import (
    Action,
    ActionType,
    Allocation,
    Fact,
    Members,
    Price,
    ReviewResult,
    Shares,
)
from tests.domain.review.market import xams
from tests.histories.family import BASE, DAYS, TIERS
from tests.scenario import D, action

KINDS = (*["actions"] * 6, "prices", "prices", "shares", "members", "judgements")


class Mistake(NamedTuple):
    wrong: Fact | None
    right: Fact | None
    noticed: date

    @property
    def first_read(self):
        day = min(fact.day for fact in (self.wrong, self.right) if fact)
        return day - timedelta(days=21) if isinstance(self.right, Members) else day  # A review looks ahead.


def some_mistakes(rng, facts, count, kinds=KINDS):
    """In the order in which they are noticed."""
    taken, mistakes = {(fact.kind, fact.identity) for fact in facts}, []
    left = [fact for fact in facts if BASE < fact.day < DAYS[-2]]
    left += [fact for fact in left if isinstance(fact, Action) and (fact.other or fact.type in LEAVING)] * 2
    while len(mistakes) < count:
        kind = rng.choice(kinds)
        if not (some := [fact for fact in left if fact.kind == kind]):
            continue
        right = rng.choice(some)
        wrong = _miswritten(rng, right)
        if kind == "prices" and rng.random() < 0.3:
            wrong, right = _stray_action(rng, right), None
        if wrong and (not right or wrong.identity != right.identity):
            if (wrong.kind, wrong.identity) in taken:
                continue
            taken.add((wrong.kind, wrong.identity))
        left = [fact for fact in left if fact is not right]
        since = max(fact.day for fact in (wrong, right) if fact)
        if isinstance(right, Action) and right.held and not wrong and rng.random() < 0.3:
            interim = replace(right, held=right.held * 4)  # The first correction is wrong too.
            mistakes.append(Mistake(None, interim, since := _some_day(rng, since)))
            wrong = interim
        mistakes.append(Mistake(wrong, right, _some_day(rng, since)))
    return sorted(mistakes, key=lambda mistake: mistake.noticed)


def _some_day(rng, since):
    return rng.choice([day for day in DAYS[:-1] if day >= since][: rng.choice([3, 10, 30, 70])])


def _miswritten(rng, fact):
    """None where it was missed."""
    match fact:
        case Price():
            return rng.choice([None, replace(fact, close=fact.close * D("1.4")), replace(fact, volume=D(0))])
        case Shares():
            return rng.choice([None, replace(fact, shares=fact.shares * 2)])
        case Action() if rng.random() < 0.4:
            if fact.type in (ActionType.SPLIT, ActionType.BONUS, ActionType.RIGHTS) or fact.other:
                return replace(fact, held=fact.held * 2)
            later = [day for day in DAYS if day > fact.ex_date][:3]
            return replace(fact, ex_date=rng.choice(later))
    return None


def _stray_action(rng, price):
    terms = rng.choice([{"type": "split", "new": 3, "held": 1}, {"type": "removal"}])
    return action(price.date, price.instrument, **terms)


def as_first_recorded(facts, mistakes):
    for wrong, right, _ in reversed(mistakes):
        facts = [fact for fact in facts if fact is not right] + ([wrong] if wrong else [])
    return facts


def some_review_result(rng, facts, record, effective):
    """One index's announced review, with one company replaced by another that no higher index has."""
    code, day = rng.choice([*TIERS, "BNEW"]), xams().shift(effective, -2)
    held = dict(record.announced[day, code, "weights"])
    above = TIERS[: TIERS.index(code)] if code in TIERS else ()
    taken = {*held, *(name for higher in above for name in record.announced[day, higher, "weights"])}
    trading = {fact.instrument for fact in facts if isinstance(fact, Price) and fact.day == day}
    entrant = rng.choice(sorted(name for name in trading - taken if name.startswith("A")))
    held[entrant] = held.pop(rng.choice(sorted(held)))
    return ReviewResult(effective, code, tuple(Allocation(name, *held[name]) for name in sorted(held)))
