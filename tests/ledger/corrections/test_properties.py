"""Random histories, wrongly recorded and then corrected, against a fresh ledger with the right facts."""

import random
from dataclasses import replace
from datetime import date

import pytest

from indexledger.domain.facts.kinds import Action, ActionType, Allocation, Composition, Price
from indexledger.domain.index.review_events import WeightsAnnounced
from indexledger.ledger.calendars import find_calendar
from indexledger.ledger.evidence.verification import verify
from tests.desk import Desk
from tests.scenario import MON, D, action, by_shares, by_weight, definition, instrument, rate, variant

DAYS = [day for day in find_calendar("XAMS", 2024).days if MON <= day <= date(2024, 4, 12)]
VARIANTS = [
    variant("G", "gross_return"),
    variant("N", "net_return"),
    variant("E", "decrement", "N", rate=0.045),
    variant("V", "volatility_target", "N", target=0.1, rate_series="EURIBOR3M"),
    variant("P", "dividend_points"),
]
SERIES = ("X", "G", "N", "E", "V", "P", "R")
FIXED = [
    *(instrument(name, "USD" if name == "D" else "EUR") for name in "ABCD"),
    definition(variants=VARIANTS),
    by_shares(MON, A=1000, B=2000, D=500),
    by_weight(DAYS[25], A="0.25", C="0.25", D="0.5"),
    by_shares(MON, "R", A=1, B=1),
    rate(MON, "EURIBOR3M", 3),
]
REVIEWED = definition("R", review={"calendar": {"months": [2, 3]}})


def some_action(rng):
    terms = rng.choice(
        [
            {"type": "dividend", "amount": 1},
            {"type": "special_dividend", "amount": 2},
            {"type": "split", "new": 2, "held": 1},
            {"type": "rights", "new": 1, "held": 2, "price": 5},
        ]
    )
    return action(rng.choice(DAYS[1:]), rng.choice("ABCD"), **terms)


def right_facts(rng):
    facts = [Price(day, name, D(rng.randint(9000, 11000)) / 100) for day in DAYS for name in "ABCD"]
    facts += [rate(day, "ECB:USD", D(rng.randint(105, 115)) / 100) for day in DAYS]
    return {(fact.kind, fact.identity): fact for fact in facts + [some_action(rng) for _ in range(8)]}


def faults(rng, right):
    """Pairs of what was recorded and what was right. Either can be missing."""
    found = []
    for kind, count in (("prices", 2), ("rates", 1), ("actions", 2)):
        for fact in rng.sample(
            [fact for fact in right.values() if fact.kind == kind and fact.day > MON], count
        ):
            wrong = None
            if kind != "actions" and rng.random() < 0.7:
                field = "close" if kind == "prices" else "value"
                wrong = replace(fact, **{field: getattr(fact, field) * D("1.07")})
            found.append((wrong, fact))
    if ("actions", (stray := some_action(rng)).identity) not in right:
        found.append((stray, None))
    rng.shuffle(found)
    return found


def misrecorded(desk, right, mistakes):
    recorded = [fact for fact in right.values() if fact not in [truth for _, truth in mistakes]]
    desk.record(FIXED, REVIEWED, recorded, [wrong for wrong, _ in mistakes if wrong])


def answers(desk, known_at=None):
    return [desk.exact(code, known_at) for code in SERIES], [desk.divisors(code, known_at) for code in "XR"]


def decided_compositions(desk, right):
    """The reviews as announced, with the splits between their weights and their effective dates."""
    with desk.ledger.read() as view:
        steps = view.steps("R")
    splits = [fact for fact in right.values() if isinstance(fact, Action) and fact.type is ActionType.SPLIT]
    for step, outcomes in steps.items():
        for review in (outcome for outcome in outcomes if isinstance(outcome, WeightsAnnounced)):
            doubled = [split.instrument for split in splits if step.day < split.ex_date <= review.effective]
            rows = (
                Allocation(h.instrument, h.shares * 2 ** doubled.count(h.instrument)) for h in review.holdings
            )
            yield Composition(review.effective, "R", tuple(rows))


def correct(desk, wrong, truth, outcome):
    desk.correct([truth] if truth else [], withdraw=[] if truth else [wrong], outcome=outcome)


@pytest.mark.parametrize("seed", range(6))
def test_restating_gives_what_a_fresh_ledger_gives_and_earlier_answers_stay(seed):
    rng = random.Random(seed)
    right = right_facts(rng)
    mistakes = faults(rng, right)
    with Desk() as desk, Desk() as fresh:
        misrecorded(desk, right, mistakes)
        earlier = {}
        for (wrong, truth), day in zip(mistakes, sorted(rng.sample(DAYS[20:], len(mistakes))), strict=True):
            assert desk.insist(day) == []
            earlier[desk.position] = answers(desk)
            correct(desk, wrong, truth, "restate")
        desk.insist(DAYS[-1])
        decided = list(decided_compositions(desk, right))
        fresh.record(FIXED, definition("R"), decided, list(right.values()))
        assert fresh.insist(DAYS[-1]) == []

        (levels, divisors), (fresh_levels, fresh_divisors) = answers(desk), answers(fresh)
        assert len(decided) == 2 and levels == fresh_levels and len(levels[4]) > 3
        assert [[row[:2] for row in rows] for rows in divisors] == [
            [row[:2] for row in rows] for rows in fresh_divisors
        ]
        assert {position: answers(desk, position) for position in earlier} == earlier
        assert any(answer[0][0].items() - levels[0].items() for answer in earlier.values())
        verify(desk.ledger)


@pytest.mark.parametrize("seed", range(100, 106))
def test_under_any_mix_of_outcomes_only_restate_touches_the_past_and_all_verifies(seed):
    rng = random.Random(seed)
    right = right_facts(rng)
    mistakes = faults(rng, right)
    with Desk() as desk:
        misrecorded(desk, right, mistakes)
        for (wrong, truth), day in zip(mistakes, sorted(rng.sample(DAYS[35:], len(mistakes))), strict=True):
            assert desk.insist(day) == []
            outcome, before = rng.choice(["restate", "forward", "forward", "record"]), answers(desk)[0]
            correct(desk, wrong, truth, outcome)
            untouched = (truth or wrong).day if outcome == "restate" else date.max
            for was, now in zip(before, answers(desk)[0], strict=True):
                assert {d: v for d, v in was.items() if d < untouched} == {
                    d: v for d, v in now.items() if d < untouched
                }
        desk.insist(DAYS[-1])
        # A change that no index reads replays all of it, and must find nothing to mend.
        assert not desk.propose(rate(MON, "FIX:CHF", 1)).report.affected
        verify(desk.ledger)
